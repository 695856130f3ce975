"""The least capacity for Methods I to III: `objective=capacity` and `routing=joint`."""

import random
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from backhoe_controller.capacity.light.placing import SHORT_OF_PAIRS, light, may_fail, steps_to_light
from backhoe_controller.capacity.solver import Solver
from backhoe_controller.capacity.spare import pool_for
from backhoe_controller.plan.model import Plan
from backhoe_controller.planners.links.anneal import anneal
from backhoe_controller.planners.links.backups import backup_costs
from backhoe_controller.planners.links.bound import least_spare, least_total
from backhoe_controller.planners.links.joint import reroute
from backhoe_controller.planners.links.nodes import protect_nodes
from backhoe_controller.planners.links.reserve import declare
from backhoe_controller.planners.links.table import Score, SpareTable
from backhoe_wdm.model.network import Demand, Network

# Shares of the solver's work. They come to more than 1 with joint routing, which the seconds leave room for.
BACKUPS, BOUND, JOINT = 0.6, 0.25, 0.35
NO_FIT = "No plan was found that fits the links' channels, so this is the plan of objective=hops."
STEPS_TO_START_A_PAIR = 1  # of links: to find short backups, size their pool, and make their table
STEPS_TO_LOAD = 300_000  # the libraries that the bound needs


def cheapest(
    start: Plan, network: Network, demands: Sequence[Demand], solver: Solver, *, joint: bool, nodes: bool
) -> Plan:
    """Return a plan that is no worse than `start` and needs as little capacity as the search finds, with a bound.

    `start` has its pool, but is not yet held to the links' channels. Detours take only the links of `network`. With
    `joint` the working routes may change too, and with `nodes` the new ones get detours round their nodes.
    """
    if not network.links or not start.connections:
        return replace(start, bound=0, optimal=True)
    lighting = steps_to_light(network, 2 * start.working.total())  # each hop has two detours
    solver.reserve(lighting)
    draw, proof = random.Random(solver.seed), solver.aside(BOUND)
    ranking = (3 + joint) * lighting * may_fail(start.network)
    table = SpareTable(start, network)
    found = [_Found(start, table, table.score)]
    solver.took(STEPS_TO_START_A_PAIR * len(network.links) ** 2)
    # To size and rank what a search has found takes about as long as it took to get this far.
    finishing = solver.clock.now
    if searching := solver.seconds_left > finishing:
        solver.reserve(int(finishing * 1e6) + ranking + STEPS_TO_LOAD)
        found.append(_annealed(table, _part(solver, BACKUPS), draw))
    # Shortest routes have had all the work that they would get alone, so the result is never worse than theirs.
    if joint and searching and not (routing := _part(solver, JOINT)).exhausted:
        links_only = replace(found[-1].plan, protections=())
        with routing.share(0.5 if nodes else 1):
            moved = reroute(links_only, network, demands, declare(start).unprotected, routing, draw)
        if nodes:
            moved = protect_nodes(moved, network, backup_costs(network, moved.working))
        if moved is not links_only:
            found.append(_annealed(SpareTable(moved, network), routing, draw))
    # Where pools must be cut down to fit, fewer channels short can still mean more pairs lost. No bound holds either.
    found[1:] = [each for each in found[1:] if not each.score.over]
    plan, table, score = min(found, key=_rank) if len(found) > 1 else found[0]
    if score.over:
        return replace(plan, notes=(*plan.notes, NO_FIT))
    pairs, protected = not score.lost, plan.connections
    if may_fail(plan.network):  # the bound must ask for no more than the plan will do once it is lit
        lit = light(declare(plan))
        pairs, lost = pairs and not lit.short_of_pairs, set(lit.unprotected)
        plan = replace(plan, unprotected=lit.unprotected, notes=plan.notes + (SHORT_OF_PAIRS,) * lit.short_of_pairs)
        if lost:
            protected = tuple(connection for connection in plan.connections if connection.id not in lost)
            table = SpareTable(replace(plan, connections=protected), network)
    if joint:
        channels = Counter(connection.demand for connection in protected)
        carried = [replace(demand, channels=channels[demand.id]) for demand in demands if demand.id in channels]
        bound = least_total(table, carried, proof, pairs=pairs)
    else:
        bound = least_spare(table, proof, pairs=pairs)
    plan = replace(plan, bound=bound, bound_on="total" if joint else "spare")
    return replace(plan, optimal=not plan.gap)


class _Found(NamedTuple):
    """A plan with its pool, a table of its detours, and their score."""

    plan: Plan
    table: SpareTable
    score: Score


def _part(solver: Solver, share: float) -> Solver:
    """A share of the work. If the clock strikes first, a fifth of the seconds are still left for the bound."""
    part = solver.aside(share)
    part.reserve(int(part.seconds_left * 2e5))
    return part


def _annealed(table: SpareTable, solver: Solver, draw: random.Random) -> _Found:
    score, plan = anneal(table, solver, draw), table.chosen()
    return _Found(replace(plan, pool=pool_for(plan)), table, score)


def _rank(found: _Found) -> tuple[int, ...]:
    """What a plan loses, worst first, and then what it costs."""
    plan, _, score = found
    held, unlit = declare(plan), (0, 0, False)
    if may_fail(plan.network):
        lit = light(held)
        plan, unlit = lit.plan, lit.loss
    return (*unlit, len(held.unprotected), score.lost, score.over, plan.working.total() + plan.spare.total())
