"""The values in a file, each with its place, so that every refusal names the file, the line and the cause."""

import difflib
import functools
import itertools
import json
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

from backhoe.formats.syntax.limits import MAX_ITEMS, MAX_NAME
from backhoe_wdm.errors import BadInput, did_you_mean

NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+,[0-9]+(?:[eE][+-]?[0-9]+)?")
_LOOSE_NUMBER = re.compile(r"[+\-\u2212]?[.,]?[0-9][0-9.,' \u00a0\u202f\u2019]*+(?:[eE][+-]?[0-9]+)?")
THOUSANDS_OR_DECIMAL = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_PLAIN_NAME = re.compile(r"[!-~]++(?: [!-~]++)*+")  # needs no trimming, composing or refusing
_BLANK = frozenset({"", "null", "~", "none", "n/a", "na", "-"})
_FLAGS = dict.fromkeys(("true", "yes", "y", "1", "on"), True) | dict.fromkeys(("false", "no", "n", "0", "off"), False)


class Place(NamedTuple):
    """Where a value stands: a file, and a line or a row in it."""

    file: str
    line: int = 0  # 0 where the source has no lines
    unit: str = "line"

    def __str__(self) -> str:
        return f"{self.file}, {self.unit} {self.line}" if self.line else self.file

    def bad(self, cause: str) -> BadInput:
        """The error to raise for something wrong at this place."""
        return BadInput(f"{self}: {cause}")


def quoted(value: object) -> str:
    """A user's value, made safe and short for a message of one line."""
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a mapping"
    text = str(value)
    text = text if len(text) <= 60 else text[:57] + "..."
    return '"' + CONTROL.sub(lambda match: ascii(match[0])[1:-1], text) + '"'


def find(names: Mapping[str, str], name: str, place: Place) -> str:
    """The id of the node that answers to this name."""
    if name not in names:
        raise not_found("node", name, names, place)
    return names[name]


def not_found(kind: str, name: str, known: Iterable[str], place: Place) -> BadInput:
    """The error for a name that is not among the `known` ones. It offers a near one."""
    return place.bad(f"unknown {kind} {quoted(name)}.{did_you_mean(name, itertools.islice(known, 20_000))}")


def checked_name(value: object, what: str, place: Place) -> str:
    """An id as it was typed, less the spaces round it."""
    if type(value) is str and len(value) <= MAX_NAME and _PLAIN_NAME.fullmatch(value):
        return value
    if isinstance(value, list | dict):
        raise place.bad(f"{what} must be text, not {quoted(value)}")
    name = "" if value is None else str(value).lower() if isinstance(value, bool) else str(value).strip()
    if not name:
        raise place.bad(f"{what} is missing")
    if len(name) > MAX_NAME:
        raise place.bad(f"{what} {quoted(name)} is longer than the limit of {MAX_NAME} characters")
    if CONTROL.search(name):
        raise place.bad(f"{what} {quoted(name)} holds a control character")
    return name if name.isascii() else unicodedata.normalize("NFC", name)


def is_blank(value: object) -> bool:
    """Whether a value stands for nothing, as an empty cell, `-` and `n/a` do."""
    if isinstance(value, str):
        return value.strip().lower() in _BLANK
    return value is None or (isinstance(value, float) and math.isnan(value))  # as pandas marks a gap


def is_number(cell: str) -> bool:
    """A number in any country's spelling."""
    return bool(_LOOSE_NUMBER.fullmatch(cell))


def split_unit(text: str) -> tuple[str, str]:
    """`12 km` as `12` and `km`."""
    number = text.rstrip("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ/")
    return number.strip(), text[len(number) :]


def checked_number(value: object, what: str, place: Place, signed: bool = False) -> float:
    """A finite number, with a decimal point or comma.

    Raises `BadInput`, naming it as `what`, for anything else, for `1,250`, and for a negative unless it is `signed`.
    """
    text = value.strip().replace("\u2212", "-") if isinstance(value, str) else ""
    if NUMBER.fullmatch(text):
        number = float(text)
    elif isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
    elif THOUSANDS_OR_DECIMAL.fullmatch(text):
        either = f"{text.replace(',', '')} or {text.replace(',', '.')}"
        raise place.bad(f"{what} {quoted(value)} could be {either}. Write the one that you mean.")
    elif _DECIMAL_COMMA.fullmatch(text):
        number = float(text.replace(",", "."))
    else:
        raise place.bad(f"{what} {quoted(value)} is not a number")
    if not math.isfinite(number) or abs(number) > 1e18:
        raise place.bad(f"{what} {quoted(value)} is out of range")
    if number < 0 and not signed:
        raise place.bad(f"{what} {quoted(value)} is negative")
    return number


def checked_count(value: object, what: str, place: Place) -> int:
    """A whole number from 0 up. Raises `BadInput`, naming it as `what`, for anything else."""
    if not (number := checked_number(value, what, place)).is_integer():
        raise place.bad(f"{what} {quoted(value)} is not a whole number")
    return int(number)


@functools.lru_cache(maxsize=256)
def _near(key: str, known: tuple[str, ...]) -> list[str]:
    return difflib.get_close_matches(key, known, n=1, cutoff=0.75)


class Record(dict[str, Any]):
    """A mapping, an element or a row. Its getters give None for what is absent and refuse what is malformed."""

    __slots__ = ("lines", "place")

    def __init__(self, place: Place, items: Iterable[tuple[str, Any]] = ()) -> None:
        super().__init__(items)
        self.place = place
        self.lines: dict[str, int] | None = None  # of the keys that are not on the record's first line

    def put(self, key: str, value: Any, line: int) -> None:
        """Set a key, and remember its line."""
        self[key] = value
        if line != self.place.line:
            if self.lines is None:
                self.lines = {}
            self.lines[key] = line

    def append(self, key: str, value: Any, line: int) -> None:
        """As `put`, for formats in which a key that repeats holds a list."""
        if key not in self:
            self.put(key, value, line)
        elif isinstance(self[key], list):
            self[key].append(value)
        else:
            self[key] = [self[key], value]

    def at(self, key: str = "") -> Place:
        """The place of this key, or else of the record."""
        if self.lines and key in self.lines:
            return Place(self.place.file, self.lines[key], self.place.unit)
        return self.place

    def name(self, key: str, what: str = "") -> str:
        """An id that must be there. An error calls it `what`."""
        if type(value := self.get(key)) is str and len(value) <= MAX_NAME and _PLAIN_NAME.fullmatch(value):
            return value
        return checked_name(value, what or f'"{key}"', self.at(key))

    def optional_name(self, key: str) -> str | None:
        """An id, or None."""
        value = self.get(key)
        absent = not value.strip() if isinstance(value, str) else is_blank(value)  # a node may be called "None"
        return None if absent else self.name(key)

    def number(self, key: str, what: str = "", signed: bool = False) -> float | None:
        """A number, or None. It may be negative only if it is `signed`."""
        value = self.get(key)
        return None if is_blank(value) else checked_number(value, what or key, self.at(key), signed)

    def count(self, key: str) -> int | None:
        """A whole number from 0 up, or None."""
        return None if is_blank(self.get(key)) else checked_count(self[key], key, self.at(key))

    def flag(self, key: str, default: bool = False) -> bool:
        """True or false, however it is spelt; `default` if it is absent."""
        if is_blank(self.get(key)):
            return default
        if (flag := _FLAGS.get(str(self[key]).strip().lower())) is None:
            raise self.at(key).bad(f"{key} must be true or false, not {quoted(self[key])}")
        return flag

    def entries(self, key: str) -> list[Any]:
        """A list; an empty one if it is absent."""
        value = self.get(key)
        if is_blank(value):
            return []
        if not isinstance(value, list):
            raise self.at(key).bad(f'"{key}" must be a list, not {quoted(value)}')
        if len(value) > MAX_ITEMS:
            raise self.at(key).bad(f'"{key}" has more entries than the limit of {MAX_ITEMS:,}')
        return value

    def records(self, key: str) -> list["Record"]:
        """A list of mappings; an empty one if it is absent."""
        entries = self.entries(key)
        for entry in entries:
            if not isinstance(entry, Record):
                raise self.at(key).bad(f'each entry of "{key}" must be a mapping of keys, not {quoted(entry)}')
        return entries

    def part(self, key: str) -> "Record":
        """The mapping under this key; an empty one if there is none."""
        part = self.get(key)
        if isinstance(part, Record):
            return part
        if part and not is_blank(part):
            raise self.at(key).bad(f'"{key}" must be a mapping, not {quoted(part)}')
        return Record(self.place)

    def several(self, key: str) -> list["Record"]:
        """As `records`, for formats that write a list of one mapping as the mapping alone."""
        return [self[key]] if isinstance(self.get(key), Record) else self.records(key)

    def rebuilt(self, new_key: Callable[[str], str], new_value: Callable[[Any], Any]) -> "Record":
        """A copy whose keys and values have been through these functions, and still know their lines."""
        copy = Record(self.place, ((new_key(key), new_value(value)) for key, value in self.items()))
        copy.lines = self.lines and {new_key(key): line for key, line in self.lines.items()}
        return copy

    def names(self, key: str) -> tuple[str, ...]:
        """A list of ids. In one cell or attribute they are a JSON list, or separated by `;`, `,` or `|`."""
        value = self.get(key)
        if isinstance(value, str) and value.lstrip().startswith("["):
            try:
                value = json.loads(value, parse_int=str, parse_float=str)
            except (ValueError, RecursionError):
                value = [part.strip("'\" ") for part in value.strip("[] ").split(",")]
        elif is_blank(value):
            return ()
        elif not isinstance(value, list | tuple | set | frozenset | dict):
            value = [part for part in re.split("[;,|\n]", str(value)) if part.strip()]
        if isinstance(value, dict):
            raise self.at(key).bad(f'"{key}" must be a list, not a mapping')
        items = sorted(value, key=str) if isinstance(value, set | frozenset) else value
        return tuple(checked_name(item, f'an entry of "{key}"', self.at(key)) for item in items)

    def strays(self, known: tuple[str, ...]) -> list[str]:
        """The keys that are not known. One that looks like a slip of the hand is refused."""
        strays = [key for key in self if key not in known]
        for key in strays:
            if key.isdigit() and not self[key]:
                raise self.at(key).bad(f"stray {quoted(key)}: inside braces, write a decimal point and not a comma")
            if near := _near(key.lower()[:50], known):
                raise self.at(key).bad(f'unknown key {quoted(key)}. Did you mean "{near[0]}"?')
        return strays

    def check_format(self, newest: int) -> None:
        """Raise `BadInput` if the record's `format` is not a version from 1 to `newest`."""
        version = self.count("format")
        if version is not None and not 1 <= version <= newest:
            advice = ". Upgrade Backhoe to read it." if version > newest else ""
            age = "newer than" if version > newest else "not"
            raise self.at("format").bad(f"format {version} is {age} format {newest}, which this Backhoe reads{advice}")
