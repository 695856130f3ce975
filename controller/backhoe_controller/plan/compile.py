"""Turns a plan into one program for each node, and a changed plan into the programs that change.

A plan is compiled in parts. Each demand is one: its working routes and its own backups. The rest is one more, the
common part: cycles, links' backups, and protections given in full. A cut changes a few demands, and only those parts
are compiled again.
"""

import copy
import operator
from collections import defaultdict
from collections.abc import Mapping, Set
from itertools import chain, compress
from typing import Any, NamedTuple

from backhoe_controller.plan import shorthand
from backhoe_controller.plan.actions import Actions, walks_of
from backhoe_controller.plan.held import Held
from backhoe_controller.plan.model import Connection, Plan, standby_uses
from backhoe_controller.plan.numbering import Numbering, number, renumber, runs
from backhoe_controller.plan.parts import NOWHERE, Column, DetourPattern, Group, Part
from backhoe_controller.plan.protection import Protection, detour_id
from backhoe_controller.plan.wiring import Wiring
from backhoe_wdm.collector import collector_paused
from backhoe_wdm.model.messages import Client
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.ports import REGENERATOR
from backhoe_wdm.model.program import Neighbour, Program
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.physics.reach import Reach

_NO_COMMON_PART = Part(float("inf"))
_wired = operator.attrgetter("id", "source", "target", "one_way", "route", "dedicated")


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

        The parts of a program that do not change are the same objects as before, so that an agent can skip them.
        """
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
        groups, relit = self._changed_groups(gone, come, everything=everything), self._relit(plan)
        groups |= {demand: demands[demand].connections for demand in relit if demand not in groups}
        moved = {
            demand: group
            for demand, group in groups.items()
            if whole or demand not in demands or _has_moved(demands[demand].connections, group)
        }
        common = _has_common_part(plan) or _has_common_part(old)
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
        swaps = self._compile_demands(groups, moved, groups.keys() if everything else relit.keys(), wiring)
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
        self, groups: Mapping[str, Group], moved: Mapping[str, Group], relit: Set[str], wiring: Wiring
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
            if before.pattern and demand not in moved and demand not in relit and _go_together(group):
                part = before.rerouted(group)
            elif demand in moved or any(c.dedicated for c in group):
                part = Part(before.rank, group, tuple(map(wiring.lay_connection, group)))
                part = self._protected(demand, part, actions, wiring)._replace(cross_connects=wiring.take())
            else:
                part = Part(before.rank, group, before.lightpaths, before.cross_connects)
                part = self._protected(demand, part, actions, wiring)
            swaps.append((before, part))
            self.demands[demand] = part
            if demand in moved:
                self._name_detour(demand, before, part)
            if not group:
                del self.demands[demand]
        return swaps

    def _protected(self, demand: str, part: Part, actions: Actions, wiring: Wiring) -> Part:
        """The part of a demand, with its own backups added."""
        plan, group, unlit = self.plan, part.connections, self.plan.lighting.unlit
        if not (plan.reactive or any(c.backups for c in group)):
            return part
        actions.know(part)
        if plan.reactive and _go_together(group):
            # The pattern is made now, rather than while traffic is dark.
            ways = shorthand.detoured_together(group, demand, plan.signalling)
            for protection in shorthand.without_unlit(ways, unlit):
                actions.add_detour(protection)
            detours = actions.take()[0]
            pattern = DetourPattern(plan.network, group[0].source, detours)
            return part._replace(detours=detours if group[0].backups else NOWHERE, pattern=pattern)
        protections = list(shorthand.without_unlit(shorthand.end_to_end(group, plan.signalling), unlit))
        for protection in protections:
            if protection.mode.mechanism == "detour":
                actions.add_detour(protection)
        for protection, routes in standby_uses(plan.network, protections):
            actions.add_standby(protection, routes, wiring)
        detours, _, selectors = actions.take()
        return part._replace(detours=detours, selectors=selectors)

    def _name_detour(self, demand: str, before: Part, part: Part) -> None:
        for c in before.connections[:1]:
            del self.detours[detour_id("demand", demand, c.source)]
        for c in part.connections[:1]:
            opposite = None if c.one_way else detour_id("demand", c.demand, c.target)
            self.detours[detour_id("demand", demand, c.source)] = DemandDetour(part.rank, c.demand, opposite)

    def _compile_common(self, wiring: Wiring) -> Part:
        plan, actions = self.plan, Actions(self.plan, self._reach)
        for part in self.demands.values():
            actions.know(part)
        rings = {cycle.id: wiring.lay_cycle(cycle) for cycle in plan.cycles}
        for protection in shorthand.common(plan):
            if protection.mode.mechanism == "detour":
                actions.add_detour(protection)
            elif protection.mode.mechanism == "bridge":
                actions.add_bridge(protection, rings)
        written = {id(protection) for protection in plan.protections}
        for protection, routes in standby_uses(plan.network, plan.standbys) if written else ():
            if id(protection) in written:
                actions.add_standby(protection, routes, wiring)
        return Part(_NO_COMMON_PART.rank, (), (), wiring.take(), *actions.take())

    def _assemble(self, version: int, *fields: Mapping[str, Any]) -> None:
        """Make the programs of the nodes whose pools have changed, or that have new `fields`, one for each column."""
        pools, reach, settings = self.numbering.pools, self._reach, _settings_of(self.plan)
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


def _settings_of(plan: Plan) -> _Settings:
    splices = plan.splice or any(protection.mode.splice for protection in plan.protections)
    # The controller must know which channels the end-to-end backups hold before it changes a pool.
    inventory = plan.reactive or any(c.backups and not c.dedicated for c in plan.connections)
    bypassed = any(p.mode.trigger == "first" and len(p.stretch.links) > 1 for p in plan.protections)
    return _Settings(plan.announces, inventory, bypassed, plan.bypasses if splices else {}, plan.lighting.ahead)


def _clients(connections: Group) -> tuple[Client, ...]:
    return tuple([Client(c.id, c.source, c.target, c.one_way) for c in connections])


def _go_together(group: Group) -> bool:
    """Whether one detour each way takes all of a demand's connections, or would if they had backups."""
    if len(group) == 1:
        return not group[0].dedicated
    ways = {(c.source, c.target, c.one_way, c.route, c.backups, c.dedicated) for c in group}
    return len(ways) == 1 and not group[0].dedicated


def with_pool(neighbour: Neighbour, pool: tuple[int, ...]) -> Neighbour:
    """Return the neighbour with this pool. It is the same object if it has that pool already."""
    n = neighbour
    return n if pool == n.pool else Neighbour(n.link, n.node, n.delay_ms, pool, n.bypasses, n.noise, n.ahead)


def _has_common_part(plan: Plan) -> bool:
    return bool(plan.backups or plan.cycles or plan.covers or plan.protections)


def _has_moved(old: Group, new: Group) -> bool:
    """Whether anything has changed that a demand's cross-connects depend on."""
    if len(old) != len(new):
        return True
    for was, now in zip(old, new, strict=True):
        if _wired(was) != _wired(now) or (now.dedicated and was.backups != now.backups):
            return True
    return False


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
