"""Nodes, links and demands, from the records that hold their fields."""

import functools
import re
from collections.abc import Mapping

from backhoe.formats.columns import CHANNEL_UNITS, NAMES, SCALES, Fields, match_fields, plain, unit_in
from backhoe.formats.courses import read_course
from backhoe.formats.directions import LinkEntry
from backhoe.formats.draft import Draft, NodeEntry
from backhoe.formats.equipment import read_equipment
from backhoe.formats.syntax.limits import MAX_NAME
from backhoe.formats.syntax.record import Record, checked_number, is_blank, quoted, split_unit
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Demand
from backhoe_wdm.model.sphere import Point

_RATE = re.compile(r"(?:([0-9]{1,6}) ?[x×*] ?)?(.{1,30}?[a-z])(?:base-\w+)?", re.I)  # 4x100G, 100GBASE-LR4
_NOT_GROUPS = re.compile("yes|no|y|n|x|true|false|ja|nein|oui|non|s[ií]|sim|n[aã]o|unknown|tbd")
_NUMBERED = re.compile(r"(?:[^\s\d]*+\d\S*+ *+){2,}")  # several words, each with a digit
_OWN_KEY = re.compile(r"id|(?:source|target)(?:_\w+)?|km|channels|spans|gsnr_db|course|gnpy_equipment|directed")
_IDLE = {"proposed", "planned", "underconstruction", "inactive", "decommissioned"}  # OFDS's code list
_IDLE |= {"provisioning", "deprovisioning", "decommissioning", "offline", "retired"}  # NetBox's
_IDLE |= {"down", "disabled", "outofservice", "notinservice"}


def idle_status(record: Record, fields: Fields) -> str:
    """The status of a node or a link, if that puts it out of service. Otherwise an empty string."""
    status = str(record[fields["status"]]).strip() if "status" in fields else ""
    return status if plain(status) in _IDLE else ""


def node_entry(record: Record, key: str, draft: Draft | None = None, labelled: bool = True) -> NodeEntry:
    """The node that the file calls `key`, from whichever of its fields the record has.

    Its name is read only if it is `labelled`. Raises `BadInput` for a malformed field.
    """
    fields = draft.fields("node", record) if draft else match_fields("node", tuple(record))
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
        idle_status(record, fields),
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


def link_entry(
    record: Record, draft: Draft, ends: tuple[str, str] | None = None, fields: Fields | None = None
) -> LinkEntry:
    """The link in a record. `ends` stand in for the record's own, and `fields` for what its keys say.

    Raises `BadInput` for a malformed field.
    """
    fields = fields or draft.fields("link", record)
    if "status" in fields and (idle := idle_status(record, fields)):  # it may lack an end or a length as yet
        a, b = ends or (str(record.get(fields.get(end, end), "")) for end in "ab")
        return LinkEntry(record.place, a, b, idle=idle)
    link = LinkEntry(record.place, *(ends or _ends(record, fields, "link")))
    link.as_written = draft.format == "Backhoe" or _is_as_written(tuple(record), draft.format)
    if "id" in fields:
        link.id = record.optional_name(fields["id"])
    if key := fields.get("km"):
        link.km, link.has_unit = _quantity(record, fields, "link", key, draft)
        link.km_column = key
    elif len(draft.unmeasured) < 500 and not link.as_written:
        draft.unmeasured.append(record)
    if "channels" in fields:
        link.channels = record.count(fields["channels"])
    if key := fields.get("spans"):
        link.spans = record.names(key)
        if not link.as_written and not str(record[key]).lstrip().startswith(("[", "(", "{")):  # a list holds names
            _read_risk_groups(link, key, draft)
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


@functools.lru_cache(maxsize=16)
def _is_as_written(keys: tuple[str, ...], format: str) -> bool:
    """Whether the link has the keys that Backhoe's writers give one. In GraphML its id and ends are not keys."""
    named = format == "GraphML" or ("id" in keys and "source" in keys)
    return named and all(map(_OWN_KEY.fullmatch, keys))


def _read_risk_groups(link: LinkEntry, key: str, draft: Draft) -> None:
    """A yes or a no names no group. `10 20` and `D1 D2` are two groups each, but `North duct` and `Duct 7` are one."""
    names, sure = link.spans, draft.columns.asked and draft.columns.is_named(key)
    if len(names) == 1 and _NOT_GROUPS.fullmatch(names[0].lower()) and not sure:
        draft.remarks.note(f"A yes or a no in {quoted(key)} names no shared risk, and is not read.")
        names = ()
    link.spans = tuple(part for name in names for part in (name.split() if _NUMBERED.fullmatch(name) else [name]))
    if plain(key).removesuffix("s") in ("span", "duct", "conduit") and not sure:
        link.spans_column = key


def demand_entry(record: Record, draft: Draft, fields: Fields | None = None) -> Demand:
    """The demand in a record; with no size, it is one channel. Raises `BadInput` for a malformed field."""
    fields = fields or draft.fields("demand", record)
    source, target = _ends(record, fields, "demand")
    channels = record.count(fields["channels"]) if "channels" in fields else None
    traffic, in_gbps = None, False
    if channels is None and (key := fields.get("traffic")):
        if is_blank(record[key]):  # rows of one table may use different columns
            filled = (k for k in record if plain(k) in NAMES["demand"]["traffic"] and not is_blank(record[k]))
            key = next(filled, key)
        if _unit_beside(record, fields) in ("ch", "channel", *CHANNEL_UNITS):
            channels = record.count(key)
        else:
            traffic, in_gbps = _quantity(record, fields, "demand", key, draft)
    if "quantity" in fields and (times := record.count(fields["quantity"])) is not None:
        channels, traffic = (None, traffic * times) if traffic else (times * (channels or 1), traffic)
    one_way = "two_way" in fields and not record.flag(fields["two_way"], True)
    if "one_way" in fields:
        one_way = record.flag(fields["one_way"])
    id = record.optional_name(fields["id"]) if "id" in fields else None
    route = record.names(fields["route"]) if "route" in fields else ()
    channels = 1 if channels is None else channels
    return Demand(source, target, channels, one_way, id or "", route or None, traffic, in_gbps)


def _ends(record: Record, fields: Mapping[str, str], kind: str) -> tuple[str, str]:
    usual = ("a", "b") if kind == "link" else ("source", "target")
    a, b = fields.get("a", usual[0]), fields.get("b", usual[1])
    return record.name(a, _end_name(kind, a)), record.name(b, _end_name(kind, b))


@functools.lru_cache(maxsize=16)
def _end_name(kind: str, key: str) -> str:
    return f"the {kind}'s end {quoted(key)}"


def _unit_beside(record: Record, fields: Fields) -> str:
    unit = record[fields["unit"]] if "unit" in fields else None
    return "" if is_blank(unit) else plain(str(unit).strip("([ ").removeprefix("in "))


def _quantity(record: Record, fields: Fields, kind: str, key: str, draft: Draft) -> tuple[float | None, bool]:
    """As `measure`, where the unit may also stand in a column of its own, or in the user's `--column`."""
    field, what = ("km", "length") if kind == "link" else ("traffic", "traffic")
    scales, scale = SCALES[field], unit_in(key, field)
    said = draft.columns.said(kind, field, key) if draft.columns.asked else None
    if said in scales and said != "km" and not (scale and said == "gbps"):  # those two also just name the field
        scale = scales[said]
    if "unit" in fields and not is_blank(record[key]) and not split_unit(str(record[key]))[1]:
        unit, place = _unit_beside(record, fields), record.at(fields["unit"])
        if unit in scales and scale not in (None, scales[unit]):
            raise place.bad(f"the unit {quoted(record[fields['unit']])} contradicts the header {quoted(key)}")
        if (scale := scales.get(unit, scale)) is None:
            cause = f"{quoted(record[fields['unit']])} is not a unit of {what} that Backhoe knows"
            raise place.bad(f"{cause}. Mend it, or add --column unit= to leave {quoted(fields['unit'])} unread.")
    if field == "km" and scale not in (None, 1):
        draft.remarks.note(f"Lengths in {quoted(key)} are converted to km.")
    return measure(record, key, field, scale)


def measure(record: Record, key: str, field: str, scale: float | None = None) -> tuple[float | None, bool]:
    """A quantity in km, or "traffic" in Gb/s, and whether its unit is known: from the value, `scale` or the key."""
    value, scale, times = record[key], scale or unit_in(key, field), 1
    if is_blank(value):
        return None, False
    if field == "traffic" and isinstance(value, str) and (rate := _RATE.fullmatch(value)):
        times, value = int(rate[1] or 1), rate[2]
    if isinstance(value, str) and value[-1].isalpha():
        number, unit = split_unit(value)
        if number and plain(unit) in SCALES[field]:
            value, scale = number, SCALES[field][plain(unit)]
    amount = times * checked_number(value, "length" if field == "km" else field, record.at(key))
    return (amount if scale in (None, 1) else round(amount * (scale or 1), 9)), scale is not None


def _decibels(record: Record, key: str) -> float | None:
    value = record[key]
    if is_blank(value):
        return None
    number = value[:-2] if isinstance(value, str) and value.lower().endswith("db") else value
    if abs(db := checked_number(number, key, record.at(key), signed=True)) > 100:
        raise record.at(key).bad(f"{key} {quoted(value)} is out of range: give dB, from -100 to 100")
    return db
