"""The keys of a plan's document, each with its type and its default.

This is the one model of the format. pydantic writes plans by it, reads them back and makes the JSON Schema. A user's
file is read by it too. The classes are plain dataclasses, so that importing them does not load pydantic.
"""
# ruff: noqa: RUF009 (`key` returns a field)

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Any, Literal, Self, TypeVar

from backhoe_controller.plan.lighting import Role
from backhoe_controller.plan.model import Connection, Cover
from backhoe_controller.plan.protection import Mechanism, Plane, Segment, Trigger
from backhoe_wdm.model.network import Route

T = TypeVar("T")
# These marks tell the reader of a user's file how to take a value.
Name = Annotated[str, "name"]
NodeName = Annotated[str, "node"]  # or one of its aliases
LinkName = Annotated[str, "link"]
Routes = Annotated[tuple[Route, ...], "routes"]  # one route may stand without the outer brackets
Signed = Annotated[int | float | None, "signed"]
AsGiven = Annotated[T, "as given"]  # it takes more than this value to check it
Report = Annotated[T | None, "report"]  # never read


def key(default: Any, meaning: str | None = None, *, always: bool = False) -> Any:
    """Return a field that is left out while it has its default, unless it is `always` written."""
    metadata = {"description": meaning, "exclude_if": None if always else partial(operator.eq, default)}
    if default == {}:
        return field(default_factory=dict, metadata=metadata)
    return field(default=default, metadata=metadata)


def _report() -> Any:
    return key(None, "Reported; not read.")


class Entry:
    """A mapping in a plan's document."""

    at: Callable[..., Any]  # once it is read from a file: the place of a key, or else of the entry


@dataclass(kw_only=True)
class LinkEntry(Entry):
    """A link, by its id or by its two ends."""

    id: LinkName = ""
    a: NodeName = ""
    b: NodeName = ""
    working: Report[int] = _report()
    spare: int | None = key(None, "On both fibres, with cycles and dedicated backups. By default what backups need.")
    backups: Routes | None = key(None, "Routes from a to b, in order of preference.")
    split: tuple[int, ...] = key((), "The ratio in which the fibres from a and from b share the pool.")
    gsnr_db: Report[float] = _report()


@dataclass(kw_only=True)
class ConnectionEntry(Entry):
    """One channel between two clients. A route is link ids in travel order, or the nodes along the way."""

    id: Name = ""
    source: NodeName
    target: NodeName
    route: AsGiven[Route | None] = key(None, "By default the shortest.")
    backup: AsGiven[Route | None] = None
    demand: str | None = key(None, "By default the connection's id.")
    more_backups: Routes = key(())
    one_way: bool = key(False)
    dedicated: bool = key(False, "1+1: each backup has channels of its own and is always lit.")
    gsnr_db: Report[float] = _report()

    @classmethod
    def of(cls, c: Connection) -> Self:
        """Return the entry of a connection."""
        return cls(
            id=c.id,
            source=c.source,
            target=c.target,
            route=c.route,
            backup=c.backups[0] if c.backups else None,
            demand=None if c.demand == c.id else c.demand,
            more_backups=c.backups[1:],
            one_way=c.one_way,
            dedicated=c.dedicated,
        )

    def connection(self) -> Connection:
        """The inverse of `of`."""
        demand = self.id if self.demand is None else self.demand
        backups = (*([self.backup] if self.backup else ()), *self.more_backups)
        route = self.route or ()
        return Connection(self.id, self.source, self.target, route, self.one_way, demand, backups, self.dedicated)


@dataclass(kw_only=True)
class MemberEntry(Entry):
    """One saved copy of a cycle in one direction, with the id that covers refer to."""

    id: Name
    rank: int = 0
    reverse: bool = key(False)
    shift: int = key(0)


@dataclass(kw_only=True)
class CycleEntry(Entry):
    """The copies of one cycle, by its links or by its nodes."""

    links: tuple[Name, ...] = ()
    nodes: tuple[Name, ...] = key(())
    copies: int = 1
    one_way: bool = key(False, "By default a copy has a channel each way round.", always=True)
    start: NodeName = key("", "The node that the first link leaves, where the links leave that open.")
    members: tuple[MemberEntry, ...] = ()


@dataclass(kw_only=True)
class SegmentEntry(Entry):
    """The part of a cycle that takes so many hops on from its node number `start`."""

    cycle: Name
    start: int = 0
    hops: int
    yields_to: tuple[LinkName, ...] = key(())

    @classmethod
    def of(cls, s: Segment) -> Self:
        """Return the entry of a segment."""
        return cls(cycle=s.cycle, start=s.start, hops=s.hops, yields_to=tuple(sorted(s.yields_to)))

    def segment(self) -> Segment:
        """The inverse of `of`."""
        return Segment(self.cycle, self.start, self.hops, frozenset(self.yields_to))


@dataclass
class CoverEntry(Entry):
    """The segments that take one lightpath from `head` round one of its links."""

    connection: Name
    link: LinkName
    head: NodeName
    segments: tuple[SegmentEntry, ...]

    @classmethod
    def of(cls, cover: Cover) -> Self:
        """Return the entry of a cover."""
        return cls(cover.connection, cover.link, cover.head, tuple(map(SegmentEntry.of, cover.segments)))

    def cover(self) -> Cover:
        """The inverse of `of`."""
        return Cover(self.connection, self.link, self.head, tuple([entry.segment() for entry in self.segments]))


@dataclass(kw_only=True)
class ProtectionEntry(Entry):
    """A protection in full. It serves both directions, unless it is a bridge or `one_way`."""

    connections: tuple[Name, ...] | None = key(None, "By default all that travel the stretch.")
    head: NodeName = key("", "The node that the stretch's first link leaves.")
    stretch: tuple[Name, ...]
    routes: Annotated[tuple[Route | SegmentEntry, ...], "routes or segments"]
    one_way: bool = key(False)
    mechanism: Mechanism = key("detour")
    trigger: Trigger = key("first")
    plane: Plane = key("inband")
    notices: bool = key(False)
    splice: bool = key(False)
    prune: bool = key(True)
    both_ways: bool = key(False)
    whole_fibre: bool = key(False)


@dataclass
class HopEntry(Entry):
    """A fixed channel on the fibre that leaves `head`."""

    link: LinkName
    head: NodeName
    nth: int = key(0)
    channel: int | None = key(None)
    regenerated: bool = key(False)


@dataclass(kw_only=True)
class OwnerEntry(Entry):
    """The fixed channels of one connection or cycle."""

    role: Role = "working"
    owner: Name
    fibres: tuple[HopEntry, ...]


@dataclass
class LegEntry(Entry):
    """One lightpath on one detour."""

    connection: Name
    head: NodeName
    stretch: tuple[Name, ...]
    channel: int | None = key(None)
    noise_before: float | None = key(None)
    unlit: bool = key(False)


@dataclass
class FibreEntry(Entry):
    """What detours find on the fibre that leaves `head`."""

    link: LinkName
    head: NodeName
    pool: tuple[int, ...] | None = key(None)
    ahead: float | None = key(None)


@dataclass
class LightingEntry(Entry):
    """Which regenerators are fixed, and which channels are named."""

    fixed: tuple[OwnerEntry, ...] = key(())
    detours: tuple[LegEntry, ...] = key(())
    fibres: tuple[FibreEntry, ...] = key(())


@dataclass
class RejectionEntry(Entry):
    """Why a demand was not carried, and what it asked for."""

    demand: Report[str] = None
    why: Report[str] = None
    asked: AsGiven[Any] = key(None)


@dataclass(kw_only=True)
class PlanDocument(Entry):
    """A network, its connections, and how they are protected."""

    format: AsGiven[Literal[1, 2]] = 2
    scheme: Name = ""
    options: AsGiven[Mapping[str, Any]] = key({}, always=True)
    seed: AsGiven[int] = 0
    working: int | None = None
    spare: int | None = None
    optimal: bool = False
    bound: Signed = None
    bound_on: Name = key("spare", "What the bound is on.")
    achieved: Signed = key(None, "This plan's value of what the bound is on.")
    notes: tuple[str, ...] = ()
    signalling: bool = key(False, "Nodes broadcast failure notices.", always=True)
    splice: bool = key(False, "A cut on a link's backup is detoured in its turn.", always=True)
    prune: bool = key(True, "Loops are taken out of spliced detours.", always=True)
    reactive: bool = key(False, "The controller plans again after a cut.", always=True)
    revertive: bool = key(True, "Nodes take traffic back to its working route once that is mended.")
    detours: bool | None = key(None, "Links' backups are detours, not parts of cycles. By default, if there are none.")
    links: tuple[LinkEntry, ...] = ()
    cycles: tuple[CycleEntry, ...] = ()
    connections: tuple[ConnectionEntry, ...] | None = None
    demands: AsGiven[Any] = key(None, "In place of connections: as --demands, or a list.")
    unprotected: tuple[str, ...] = ()
    rejected: tuple[str, ...] = ()
    rejections: tuple[RejectionEntry, ...] = ()
    covers: tuple[CoverEntry, ...] | None = None
    fixed_routes: tuple[str, ...] = key((), "The demands whose working route the user chose.")
    setup: Plane = key("inband", "The plane that sets up links' backups.")
    whole_fibre: bool = key(False, "Links' backups move a whole fibre with one switch.")
    protections: tuple[ProtectionEntry, ...] = key(())
    regenerator_sites: Mapping[NodeName, int] | None = key(None, "The regenerators at each node, fixed and shared.")
    lighting: LightingEntry | None = key(None)
    remembered: Mapping[str, Routes] = key({}, "For each demand, routes that a reactive scheme may go back to.")
    network: AsGiven[Any] = key(None, "A network, or its name or file.", always=True)
    seconds: Report[float] = _report()
    gap: Report[float] = _report()
    regenerators: Report[int] = _report()
    demands_used: Report[str] = _report()
    light: Report[str] = _report()
    versions: Report[dict[str, Any]] = _report()

    @property
    def has_detours(self) -> bool:
        """Whether links' `backups` are detours, and not parts of cycles."""
        usual = not (self.covers or any(cycle.copies for cycle in self.cycles))
        return usual if self.detours is None else self.detours
