"""Checks that a user's plan is well formed. Whether it protects anything is for the tracer to say."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar, get_args

from backhoe_controller.plan.lighting import Lighting
from backhoe_controller.plan.model import Connection, Cover, Cycle, Plan
from backhoe_controller.plan.numbering import uses
from backhoe_controller.plan.protection import Mechanism, Mode, Plane, Protection, Segment, Stretch, Trigger
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Demand, Fibre, Network, Route

T = TypeVar("T")


def well_formed(plan: object, network: Network, demands: Sequence[Demand] | None = None) -> Plan:
    """Return the plan, with any lists made tuples. Raises `BadInput`, saying what is wrong, if it cannot be run.

    Given `demands`, the plan must carry or reject each of them.
    """
    if not isinstance(plan, Plan):
        raise BadInput(f"it is {_shown(plan)}, not a Plan")
    if plan.network != network:
        raise BadInput("its network is not the one that it was given")
    protections = _each(plan.protections, Protection, "protections")
    connections = tuple(_connection(network, c) for c in _each(plan.connections, Connection, "connections"))
    cycles = tuple(_cycle(network, cycle) for cycle in _each(plan.cycles, Cycle, "cycles"))
    for kind, ids in (("connection", [c.id for c in connections]), ("cycle", [cycle.id for cycle in cycles])):
        for id, count in Counter(_each(ids, str, f"{kind} ids")).items():
            if count > 1:
                raise BadInput(f'{count} {kind}s have the id "{id}"')
    plan = replace(
        plan,
        connections=connections,
        backups={link: _backups(network, link, routes) for link, routes in _items(plan.backups, "backups")},
        pool=dict(_spare(network, fibre, count) for fibre, count in _items(plan.pool, "pool")),
        cycles=cycles,
        covers=_each(plan.covers, Cover, "covers"),
        unprotected=_each(plan.unprotected, str, "unprotected"),
        rejected=_each(plan.rejected, str, "rejected"),
        notes=_each(plan.notes, str, "notes"),
    )
    _check_flags(plan, "splice", "prune", "signalling", "reactive", "optimal", "whole_fibre", "revertive")
    _check_choice("setup", plan.setup, Plane)
    for name, value in (("bound", plan.bound), ("achieved", plan.achieved)):
        if not isinstance(value, int | float | None):
            raise BadInput(f"{name} must be a number or None, not {_shown(value)}")
    _check_covers(plan)
    checker = ProtectionChecker(plan)
    plan = replace(plan, protections=tuple(map(checker.checked, protections)))
    check_lighting(plan)
    for fibre, taken in (plan.working + plan.spare).items():
        if (limit := network.link[fibre.link].channels) is not None and taken > limit:
            raise BadInput(f'link "{fibre.link}" has {limit} channels each way, but the plan takes {taken}')
    if demands is not None:
        _check_demands(plan, demands)
    return plan


def _shown(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:59] + "…"


def _each(values: object, kind: type[T], what: str) -> tuple[T, ...]:
    if not isinstance(values, list | tuple | set | frozenset):
        raise BadInput(f"{what} must be a tuple, not {_shown(values)}")
    for value in values:
        if not isinstance(value, kind):
            raise BadInput(f"{what} must hold only {kind.__name__} values, not {_shown(value)}")
    return tuple(values)


def _check_flags(owner: object, *flags: str) -> None:
    for flag in flags:
        if not isinstance(getattr(owner, flag), bool):
            raise BadInput(f"{flag} must be True or False, not {_shown(getattr(owner, flag))}")


def _check_choice(what: str, value: object, kind: Any) -> None:
    if value not in get_args(kind):
        raise BadInput(f"{what} must be {' or '.join(get_args(kind))}, not {_shown(value)}")


def _items(values: object, what: str) -> list[tuple[Any, Any]]:
    if not isinstance(values, Mapping):
        raise BadInput(f"{what} must be a dict, not {_shown(values)}")
    return list(values.items())


def _route(network: Network, route: object, start: str, end: str | None, what: str) -> Route:
    if not isinstance(route, list | tuple) or not all(isinstance(link, str) for link in route):
        raise BadInput(f"{what} must be a tuple of link ids, not {_shown(route)}")
    node = start
    for id in route:
        if id not in network.link:
            raise BadInput(f'{what} names "{id}", which is not the id of a link')
        if node not in (network.link[id].a, network.link[id].b):
            raise BadInput(f'{what} is broken: it has come to node "{node}", which is not an end of link "{id}"')
        node = network.link[id].other(node)
    if end is not None and node != end:
        raise BadInput(f'{what} ends at node "{node}", not at "{end}"')
    if len(set(network.fibres_along(start, tuple(route)))) < len(route):
        raise BadInput(f"{what} takes one fibre twice")
    return tuple(route)


def _routes(network: Network, routes: object, start: str, end: str, owner: str) -> tuple[Route, ...]:
    if not isinstance(routes, list | tuple) or any(isinstance(route, str) for route in routes):
        raise BadInput(f"the backups of {owner} must be a tuple of routes, such as (route,), not {_shown(routes)}")
    return tuple(_route(network, route, start, end, f"a backup of {owner}") for route in routes)


def _connection(network: Network, c: Connection) -> Connection:
    owner = f'connection "{c.id}"'
    if c.source == c.target or not all(isinstance(end, str) and end in network.node for end in (c.source, c.target)):
        raise BadInput(f"{owner} must join two node ids, not {_shown(c.source)} and {_shown(c.target)}")
    backups = _routes(network, c.backups, c.source, c.target, owner)
    route = () if backups and c.route == () else _route(network, c.route, c.source, c.target, f"the route of {owner}")
    return replace(c, route=route, backups=backups)


def _backups(network: Network, id: object, routes: object) -> tuple[Route, ...]:
    if not isinstance(id, str) or id not in network.link:
        raise BadInput(f"the keys of backups must be link ids, not {_shown(id)}")
    checked = _routes(network, routes, network.link[id].a, network.link[id].b, f'link "{id}"')
    if any(id in route for route in checked):
        raise BadInput(f'a backup of link "{id}" takes that link itself')
    return checked


def _spare(network: Network, key: object, count: object) -> tuple[Fibre, int]:
    if not (isinstance(key, tuple) and key and key[0] in network.link and key in network.link[key[0]].fibres):
        raise BadInput(f"the keys of pool must be Fibre(link id, one of its ends), not {_shown(key)}")
    if not isinstance(count, int) or not 0 <= count <= 10**6:
        raise BadInput(f'the pool of link "{key[0]}" must be a whole number up to a million, not {_shown(count)}')
    return Fibre(*key), count


def _cycle(network: Network, cycle: Cycle) -> Cycle:
    owner = f'cycle "{cycle.id}"'
    nodes = _each(cycle.nodes, str, f"the nodes of {owner}")
    links = _route(network, cycle.links, nodes[0], nodes[0], owner) if nodes else ()
    if not links or network.nodes_along(nodes[0], links)[:-1] != nodes:
        raise BadInput(f"in {owner}, each of links must leave the node at the same place in nodes")
    return replace(cycle, nodes=nodes, links=links)


def _check_covers(plan: Plan) -> None:
    network, cycles = plan.network, {cycle.id: cycle for cycle in plan.cycles}
    riding = {(c.id, fibre) for c in plan.connections for fibre in c.fibres(network)}
    for cover in plan.covers:
        owner = f'the cover of "{cover.connection}" round link "{cover.link}"'
        if (cover.connection, Fibre(cover.link, cover.head)) not in riding:
            raise BadInput(f'{owner} matches no lightpath that leaves node "{cover.head}" on that link')
        _check_segments(cycles, cover.segments, cover.head, network.link[cover.link].other(cover.head), owner)


def _check_segments(cycles: Mapping[str, Cycle], segments: object, head: str, tail: str, owner: str) -> None:
    for segment in _each(segments, Segment, f"the segments of {owner}"):
        if segment.cycle not in cycles:
            raise BadInput(f'{owner} names "{segment.cycle}", which is not the id of a cycle')
        nodes, start, hops = cycles[segment.cycle].nodes, segment.start, segment.hops
        fits = all(isinstance(number, int) and 0 <= number < len(nodes) for number in (start, hops))
        if not fits or (nodes[start], nodes[(start + hops) % len(nodes)]) != (head, tail):
            raise BadInput(f'a segment of {owner} does not run from node "{head}" to "{tail}"')


def travels(network: Network, connection: Connection, stretch: Stretch) -> bool:
    """Return whether a lightpath of the connection travels the stretch."""
    for start, route in connection.lightpaths():
        for hop, node in enumerate(network.nodes_along(start, route)):
            if node == stretch.head and route[hop : hop + len(stretch.links)] == stretch.links:
                return True
    return False


class ProtectionChecker:
    """Checks the protections of a plan one by one, against its connections, its cycles and those checked before."""

    def __init__(self, plan: Plan) -> None:
        self._network = plan.network
        self._connections = {connection.id: connection for connection in plan.connections}
        self._cycles = {cycle.id: cycle for cycle in plan.cycles}
        self._seen: set[tuple[str | None, Stretch]] = {(c.connection, Stretch(c.head, (c.link,))) for c in plan.covers}

    def checked(self, protection: Protection) -> Protection:
        """Return the protection, with any lists made tuples. Raises `BadInput` if it is malformed or repeats one."""
        network, stretch, mode = self._network, protection.stretch, protection.mode
        if not (isinstance(stretch, Stretch) and isinstance(stretch.head, str) and stretch.head in network.node):
            raise BadInput(f"a protection's stretch must be Stretch(node id, links), not {_shown(stretch)}")
        stretch = Stretch(stretch.head, _route(network, stretch.links, stretch.head, None, "a protection's stretch"))
        if not stretch.links:
            raise BadInput("a protection's stretch must have a link. A connection with no route lives on its backups")
        owner = f'the protection of "{" ".join(stretch.links)}" from node "{stretch.head}"'
        self._check_mode(mode, owner)
        connections = self._riders(protection.connections, stretch, mode, owner)
        tail = stretch.tail(network)
        routes: tuple[Route | Segment, ...]
        if mode.mechanism == "bridge":
            _check_segments(self._cycles, protection.routes, stretch.head, tail, owner)
            routes = tuple(protection.routes)
        else:
            routes = _routes(network, protection.routes, stretch.head, tail, owner)
        checked = Protection(connections, stretch, routes, mode)
        if not routes:
            raise BadInput(f"{owner} has no routes")
        if mode.trigger == "first" and any(stretch.links[0] in route for route in checked.paths):
            raise BadInput(f"a route of {owner} takes the link whose cut calls for it")
        return checked

    @staticmethod
    def _check_mode(mode: object, owner: str) -> None:
        if not isinstance(mode, Mode):
            raise BadInput(f"the mode of {owner} must be a Mode, not {_shown(mode)}")
        for name, kind in (("mechanism", Mechanism), ("trigger", Trigger), ("plane", Plane)):
            _check_choice(name, getattr(mode, name), kind)
        _check_flags(mode, "notices", "splice", "prune", "both_ways", "whole_fibre")
        if mode.mechanism != "detour" and (mode.splice or mode.whole_fibre or mode.plane != "inband"):
            raise BadInput(f"{owner} is a {mode.mechanism}, and only a detour has a plane, splice or whole_fibre")
        if mode.mechanism == "bridge" and mode.trigger != "first":
            raise BadInput(f"{owner} is a bridge, which only its first link can trigger")

    def _riders(self, given: object, stretch: Stretch, mode: Mode, owner: str) -> tuple[str, ...] | None:
        ids = None if given is None else _each(given, str, f"the connections of {owner}")
        if mode.mechanism != "detour" and len(ids or ()) != 1:
            raise BadInput(f"{owner} is a {mode.mechanism}, so it must name exactly one connection")
        for id in ids or ():
            if id not in self._connections:
                raise BadInput(f'{owner} names "{id}", which is not the id of a connection')
            if not travels(self._network, self._connections[id], stretch):
                raise BadInput(f'{owner} names connection "{id}", which does not travel that stretch')
        for rider in (None,) if ids is None else ids:
            if (rider, stretch) in self._seen:
                raise BadInput(f"{owner} is given twice" + (f' for connection "{rider}"' if rider else ""))
            self._seen.add((rider, stretch))
        return ids


def check_lighting(plan: Plan) -> None:
    """Raise `BadInput` if the plan's regenerators or named channels do not fit its routes and its network."""
    network, lighting = plan.network, plan.lighting
    if not isinstance(lighting, Lighting):
        raise BadInput(f"lighting must be a Lighting, not {_shown(lighting)}")
    if lighting == Lighting():
        return
    for use in sorted({*lighting.regenerated, *lighting.channels}.difference(uses(plan)), key=repr):
        raise BadInput(f"lighting names {_shown(use)}, which is not a channel of the plan")
    for node, count in _items(lighting.regenerator_pool, "regenerator_pool"):
        if node not in network.node or not isinstance(count, int) or not 0 <= count <= 10**6:
            raise BadInput(f"regenerator_pool must give node ids up to a million each, not {_shown((node, count))}")
    for node, count in sorted(lighting.sites.items()):
        if (most := network.node[node].regenerators) is not None and count > most:
            raise BadInput(f'node "{node}" can hold {most} regenerators, but the plan puts {count} there')
    named = [(use.fibre, channel) for use, channel in lighting.channels.items()]
    named += [(_spare(network, fibre, 0)[0], n) for fibre, pool in lighting.pool_channels.items() for n in pool]
    for (fibre, channel), count in Counter(named).items():
        place, limit = f'link "{fibre.link}" from node "{fibre.source}"', network.link[fibre.link].channels
        if not isinstance(channel, int) or not 0 <= channel < (10**6 if limit is None else limit):
            raise BadInput(f"{place} has no channel {_shown(channel)}")
        if count > 1:
            raise BadInput(f"channel {channel} of {place} is given out {count} times")


def _check_demands(plan: Plan, demands: Sequence[Demand]) -> None:
    """A scheme that quietly left demands out would look better than it is."""
    carried = Counter((c.demand or c.id, c.source, c.target, c.one_way) for c in plan.connections)
    rejected = set(plan.rejected)
    for demand in demands:
        count = carried[demand.id, demand.source, demand.target, demand.one_way]
        if count != (0 if demand.id in rejected else demand.channels):
            state = "is" if demand.id in rejected else "is not"
            raise BadInput(
                f'demand "{demand.id}" asks for {demand.channels} from "{demand.source}" to "{demand.target}" and '
                f"{state} under rejected, but the plan has {count} such connections"
            )
