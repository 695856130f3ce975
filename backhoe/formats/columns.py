"""Which column or attribute holds which field: by what its header says, or as the user says with `--column`."""

import contextlib
import functools
import re
import shlex
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from backhoe.formats.syntax.record import quoted
from backhoe_wdm.errors import BadInput, did_you_mean

ColumnChoice = Mapping[str, str | None] | Iterable[str] | None
Fields = Mapping[str, str]  # the header of each field


def _with(words: str, before: Iterable[str] = ("",), after: Iterable[str] = ("",)) -> list[str]:
    return [start + word + end for end in after for start in before for word in words.split()]


KM_PER = dict.fromkeys(("km", "kms", "км", *_with("kilometre kilometer", after=("", "s"))), 1.0)
KM_PER |= dict.fromkeys(("m", "м", *_with("metre meter", after=("", "s"))), 0.001)
KM_PER |= dict.fromkeys(("mi", "mile", "miles"), 1.609344) | dict.fromkeys(("ft", "feet"), 0.0003048)
_PREFIXES = {"k": 1e-6, "m": 1e-3, "g": 1.0, "t": 1e3}
GBPS_PER = {prefix + unit: _PREFIXES[prefix] for prefix in _PREFIXES for unit in ("bps", "bs", "bits", "bit")}
CHANNEL_UNITS = ("channels", "wavelengths", "lambdas", "lightpaths")
# Beside a number, a rate is also written as engineers say it: 400G, 100GE, 10GbE.
_SPOKEN = {prefix + end: scale for prefix, scale in _PREFIXES.items() for end in ("", "b", "e", "be", "ig", "ige")}
SCALES = {"km": KM_PER, "traffic": GBPS_PER | _SPOKEN}
_UNITS = {"km": KM_PER, "traffic": GBPS_PER}

_SIDES = {"a": "a from source src origin start near", "b": "b z to target dst dest destination end far"}
_A = "a source from src start origin aend enda nodea anode node1 sitea asite site1 citya city1 u ingress"
_B = "b target to dst dest destination end z bend zend endb endz nodeb nodez bnode znode node2 siteb sitez bsite zsite"
_B += " site2 cityb city2 v egress"
_PLACES = "site node city location station office pop roadm endpoint clli sitename nodename siteid nodeid sitecode"
_LENGTH = "length distance dist len linklength fibrelength fiberlength routelength"
_LENGTH += " lange laenge entfernung longueur distancia distanza lunghezza"
_TRAFFIC = "traffic demand value demandvalue volume amount bandwidth rate bitrate capacity load size"
# A header of several words holds a field if it has one of these words, or a unit of the field, and none of `_OTHER`.
_TELLING = {"km": "length distance", "traffic": "bandwidth bitrate traffic", "spans": "srlg srlgs srg"}
_OTHER = "per db loss cost price max min avg average mean slack depth height altitude elevation offset shape count"
_OTHER += " number num unit units type"
_PORTS = "port interface termination slot type date lon lat longitude latitude x y"


def _end_names(words: str, sides: str) -> list[str]:
    """The usual names for one end, and then each side with each noun in either order, as in `Site (A-end)`."""
    paired = [*_with(sides, before=_PLACES.split()), *_with(sides, after=_PLACES.split()), *sides.split()[:-1]]
    usual = _with(words, after=("", "node", "id", "nodeid", "site", "city", "name"))
    return [*usual, *_with(" ".join(paired), after=("", "id", "name", "code"))]


def _ranked(**fields: Iterable[str]) -> Mapping[str, Mapping[str, int]]:
    return {field: {name: rank for rank, name in enumerate(dict.fromkeys(names))} for field, names in fields.items()}


def _in_units(words: str, units: Iterable[str]) -> list[str]:
    return _with(words, after=_with(" ".join(units), before=("", "in")))


_ENDS = {
    "a": _end_names(_A, "a aend enda aside sidea nearend from source src origin start 1"),
    "b": _end_names(_B, "b z bend zend endb endz bside zside sideb sidez farend to target dst dest destination end 2"),
}
_UNIT = ("unit", "units")

# For each field, its names in lower case without punctuation, the best first.
NAMES = {
    "node": _ranked(
        id=_with("id node nodeid code site siteid"),
        label=_with("label name nodename sitename city"),
        lon=_with("lon long lng longitude", after=("", "deg")),
        lat=_with("lat latitude", after=("", "deg")),
        x=_with("x xcoord posx"),
        y=_with("y ycoord posy"),
        aliases=["aliases"],
        regenerators=_with("regenerators regens", before=("", "max")),
        status=_with("status", before=("node", "site", "")),
    ),
    "link": _ranked(
        **_ENDS,
        id=_with("id linkid link edgeid"),
        km=[
            "km",
            *_LENGTH.split(),
            *_in_units(_LENGTH, KM_PER),
            *_in_units("route link", KM_PER),
            "fibrekm",
            "fiberkm",
        ],
        unit=[*_with(_LENGTH, after=_UNIT), *_UNIT],
        channels=_with("channels wavelengths lambdas", before=("", "num", "n", "numberof")),
        spans=_with("srlg srg sharedriskgroup riskgroup", after=("s", "", "id", "ids"))
        + _with("span duct conduit", after=("id", "ids", "s", "")),
        gsnr_db=_with("gsnr linegsnr", after=("db", "", "indb", "db01nm", "01nmdb", "01nm")),
        course=["course"],
        geometry=["wkt", "geometry"],
        equipment=["gnpyequipment"],
        status=_with("status", before=("link", "cable", "circuit", "span", "")),
    ),
    "demand": _ranked(
        **_ENDS,
        id=_with("id demandid"),
        channels=_with("channels wavelengths lambdas lightpaths connections count", before=("", "num", "n")),
        traffic=[*GBPS_PER, *_in_units(_TRAFFIC, GBPS_PER), *_TRAFFIC.split()],
        unit=[*_with(_TRAFFIC, after=_UNIT), *_UNIT],
        quantity=["quantity", "qty"],
        one_way=_with("oneway unidirectional directed"),
        two_way=_with("twoway bidirectional"),
        route=["route"],
    ),
}


@functools.lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """`Length (km)` as `lengthkm`."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name[:100]).casefold())


@functools.lru_cache(maxsize=4096)
def words(header: str) -> tuple[str, ...]:
    """`routeLength_km` as route, length and km. `Gb/s` is one word, and any other `/` is `per`."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", re.sub(r"(?i)/s\b", "s", header[:100])).replace("/", " per ")
    return tuple(map(plain, re.findall(r"\d+|[^\W\d_]+", unicodedata.normalize("NFC", text))))


@functools.lru_cache(maxsize=256)
def unit_in(header: str, field: str) -> float | None:
    """The scale to km, or for "traffic" to Gb/s, of the unit that a header names."""
    units, name = _UNITS[field], plain(header)
    found = [word for word in words(header) if word in units]
    if name in NAMES["link" if field == "km" else "demand"][field]:  # which may be run together, as `lengthkm` is
        found = sorted(filter(name.endswith, units), key=len)
    return units[found[-1]] if found else None


def is_other(header: str) -> bool:
    """Whether a header such as `Loss per km` or `Slack (m)` is about something else than its unit suggests."""
    return not set(words(header)).isdisjoint(_OTHER.split())


def tells(header: str, field: str) -> bool:
    """Whether a header that is none of the field's usual names still says that it holds the field."""
    said = words(header)
    if field not in _TELLING or header[:1].isdigit() or is_other(header):
        return False
    if field in _UNITS and unit_in(header, field):
        return said not in (("m",), ("ft",), ("mi",))  # too short to be sure of
    # A word after "length" may be a unit that is not known.
    return not set(said[-1:] if field in _UNITS else said).isdisjoint(_TELLING[field].split())


@functools.lru_cache(maxsize=256)
def end_columns(keys: tuple[str, ...]) -> Mapping[str, list[str]]:
    """For each end, the columns that may hold it, the best first.

    After the usual names come pairs that differ only in a word for the side, such as `Device A` and `Device Z`.
    """
    rests: dict[str, dict[str, tuple[str, ...]]] = {"a": {}, "b": {}}
    for key, said in zip(keys, map(words, keys), strict=True):
        for end, sides in _SIDES.items():
            side = next((word for word in sides.split() if word in said), None)
            if side and key not in rests["a"] and set(said).isdisjoint(_PORTS.split()):
                rests[end][key] = tuple(word for word in said if word != side)
    paired, found = set(rests["a"].values()) & set(rests["b"].values()), {}
    for end in "ab":
        found[end] = _named(keys, NAMES["link"][end])
        found[end] += [key for key, rest in rests[end].items() if rest in paired and key not in found[end]]
    return found


def _named(keys: Iterable[str], ranks: Mapping[str, int]) -> list[str]:
    return sorted((key for key in keys if plain(key) in ranks), key=lambda key: ranks[plain(key)])


class Asked(NamedTuple):
    """One `--column`. The `word` is a field, one of its other names, or one of its units."""

    word: str
    header: str

    def field(self, kind: str) -> str | None:
        """The field that it sets for a "node", "link" or "demand". `link.id` sets none but a link's."""
        only, _, word = self.word.rpartition(".")
        for field, names in NAMES[kind].items() if only in ("", kind) else ():
            if word == field or plain(word) in names or plain(word) in _UNITS.get(field, ()):
                return field
        return None

    def key_among(self, keys: Iterable[str]) -> str | None:
        """The key that is this header, if need be but for case, accents and punctuation."""
        alike = [key for key in keys if key == self.header or plain(key) == plain(self.header) != ""]
        return self.header if self.header in alike else next(iter(alike), None)


@functools.lru_cache(maxsize=256)
def match_fields(kind: str, keys: tuple[str, ...], asked: tuple[Asked, ...] = ()) -> Fields:
    """For each field of a node, link or demand, the key that holds it."""
    given = {}
    for one in reversed(asked):
        if (field := one.field(kind)) and one.header and (key := one.key_among(keys)):
            given[field] = key
    settled = {*given, *(one.field(kind) for one in asked if not one.header)}
    keys = tuple(key for key in keys if key not in given.values())
    found = {}
    for field, ranks in NAMES[kind].items():
        matches = end_columns(keys)[field] if field in _ENDS else _named(keys, ranks)
        if not matches and len(matches := [key for key in keys if tells(key, field)]) > 1:
            continue
        if key := given.get(field) if field in settled else next(iter(matches), None):
            found[field] = key
    return found


def option(field: str, header: str = "") -> str:
    """The `--column` that reads this header as this field, as a shell takes it."""
    header = " ".join("".join(letter if letter.isprintable() else " " for letter in header[:100]).split())
    return "--column " + shlex.quote(f"{field}={header}")


def column_texts(choice: ColumnChoice) -> tuple[str, ...]:
    """A mapping of field to header, or a list of "FIELD=HEADER", as the latter. Raises `BadInput` for anything else."""
    if isinstance(choice, Mapping):
        choice = [f"{field}={'' if header is None else header}" for field, header in choice.items()]
    texts = tuple(choice) if isinstance(choice, list | tuple) else () if choice is None else (choice,)
    for text in texts:
        if not isinstance(text, str) or "=" not in text:
            raise BadInput(f"--column takes FIELD=HEADER, such as km=Distance, not {quoted(text)}.")
    return texts


class Columns:
    """What the user has said of the columns. A network and its demands share one."""

    def __init__(self, choice: ColumnChoice = None) -> None:
        """Raises `BadInput` for an unknown field."""
        pairs = (text.split("=", 1) for text in column_texts(choice))
        self.asked = tuple(Asked(word.strip().lower(), header.strip()) for word, header in pairs)
        self._seen: dict[str, set[str]] = {kind: set() for kind in NAMES}
        for one in self.asked:
            if not any(map(one.field, NAMES)):
                known = ", ".join(dict.fromkeys(field for fields in NAMES.values() for field in fields))
                raise BadInput(f"--column: unknown field {quoted(one.word)}. The fields are {known}.")

    def fields(self, kind: str, keys: Iterable[str]) -> Fields:
        """As `match_fields`, for keys that are then read as a "node", "link" or "demand"."""
        keys = tuple(keys)
        self._seen[kind].update(keys if self.asked else ())
        return match_fields(kind, keys, self.asked)

    def said(self, kind: str, field: str, key: str | None = None) -> str | None:
        """The word with which the user gave the field this key or, with no key, left it unread."""
        mine = (one for one in self.asked if one.field(kind) == field)
        fitting = (one for one in mine if (one.key_among([key]) if key else not one.header))
        return next((one.word.rpartition(".")[2] for one in fitting), None)

    def is_named(self, key: str) -> bool:
        """Whether the user named this header."""
        return any(one.key_among([key]) for one in self.asked)

    def check(self) -> None:
        """Raise `BadInput` if a header that the user named was in no table that has its field."""
        for one in self.asked:
            seen = sorted(key for kind in NAMES if one.field(kind) for key in self._seen[kind])
            if one.header and not one.key_among(seen):
                tables = " or ".join(f"{kind}s" for kind in NAMES if one.field(kind))
                cause = f"no table of {tables} has a column {quoted(one.header)}"
                raise BadInput(f"{option(*one)}: {cause}.{did_you_mean(one.header, seen)}")


@contextlib.contextmanager
def columns_checked(choice: ColumnChoice | Columns) -> Iterator[Columns]:
    """The `Columns` for all that is read inside. The outermost use checks them, once every table has been seen."""
    if isinstance(choice, Columns):
        yield choice
    else:
        yield (columns := Columns(choice))
        columns.check()
