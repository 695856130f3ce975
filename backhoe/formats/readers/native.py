"""Backhoe's own network file, in YAML or JSON."""

from backhoe.formats.directions import Listing, all_doubled
from backhoe.formats.draft import Draft
from backhoe.formats.equipment import read_equipment
from backhoe.formats.fields import demand_entry, link_entry, measure, node_entry
from backhoe.formats.geography import Positions
from backhoe.formats.remarks import Remarks
from backhoe.formats.syntax.record import Record, quoted
from backhoe.formats.syntax.tree import typed
from backhoe_wdm.errors import BadInput, nearest_name
from backhoe_wdm.model.network_document import NETWORK_FORMAT
from backhoe_wdm.model.optics import Optics

# What `show --json` adds is known, so that its output loads as a network file.
_REPORT = ("bridges", "two_link_cuts", "findings", "source_format", "columns", "notes", "warnings")
_KEYS = {
    "file": ("format", "name", "description", "nodes", "links", "spans", "demands", "optics", "$schema", *_REPORT),
    "node": ("id", "lon", "lat", "x", "y", "aliases", "regenerators"),
    "link": ("id", "a", "b", "km", "channels", "spans", "gsnr_db", "course", "equipment"),
    "demand": ("id", "source", "target", "channels", "gbps", "traffic", "one_way", "route"),
}


def is_native(document: Record) -> bool:
    """Whether the document has a key of Backhoe's file that holds things, or one that looks like a slip for it."""
    main = ("format", "nodes", "links", "demands")
    return (
        not document
        or any(key in document for key in main)
        or any(nearest_name(key, main) for key in list(document)[:20])
    )


def read_native(document: Record, draft: Draft) -> None:
    """Fill the draft. Raises `BadInput` for a newer format, a misspelt key or a malformed value."""
    draft.format = "Backhoe"
    draft.listing, draft.positions = Listing.TWO_WAY, Positions.DRAWING
    draft.typed = True
    document.check_format(NETWORK_FORMAT)
    warn_of_strays(document, _KEYS["file"], draft.remarks)
    draft.name = document.optional_name("name") or draft.name
    for entry in document.entries("nodes"):
        node = entry if isinstance(entry, Record) else Record(document.at("nodes"), [("id", entry)])
        key = _check_keys(node, "node", draft).get("id", "id" if "name" not in node else "name")
        draft.add_node(node_entry(node, node.name(key, "the node's id"), draft, labelled=False))
    for entry in document.entries("links"):
        if isinstance(entry, list) and len(entry) in (2, 3):
            entry = Record(document.at("links"), zip(("a", "b", "km"), entry, strict=False))
        if not isinstance(entry, Record):
            raise document.at("links").bad(f"each link must look like {{a: A, b: B}}, not {quoted(entry)}")
        _check_keys(entry, "link", draft)
        link = link_entry(entry, draft)
        if "equipment" in entry:  # in other formats, a column of this name may hold anything
            link.equipment = read_equipment(entry, "equipment")
        draft.add_link(link)
    # Another program's JSON may land here. Only Backhoe's own keys vouch that a reversed link is a parallel one.
    own = "format" in document or any(isinstance(entry, list) or "a" in entry for entry in document.entries("links"))
    if not own and all_doubled(draft.links):
        draft.listing = Listing.DIRECTED
    spans = document.part("spans")
    draft.span_km = {id: (spans.at(id), km) for id in spans if (km := measure(spans, id, "km", 1)[0]) is not None}
    read_demand_entries(document.records("demands"), draft)
    draft.optics = read_optics(document)


def read_optics(document: Record) -> Optics:
    """The `optics` of a network file. Raises `BadInput` for an unknown key or a wrong value."""
    try:
        return Optics.from_document(typed(document.get("optics", {})))
    except BadInput as error:
        raise document.at("optics").bad(str(error)) from None


def read_demand_entries(entries: list[Record], draft: Draft) -> None:
    """Add demands as network and plan files write them. Raises `BadInput` for a malformed one."""
    for entry in entries:
        _check_keys(entry, "demand", draft)
        if sum(key in entry for key in ("channels", "gbps", "traffic")) > 1:
            raise entry.place.bad('a demand takes only one of "channels", "gbps" and "traffic"')
        draft.add_demand(entry.place, demand_entry(entry, draft))


def warn_of_strays(record: Record, known: tuple[str, ...], remarks: Remarks) -> None:
    """Warn of each key that is not `known`. Raises `BadInput` for one that is nearly a known key."""
    for key in record.strays(known):
        remarks.warn("stray", record.at(key), f"unknown key {quoted(key)} is ignored")


def _check_keys(record: Record, kind: str, draft: Draft) -> dict[str, str]:
    fields = dict(draft.columns.fields(kind, record))
    warn_of_strays(record, (*_KEYS[kind], *fields.values()), draft.remarks)
    return fields
