"""Reads a plan file by the model of its keys, so that every refusal names the file, the line and the cause."""

from collections.abc import Hashable, Mapping
from dataclasses import MISSING, dataclass, fields
from functools import cache
from typing import Annotated, Any, Literal, TypeVar, cast, get_args, get_origin

from backhoe.formats.readers.native import warn_of_strays
from backhoe.formats.remarks import Remarks
from backhoe.formats.syntax.record import Place, Record, checked_count, find, is_blank, not_found, quoted
from backhoe_controller.plan.document.entries import Entry, SegmentEntry
from backhoe_wdm.errors import did_you_mean
from backhoe_wdm.model.network import Network

E = TypeVar("E", bound=Entry)


@dataclass(frozen=True)
class EntryReader:
    """Turns records into entries, with their nodes and links found in the network. Routes stay as they were typed."""

    network: Network
    remarks: Remarks

    def entry(self, kind: type[E], record: Record) -> E:
        """Return the record as an entry. Raises `BadInput` for a missing or malformed value, or a misspelt key."""
        shapes, required, reports = _keys(cast(Hashable, kind))
        for key in reports:  # and so they are never offered as what a stray key may mean
            record.pop(key, None)
        warn_of_strays(record, tuple(shapes), self.remarks)
        values = {key: self._value(shapes[key], record, key) for key in shapes if key in record or key in required}
        for key in required:
            if values[key] is None:
                raise record.at(key).bad(f'"{key}" is missing')
        entry = kind(**{key: value for key, value in values.items() if value is not None})
        entry.at = record.at
        return entry

    def _value(self, shape: Any, record: Record, key: str) -> Any:
        """The key's value, or None if it is blank."""
        match shape:
            case "name" | "node" | "link":
                name = record.optional_name(key)
                return name and self._found(shape, name, record.at(key))
            case "as given":
                return None if is_blank(record[key]) else record[key]
            case "routes" | "routes or segments":
                values = record.entries(key)
                values = [values] if values and all(isinstance(value, str) for value in values) else values
                if shape == "routes":
                    return tuple(values)
                return tuple(self.entry(SegmentEntry, v) if isinstance(v, Record) else v for v in values)
            case "str":
                return record.optional_name(key) or ""
            case "bool":
                return None if is_blank(record[key]) else record.flag(key)
            case "int":
                return record.count(key)
            case "float" | "signed":
                return record.number(key, signed=shape == "signed")
            case ("choice", choices):
                if (name := record.optional_name(key)) not in (None, *choices):
                    hint = did_you_mean(str(name), choices)
                    raise record.at(key).bad(f"{key} is {' or '.join(choices)}, not {quoted(name)}.{hint}")
                return name
            case ("list", "name" | "link" as kind):
                return tuple(self._found(kind, name, record.at(key)) for name in record.names(key))
            case ("list", "str"):
                return tuple(map(str, record.entries(key)))
            case ("list", "int"):
                return tuple(checked_count(value, key, record.at(key)) for value in record.entries(key))
            case ("list", kind):
                return tuple(self.entry(kind, each) for each in record.records(key))
            case ("mapping", kind, of):
                part = record.part(key)
                return {self._found(kind, name, part.at(name)): self._value(of, part, name) or 0 for name in part}
        return self.entry(shape, record.part(key))

    def _found(self, kind: str, name: str, place: Place) -> str:
        if kind == "link" and name not in self.network.link:
            raise not_found("link", name, self.network.link, place)
        return find(self.network.names, name, place) if kind == "node" else name


@cache
def _keys(kind: Any) -> tuple[dict[str, Any], list[str], list[str]]:
    """The shape of each key that is read, the keys that must be there, and those that are only reports."""
    shapes = {field.name: _shape(field.type) for field in fields(kind)}
    required = [field.name for field in fields(kind) if field.default is field.default_factory is MISSING]
    reports = [key for key, shape in shapes.items() if shape == "report"]
    return {key: shape for key, shape in shapes.items() if key not in reports}, required, reports


def _shape(hint: Any) -> Any:
    """A field's type, in the terms that `EntryReader` matches."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin is None:
        return hint if issubclass(hint, Entry) else hint.__name__
    if origin is Annotated:
        return parts[1]
    if origin is Literal:
        return "choice", parts
    if origin is Mapping:
        return "mapping", *map(_shape, parts)
    return ("list", _shape(parts[0])) if origin is tuple else _shape(parts[0])  # the other part is None
