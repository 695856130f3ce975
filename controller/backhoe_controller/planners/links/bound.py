"""Lower bounds on the capacity of link detours, by linear programming over the network's cuts.

Split the nodes in two. When two links fail, their detours that must cross from one side to the other can use only the
links that are left between the sides. So those links hold at least that much spare between them, whatever the routes
and whichever the method. The program takes in these inequalities as it finds them broken. It is a bound at any stage.
"""

import math
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from itertools import combinations
from typing import TYPE_CHECKING, Any

from backhoe_controller.capacity.solver import Solver
from backhoe_controller.planners.links.table import SpareTable
from backhoe_controller.routing.masks import bits
from backhoe_controller.routing.routes import fewest_working
from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.network import Demand

if TYPE_CHECKING:
    from numpy.typing import NDArray

CELLS_A_SECOND = 30_000  # of the time limit: how many cuts are looked at, times the number of links
MOST_CELLS = 3_000_000
ROWS_A_ROUND = 3  # for each link
_TOLERANCE = 1e-6


def least_spare(table: SpareTable, solver: Solver, *, pairs: bool) -> int:
    """Return a bound on the spare of the table's detours, on its plan's working routes.

    It holds for every plan whose detours all arrive after one cut and, with `pairs`, after any survivable two.
    """
    program = _CutProgram(table, solver, pairs)
    start, sides = table.graph.start, program.sides
    crossing = program.numpy.zeros((len(sides), len(table.choices)))
    for choice in table.all_choices:
        path = choice.ways[0].path
        head, tail = sides[:, start[path[0]]], sides[:, start[path[-1] ^ 1]]
        back = choice.out if table.shift else choice.back
        crossing[:, choice.link] += choice.out * (head & ~tail) + back * (tail & ~head)
    while program.tighten(program.short_of_spare(crossing)):
        pass
    return program.bound()


def least_total(table: SpareTable, demands: Sequence[Demand], solver: Solver, *, pairs: bool) -> int:
    """Return a bound on working plus spare, over all working routes for these demands. `pairs` is as above."""
    program = _CutProgram(table, solver, pairs, routed=True)
    node, sides = table.graph.node, program.sides
    across = program.numpy.zeros(len(sides))
    shortest = fewest_working(table.network, demands)
    for demand in demands:
        source, target = sides[:, node[demand.source]], sides[:, node[demand.target]]
        across += demand.channels * (source & ~target if demand.one_way else source ^ target)
    solver.spend(len(demands) * (40 + len(sides) // 100))
    program.require([(w, 1 << table.shift) for w in program.working], shortest)
    while program.tighten(program.short_of_total(across)):
        pass
    return max(program.bound(), shortest)


Row = tuple[list[tuple[Any, float]], float]
"""The terms of an inequality, and the least that they add up to."""


class _CutProgram:
    """The least sum of the spare at each place and, if `routed`, of the working channels too."""

    def __init__(self, table: SpareTable, solver: Solver, pairs: bool, routed: bool = False) -> None:
        import numpy
        from ortools.linear_solver import pywraplp  # type: ignore[import-untyped, unused-ignore]

        self.numpy, self._table, self._solver, self._pairs = numpy, table, solver, pairs
        self._lp: Any = pywraplp.Solver.CreateSolver("GLOP")
        self.spare = [self._lp.NumVar(0, math.inf, "") for _ in table.need]
        self.working = [self._lp.NumVar(0, math.inf, "") for _ in table.need] if routed else []
        for variable in (*self.spare, *self.working):
            self._lp.Objective().SetCoefficient(variable, 1)
        self._value, self._values = 0.0, numpy.zeros((2, len(table.need)))

        count = len(table.graph.leaving)
        most = int(min(MOST_CELLS, solver.clock.seconds * CELLS_A_SECOND) * solver.left) // len(table.choices)
        sets = list(_small_cuts(table, max(count, most // (2 - table.shift))))
        packed = numpy.frombuffer(b"".join(nodes.to_bytes(count // 8 + 1, "little") for nodes in sets), numpy.uint8)
        sides = numpy.unpackbits(packed, bitorder="little").reshape(len(sets), -1)[:, :count] > 0
        self.sides = sides if table.shift else numpy.vstack((sides, ~sides))
        """For each cut, whether each node is on the side that the light leaves."""
        start = numpy.array(table.graph.start, dtype=int)
        a, b = self.sides[:, start[::2]], self.sides[:, start[1::2]]
        self._in_cut = a ^ b
        self._places = (2 * numpy.arange(len(table.choices)) + b) >> table.shift  # of each link's fibre that leaves
        self._bridges = [table.number(link) for link in Cuts(table.network).bridges]
        solver.spend(20 * len(sets))

    def bound(self) -> int:
        """Return the least whole number of channels, over all fibres, that the inequalities so far allow."""
        return math.ceil(self._value - 1e-4 - _TOLERANCE * self._value) << self._table.shift

    def require(self, terms: Sequence[tuple[Any, float]], least: float) -> None:
        """Add an inequality."""
        row = self._lp.Constraint(float(least), math.inf)
        for variable, factor in terms:
            row.SetCoefficient(variable, factor)
        self._solver.spend(30 + 3 * len(terms))

    def tighten(self, rows: Iterator[Row]) -> bool:
        """Add these inequalities and solve again. Return whether there were any, and there is work left for more."""
        before = self._lp.NumConstraints()
        for row in rows:
            self.require(*row)
        if self._lp.NumConstraints() == before:
            return False
        solver = self._solver if self._value else Solver(None)  # the first round is small, and is always finished
        if not solver.solve_linear(self._lp, "use_preprocessing: false use_dual_simplex: true"):
            return False
        self._value = self._lp.Objective().Value()
        for values, variables in zip(self._values, (self.spare, self.working), strict=True):
            values[: len(variables)] = [variable.solution_value() for variable in variables]
        self._solver.spend(self._in_cut.size // 20 + self._lp.iterations() * (20 + self._lp.NumConstraints() // 20))
        return not self._solver.exhausted

    def short_of_spare(self, crossing: "NDArray[Any]") -> Iterator[Row]:
        """Yield broken inequalities. `crossing` is what each link's detours send over each cut."""
        spare, table = self._at(0), self._table
        for cut, failed in self._worst(spare, crossing, 0.0):
            yield [(self.spare[place], 1) for place in self._left(cut, failed)], crossing[cut, failed].sum()
        if self._pairs and not table.plan.protects_nodes:
            # A link's traffic is not split. So one link of the cut can hold all of it, and another in case that fails.
            harm = spare + 2 * crossing
            for cut in self._most(harm.max(axis=1) - spare.sum(axis=1)):
                link = int(harm[cut].round(6).argmax())
                if sum(table.in_series(link, other) for other in self._in_cut[cut].nonzero()[0].tolist()) == 1:
                    yield [(self.spare[place], 1) for place in self._left(cut, [link])], 2 * crossing[cut, link]

    def short_of_total(self, across: "NDArray[Any]") -> Iterator[Row]:
        """Yield broken inequalities. `across` is what the demands send over each cut."""
        spare, working = self._at(0), self._at(1)
        for cut in self._most(across - working.sum(axis=1)):
            yield [(self.working[place], 1) for place in self._left(cut, [])], across[cut]
        if self._table.plan.protects_nodes:
            # A detour round a node need not cross where its link does, but the traffic as a whole must.
            for cut, failed in self._worst(spare + working, 0 * spare, across):
                places = self._left(cut, failed)
                yield [(each[place], 1) for each in (self.spare, self.working) for place in places], across[cut]
            return
        for cut, failed in self._worst(spare, working, 0.0):
            detoured = [(self.working[self._places[cut, link]], -1.0) for link in failed if self._in_cut[cut, link]]
            yield [*detoured, *((self.spare[place], 1) for place in self._left(cut, failed))], 0

    def _at(self, kind: int) -> "NDArray[Any]":
        """The spare (0) or the working channels (1) that the last solution has on each link, across each cut."""
        values: NDArray[Any] = self._values[kind][self._places] * self._in_cut
        return values

    def _left(self, cut: int, failed: Sequence[int]) -> list[int]:
        return [self._places[cut, link] for link in self._in_cut[cut].nonzero()[0] if link not in failed]

    def _most(self, shortfall: "NDArray[Any]", times: int = 1) -> list[int]:
        order = self.numpy.argsort(-shortfall.round(6), kind="stable")
        return [
            cut
            for cut in order[: times * ROWS_A_ROUND * len(self._table.choices)].tolist()
            if shortfall[cut] > _TOLERANCE
        ]

    def _worst(
        self, held: "NDArray[Any]", sent: "NDArray[Any]", anyway: "NDArray[Any] | float"
    ) -> Iterator[tuple[int, list[int]]]:
        """Yield the cuts that are short, each with the failure that harms it most.

        A cut must carry what its failed links `sent`, and `anyway` besides, without what those links `held`.
        """
        harm, size = held + sent, 2 if self._pairs else 1
        harm[:, self._bridges] = 0  # nothing survives their cut
        short = anyway - held.sum(axis=1)
        # The two worst links may be a two-link cut, so this only says where to look.
        hope = short + self.numpy.sort(harm, axis=1)[:, -size:].sum(axis=1)
        found = 0
        for cut in self._most(hope, times=20):
            links = [n for n in self.numpy.argsort(-harm[cut].round(6), kind="stable")[:6].tolist() if harm[cut, n] > 0]
            failures = [[e, f] for e, f in combinations(links, 2) if self._pairs and not self._table.in_series(e, f)]
            harms = harm[cut].tolist()
            failed = max([links[:1], *failures], key=lambda links: math.fsum(map(harms.__getitem__, links)))
            self._solver.spend(30)
            if short[cut] + harm[cut, failed].sum() > _TOLERANCE:
                yield cut, failed
                if (found := found + 1) >= ROWS_A_ROUND * len(self._table.choices):
                    return


def _small_cuts(table: SpareTable, most: int) -> Iterator[int]:
    """Yield up to `most` joined sets of nodes, as bits: each node, then those grown from them with fewest links out."""
    leaving = table.graph.leaving
    whole = (1 << len(leaving)) - 1
    queue = [(0, 1 << node, len(out), sum({1 << far for _, far in out})) for node, out in enumerate(leaving)]
    seen = {whole, *(nodes for _, nodes, _, _ in queue)}
    neighbours = [near for *_, near in queue]
    for _ in range(most):
        if not queue:
            return
        _, nodes, links, near = heappop(queue)
        yield nodes
        for node in bits(near & ~nodes):
            if (grown := nodes | 1 << node) not in seen and whole ^ grown not in seen:
                seen.add(grown)
                out = links + sum([-1 if nodes >> far & 1 else 1 for _, far in leaving[node]])
                heappush(queue, (out, grown, out, near | neighbours[node]))
