"""Turns a plan into one program for each node, and a changed plan into the programs that change.

A plan is compiled in parts. Each demand is one: its working routes and its own backups. The rest is one more, the
common part: cycles, links' backups, and protections given in full. A cut changes a few demands, and only those parts
are compiled again.
"""

import copy
import operator
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain, compress
from typing import Any, NamedTuple

from backhoe_controller.plan.actions import Actions, walks_of
from backhoe_controller.plan.held import Held
from backhoe_controller.plan.model import Connection, Plan, standby_uses
from backhoe_controller.plan.numbering import Numbering, number, renumber, runs
from backhoe_controller.plan.parts import Column, Group, Part
from backhoe_controller.plan.protection import Protection, detour_id
from backhoe_controller.plan.wiring import Wiring
from backhoe_wdm.collector import collector_paused
from backhoe_wdm.model.messages import Client
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.ports import REGENERATOR
from backhoe_wdm.model.program import Neighbour, Program
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.physics.reach import Reach

Protections = tuple[Protection, ...]

_NO_COMMON_PART = Part(float("inf"))
_wired = operator.attrgetter("id", "source", "target", "one_way", "route")


class DemandDetour(NamedTuple):
    """The end-to-end detour that leaves a demand's source."""

    rank: float
    demand: str
    opposite: str | None  # the name of the one that leaves its target, if it has two directions


class _Settings(NamedTuple):
    """What a plan says to every node."""

    announce: bool
    inventory: bool
    bypassed: bool
    bypasses: Mapping[Fibre, Protection]
    ahead: Mapping[Fibre, float]


class Compiled:
    """A plan with its numbering and its programs. It is never edited: `after` gives a new one.

    Attributes:
        programs: Each node's program, with the version that was given when it was last made.
        changed: The nodes whose program may differ from the one before `after`.
        demands: The part of each demand.
        detours: The detour that leaves each demand's source, by its name.
        clients: What the plant must know of the connections.
    """

    def __init__(self, plan: Plan, timing: Timing, numbering: Numbering | None = None, version: int = 0) -> None:
        """Compile the whole plan. Channels keep the numbers that they have in `numbering`."""
        self.plan, self.numbering = Plan(plan.network, ()), numbering or Numbering()
        self.programs = {node: Program(node, timing=timing) for node in plan.network.node}
        self.changed: set[str] = set()
        self.demands: dict[str, Part] = {}
        self.detours: dict[str, DemandDetour] = {}
        self.clients: tuple[Client, ...] = ()
        self._timing, self._reach = timing, Reach(plan.network)
        self._common, self._ranks = _NO_COMMON_PART, 0
        self._columns = tuple(map(Column, ("cross_connects", "detours", "bridges", "selectors")))
        self._settings: _Settings | None = None
        with collector_paused():  # it would walk a growing heap again and again
            self._become(plan, Held(), version, whole=True)

    def after(self, plan: Plan, held: Held, version: int = 0) -> "Compiled":
        """Return the compiled form of a changed plan. Detours keep the channels that they hold.

        The parts of a program that do not change are the same objects as before, so that an agent can skip them. A
        provisioner does not know whether the nodes revert, so that stays as it was.
        """
        if plan.revertive != self.plan.revertive:
            plan = replace(plan, revertive=self.plan.revertive)
        old, new = self.plan.lighting, plan.lighting
        whole = old is not new and (old.regenerated, old.channels) != (new.regenerated, new.channels)
        twin = copy.copy(self)
        twin._become(plan, held, version, whole=whole)
        return twin

    def _become(self, plan: Plan, held: Held, version: int, *, whole: bool) -> None:
        old, demands = self.plan, self.demands
        everything = whole or plan.signalling != old.signalling
        gone, come = (
            (old.connections, plan.connections) if everything else _difference(old.connections, plan.connections)
        )
        groups = self._changed_groups(gone, come, everything=everything)
        groups |= {demand: demands[demand].connections for demand in self._relit(plan) if demand not in groups}
        own = {demand: plan.own_protections(group) for demand, group in groups.items()}
        moved = {
            demand: group
            for demand, group in groups.items()
            if whole or demand not in demands or _has_moved(demands[demand], group, own[demand])
        }
        common = any(each.cycles or each.common_protections for each in (plan, old))
        if whole or common:
            self.numbering = number(plan, self.numbering, held)
        elif moved:
            left = tuple(c for demand in moved if demand in demands for c in demands[demand].connections)
            laid = Plan(plan.network, tuple(chain.from_iterable(moved.values())))
            self.numbering = renumber(plan, self.numbering, held, runs(Plan(plan.network, left)), runs(laid))
        else:
            self.numbering = renumber(plan, self.numbering, held)
        self.plan = plan
        if moved and _clients(gone) != _clients(come):
            self.clients = _clients(plan.connections)

        wiring = Wiring(plan, self.numbering)
        swaps = self._compile_demands(groups, own, moved, wiring)
        if common:
            swaps.append((self._common, part := self._compile_common(wiring)))
            self._common = part
        self._columns, fields = zip(*[column.swapped(swaps) for column in self._columns], strict=True)
        self._assemble(version, *fields)

    def _changed_groups(self, gone: Group, come: Group, *, everything: bool) -> dict[str, Group]:
        """The connections of each demand that has changed. A demand that has gone has none."""
        demands, left, found = self.demands, {c.id for c in gone}, defaultdict[str, list[Connection]](list)
        for demand in dict.fromkeys([c.demand or c.id for c in gone]):
            found[demand] = [c for c in demands[demand].connections if c.id not in left]
        for c in come:
            demand = c.demand or c.id
            if demand not in found and demand in demands:
                found[demand] = list(demands[demand].connections)
            found[demand].append(c)
        return {
            demand: tuple(group)
            for demand, group in found.items()
            if everything or demand not in demands or tuple(group) != demands[demand].connections
        }

    def _relit(self, plan: Plan) -> dict[str, None]:
        """The demands whose detours the plan lights in another way."""
        ids = plan.lighting.changed_detours(self.plan.lighting)
        return {c.demand or c.id: None for c in plan.connections if c.id in ids} if ids else {}

    def _compile_demands(
        self, groups: Mapping[str, Group], own: Mapping[str, Protections], moved: Mapping[str, Group], wiring: Wiring
    ) -> list[tuple[Part, Part]]:
        """Compile these demands, and give each one's old and new part. Only those that have `moved` are wired again."""
        if not groups:
            return []
        swaps, actions = [], Actions(self.plan, self._reach)
        self.demands, self.detours = dict(self.demands), dict(self.detours) if moved else self.detours
        for demand, group in groups.items():
            before = self.demands.get(demand)
            if before is None:
                before, self._ranks = Part(self._ranks), self._ranks + 1
            standbys = _standbys(own[demand])
            lightpaths = tuple(map(wiring.lay_connection, group)) if demand in moved else before.lightpaths
            actions.know(group, lightpaths)
            actions.add(own[demand])
            if demand in moved:
                for protection, routes in standby_uses(self.plan.network, standbys):
                    actions.add_standby(protection, routes, wiring)
                part = Part(before.rank, group, standbys, lightpaths, wiring.take(), *actions.take())
                self._name_detour(demand, before, part)
            else:
                part = before._replace(connections=group, detours=actions.take()[0])
            swaps.append((before, part))
            self.demands[demand] = part
            if not group:
                del self.demands[demand]
        return swaps

    def _name_detour(self, demand: str, before: Part, part: Part) -> None:
        for c in before.connections[:1]:
            del self.detours[detour_id("demand", demand, c.source)]
        for c in part.connections[:1]:
            opposite = None if c.one_way else detour_id("demand", demand, c.target)
            self.detours[detour_id("demand", demand, c.source)] = DemandDetour(part.rank, demand, opposite)

    def _compile_common(self, wiring: Wiring) -> Part:
        plan, actions = self.plan, Actions(self.plan, self._reach)
        for part in self.demands.values():
            actions.know(part.connections, part.lightpaths)
        actions.add(plan.common_protections, {cycle.id: wiring.lay_cycle(cycle) for cycle in plan.cycles})
        written = {id(protection) for protection in plan.protections}
        for protection, routes in standby_uses(plan.network, plan.standbys) if written else ():
            if id(protection) in written:
                actions.add_standby(protection, routes, wiring)
        return Part(_NO_COMMON_PART.rank, (), (), (), wiring.take(), *actions.take())

    def _assemble(self, version: int, *fields: Mapping[str, Any]) -> None:
        """Make the programs of the nodes whose pools have changed, or that have new `fields`, one for each column."""
        pools, reach, settings = self.numbering.pools, self._reach, _settings_of(self.plan, self.demands.values())
        afresh, self._settings = settings != self._settings, settings
        repooled = set(self.programs) if afresh else {fibre.source for fibre in self.numbering.repooled}
        self.changed = repooled.union(*fields)
        if not self.changed:
            return
        self.programs, (cross_connects, detours, bridges, selectors) = dict(self.programs), fields
        noise_limit, continuous = None if reach.ideal else reach.limit, self.plan.network.optics.continuous
        pool_of: Any = pools.get  # a plain pair finds a fibre too, and is quicker to make
        for node in self.changed:
            old = self.programs[node]
            neighbours = self._neighbours(node, settings) if afresh else old.neighbours
            if node in repooled:
                neighbours = tuple(
                    [n if (pool := pool_of((n.link, node), ())) is n.pool else with_pool(n, pool) for n in neighbours]
                )
            self.programs[node] = Program(
                node,
                version,
                cross_connects.get(node, old.cross_connects),
                neighbours,
                detours.get(node, old.detours),
                bridges.get(node, old.bridges),
                selectors.get(node, old.selectors),
                settings.announce,
                settings.inventory,
                self._timing,
                pool_of((REGENERATOR, node), ()),
                noise_limit,
                continuous,
                settings.bypassed,
                self.plan.revertive,
            )

    def _neighbours(self, node: str, settings: _Settings) -> tuple[Neighbour, ...]:
        """The node's links, with no pools yet."""
        network, bypasses = self.plan.network, settings.bypasses
        return tuple(
            Neighbour(
                link.id,
                far,
                self._timing.fibre_ms(link.length),
                bypasses=walks_of(network, bypasses[fibre]) if fibre in bypasses else (),
                noise=self._reach.noise[link.id],
                ahead=settings.ahead.get(fibre, 0.0),
            )
            for link, far in network.adjacent[node]
            for fibre in [Fibre(link.id, node)]
        )


def _settings_of(plan: Plan, demands: Iterable[Part]) -> _Settings:
    splices = any(protection.mode.splice for protection in (*plan.bypasses.values(), *plan.protections))
    # The controller must know which channels the demands' own detours hold before it changes a pool.
    inventory = plan.reactive or any(part.detours for part in demands)
    bypasses = plan.bypasses if splices else {}
    return _Settings(plan.announces, inventory, plan.protects_nodes, bypasses, plan.lighting.ahead)


def _clients(connections: Group) -> tuple[Client, ...]:
    return tuple([Client(c.id, c.source, c.target, c.one_way) for c in connections])


def _standbys(protections: Protections) -> Protections:
    return tuple([protection for protection in protections if protection.mode.mechanism == "standby"])


def with_pool(neighbour: Neighbour, pool: tuple[int, ...]) -> Neighbour:
    """Return the neighbour with this pool. It is the same object if it has that pool already."""
    n = neighbour
    return n if pool == n.pool else Neighbour(n.link, n.node, n.delay_ms, pool, n.bypasses, n.noise, n.ahead)


def _has_moved(old: Part, new: Group, protections: Protections) -> bool:
    """Whether anything has changed that a demand's cross-connects depend on."""
    return [*map(_wired, old.connections)] != [*map(_wired, new)] or old.standbys != _standbys(protections)


def _difference(old: Group, new: Group) -> tuple[Group, Group]:
    """The connections that have gone and those that have come, found without a Python step for each of the rest."""
    if old is new:
        return (), ()
    if len(old) == len(new):
        places = [at for at in compress(range(len(new)), map(operator.is_not, old, new)) if old[at] != new[at]]
        return tuple(old[at] for at in places), tuple(new[at] for at in places)
    shorter = min(len(old), len(new))
    start = next(compress(range(shorter), map(operator.is_not, old, new)), shorter)
    end = next(compress(range(shorter - start), map(operator.is_not, reversed(old), reversed(new))), shorter - start)
    return old[start : len(old) - end], new[start : len(new) - end]
