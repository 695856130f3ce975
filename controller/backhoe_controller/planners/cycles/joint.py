"""Chooses working routes together with p-cycles, for the fewest working and spare channels in all.

Routes join the linear relaxation as columns. A fibre's price says what it costs to protect one more channel on it, so
each demand's best route is the shortest in hops plus prices. That draws traffic onto straddling links.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Generic

from backhoe_controller.capacity.solver import Solver, new_model
from backhoe_controller.plan.model import Connection, Cycle, Plan, connections_of, working_load
from backhoe_controller.plan.protection import Stretch
from backhoe_controller.planners.cycles.allowance import QuietestWays
from backhoe_controller.planners.cycles.bounds import NodeRule, fits_the_limit, node_relaxation, rules_for
from backhoe_controller.planners.cycles.covering import (
    STEPS_TO_FINISH_A_HOP,
    cover_once,
    free_channels,
    lost_with_their_span,
    uncovered,
)
from backhoe_controller.planners.cycles.link_cycles import FibreNeed, LinkCycles, protect_links
from backhoe_controller.planners.cycles.relaxation import CycleRelaxation, Need
from backhoe_controller.planners.cycles.sizing import Sizing
from backhoe_controller.routing.routes import fewest_working, route_shortest, shortest_routes
from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.fibre_graph import FibreGraph, path_price
from backhoe_wdm.model.network import Demand, Fibre, Network, Route

Protector = Callable[[Network, Sequence[Connection], Solver], Plan]
"""Gives routed connections their cycles."""

_ROUNDS = 40
_SHORTEST_OFFERED = 3
_CYCLES_OFFERED = 300
_MOST_DEMANDS_EXACTLY = 200  # past this the relaxation's routes are nearly whole, and the solver adds nothing


def reroute(start: Plan, demands: Sequence[Demand], protect: Protector, solver: Solver) -> Plan:
    """Return a plan that costs no more than `start` and covers no less, with a bound on working plus spare.

    `protect` is what made `start`. A demand that has a route of its own keeps it, and a rejected one stays rejected.
    """
    network, first = start.network, {connection.demand: connection.route for connection in start.connections}
    carried = [demand for demand in demands if demand.id in first]
    if all(demand.route for demand in carried):
        return replace(start, bound=start.working.total() + (start.bound or 0), bound_on="total")
    # Searching means routing, covering and ranking the demands at least once more.
    if solver.seconds_left < 3e-6 * STEPS_TO_FINISH_A_HOP * start.working.total():
        return replace(start, optimal=False, bound=fewest_working(network, carried), bound_on="total")
    links_only = protect is protect_links
    bound = _bound_by_nodes(network, carried, first, links_only, solver.aside(0.4))
    problem = _JointProblem(start, carried, first, solver)
    with solver.share(0.6):
        routes, least = problem.relax()
    plans = [start]
    small = len(carried) <= _MOST_DEMANDS_EXACTLY
    # The search's own cycles will do unless nodes or noise ask for more than a segment for each channel.
    plain = links_only and problem.ways.reach.ideal
    with solver.share(0.4 if small else 1):
        if routes != first and (connections := problem.connections(routes)):
            plans.append(problem.sized(connections) if plain else protect(network, connections, solver))
    with solver.share(1 if plain else 0.5):
        exact = problem.solve(min(plans, key=_rank)) if small else None
    if exact:
        plans.append(exact if plain else protect(network, exact.connections, solver))
    best = min(plans, key=_rank)
    missing, total = _rank(best)
    # The relaxation's bound is for cycles round links that keep off those links' spans.
    least = least if links_only and not any(lost_with_their_span(best)) else 0
    bound = max(fewest_working(network, carried), 0 if missing else max(bound, least))
    return replace(best, optimal=not missing and total == bound, bound=bound, bound_on="total")


def _rank(plan: Plan) -> tuple[int, int]:
    bridges = set(Cuts(plan.network).bridges)
    missing = sum(count for fibre, count in uncovered(plan).items() if fibre.link not in bridges)
    return missing, plan.working.total() + plan.spare.total()


def _load(network: Network, demand: Demand, route: Route) -> Counter[Fibre]:
    return Counter(dict.fromkeys(connections_of(demand, route)[0].fibres(network), demand.channels))


class _RouteColumns(Generic[Need]):
    """The routes of the demands in a relaxation. `rows` gives the needs that one working channel on a fibre raises."""

    def __init__(
        self,
        network: Network,
        demands: Sequence[Demand],
        master: CycleRelaxation[Need, Any],
        rows: Mapping[Fibre, Sequence[Need]],
        solver: Solver,
    ) -> None:
        self.network, self.demands, self.master, self.rows, self.solver = network, demands, master, rows, solver
        self.graph = FibreGraph(network)
        self.offered: dict[str, list[Route]] = {demand.id: [] for demand in demands}

    def offer(self, demand: Demand, route: Route) -> None:
        load, needs = _load(self.network, demand, route), Counter[Need]()
        for fibre in load:
            needs.update(dict.fromkeys(self.rows.get(fibre, ()), demand.channels))
        self.offered[demand.id].append(route)
        self.master.add_option(demand.id, load.total(), needs, load)
        self.solver.spend(30 + 10 * len(load))

    def price(self, welcome: Callable[[Demand, Route], bool]) -> tuple[dict[str, Route], float, bool]:
        """Offer each demand its best route at the prices of the solve just made, if that is `welcome`.

        Gives each demand's main route in that solve, what the best routes could save at most, and whether any is new.
        """
        master, graph = self.master, self.graph
        one_way = [
            1 + master.tolls.get(fibre, 0) + math.fsum(max(0, master.prices[row]) for row in self.rows.get(fibre, ()))
            for fibre in graph.fibres
        ]
        two_way = [price + one_way[fibre ^ 1] for fibre, price in enumerate(one_way)]
        choices, main, savings, grew = master.choices(), {}, [], False
        for demand in self.demands:
            paid, shares = choices[demand.id]
            main[demand.id] = self.offered[demand.id][shares.index(max(shares))]
            if demand.route is None:
                price = (one_way if demand.one_way else two_way).__getitem__
                path = graph.shortest(graph.node[demand.source], graph.node[demand.target], price) or ()
                self.solver.spend(10 + len(graph.node))
                if (saving := paid - demand.channels * path_price(path, price)) > 1e-6:
                    savings.append(saving)
                    if (route := graph.route(path)) not in self.offered[demand.id] and welcome(demand, route):
                        self.offer(demand, route)
                        grew = True
        return main, math.fsum(savings), grew


def _bound_by_nodes(
    network: Network, demands: Sequence[Demand], first: Mapping[str, Route], links_only: bool, solver: Solver
) -> int:
    """A bound on working plus spare over all routes, from `node_relaxation`."""
    if not fits_the_limit(network, solver):
        return 0
    bridges, rows = set(Cuts(network).bridges), dict[Fibre, list[NodeRule]]()
    for fibre in (fibre for link in network.links if link.id not in bridges for fibre in link.fibres):
        # Where a lightpath rejoins its route depends on its next hop, so with nodes protected only leaving counts.
        rows[fibre] = rules_for(network, Stretch(fibre.source, (fibre.link,)))[: 1 + links_only]
    master = node_relaxation(network, {}, solver)
    routes = _RouteColumns(network, demands, master, rows, solver)
    for demand in demands:
        routes.offer(demand, first[demand.id])
    bound, grew = 0.0, True
    while grew and not solver.exhausted and master.solve():
        _, saving, grew = routes.price(lambda *_: True)
        bound = max(bound, master.value - saving)
    return math.ceil(bound - 1e-4)


class _JointProblem:
    """Routes and cycles round links. Where every demand is two-way, so is every cycle."""

    def __init__(self, start: Plan, demands: Sequence[Demand], first: Mapping[str, Route], solver: Solver) -> None:
        network = self.network = start.network
        self.demands, self.first, self.solver, self.ways = demands, first, solver, QuietestWays(network)
        paired, bridges = not any(demand.one_way for demand in demands), set(Cuts(network).bridges)
        meshed = (link for link in network.links if link.id not in bridges)
        self.rows = {fibre: [FibreNeed(fibre)] for link in meshed for fibre in link.fibres[: 2 - paired]}
        self.candidates = LinkCycles(network, map(FibreNeed, self.rows), paired, solver)
        self.started_with = list(dict.fromkeys(replace(cycle, id="") for cycle in start.cycles))
        self.offered: dict[str, list[Route]] = {id: [route] for id, route in first.items()}
        self.useful = self.started_with
        self.penalty = 2 * len(network.nodes) * start.working.total() + 1

    def _sizing(self, working: Mapping[Fibre, int]) -> Sizing[FibreNeed, Cycle]:
        need = {FibreNeed(fibre): working.get(fibre, 0) for fibre in self.rows}
        return Sizing(self.network, self.candidates, need, free_channels(self.network, working), self.solver)

    def _lit(self, demand: Demand, route: Route) -> bool:
        """Whether the route is no noisier than the first one, or needs no regenerator even after a cut."""
        reach = self.ways.reach
        if reach.along(route) <= reach.along(self.first[demand.id]):
            return all(map(reach.usable, route))
        stretches = (Stretch(node, (link,)) for link, node in self.network.fibres_along(demand.source, route))
        return reach.feasible(route) and all(self.ways.allowance(route, stretch) < math.inf for stretch in stretches)

    def relax(self) -> tuple[Mapping[str, Route], int]:
        """Return each demand's main route in the relaxation, and a bound on the total if every cycle is known."""
        if self.solver.exhausted:
            return self.first, 0
        self.candidates.list_more()
        sizing = self._sizing({})
        master = CycleRelaxation[FibreNeed, Cycle](sizing.need, sizing.room, self.penalty, self.solver)
        routes = _RouteColumns(self.network, self.demands, master, self.rows, self.solver)
        for demand in self.demands:
            routes.offer(demand, self.first[demand.id])
        main, bound, before = self.first, 0.0, math.inf
        for _ in range(_ROUNDS):
            with self.solver.share(0.2):
                excess = sizing.price(master, self.started_with)
            if self.solver.exhausted or not master.solve():
                break
            main, saving, grew = routes.price(self._lit)
            self.useful = sorted(excess, key=excess.__getitem__)[:_CYCLES_OFFERED]
            settled = min(excess.values(), default=0) > -1e-6
            if settled and self.candidates.complete:
                bound = max(bound, master.value - saving)
            if not grew and (settled if self.candidates.complete else master.value > before - 0.5):
                break
            before = master.value
        self.offered = routes.offered
        return main, self.candidates.unit * math.ceil(bound / self.candidates.unit - 1e-4)

    def connections(self, routes: Mapping[str, Route]) -> Sequence[Connection]:
        """Return the demands' connections on these routes, or none if some find no room."""
        connections, rejected = route_shortest(self.network, [replace(d, route=routes[d.id]) for d in self.demands])
        return () if rejected else connections

    def sized(self, connections: Sequence[Connection]) -> Plan:
        """Return the best cycles for these connections, among all that the search has met."""
        sizing = self._sizing(working_load(self.network, connections))
        return cover_once(self.network, connections, self.candidates.laid(sizing.improve(sizing.greedy())[0]))

    def _options(self, demand: Demand, best: Route) -> Iterable[Route]:
        more = () if demand.route else shortest_routes(self.network, demand.source, demand.target)
        shortest = (route for route in itertools.islice(more, _SHORTEST_OFFERED) if self._lit(demand, route))
        return dict.fromkeys((best, *self.offered[demand.id], *shortest))

    def solve(self, best: Plan) -> Plan | None:
        """Return the integer program's plan over the likeliest routes and cycles, or None if it finds none."""
        if not self.solver.can_solve:
            return None
        model, candidates = new_model(), self.candidates
        now = {connection.demand: connection.route for connection in best.connections}
        laid = Counter(replace(cycle, id="") for cycle in best.cycles)
        balance, taken, cost = defaultdict(list), defaultdict(list), []
        chosen = {}
        for demand in self.demands:
            chosen[demand.id] = {route: model.new_bool_var("") for route in self._options(demand, now[demand.id])}
            model.add_exactly_one(chosen[demand.id].values())
            for route, picked in chosen[demand.id].items():
                model.add_hint(picked, route == now[demand.id])
                for fibre, channels in _load(self.network, demand, route).items():
                    balance[fibre].append(-channels * picked)
                    taken[fibre].append(channels * picked)
        most = sum(demand.channels for demand in self.demands)
        copies = {cycle: model.new_int_var(0, most, "") for cycle in dict.fromkeys((*laid, *self.useful))}
        for cycle, count in copies.items():
            model.add_hint(count, min(most, laid[cycle]))
            laid -= candidates.laid({cycle: laid[cycle]})  # a pair is hinted once, by whichever way comes first
            for need, given in candidates.supply(cycle).items():
                balance[need.fibre].append(given * count)
            for fibre in candidates.fibres(cycle):
                taken[fibre].append(1 * count)
        for fibre, terms in taken.items():
            cost += terms
            if fibre in self.rows:
                model.add(sum(balance[fibre]) >= 0)
            if (limit := self.network.link[fibre.link].channels) is not None:
                model.add(sum(terms) <= limit)
        model.minimize(sum(cost))
        answer = self.solver.solve(model, 0.7, cp_model_presolve=False, cut_level=0)
        if not answer.found:
            return None
        routes = {id: next(route for route in options if answer[options[route]]) for id, options in chosen.items()}
        found = {cycle: answer[count] for cycle, count in copies.items() if answer[count]}
        return cover_once(self.network, self.connections(routes), candidates.laid(found))
