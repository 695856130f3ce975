"""YAML and JSON as Records and lists. Every number and word stays text, so that `007` and `NO` stay as typed."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

from backhoe.formats.syntax.limits import MAX_ALIASED, MAX_DEPTH
from backhoe.formats.syntax.record import NUMBER, Place, Record, quoted

TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels"

_STRING = re.compile(r'"(?:[^"\\\n]++|\\.)*+"?')
_STRUCTURE = re.compile(r"[{}\[\]:\n]")


def parse_tree(text: str, file: str) -> Any:
    """The value of JSON or YAML text. Raises `BadInput` if it is neither, repeats a key or passes a limit."""
    if not re.match(r"\s*+(?:[{\[]|//)", text):
        return parse_yaml(text, file)
    try:
        return parse_json(text, file)
    except json.JSONDecodeError as error:
        # YAML in flow style starts as JSON does, but leaves its keys unquoted.
        if re.match(r"[\s{\[]*+[^\s\"/]", text) and not file.lower().endswith(".json"):
            return parse_yaml(text, file)
        rest = text[error.pos :]
        if not rest.strip() or (error.msg.startswith("Unterminated") and "\n" not in rest):
            raise Place(file, error.lineno).bad("the file is cut off: the JSON ends too soon") from None
        raise Place(file, error.lineno).bad(f"not valid JSON: {error.msg.removesuffix(' at')}") from None


def typed(value: Any, text_keys: re.Pattern[str] | None = None) -> Any:
    """Plain JSON values, with numbers as numbers again, for data that is handed on and not read here.

    What stands under a key that matches `text_keys` stays text.
    """
    if isinstance(value, dict):
        return {k: v if text_keys and text_keys.fullmatch(k) else typed(v, text_keys) for k, v in value.items()}
    if isinstance(value, list):
        return [typed(item, text_keys) for item in value]
    if not isinstance(value, str):
        return value
    if len(value) < 100 and NUMBER.fullmatch(value) and math.isfinite(float(value)):
        return int(value) if value.lstrip("+-").isdigit() else float(value)
    return {"true": True, "false": False, "null": None}.get(value, value)


def parse_json(text: str, file: str) -> Any:
    """The value of JSON text. Raises `JSONDecodeError` for bad syntax, so that the caller can try YAML."""
    objects = iter(_object_lines(text, file))

    def record(pairs: list[tuple[str, Any]]) -> Record:
        line, *key_lines = next(objects)
        found = Record(Place(file, line))
        for (key, value), key_line in zip(pairs, key_lines, strict=True):
            if key in found:
                raise Place(file, key_line).bad(f"key {quoted(key)} is given twice")
            found.put(key, value, key_line)
        return found

    return json.loads(text, object_pairs_hook=record, parse_int=str, parse_float=str, parse_constant=str)


def _object_lines(text: str, file: str) -> list[list[int]]:
    """For each object, in the order in which they close, its first line and then the line of each key."""
    closed, line = [], 1
    stack: list[list[int]] = []
    for match in _STRUCTURE.finditer(_STRING.sub("", text)):
        mark = match[0]
        if mark == "\n":
            line += 1
        elif mark in "{[":
            stack.append([line])
            if len(stack) > MAX_DEPTH:
                raise Place(file, line).bad(TOO_DEEP)
        elif not stack:
            break
        elif mark == ":":
            stack[-1].append(line)
        elif mark == "}":
            closed.append(stack.pop())
        else:
            stack.pop()
    return closed


def parse_yaml(text: str, file: str) -> Any:
    """The value of one YAML document. Raises `BadInput` for bad syntax, a repeated key or a passed limit."""
    import yaml

    try:
        return _Composer(yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)), file).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 0
        if "nesting depth" in str(error.problem):  # some builds of libyaml get there first
            raise Place(file, line).bad(TOO_DEEP) from None
        last = text.rstrip().count("\n") + 1
        if error.problem_mark and not text[error.problem_mark.index :].strip():
            raise Place(file, last).bad("the file is cut off: a bracket or a quote is never closed") from None
        begun = error.context_mark.line + 1 if error.context_mark else line
        context = f" ({error.context} from line {begun})" if begun != line else ""
        tabs = " Indent with spaces, not tabs." if re.match(r" *\t", text.split("\n")[min(line, last) - 1]) else ""
        raise Place(file, line).bad(f"not valid YAML: {error.problem}{context}.{tabs}") from None
    except yaml.YAMLError:
        control = re.search("[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]", text)
        line = text.count("\n", 0, control.start()) + 1 if control else 0
        raise Place(file, line).bad("not valid YAML: it holds a control character") from None


class _Composer:
    """Builds values from the parser's events, and counts what aliases would expand to."""

    def __init__(self, events: Iterator[Any], file: str) -> None:
        self.events, self.file = events, file
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.size = self.aliased = 0

    def document(self) -> Any:
        found = None
        for event in self.events:
            if type(event).__name__ == "DocumentStartEvent":
                value = self.value(next(self.events), 1)
                if found and value:
                    raise self.place(event).bad("a second YAML document starts here; a file holds one")
                found = found or value
        return found

    def place(self, event: Any) -> Place:
        return Place(self.file, event.start_mark.line + 1)

    def value(self, event: Any, depth: int) -> Any:
        kind, before = type(event).__name__, self.size
        self.size += 1
        if kind == "ScalarEvent":
            value = event.value
            self.size += len(value) // 100  # long text counts as many values
        elif kind == "AliasEvent":
            return self.alias(event)
        elif depth > MAX_DEPTH:
            raise self.place(event).bad(TOO_DEEP)
        elif kind == "MappingStartEvent":
            value = self.mapping(event, depth)
        else:
            value = []
            while type(item := next(self.events)).__name__ != "SequenceEndEvent":
                value.append(self.value(item, depth + 1))
        if event.anchor:
            self.anchors[event.anchor] = value, self.size - before
        return value

    def alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise self.place(event).bad(f"alias {quoted(event.anchor)} has no anchor before it. Quote a name with *.")
        value, size = self.anchors[event.anchor]
        self.size += size
        self.aliased += size
        if self.aliased > MAX_ALIASED:
            raise self.place(event).bad(f"aliases expand to more than the limit of {MAX_ALIASED:,} values")
        return value

    def mapping(self, start: Any, depth: int) -> Record:
        record = Record(self.place(start))
        while type(event := next(self.events)).__name__ != "MappingEndEvent":
            key = self.value(event, depth + 1)
            if not isinstance(key, str):
                raise self.place(event).bad(f"a key must be text, not {quoted(key)}")
            if key in record:
                raise self.place(event).bad(f"key {quoted(key)} is given twice")
            record.put(key, self.value(next(self.events), depth + 1), event.start_mark.line + 1)
        if "<<" in record:
            merged = record.pop("<<")
            for defaults in merged if isinstance(merged, list) else [merged]:
                if not isinstance(defaults, Record):
                    raise record.at("<<").bad('"<<" must be followed by a mapping')
                record.update({key: value for key, value in defaults.items() if key not in record})
        return record
