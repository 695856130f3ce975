"""Improves a two-cut design by local search: take up a few cycles, lay a new one, and cover again what rode on them."""

import math
import random
from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

from backhoe_controller.capacity.solver import Solver
from backhoe_controller.planners.cycles.growing import grow
from backhoe_controller.planners.cycles.sharing import CoverKey, Ring
from backhoe_controller.planners.cycles.two_link import TwoLinkProvisioner
from backhoe_controller.routing.cycles import reverse, shortest_through

Objective = Literal["capacity", "max-load"]
"""What to minimise: spare channels, or the channels on the fullest fibre."""

_PATIENCE_A_COVER = 60


class DesignCost(NamedTuple):
    """What a two-cut design costs. Less is better, and earlier fields come first."""

    uncovered: int  # lightpath hops
    load: int  # channels on the fullest fibre; 0 unless that is the objective
    spare: int


def cost_of(state: TwoLinkProvisioner, wanted: Sequence[CoverKey], objective: Objective) -> DesignCost:
    """Return the cost of the provisioner's design, which ought to cover the lightpath hops that are `wanted`."""
    load = max(state.sharing.used.values(), default=0) if objective == "max-load" else 0
    return DesignCost(len(wanted) - len(state.sharing.covers), load, state.sharing.spare)


def rework(
    state: TwoLinkProvisioner, wanted: Sequence[CoverKey], objective: Objective, goal: DesignCost, solver: Solver
) -> None:
    """Improve the design in place, until it meets the goal, the limit is spent, or nothing has helped for long."""
    sharing, draw = state.sharing, random.Random(solver.seed)

    def rank() -> tuple[int, ...]:
        now = cost_of(state, wanted, objective)
        fullest = sum(used == now.load for used in sharing.used.values()) if now.load else 0
        return now.uncovered, now.load, fullest, now.spare

    best, idle = rank(), 0
    while cost_of(state, wanted, objective) > goal and idle < _PATIENCE_A_COVER * len(wanted) and not solver.exhausted:
        sharing.keep()
        uncovered, load = best[:2]
        rings = _to_take_up(state, load, draw)
        keys = list(dict.fromkeys((ride.connection, fibre) for ring in rings for fibre, ride in ring.rides.items()))
        if uncovered:
            missing = [key for key in wanted if key not in sharing.covers]
            keys += draw.sample(missing, min(3, len(missing)))
        sharing.drop(keys)
        draw.shuffle(keys)
        state.ways.ceiling = load - draw.randrange(2) if load and not uncovered else math.inf
        new = [ring for _ in range(draw.choice((0, 1, 1, 1, 2))) if (ring := _lay_one(state, keys, draw, solver))]
        for connection, fibre in keys:
            solver.spend(50 + 8 * min(48, len(sharing.free[fibre])))
            state.cover(connection, fibre)
        for ring in new:
            sharing.lift_if_idle(ring)
        solver.spend(200 + 2 * len(sharing.rings) + len(sharing.used) // 5)
        now = rank()
        idle = 0 if now < best else idle + 1
        if now <= best:
            best = now
        else:
            sharing.undo()
    state.ways.ceiling = math.inf


def _to_take_up(state: TwoLinkProvisioner, load: int, draw: random.Random) -> list[Ring]:
    """A ring that is little used or on a fullest fibre, and up to two that could protect the same fibres."""
    sharing = state.sharing
    rings = list(sharing.rings.values())
    if not rings:
        return []
    few = draw.choices(rings, k=3)
    if load and draw.random() < 0.7:
        few = [ring for ring in draw.choices(rings, k=20) if any(sharing.used[f] == load for f in ring.fibres)] or few
    first = min(few[:3], key=lambda ring: len(ring.rides) / len(ring.cycle.links))
    near = [ring for ring in draw.choices(rings, k=30) if not ring.rides.keys().isdisjoint(first.offers)]
    return [first, *near[: draw.randrange(3)]]


def _lay_one(state: TwoLinkProvisioner, keys: Sequence[CoverKey], draw: random.Random, solver: Solver) -> Ring | None:
    """Grow a cycle round the links that need cover, and lay it if it has room."""
    network, link = state.network, draw.choice(keys)[1].link
    cycle = shortest_through(network, link, draw.sample([x.id for x, _ in network.adjacent[network.link[link].a]], 1))
    if cycle is None:
        return None
    worth = {link: count * draw.uniform(0.5, 1.5) for link, count in Counter(key[1].link for key in keys).items()}
    cycle, steps = grow(network, cycle, worth, (), draw)
    solver.spend(steps + 30 * len(cycle.links))
    cycle = draw.choice((cycle, reverse(cycle)))
    if not state.ways.has_room(cycle.fibres):
        return None
    ring = state.sharing.draft(cycle)
    state.sharing.lay(ring)
    return ring
