"""Flex Net Sim's network JSON. Each direction of a link is a record of its own, with its own id."""

from backhoe.formats.directions import Listing
from backhoe.formats.draft import Draft
from backhoe.formats.fields import link_entry, node_entry
from backhoe.formats.syntax.record import Record


def is_flex_net_sim(document: Record) -> bool:
    """Whether the links have `src` and `dst`, and the file has one of Flex Net Sim's other marks."""
    links = document.get("links")
    if "format" in document or "demands" in document or not isinstance(links, list) or not links:
        return False
    first = links[0]
    return isinstance(first, Record) and "src" in first and "dst" in first and ("slots" in first or "alias" in document)


def read_flex_net_sim(document: Record, draft: Draft) -> None:
    """Fill the draft. Raises `BadInput` for a malformed node or link."""
    draft.format, draft.listing = "Flex Net Sim", Listing.DIRECTED
    draft.name = document.optional_name("name") or document.optional_name("alias") or draft.name
    for node in document.records("nodes"):
        draft.add_node(node_entry(node, _whole(node.name("id", "the node's id")), draft))
    for record in document.records("links"):
        if "lenght" in record:  # so spelt in its early versions
            record.setdefault("length", record["lenght"])
        link = link_entry(record, draft, (_whole(record.name("src")), _whole(record.name("dst"))))
        link.id = None  # it names one direction only
        draft.add_link(link)
        if "slots" in record:
            draft.remarks.note("Spectrum slots are not channels, so links have unlimited channels.")


def _whole(id: str) -> str:
    """Ids are integers, which some programs write as `3.0`."""
    return id.removesuffix(".0") or id
