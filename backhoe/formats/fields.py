"""The many names that files give to the same column or attribute, and the entries that are read from them."""

import functools
import re
from collections.abc import Iterable, Mapping

from backhoe.formats.columns import CHANNEL_UNITS as CHANNEL_UNITS
from backhoe.formats.columns import GBPS_PER as GBPS_PER
from backhoe.formats.columns import KM_PER as KM_PER
from backhoe.formats.columns import NAMES as NAMES
from backhoe.formats.columns import match_fields as match_fields
from backhoe.formats.columns import plain as plain
from backhoe.formats.courses import read_course
from backhoe.formats.directions import LinkEntry
from backhoe.formats.draft import Draft, NodeEntry
from backhoe.formats.equipment import read_equipment
from backhoe.formats.geography import Point
from backhoe.formats.syntax.limits import MAX_NAME
from backhoe.formats.syntax.record import Record, checked_number, is_blank, quoted
from backhoe.wdm.errors import BadInput
from backhoe.wdm.model.network import Demand

_UNITS = {"length": KM_PER, "traffic": GBPS_PER}


@functools.lru_cache(maxsize=256)
def unit_in(name: str, what: str) -> float | None:
    """The scale of the unit that a column's name ends with."""
    units = _UNITS[what]
    endings = [unit for unit in units if plain(name).endswith(unit)]
    return units[max(endings, key=len)] if endings else None


def node_entry(record: Record, key: str, draft: Draft | None = None, labelled: bool = True) -> NodeEntry:
    """The node that the file calls `key`, from whichever of its fields the record has.

    Its name is read only if it is `labelled`. Raises `BadInput` for a malformed field.
    """
    fields = draft.columns.fields("node", record) if draft else match_fields("node", tuple(record))
    label = record[fields["label"]] if labelled and "label" in fields else None
    if isinstance(label, str) and (label := re.sub(r" *[^\S ]\s*", " ", label[: 2 * MAX_NAME]).strip()):
        record[fields["label"]] = label
    return NodeEntry(
        record.place,
        key,
        None if label is None else record.optional_name(fields["label"]),
        _point(record, fields, "lon", "lat"),
        _point(record, fields, "x", "y"),
        record.names(fields["aliases"]) if "aliases" in fields else None,
        record.count(fields["regenerators"]) if "regenerators" in fields else None,
    )


def position(node: Record) -> Point | None:
    """networkx's `pos`, a pair of numbers."""
    pos = node.get("pos")
    if pos is None or isinstance(pos, str):
        return None
    if isinstance(pos, Mapping) or not hasattr(pos, "__len__") or len(pos) < 2:
        raise node.at("pos").bad(f"pos must be [x, y], not {quoted(pos)}")
    return checked_number(pos[0], "pos", node.at("pos"), True), checked_number(pos[1], "pos", node.at("pos"), True)


def _point(record: Record, fields: Mapping[str, str], across: str, up: str) -> Point | None:
    x, y = (record.number(fields[field], signed=True) if field in fields else None for field in (across, up))
    if x is None and y is None:
        return None
    if x is None or y is None:
        has, lacks = (up, across) if x is None else (across, up)
        raise record.place.bad(f"the node has {has} but no {lacks}")
    return x, y


def link_entry(record: Record, draft: Draft, ends: tuple[str, str] | None = None) -> LinkEntry:
    """The link in a record. `ends` stand in for the record's own. Raises `BadInput` for a malformed field."""
    fields = draft.columns.fields("link", record)
    a, b = ends or _ends(record, fields, "link")
    link = LinkEntry(record.place, a, b)
    if "id" in fields:
        link.id = record.optional_name(fields["id"])
    if "km" in fields:
        link.km = measure(record, fields["km"], "length")[0]
        if unit_in(fields["km"], "length") not in (None, 1):
            draft.remarks.note(f"Lengths in {quoted(fields['km'])} are converted to km.")
    elif "weight" in record and draft.format != "Backhoe":
        link.km = measure(record, "weight", "length")[0]
        draft.remarks.note('Links have no length, so their "weight" is read as km.')
    if "channels" in fields:
        link.channels = record.count(fields["channels"])
    if "spans" in fields:
        link.spans = record.names(fields["spans"])
    if "gsnr_db" in fields:
        link.gsnr_db = _decibels(record, fields["gsnr_db"])
    if "course" in fields:
        link.course = read_course(record[fields["course"]], record.at(fields["course"]))
    elif "geometry" in fields:
        try:
            link.course = read_course(record[fields["geometry"]], record.place)
        except BadInput:  # a GIS may have left any shape here, in any projection
            draft.remarks.note(f"{quoted(fields['geometry'])} is not read where it is not a line in degrees.")
    if "equipment" in fields:
        link.equipment = read_equipment(record, fields["equipment"])
    return link


def drop_unit_weights(edges: Iterable[Record]) -> None:
    """Take `weight` out of the edges if it is 1 on all. Graph programs write that for an edge that has none."""
    weighted = [edge for edge in edges if "weight" in edge]
    if all(edge.number("weight") == 1 for edge in weighted):
        for edge in weighted:
            del edge["weight"]


def demand_entry(record: Record, draft: Draft | None = None) -> Demand:
    """The demand in a record; with no size, it is one channel. Raises `BadInput` for a malformed field."""
    fields = draft.columns.fields("demand", record) if draft else match_fields("demand", tuple(record))
    source, target = _ends(record, fields, "demand")
    channels = record.count(fields["channels"]) if "channels" in fields else None
    traffic, in_gbps = None, False
    if channels is None:
        # Rows of one table may use different columns.
        sizes = [key for key in record if plain(key) in NAMES["demand"]["traffic"] and not is_blank(record[key])]
        if sizes:
            traffic, in_gbps = measure(record, match_fields("demand", tuple(sizes))["traffic"], "traffic")
    one_way = "two_way" in fields and not record.flag(fields["two_way"], True)
    if "one_way" in fields:
        one_way = record.flag(fields["one_way"])
    id = record.optional_name(fields["id"]) if "id" in fields else None
    route = record.names(fields["route"]) if "route" in fields else ()
    return Demand(
        source, target, 1 if channels is None else channels, one_way, id or "", route or None, traffic, in_gbps
    )


def _ends(record: Record, fields: Mapping[str, str], kind: str) -> tuple[str, str]:
    usual = ("a", "b") if kind == "link" else ("source", "target")
    a, b = fields.get("a", usual[0]), fields.get("b", usual[1])
    return record.name(a, _end_name(kind, a)), record.name(b, _end_name(kind, b))


@functools.lru_cache(maxsize=16)
def _end_name(kind: str, key: str) -> str:
    return f"the {kind}'s end {quoted(key)}"


def measure(record: Record, key: str, what: str, unit: str | None = None) -> tuple[float | None, bool]:
    """A quantity in km or Gb/s, and whether its unit was stated: in the value, or else as `unit` or in the key."""
    value, scale, units = record[key], unit_in(unit or key, what), _UNITS[what]
    if is_blank(value):
        return None, False
    if isinstance(value, str) and value[-1].isalpha():
        number, unit = split_unit(value)
        if number and plain(unit) in units:
            value, scale = number, units[plain(unit)]
    amount = checked_number(value, what, record.at(key))
    return (amount if scale in (None, 1) else round(amount * (scale or 1), 9)), scale is not None


def _decibels(record: Record, key: str) -> float | None:
    value = record[key]
    if is_blank(value):
        return None
    number = value[:-2] if isinstance(value, str) and value.lower().endswith("db") else value
    if abs(db := checked_number(number, key, record.at(key), signed=True)) > 100:
        raise record.at(key).bad(f"{key} {quoted(value)} is out of range: give dB, from -100 to 100")
    return db


def split_unit(text: str) -> tuple[str, str]:
    """`12 km` as `12` and `km`."""
    number = text.rstrip("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ/")
    return number.strip(), text[len(number) :]
