"""The parts in which a plan is compiled, and how what they give a node is joined into its program."""

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from backhoe_controller.plan.model import Connection
from backhoe_controller.plan.protection import Protection
from backhoe_controller.plan.wiring import WorkingPorts
from backhoe_wdm.model.ports import Port
from backhoe_wdm.model.program import Bridge, Detour, Selector

T = TypeVar("T")
ByNode = Mapping[str, tuple[T, ...]]
Group = tuple[Connection, ...]
"""The connections of one demand."""

NOWHERE: ByNode[Any] = {}


class Part(NamedTuple):
    """What one part of a plan adds to the nodes' programs."""

    rank: float  # parts keep their order in a program
    connections: Group = ()
    standbys: tuple[Protection, ...] = ()
    lightpaths: tuple[tuple[WorkingPorts, ...], ...] = ()  # of each connection
    cross_connects: ByNode[tuple[Port, Port]] = NOWHERE
    detours: ByNode[Detour] = NOWHERE
    bridges: ByNode[Bridge] = NOWHERE
    selectors: ByNode[Selector] = NOWHERE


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
