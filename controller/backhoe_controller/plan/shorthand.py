"""The short ways to write protections: links' `backups`, connections' `backups`, and `covers`."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from backhoe_controller.plan.connection import Connection
from backhoe_controller.plan.protection import Mode, Protection, Segment, Stretch, detour_id
from backhoe_wdm.model.network import Network, Route

_STANDBY = Mode("standby", "any")


@dataclass(frozen=True, slots=True)
class Cover:
    """The segments of cycles, best first, that take one lightpath from `head` round one of its working links.

    When the link is cut, `head` bridges onto every segment that it does not see to be broken. With signalling it
    bridges only onto the first that it does not know to be. A bridge overwrites whatever passed through on that hop of
    the cycle. The tail end selects the first segment on which this cover's own light arrives, and lets it run on.
    """

    connection: str
    link: str
    head: str
    segments: tuple[Segment, ...]


def bridges(covers: Iterable[Cover], notices: bool) -> Iterator[Protection]:
    """Yield the bridge that each cover stands for."""
    mode = Mode("bridge", notices=notices)
    for cover in covers:
        name = f"{cover.connection} round {detour_id('link', cover.link, cover.head)}"
        yield Protection((cover.connection,), Stretch(cover.head, (cover.link,)), cover.segments, mode, name)


def link_detours(network: Network, backups: Mapping[str, tuple[Route, ...]], mode: Mode) -> Iterator[Protection]:
    """Yield the detours, one each way, that links' `backups` stand for. They are open to all the link's traffic."""
    for id, routes in backups.items():
        for stretch, ways in _each_way(network.link[id].a, network.link[id].b, (id,), routes) if routes else ():
            yield Protection(None, stretch, ways, mode)


def end_to_end(connections: Iterable[Connection], notices: bool) -> Iterator[Protection]:
    """Yield the protections that the connections' own `backups` stand for. A demand's are detoured together."""
    groups: dict[tuple[object, ...], list[Connection]] = {}
    for c in connections:
        if c.backups and c.dedicated:
            for stretch, routes in _directions(c) if c.route else ():
                yield Protection((c.id,), stretch, routes, _STANDBY, c.id)
        elif c.backups:
            groups.setdefault((c.demand or c.id, c.source, c.target, c.one_way, c.route, c.backups), []).append(c)
    named = set()
    for group in groups.values():
        first, ids = group[0], tuple([c.id for c in group])
        # A plan written by hand may send the connections of one demand different ways.
        name = first.demand if first.demand and first.demand not in named else first.id
        named.add(name)
        # A link's backup can follow the light, but a route from end to end has to be asked for.
        mode = Mode("detour", "any", "signalling", notices, both_ways=not first.one_way)
        for stretch, routes in _directions(first):
            yield Protection(ids, stretch, routes, mode, detour_id("demand", name, stretch.head))


def _directions(c: Connection) -> list[tuple[Stretch, tuple[Route, ...]]]:
    return _each_way(c.source, c.target, c.route, c.backups)[: 1 if c.one_way else 2]


def _each_way(a: str, b: str, links: Route, routes: tuple[Route, ...]) -> list[tuple[Stretch, tuple[Route, ...]]]:
    return [(Stretch(a, links), routes), (Stretch(b, links[::-1]), tuple([route[::-1] for route in routes]))]
