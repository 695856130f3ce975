"""A proven lower bound on the channels of a shared-path plan.

A fibre holds the maximum of its link vector, which is at least any weighted mean of it. Under fixed weights the demands
no longer affect each other, and each just takes its cheapest backup. The sum of those costs is therefore a bound,
whatever the weights (Lagrangian relaxation). To find good weights, the demands and the weights play against each other
over the backups found so far, by multiplicative updates. That play only affects how tight the bound is.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from backhoe_controller.planners.paths.allowance import Allowance
from backhoe_controller.planners.paths.tighten import USUAL_SIZE
from backhoe_controller.planners.paths.vectors import Floats, Integers, LinkVectors, Load, Placement
from backhoe_controller.routing.k_shortest import paths_in_order
from backhoe_controller.routing.many import ManySearches
from backhoe_wdm.model.fibre_graph import Path

_PASSES = 12  # each finds every demand's cheapest backup, and so gives a bound
_MOVES, _FEWEST_MOVES = 40, 25  # of the play, after each pass
_WORKINGS = 8  # for joint routing. Any longer path is counted as needing no spare.
_AT_ONCE = 256  # searches
_DEMAND_STEP, _WEIGHT_STEP = 2.0, 0.15


class _Option(NamedTuple):
    """One way to carry a demand."""

    demand: int
    working: int  # the channels of its working path, where those count
    cells: Integers


class Relaxation(NamedTuple):
    """A bound, and the weight of each cell of the link vectors that led to it."""

    channels: int = 0
    weights: Floats | None = None


def least_channels(
    vectors: LinkVectors, choices: Iterable[Placement], allowance: Allowance, *, joint: bool
) -> Relaxation:
    """Return a number of spare channels below which these demands cannot be protected on their working paths.

    With `joint` it is the working and spare channels together, on any working paths. Channel limits and optics are
    left out, which can only lower the bound. It is 0 if the plan is too large for the allowance.
    """
    choices = list(choices)
    size = len(choices) * len(vectors.graph.network.links)
    passes = min(int(min(_PASSES, 4 + len(choices) // 5) * max(1.0, allowance.patience**0.5)), 100)
    passes = min(passes, int(USUAL_SIZE * allowance.patience) // max(1, size))
    to_begin = len(choices) * (3 * _WORKINGS if joint else 1)
    if not choices or passes < 3 or allowance.searches < to_begin or not allowance.clock_allows(to_begin):
        return Relaxation()
    game, best = _Game(vectors, choices, joint), 0.0
    spare = int(vectors.held().sum())
    moves = min(_MOVES, int(2 * len(choices) / (1 + vectors.need.size / allowance.cells)))
    for _ in range(passes):
        if not allowance.take(game.searches):
            break
        best = max(best, game.bound())
        if (best > spare - 1 + 1e-6 and not joint) or not allowance.take(len(choices)):
            break
        game.play(max(moves, _FEWEST_MOVES if vectors.need.size < allowance.cells else 1))
    # Where the two fibres of a link share an account, they hold the same whole number.
    channels = vectors.fibres_each * math.ceil(best * (1 - 1e-9) - 1e-9)
    # Rounding hides the last digits, which vary between processors, from whatever these weights go on to steer.
    return Relaxation(channels, np.round(game.mean_weights()[: len(vectors.need)] * 64) / 64)


class _Game:
    def __init__(self, vectors: LinkVectors, choices: list[Placement], joint: bool) -> None:
        self._vectors, self._joint, self._searches = vectors, joint, ManySearches(vectors.graph)
        self._sizes = np.array([choice.load.demand.channels for choice in choices], float)
        self._loads: list[list[Load]] = []  # for each demand, on the working paths that it may take, shortest first
        self._beyond: list[float] = []  # for each demand, the least working channels of any other path
        self._options: dict[tuple[int, Path, Path], _Option] = {}
        for number, choice in enumerate(choices):
            self._add_workings(choice.load)
            self._add_option(number, choice.load, choice.backup)
        self.searches = sum(map(len, self._loads))
        self._shares = np.ones(len(choices))  # of its demand, for each option
        # The limit on sharing acts as one more risk, in a last row, which every backup adds a fraction to.
        need = np.vstack([vectors.need, vectors.sharers / vectors.mas]) if vectors.mas else vectors.need
        self._unit = float(self._sizes.mean())
        self._logs: Floats = np.maximum(2 * (need - need.max(axis=0)) / self._unit, -10)
        self._mean: Floats = self._weights()

    def _add_workings(self, load: Load) -> None:
        graph, demand = self._vectors.graph, load.demand
        if not self._joint or demand.route:
            self._loads.append([load])
            self._beyond.append(math.inf)
            return
        paths: Iterator[Path] = paths_in_order(graph, *graph.ends(load.working), lambda _: 1.0)
        self._loads.append([self._vectors.load(demand, path) for path in islice(paths, _WORKINGS)])
        following = next(paths, None)
        self._beyond.append(len(self._vectors.accounts(demand, following)) if following else math.inf)

    def _working(self, load: Load) -> int:
        return len(self._vectors.accounts(load.demand, load.working)) if self._joint else 0

    def _add_option(self, demand: int, load: Load, backup: Path) -> None:
        if (key := (demand, load.working, backup)) not in self._options:
            vectors = self._vectors
            choice = vectors.choice(load, backup)
            cells = np.vstack([choice.cells, vectors.need.size + choice.accounts]) if vectors.mas else choice.cells
            self._options[key] = _Option(demand, self._working(load), cells.ravel())

    def _weights(self) -> Floats:
        weights = np.exp(self._logs)
        return np.asarray(weights / weights.sum(axis=0))

    def mean_weights(self) -> Floats:
        """Return the mean of the recent weights. Those of each account add up to 1."""
        return np.asarray(self._mean / self._mean.sum(axis=0))

    def bound(self) -> float:
        """Return the bound that the recent weights give, and note the backups that they favour."""
        backups, costs = self._cheapest_backups(), []
        for number, loads in enumerate(self._loads):
            least, best = self._beyond[number], None
            for load, (price, backup) in zip(loads, backups, strict=False):
                if (cost := self._working(load) + price) < least:
                    least, best = cost, (load, backup)
            if best:
                self._add_option(number, *best)
            else:
                self._options[number, (), ()] = _Option(number, int(least), np.zeros(0, np.int64))
            costs.append(least * self._sizes[number])
        return math.fsum(costs)

    def _cheapest_backups(self) -> Iterator[tuple[float, Path]]:
        """Each load's cheapest backup under the recent weights, and its price."""
        vectors, weights = self._vectors, self.mean_weights()
        crowding = weights[-1] / vectors.mas if vectors.mas else 0.0
        waiting = chain.from_iterable(self._loads)
        while loads := list(islice(waiting, _AT_ONCE)):
            prices = [vectors.by_fibre(load, np.add.reduce(weights.take(load.risks, 0)) + crowding) for load in loads]
            ends = [vectors.graph.ends(load.working) for load in loads]
            yield from self._searches.shortest(ends, np.column_stack(prices))

    def play(self, moves: int) -> None:
        """Shift demands to their cheaper options, and weights to the risks that want the most. Each looks ahead."""
        options, shape, mas = list(self._options.values()), self._logs.shape, self._vectors.mas
        demand, working = np.array([one.demand for one in options]), np.array([one.working for one in options])
        cell = np.concatenate([one.cells for one in options])
        counts = np.array([len(one.cells) for one in options])
        backed = np.flatnonzero(counts)
        firsts = (counts.cumsum() - counts)[backed]
        part = np.ones((shape[0], 1))  # what a backup adds to a cell of each row
        part[len(self._vectors.need) :] /= mas or 1
        shares = np.concatenate([np.maximum(self._shares, 1e-4), np.full(len(options) - len(self._shares), 0.01)])
        sizes, weights, last = self._sizes[demand] / self._unit, self._weights(), None
        self._mean *= 0.4
        for _ in range(moves):
            shares /= np.bincount(demand, shares)[demand]
            need = np.bincount(cell, (shares * sizes).repeat(counts), weights.size).reshape(shape) * part
            cost = working.astype(float)
            cost[backed] += np.add.reduceat((weights * part).take(cell), firsts)
            last_need, last_cost = last or (need, cost)
            self._logs += _WEIGHT_STEP * (2 * need - last_need)
            self._logs = np.maximum(self._logs - self._logs.max(axis=0), -10)
            ahead = 2 * cost - last_cost
            shares *= np.exp(np.clip(_DEMAND_STEP * (np.bincount(demand, shares * ahead)[demand] - ahead), -30, 30))
            weights, last = self._weights(), (need, cost)
            self._mean += weights
        self._shares = shares / np.bincount(demand, shares)[demand]
