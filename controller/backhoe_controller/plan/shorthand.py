"""Writes a plan's short forms out as protections: links' `backups`, connections' `backups`, and `covers`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

from backhoe_controller.plan.lighting import Leg
from backhoe_controller.plan.protection import Mode, Protection, Stretch, detour_id
from backhoe_wdm.model.network import Fibre, Route

if TYPE_CHECKING:
    from backhoe_controller.plan.model import Connection, Plan

STANDBY = Mode("standby", "any")


def written_out(plan: "Plan") -> tuple[Protection, ...]:
    """Return every protection of the plan, each with its name and its connections.

    A detour that no connection travels is left out. If it is a link's backup, `bypasses` still has it.
    """
    return (*without_unlit(end_to_end(plan.connections, plan.signalling), plan.lighting.unlit), *common(plan))


def common(plan: "Plan") -> Iterator[Protection]:
    """Yield the protections that are not a connection's own `backups`."""
    yield from without_unlit(_local(plan), plan.lighting.unlit)
    yield from _covers(plan)


def without_unlit(protections: Iterable[Protection], unlit: Set[Leg]) -> Iterator[Protection]:
    """Yield the protections, with these lightpaths taken out of their detours. A detour that is left empty goes."""
    for p in protections:
        if not unlit or p.mode.mechanism != "detour":
            yield p
        elif lit := tuple(id for id in p.connections or () if (id, *p.stretch) not in unlit):
            yield p if lit == p.connections else replace(p, connections=lit)


@cache
def _path_mode(notices: bool, one_way: bool) -> Mode:
    # A link's backup can follow the light, but a route from end to end has to be asked for.
    return Mode("detour", "any", "signalling", notices, both_ways=not one_way)


def end_to_end(connections: Iterable["Connection"], notices: bool) -> Iterator[Protection]:
    """Yield the protections that the connections' own `backups` stand for. A demand's are detoured together."""
    groups: dict[tuple[object, ...], list[Connection]] = {}
    for c in connections:
        if c.backups and c.dedicated:
            for stretch, routes in _directions(c) if c.route else ():
                yield Protection((c.id,), stretch, routes, STANDBY, c.id)
        elif c.backups:
            groups.setdefault((c.demand or c.id, c.source, c.target, c.one_way, c.route, c.backups), []).append(c)
    named = set()
    for group in groups.values():
        first = group[0]
        # A plan written by hand may send the connections of one demand different ways.
        name = first.demand if first.demand and first.demand not in named else first.id
        named.add(name)
        yield from detoured_together(group, name, notices)


def detoured_together(group: Sequence["Connection"], name: str, notices: bool) -> Iterator[Protection]:
    """Yield the detours, one each way, of connections that have the same ends, route and backups."""
    ids, mode = tuple([c.id for c in group]), _path_mode(notices, group[0].one_way)
    for stretch, routes in _directions(group[0]):
        yield Protection(ids, stretch, routes, mode, detour_id("demand", name, stretch.head))


def _directions(c: "Connection") -> Iterator[tuple[Stretch, tuple[Route, ...]]]:
    yield Stretch(c.source, c.route), c.backups
    if not c.one_way:
        yield Stretch(c.target, c.route[::-1]), tuple(route[::-1] for route in c.backups)


def bypasses(plan: "Plan") -> dict[Fibre, Protection]:
    """Return each fibre's backup: the detour of that one link that is open to all its traffic."""
    found, mode = {}, plan.link_mode
    for id, routes in plan.backups.items():
        if routes:
            out, back = plan.network.link[id].fibres
            found[out] = Protection(None, Stretch(out.source, (id,)), routes, mode)
            found[back] = found[out].reverse(plan.network)
    for protection in filter(_is_bypass, plan.protections):
        found[Fibre(protection.stretch.links[0], protection.stretch.head)] = protection
    return found


def _is_bypass(protection: Protection) -> bool:
    return protection.connections is None and len(protection.stretch.links) == 1


def _local(plan: "Plan") -> Iterator[Protection]:
    """The protections given in full, and the links' backups.

    A head end can send a lightpath only one way when its next link fails. So a protection that names it has it first,
    then the one with the longest stretch, and the link's backup takes the rest.
    """
    taken: set[tuple[str, Fibre]] = set()
    open_to_all = []
    for protection in plan.protections:
        (head, links), connections = protection.stretch, protection.connections
        if connections is None:
            open_to_all += [] if _is_bypass(protection) else [protection]
        elif connections:
            if protection.mode.trigger == "first" and protection.mode.mechanism != "standby":
                taken.update((id, Fibre(links[0], head)) for id in connections)
            yield replace(protection, name=_name(protection))
    open_to_all.sort(key=lambda protection: -len(protection.stretch.links))
    open_to_all += plan.bypasses.values()

    ahead: defaultdict[Fibre, dict[str, Route]] = defaultdict(dict)  # for each rider, the rest of its route
    for connection in plan.connections if open_to_all else ():
        for start, route in connection.lightpaths():
            for hop, fibre in enumerate(plan.network.fibres_along(start, route)):
                ahead[fibre][connection.id] = route[hop:]
    for protection in open_to_all:
        head, links = protection.stretch
        fibre = Fibre(links[0], head)
        riders = tuple(
            id for id, rest in ahead[fibre].items() if rest[: len(links)] == links and (id, fibre) not in taken
        )
        if riders:
            taken.update((id, fibre) for id in riders if len(links) > 1)
            yield Protection(riders, protection.stretch, protection.routes, protection.mode, _name(protection))


def _covers(plan: "Plan") -> Iterator[Protection]:
    mode = Mode("bridge", notices=plan.signalling)
    for cover in plan.covers:
        name = f"{cover.connection} round {detour_id('link', cover.link, cover.head)}"
        yield Protection((cover.connection,), Stretch(cover.head, (cover.link,)), cover.segments, mode, name)


def _name(protection: Protection) -> str:
    place = detour_id("link", " + ".join(protection.stretch.links), protection.stretch.head)
    if not protection.connections:
        return place
    # A standby's light bears the label that its client gave it.
    first = protection.connections[0]
    return first if protection.mode.mechanism == "standby" else f"{first} round {place}"
