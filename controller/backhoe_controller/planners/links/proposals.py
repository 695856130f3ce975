"""Finds other routes for annealing to try, by searches that price each fibre at the spare that it would have to add."""

import math
import random
from collections import defaultdict
from collections.abc import Iterator

from backhoe_controller.capacity.detouring import Way
from backhoe_controller.plan.protection import Stretch
from backhoe_controller.planners.links.table import BackupChoice, SpareTable
from backhoe_wdm.model.fibre_graph import Path, path_price
from backhoe_wdm.physics.reach import Reach

KEPT = 12  # earlier routes of each choice


class Proposer:
    """Finds other routes for a choice whose link is out of the table. `unit` is the mean load of a link."""

    def __init__(self, table: SpareTable, draw: random.Random, unit: float) -> None:
        self._table, self._draw, self._unit = table, draw, unit
        network, graph = table.network, table.graph
        self._barred: dict[Stretch, int] = {}  # the links that each first route must keep off
        for choice in table.all_choices:
            links = choice.stretch.off_limits(network) | network.sharing_a_span(choice.stretch.links[0])
            self._barred[choice.stretch] = sum(1 << table.number(link) for link in links)
        self._known: defaultdict[Stretch, list[tuple[Way, ...]]] = defaultdict(list)
        reach = Reach(table.plan.network)  # a working route may take a link that is too noisy for detours
        self._noise = [] if reach.ideal else [reach.noise[link.id] for link in graph.links]
        self._loudest = {} if reach.ideal else dict(_noise_allowed(table, reach))

    def remember(self, choice: BackupChoice, ways: tuple[Way, ...]) -> None:
        """Keep routes that the choice has had. To try them again costs no search."""
        known = self._known[choice.stretch]
        if ways not in known:
            known[:] = [*known[1 - KEPT :], ways]

    def propose(self, choice: BackupChoice) -> tuple[Way, ...]:
        """Return new routes that keep the choice's promises, or none if the search found none."""
        table, draw, ways = self._table, self._draw, choice.ways
        if (known := self._known[choice.stretch]) and draw.random() < 0.25:
            return known[int(draw.random() * len(known))]
        barred, own, series = self._barred[choice.stretch], 1 << choice.link, table.series[choice.link]
        if not table.mode.notices:  # one route, which should keep off the links whose own detours cross its link
            shunned = sum([1 << link for link in table.crossing(choice.link)]) & ~series
            first = self._search(choice, barred, shunned)
            return (first,) if first else ()
        move = draw.random()  # swap the two routes, change the second, or change the first
        if move < 0.1 and len(ways) == 2:
            return ways[::-1] if not ways[1].links & barred else ()
        first = ways[0] if move < 0.4 else self._search(choice, barred, 0)
        if first is None:
            return ()
        shared = first.links & ~series  # a link in series with its own is on every route
        if not shared:
            return (first,)
        if first != ways[0] and draw.random() < 0.5:
            for way in ways:
                if not way.links & shared:
                    return first, way
        second = self._search(choice, own | shared, 0, first.path)
        return (first, second) if second else ()

    def _search(self, choice: BackupChoice, barred: int, shunned: int, first: Path = ()) -> Way | None:
        """A route that adds little spare, with some chance in it. Given the `first` route, this is for the second."""
        table, random = self._table, self._draw.random
        need, users, shift, graph = table.need, table.users, table.shift, table.graph
        load = max(choice.out, choice.back)
        if first:  # it is used only beside the traffic of a link on the first
            beside: dict[int, int] = {}
            for fibre in first:
                for place, n in table.alone[fibre >> 1].items():
                    if n > beside.get(place, 0):
                        beside[place] = n
        # Chance blurs the prices, and decides how far to trust that the place's heaviest user adds to this load.
        blur = self._unit * random() ** 2 + 1e-3
        trust = math.sqrt(random())
        shun = self._unit * 4 * random()
        asked = 0
        if random() < 0.7:  # or the search would mostly find the present route again
            present = choice.ways[-1 if first else 0].path
            barred |= 1 << (present[int(random() * len(present))] >> 1) & ~table.series[choice.link]

        def price(fibre: int) -> float:
            nonlocal asked
            if barred >> (fibre >> 1) & 1:
                return math.inf
            asked += 1
            place = fibre >> shift
            other = beside.get(place, 0) if first else max(users[place].values(), default=0)
            more = load + trust * other - need[place]
            return (more if more > 0 else 0) + blur * random() + (shun if shunned >> (fibre >> 1) & 1 else 0)

        ends = choice.ways[0].path
        path = graph.shortest(graph.start[ends[0]], graph.start[ends[-1] ^ 1], price)
        table.steps += 12 + 2 * asked
        if not path or (
            self._noise and path_price(path, self._noise.__getitem__) > self._loudest[choice.stretch][bool(first)]
        ):
            return None
        return Way.along(path)


def _noise_allowed(table: SpareTable, reach: Reach) -> Iterator[tuple[Stretch, list[float]]]:
    """Yield the most noise that each choice's first and second routes may have.

    It is as much as keeps the longest lightpath on its link within the number of reaches that it takes now.
    """
    longest: dict[str, float] = {}
    for route in dict.fromkeys(connection.route for connection in table.plan.connections):
        noise = reach.along(route)
        longest.update({link: noise for link in route if noise > longest.get(link, 0.0)})
    for choice in table.all_choices:
        rest = max(0.0, longest.get(choice.stretch.links[0], 0.0) - reach.along(choice.stretch.links))
        first, second = (reach.along(table.graph.route(way.path)) for way in (choice.ways[0], choice.ways[-1]))
        yield (
            choice.stretch,
            [math.ceil((rest + noise) / reach.limit) * reach.limit - rest for noise in (first, second)],
        )
