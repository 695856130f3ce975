"""Files that list a link, or a demand, once in each direction."""

import enum
from collections import defaultdict, deque
from dataclasses import dataclass, replace

from backhoe.formats.remarks import Remarks, counted
from backhoe.formats.syntax.record import Place, quoted
from backhoe_wdm.model.network import Demand
from backhoe_wdm.model.sphere import Point


class Listing(enum.Enum):
    """What an entry for a link stands for."""

    TWO_WAY = enum.auto()  # a whole link, so B-A beside A-B is a parallel link
    UNDIRECTED = enum.auto()  # the same, unless the whole file is plainly doubled
    DIRECTED = enum.auto()  # one fibre
    UNSTATED = enum.auto()


@dataclass(slots=True)
class LinkEntry:
    """A link, or one direction of it, as a file gives it. Its ends are still the file's own names for them."""

    place: Place
    a: str
    b: str
    id: str | None = None
    km: float | None = None
    channels: int | None = None
    spans: tuple[str, ...] = ()
    gsnr_db: float | None = None
    course: tuple[Point, ...] = ()
    equipment: tuple[str, ...] = ()
    km_column: str = ""  # the header of a length that is still to be checked
    has_unit: bool = False  # the file says what that length is in
    as_written: bool = False  # by Backhoe, or in its own format, and so is never refused
    spans_column: str = ""  # the header of spans that may prove to be counts
    two_way: bool = False  # a whole link, though others in the file may be one direction each
    idle: str = ""  # its status, if that puts it out of service

    def __str__(self) -> str:
        return quoted(f"{self.a}-{self.b}")


def merge_directions(entries: list[LinkEntry], listing: Listing, remarks: Remarks) -> list[LinkEntry]:
    """The links that the entries stand for: two opposite entries become one link where the `listing` allows.

    The merged link has the longer length, the fewer channels and the worse GSNR, so that no plan is too hopeful.
    """
    pairs = opposites([entry for entry in entries if not entry.two_way])
    if listing is Listing.UNDIRECTED:
        doubled = len(entries) == 2 * len(pairs) > 2 and not any(entry.id for entry in entries)
        listing = Listing.DIRECTED if doubled else Listing.TWO_WAY
    mostly = 2 * len(pairs) > len(entries) - len(pairs)  # most links have both their directions listed
    merged, dropped = set(), set()
    for first, second in pairs:
        there = f"{first.place.unit} {first.place.line}" if first.place.line else "an earlier entry"
        told_apart = first.id != second.id or set(first.spans) != set(second.spans)
        if listing is Listing.TWO_WAY or (listing is Listing.UNSTATED and told_apart and not mostly):
            if listing is Listing.UNSTATED or not (told_apart or second.id or first.km != second.km):
                text = f"link {second} reverses {there}, and is read as a second, parallel link"
                remarks.warn("parallel", second.place, text)
            continue
        if listing is Listing.UNSTATED and not mostly:
            text = f"link {second} reverses {there}; they are read as one link. Parallel links go in the same order."
            remarks.warn("reversed", second.place, text)
        _absorb(first, second, remarks)
        merged.add(id(first))
        dropped.add(id(second))
    links = [entry for entry in entries if id(entry) not in dropped]
    if merged:
        remarks.note(f"{counted(len(merged), 'link')} listed once in each direction: each pair is one link.")
    if merged and (mostly or listing is Listing.DIRECTED):
        for link in (link for link in links if id(link) not in merged and not link.two_way):
            remarks.warn("one way", link.place, f"link {link} is listed in one direction only; it is read as two-way")
    elif listing is Listing.DIRECTED:
        remarks.note("The graph is directed, but no link has a reverse: each is read as a two-way link.")
    return links


def all_doubled(entries: list[LinkEntry]) -> bool:
    """Whether there are several links, and each has a reverse of the same length."""
    pairs = opposites(entries)
    return len(entries) == 2 * len(pairs) > 2 and all(first.km == second.km for first, second in pairs)


def opposites(entries: list[LinkEntry]) -> list[tuple[LinkEntry, LinkEntry]]:
    """Pair entries with their reverses: those that agree first, so that parallel links keep their own lengths."""
    ends = {(entry.a, entry.b) for entry in entries}
    left = [entry for entry in entries if (entry.b, entry.a) in ends]
    pairs = []
    for exact in (True, False):
        waiting: defaultdict[object, deque[LinkEntry]] = defaultdict(deque)
        paired: set[int] = set()
        for entry in left:
            detail = (entry.km, frozenset(entry.spans)) if exact else None
            if queue := waiting.get((entry.b, entry.a, detail)):
                pairs.append((queue.popleft(), entry))
                paired.update(map(id, pairs[-1]))
            else:
                waiting[entry.a, entry.b, detail].append(entry)
        left = [entry for entry in left if id(entry) not in paired]
    return pairs


def _absorb(link: LinkEntry, reverse: LinkEntry, remarks: Remarks) -> None:
    lengths = [km for km in (link.km, reverse.km) if km is not None]
    if len(lengths) == 2 and abs(lengths[0] - lengths[1]) > 1e-6:
        text = f"link {link} is {link.km:g} km one way and {reverse.km:g} km the other; the longer is used"
        remarks.warn("two lengths", reverse.place, text)
    channels = [count for count in (link.channels, reverse.channels) if count is not None]
    if len(set(channels)) == 2:
        text = f"link {link} has {link.channels} channels one way and {reverse.channels} the other; the fewer are used"
        remarks.warn("two capacities", reverse.place, text)
    link.km, link.channels = max(lengths, default=None), min(channels, default=None)
    link.gsnr_db = min((db for db in (link.gsnr_db, reverse.gsnr_db) if db is not None), default=None)
    link.spans += reverse.spans
    link.course = link.course or reverse.course[::-1]
    link.equipment += reverse.equipment


def orient_matrix(demands: list[Demand], remarks: Remarks) -> list[Demand]:
    """A half or a symmetric traffic matrix holds two-way demands. Any other holds one-way demands."""
    size = {(d.source, d.target): (d.channels, d.traffic) for d in demands}
    if not any((target, source) in size for source, target in size):
        return demands
    if len(size) == len(demands) and all(size.get((b, a)) == amount for (a, b), amount in size.items()):
        remarks.note("The traffic is the same in both directions: each pair of nodes is one two-way demand.")
        order = {pair: at for at, pair in enumerate(size)}
        return [d for d in demands if order[d.source, d.target] < order[d.target, d.source]]
    remarks.note("The traffic differs by direction: each entry is a one-way demand.")
    return [replace(demand, one_way=True) for demand in demands]
