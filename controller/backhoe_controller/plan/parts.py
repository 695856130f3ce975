"""The parts in which a plan is compiled, and how what they give a node is joined into its program."""

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from backhoe_controller.plan.model import Connection
from backhoe_controller.plan.wiring import WorkingPorts
from backhoe_wdm.model.network import Network, Route
from backhoe_wdm.model.ports import Port
from backhoe_wdm.model.program import Bridge, Detour, Selector
from backhoe_wdm.model.walk import Walk

T = TypeVar("T")
ByNode = Mapping[str, tuple[T, ...]]
Group = tuple[Connection, ...]
"""The connections of one demand."""

NOWHERE: ByNode[Any] = {}
_MOST_KEPT = 8


class DetourPattern:
    """A demand's end-to-end detours, one from each head end, which any backups can be put into.

    A sweep gives a demand the same few backups again and again, so the last few results are kept.
    """

    __slots__ = ("_detours", "_known", "_network", "_source")

    def __init__(self, network: Network, source: str, detours: ByNode[Detour]) -> None:
        self._network, self._source, self._detours = network, source, detours
        self._known: dict[tuple[Route, ...], ByNode[Detour]] = {}

    def on(self, backups: tuple[Route, ...]) -> ByNode[Detour]:
        """Return the detours over these routes from the source. With no routes there are none."""
        if not backups:
            return NOWHERE
        if (found := self._known.get(backups)) is None:
            if len(self._known) >= _MOST_KEPT:
                self._known.clear()
            there = tuple([Walk(self._network.nodes_along(self._source, route), route) for route in backups])
            found = self._known[backups] = {
                head: (Detour(d.id, d.triggers, routes, d.sources, d.lands, d.handling, d.noise),)
                for head, (d,) in self._detours.items()
                for routes in [there if head == self._source else tuple(map(Walk.reverse, there))]
            }
        return found


class Part(NamedTuple):
    """What one part of a plan adds to the nodes' programs."""

    rank: float  # parts keep their order in a program
    connections: Group = ()
    lightpaths: tuple[tuple[WorkingPorts, ...], ...] = ()  # of each connection
    cross_connects: ByNode[tuple[Port, Port]] = NOWHERE
    detours: ByNode[Detour] = NOWHERE
    bridges: ByNode[Bridge] = NOWHERE
    selectors: ByNode[Selector] = NOWHERE
    pattern: DetourPattern | None = None  # only a reactive plan's demands have one

    def rerouted(self, group: Group) -> "Part":
        """Return the part of the same connections on other backups, which they all share. It needs a `pattern`."""
        rank, _, lightpaths, cross_connects, _, bridges, selectors, pattern = self
        assert pattern
        return Part(rank, group, lightpaths, cross_connects, pattern.on(group[0].backups), bridges, selectors, pattern)


class Column(NamedTuple):
    """One field that parts and programs both have. It is never edited."""

    field: str
    shares: Mapping[str, Mapping[float, tuple[Any, ...]]] = {}  # for each node, what each part gives it, by rank

    def swapped(self, swaps: Iterable[tuple[Part, Part]]) -> tuple["Column", dict[str, tuple[Any, ...]]]:
        """Replace each old part by its new one. Returns the column, and the field of each node where it has changed."""
        at, changed = Part._fields.index(self.field), dict[str, dict[float, Any]]()
        for before, after in swaps:
            old: Any = before[at]
            new: Any = after[at]
            if old is new:
                continue
            for node in {*old, *new} if old else new:
                if (share := new.get(node)) != old.get(node):
                    if node not in changed:
                        changed[node] = dict(self.shares.get(node, ()))
                    if share:
                        changed[node][after.rank] = share
                    else:
                        del changed[node][after.rank]
        if not changed:
            return self, {}
        return Column(self.field, {**self.shares, **changed}), {node: _joined(changed[node]) for node in changed}


def _joined(shares: Mapping[float, tuple[T, ...]]) -> tuple[T, ...]:
    if len(shares) == 1:
        return next(iter(shares.values()))
    return tuple(chain.from_iterable(map(shares.__getitem__, sorted(shares))))
