"""Chooses working routes together with the backups, for `routing=joint`.

While the backups stay as they are, a fibre's spare is the largest of a list of sums of working loads, one sum for each
failure. So moving a demand is quick to price, and the routes are annealed against that list. Then the backups are
annealed for the new loads, and so on in turn.
"""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from backhoe_controller.capacity.solver import Solver
from backhoe_controller.plan.model import Plan
from backhoe_controller.planners.links.anneal import OVER, anneal
from backhoe_controller.planners.links.table import SpareTable
from backhoe_controller.routing.lightable import LightableSearch
from backhoe_wdm.model.fibre_graph import Path
from backhoe_wdm.model.network import Demand, Network

TURNS = 4
HOT, COLD = 1.0, 0.1  # temperatures, in channels of a mean demand
MOVES = 150  # of each demand in one turn are enough however much time is left
ROUTES_KEPT = 8  # for each demand


def reroute(
    plan: Plan, network: Network, demands: Sequence[Demand], avoid: Collection[str], solver: Solver, draw: random.Random
) -> Plan:
    """Return the plan with the working routes and link backups that were cheapest together. Its pool is not sized.

    Routes stay on the links of `network`. A demand that names its route keeps it, and none is moved onto `avoid`.
    """
    directed = any(connection.one_way for connection in plan.connections)
    table = SpareTable(plan, network, directed=directed)
    flows = list(_flows(table, demands, avoid))
    best, least = plan, (*table.score[:2], (table.score.spare << table.shift) + plan.working.total())
    for turn in range(TURNS if flows else 0):
        if solver.exhausted:
            break
        with solver.share(1 / (TURNS - turn)):
            with solver.share(0.4):
                _Router(table, flows, draw).anneal(solver)
            if solver.exhausted:
                break
            routes = {flow.demand.id: table.graph.route(flow.path) for flow in flows}
            moved = tuple(replace(c, route=routes.get(c.demand, c.route)) for c in plan.connections)
            plan = replace(plan, connections=moved)
            table = SpareTable(plan, network, directed=directed)
            lost, over, spare = anneal(table, solver, draw, heat=0.6)
        plan = table.chosen()
        if (cost := (lost, over, (spare << table.shift) + plan.working.total())) < least:
            best, least = plan, cost
    return best


@dataclass(slots=True)
class _Flow:
    """A demand that may be moved, the routes found for it so far, and the links that it must keep off."""

    demand: Demand
    path: Path
    paths: list[Path]
    barred: frozenset[int]


def _flows(table: SpareTable, demands: Sequence[Demand], avoid: Collection[str]) -> Iterator[_Flow]:
    routes, network = {c.demand: c.route for c in table.plan.connections}, table.network
    avoided = frozenset(table.number(link) for link in avoid if link in network.link)
    for demand in demands:
        route = routes.get(demand.id)
        if route and demand.route is None and all(link in network.link for link in route):
            path = table.graph.path_of(network.fibres_along(demand.source, route))
            yield _Flow(demand, path, [path], avoided.difference(fibre >> 1 for fibre in path))


class _Router:
    """Moves demands while the table's backups stay as they are."""

    def __init__(self, table: SpareTable, flows: list[_Flow], draw: random.Random) -> None:
        import numpy

        self._table, self._flows, self._draw = table, flows, draw
        self._lit = LightableSearch(table.graph, table.network) if table.network.optics.noisy else None
        fibres, working = table.graph.fibres[:: 1 << table.shift], table.plan.working
        self._working = numpy.array([working[fibre] for fibre in fibres], dtype=numpy.int64)
        limits = [table.network.link[fibre.link].channels for fibre in fibres]
        self._channels = numpy.array([2**62 if n is None else n for n in limits]) if any(limits) else None

        sums = _sums(table)
        rows = [row for place in range(len(fibres)) for row in sorted(sums[place])]
        self._starts = numpy.cumsum([0, *(len(sums[place]) for place in range(len(fibres) - 1))])
        terms: list[Counter[int]] = [Counter() for _ in fibres]
        for index, row in enumerate(rows):
            for place in row:
                terms[place][index] += 1
        # For each place, the sums that its working load is in, and how often.
        self._terms = [(numpy.array([*each], dtype=int), numpy.array([*each.values()], dtype=int)) for each in terms]
        self._sums = numpy.zeros(len(rows), dtype=numpy.int64)
        for (indices, times), load in zip(self._terms, self._working, strict=True):
            self._sums[indices] += times * load
        self._largest = numpy.maximum.reduceat
        table.steps += 4 * len(rows)

    def anneal(self, solver: Solver) -> None:
        """Move demands until the solver's work is spent."""
        table, flows, draw = self._table, self._flows, self._draw
        unit = sum(flow.demand.channels for flow in flows) / len(flows)
        cost, whole, most = self._cost(), solver.left, MOVES * len(flows)
        for move in range(most):
            solver.spend(table.steps + 5)
            table.steps = 0
            if not (left := solver.left):
                break
            flow = flows[move % len(flows)]
            if (path := self._other_path(flow)) == flow.path:
                continue
            change = self._places(flow, path)
            change.subtract(self._places(flow, flow.path))
            before = self._sums.copy(), self._working.copy()
            for place, channels in change.items():
                if channels:
                    indices, times = self._terms[place]
                    self._sums[indices] += times * channels
                    self._working[place] += channels
            table.steps += 20 + 6 * len(change) + len(self._sums) // 400
            temperature = unit * COLD * (HOT / COLD) ** min(left / whole, 1 - move / most)
            if (then := self._cost()) <= cost - temperature * math.log(1 - draw.random()):
                cost, flow.path = then, path
            else:
                self._sums, self._working = before

    def _places(self, flow: _Flow, path: Path) -> Counter[int]:
        shift, channels = self._table.shift, flow.demand.channels
        back = () if shift or flow.demand.one_way else [fibre ^ 1 for fibre in path]
        return Counter({fibre >> shift: channels for fibre in (*path, *back)})

    def _cost(self) -> float:
        total = self._largest(self._sums, self._starts) + self._working
        if self._channels is None:
            return int(total.sum())
        if (self._working > self._channels).any():
            return math.inf
        return int(total.sum() + OVER * (total - self._channels).clip(0).sum())

    def _other_path(self, flow: _Flow) -> Path:
        """One of the routes that it knows or, now and then, a new one that keeps off a link of its present route."""
        graph, chance = self._table.graph, self._draw.random
        if chance() * len(flow.paths) ** 2 > 1:
            return flow.paths[int(chance() * len(flow.paths))]
        barred = flow.barred | {flow.path[int(chance() * len(flow.path))] >> 1}

        def price(fibre: int) -> float:
            self._table.steps += 2
            return math.inf if fibre >> 1 in barred else 1 + chance()

        self._table.steps += 15
        path = graph.shortest(graph.start[flow.path[0]], graph.start[flow.path[-1] ^ 1], price)
        if not path or (self._lit and self._lit.regenerators(path) > self._lit.regenerators(flow.paths[0])):
            return flow.path
        if path not in flow.paths:
            flow.paths.append(path)
            if len(flow.paths) > ROUTES_KEPT:
                del flow.paths[1]  # the first is the route that it began with
        return path


def _sums(table: SpareTable) -> defaultdict[int, set[tuple[int, ...]]]:
    """For each place, the sets of places whose working loads some failure sends over it."""
    sums = defaultdict[int, set[tuple[int, ...]]](lambda: {()})

    def sent(links: Sequence[int], first: int = -1) -> dict[int, tuple[int, ...]]:
        found: dict[int, tuple[int, ...]] = {}
        down = sum(1 << link for link in links)
        for link in filter(table.choices.__getitem__, links):
            path, arrives = table.follow(link, table.choices[link][0].ways, down, first == link)
            for fibre in path if arrives else ():
                for side in range(2 - table.shift):
                    place = (fibre ^ side) >> table.shift
                    found[place] = (*found.get(place, ()), (2 * link + side) >> table.shift)
        table.steps += 5 + 2 * len(found)
        return found

    users = defaultdict[int, list[tuple[int, tuple[int, ...]]]](list)
    tangled = set()
    for link in range(len(table.choices)):
        for place, loads in sent([link]).items():
            users[place].append((link, loads))
            sums[place].add(loads)
            tangled.add(tuple(sorted((link, place >> (1 - table.shift)))))
    for place, each in users.items():
        sums[place] |= {(*one, *other) for (e, one), (f, other) in combinations(each, 2) if (e, f) not in tangled}
    failures = [sent(pair, first) for pair in tangled for first in table.orders(*pair)]
    for failure in (*failures, *map(sent, table.spans)):
        for place, loads in failure.items():
            sums[place].add(tuple(sorted(loads)))
    return sums
