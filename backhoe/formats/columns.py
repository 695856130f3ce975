"""Which column or attribute holds which field: by its usual names, or as the user says with `--column`."""

import contextlib
import functools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping

from backhoe.formats.syntax.record import quoted
from backhoe.wdm.errors import BadInput, did_you_mean

ColumnChoice = Mapping[str, str | None] | Iterable[str] | None

KM_PER = {"km": 1.0, "kms": 1.0, "kilometres": 1.0, "kilometers": 1.0, "m": 0.001, "metres": 0.001, "meters": 0.001}
KM_PER |= dict.fromkeys(("mi", "mile", "miles"), 1.609344) | dict.fromkeys(("ft", "feet"), 0.0003048)
GBPS_PER = {
    prefix + unit: scale
    for prefix, scale in (("k", 1e-6), ("m", 1e-3), ("g", 1.0), ("t", 1e3))
    for unit in ("bps", "bs", "bits")
}
CHANNEL_UNITS = ("channels", "wavelengths", "lambdas", "lightpaths")

_A = "a source from src start origin aend enda nodea anode node1 sitea asite site1 citya city1 u ingress"
_B = "b target to dst dest destination end z bend zend endb endz nodeb nodez bnode znode node2 siteb sitez bsite zsite"
_B += " site2 cityb city2 v egress"
_LENGTH = "length distance dist len linklength fibrelength fiberlength routelength"
_LENGTH += " lange laenge entfernung longueur distancia distanza lunghezza"
_TRAFFIC = "traffic demand value demandvalue volume amount bandwidth rate bitrate capacity load size"


def _with(words: str, before: Iterable[str] = ("",), after: Iterable[str] = ("",)) -> list[str]:
    return [start + word + end for end in after for start in before for word in words.split()]


def _end_names(words: str, sides: str) -> list[str]:
    """The usual names for one end, and then each side with each noun in either order, as in `Site (A-end)`."""
    paired = [*_with(sides, before=_PLACES), *_with(sides, after=_PLACES), *sides.split()[:-1]]
    usual = _with(words, after=("", "node", "id", "nodeid", "site", "city", "name"))
    return [*usual, *_with(" ".join(paired), after=("", "id", "name", "code"))]


_PLACES = _with(
    "site node city location station office pop roadm endpoint clli sitename nodename siteid nodeid sitecode"
)
_ENDS = {
    "a": _end_names(_A, "a aend enda aside sidea nearend from source src origin start 1"),
    "b": _end_names(_B, "b z bend zend endb endz bside zside sideb sidez farend to target dst dest destination end 2"),
}

# For each field, its names in lower case without punctuation, the best first.
Names = Mapping[str, Mapping[str, int]]


def _ranked(**fields: Iterable[str]) -> Names:
    return {field: {name: rank for rank, name in enumerate(dict.fromkeys(names))} for field, names in fields.items()}


NAMES: Mapping[str, Names] = {
    "node": _ranked(
        id=_with("id node nodeid code site siteid"),
        label=_with("label name nodename sitename city"),
        lon=_with("lon long lng longitude", after=("", "deg")),
        lat=_with("lat latitude", after=("", "deg")),
        x=_with("x xcoord posx"),
        y=_with("y ycoord posy"),
        aliases=["aliases"],
        regenerators=_with("regenerators regens", before=("", "max")),
    ),
    "link": _ranked(
        **_ENDS,
        id=_with("id linkid link edgeid"),
        km=[
            "km",
            *_with(_LENGTH, after=("", *KM_PER, *(f"in{unit}" for unit in KM_PER))),
            *_with("fibre fiber route link", after=("km",)),
            "miles",
            "kilometres",
            "kilometers",
        ],
        channels=_with("channels wavelengths lambdas", before=("", "num", "n", "numberof")),
        spans=_with("span srlg srg duct conduit sharedriskgroup riskgroup", after=("s", "", "id", "ids")),
        gsnr_db=_with("gsnr linegsnr", after=("db", "", "indb", "db01nm", "01nmdb", "01nm")),
        course=["course"],
        geometry=["wkt", "geometry"],
        equipment=["gnpyequipment"],
    ),
    "demand": _ranked(
        **_ENDS,
        id=_with("id demandid"),
        channels=_with("channels wavelengths lambdas lightpaths connections count", before=("", "num", "n")),
        traffic=[*GBPS_PER, *_with(_TRAFFIC, after=(*GBPS_PER, *(f"in{unit}" for unit in GBPS_PER), ""))],
        one_way=_with("oneway unidirectional directed"),
        two_way=_with("twoway bidirectional"),
        route=["route"],
    ),
}


@functools.lru_cache(maxsize=4096)
def plain(name: str) -> str:
    """`Length (km)` as `lengthkm`."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name[:100]).casefold())


@functools.lru_cache(maxsize=256)
def match_fields(kind: str, keys: tuple[str, ...]) -> Mapping[str, str]:
    """For each field of a node, link or demand, the key that holds it."""
    found = {}
    for field, ranks in NAMES[kind].items():
        if matches := [key for key in keys if plain(key) in ranks]:
            found[field] = min(matches, key=lambda key: ranks[plain(key)])
    return found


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
    """What the user has said of the columns, and which were read. A network and its demands share one."""

    def __init__(self, choice: ColumnChoice = None) -> None:
        self.asked = [text.partition("=")[::2] for text in column_texts(choice)]
        self.seen: set[str] = set()

    def fields(self, kind: str, keys: Iterable[str]) -> Mapping[str, str]:
        """For each field of a "node", "link" or "demand", the key that holds it."""
        keys = tuple(keys)
        self.seen.update(keys)
        return {**match_fields(kind, keys), **{field: key for field, key in self.asked if key in keys}}

    def check(self) -> None:
        """Raise `BadInput` if a header that the user named was in no table."""
        for _, header in self.asked:
            if header and header not in self.seen:
                raise BadInput(f"--column: no table has a column {quoted(header)}.{did_you_mean(header, self.seen)}")


@contextlib.contextmanager
def columns_checked(choice: ColumnChoice | Columns) -> Iterator[Columns]:
    """The `Columns` for all that is read inside. The outermost use checks them, once every table has been seen."""
    if isinstance(choice, Columns):
        yield choice
    else:
        yield (columns := Columns(choice))
        columns.check()
