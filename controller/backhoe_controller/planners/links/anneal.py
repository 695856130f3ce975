"""Chooses backups for the load that they carry, by simulated annealing.

One link at a time is taken out of the `SpareTable`. A few other routes are tried for it. Each is taken if it is
cheaper or, less and less often, if it is not.
"""

import math
import random

from backhoe_controller.capacity.solver import Solver
from backhoe_controller.planners.links.proposals import Proposer
from backhoe_controller.planners.links.table import BackupChoice, Score, SpareTable

HOT, COLD = 0.35, 0.1  # temperatures, in mean loads of a link
TRIES = 4  # new routes for each visit to a link
OVER = 4  # what a channel costs beyond those that its link has
SWEEPS = 200  # visits to each choice that are enough for the full heat
VISITS = 40  # to each choice, times the number of links, are enough however much time is left


def anneal(table: SpareTable, solver: Solver, draw: random.Random, heat: float = 1.0) -> Score:
    """Search until the solver's work is spent. Leave the table's choices at the best routes, and return their score.

    These are never worse than the routes that it had. `heat` below 1 keeps the search closer to those. The table's own
    figures are stale afterwards.
    """
    choices = table.all_choices
    best, best_ways = table.score, [choice.ways for choice in choices]
    loads = [load for each in table.choices if (load := sum(max(c.out, c.back) for c in each))]
    if not loads:
        return best
    unit = sum(loads) / len(loads)
    proposer = Proposer(table, draw, unit)
    whole, most = solver.left, VISITS * len(choices) * len(table.choices)
    penalty = 2 * unit
    for visit in range(most):
        if not (left := solver.left):
            break
        done = max(1 - left / whole, visit / most)
        # A search that will visit each choice only a few times could not undo much heat.
        patience = min(1.0, visit / done / len(choices) / SWEEPS) if done else 0.0
        temperature = patience * unit * COLD * (heat * HOT / COLD) ** (1 - done)
        # Two links often have to change together, so the search may pass through plans that lose a pair. The longer
        # it stays among them, the more each loss costs. A short search cannot afford to go there at all.
        penalty *= 1.01 if table.score.lost > best.lost else 0.98
        penalty = min(max(penalty, 0.3 * unit / max(patience, 0.01) ** 1.5), 50 * unit)
        _visit(table, proposer, choices[visit % len(choices)], draw, temperature, penalty)
        if table.score < best:
            best, best_ways = table.score, [choice.ways for choice in choices]
        solver.spend(table.steps)
        table.steps = 0
    for choice, ways in zip(choices, best_ways, strict=True):
        choice.ways = ways
    return best


def _visit(
    table: SpareTable, proposer: Proposer, choice: BackupChoice, draw: random.Random, temperature: float, penalty: float
) -> None:
    """Try a few other routes for the choice. `penalty` is what each lost detour costs, in channels."""

    def energy(score: Score) -> float:
        return score.spare + OVER * score.over + penalty * score.lost

    link, kept, now = choice.link, choice.ways, energy(table.score)
    effect, tried = table.remove(link), {kept}
    for _ in range(TRIES):
        if (ways := proposer.propose(choice)) and ways not in tried:
            tried.add(ways)
            choice.ways = ways
            most = now - temperature * math.log(1 - draw.random())
            if energy(table.score_with(link, table.effect_alone(link))[0]) <= most:
                other = table.effect(link)
                if (then := energy(table.score_with(link, other)[0])) <= most:
                    proposer.remember(choice, kept)
                    kept, effect, now = ways, other, then
            choice.ways = kept
    table.add(link, effect)
