"""p-Cycles for any two cuts, planned for all demands at once: the least spare capacity, or the least worst load.

Feng, Long, Kamal and Ruan, "Two-Link Failure Protection in WDM Mesh Networks with p-Cycles", section 3.
"""

from collections.abc import Sequence
from dataclasses import replace

from backhoe_controller.capacity.solver import Solver, TimeLimit
from backhoe_controller.plan.model import Connection, Plan
from backhoe_controller.planners.cycles import exact, printed
from backhoe_controller.planners.cycles.covering import declare, on_lightable_links, steps_to_finish
from backhoe_controller.planners.cycles.rework import DesignCost, Objective, cost_of, rework
from backhoe_controller.planners.cycles.sharing import CoverKey
from backhoe_controller.planners.cycles.two_link import TwoLinkProvisioner, Variant
from backhoe_controller.routing.routes import route_shortest
from backhoe_controller.schemes import sfpp, sppp
from backhoe_wdm.collector import collector_paused
from backhoe_wdm.model.network import Demand, Fibre, Network

_STEPS_A_HOP = 250  # what one run of SPPP or SFPP is charged for each lightpath hop


@on_lightable_links
def plan(
    network: Network,
    demands: Sequence[Demand],
    *,
    signalling: bool = False,
    objective: Objective = "capacity",
    variant: Variant = "backhoe",
    time_limit: TimeLimit = None,
    seed: int = 0,
) -> Plan:
    """Route the demands on shortest routes, and return the best cycles found in time.

    Backhoe's variant starts from SPPP's design, and from SFPP's if there is time, so it never does worse than its
    start. The `paper` variant is the integer program alone, with Theorem 2's sharing. It may find nothing.
    """
    solver = Solver(time_limit, seed)
    with collector_paused():
        connections, rejected = route_shortest(network, demands)
        state = sppp.online(network, signalling=signalling, variant=variant)
        state.carry(connections)
        wanted = [(c.id, f) for c in connections for f in c.fibres(network) if f.link not in state.ways.bridges]
        solver.reserve(steps_to_finish(network, 2 * len(wanted)))
        if variant == "paper":
            return replace(_as_printed(state, wanted, objective, solver), rejected=rejected)
        state = _best_start(state, connections, wanted, objective, solver)

    floor = exact.floor(state.ways, state.working(), objective)
    rings = None if solver.exhausted else exact.all_rings(state, wanted)
    with solver.share(0.2 if rings else 1):
        rework(state, wanted, objective, floor, solver)
    least = DesignCost(0, 0, 0)
    if rings and cost_of(state, wanted, objective) > floor:
        solved = exact.solve(state, wanted, rings, cost_of(state, wanted, objective), solver)
        least = least if exact.noise_rules_out(state, wanted, rings) else solved.least
        if solved.covers:
            state = sppp.online(network, signalling=signalling)
            state.adopt(Plan(network, connections, cycles=solved.cycles, covers=solved.covers))
    reached = cost_of(state, wanted, objective)
    with collector_paused():
        made = replace(state.plan(), rejected=rejected)
    return _with_bound(made, reached, least if reached.uncovered else max(least, floor), objective)


def _best_start(
    first: TwoLinkProvisioner,
    connections: Sequence[Connection],
    wanted: Sequence[CoverKey],
    objective: Objective,
    solver: Solver,
) -> TwoLinkProvisioner:
    """SPPP's design, which is always finished, or SFPP's if that is finished in time and is better."""
    for lightpath in first.lightpaths(connections):
        first.protect_what_fits(*lightpath)
    solver.spend(_STEPS_A_HOP * len(wanted))
    if solver.exhausted:
        return first
    second = sfpp.online(first.network, signalling=first.sharing.signalling)
    second.carry(connections)
    for lightpath in second.lightpaths(connections):
        if solver.exhausted:
            return first
        second.protect_what_fits(*lightpath)
    solver.spend(_STEPS_A_HOP * len(wanted))
    return min(first, second, key=lambda start: cost_of(start, wanted, objective))


def _as_printed(state: TwoLinkProvisioner, hops: Sequence[CoverKey], objective: Objective, solver: Solver) -> Plan:
    """The integer program with no start. It has no answer for a link of a two-link cut, so those are left out."""
    wanted = [key for key in hops if not state.ways.series(key[1].link)]
    # No design has more than two cycles for each hop, and no cycle more links than there are nodes.
    load = 3 * len(hops) + 1 if objective == "max-load" else 0
    dearest = DesignCost(0, load, 2 * len(wanted) * len(state.network.nodes) + 1)
    rings = exact.all_rings(state, wanted) if wanted else None
    solved = exact.solve(state, wanted, rings, dearest, solver) if rings else exact.ExactResult(DesignCost(0, 0, 0))
    laid = {cycle.id: state.sharing.draft(replace(cycle, id="")) for cycle in solved.cycles}
    for cover in solved.covers:
        fibre = Fibre(cover.link, cover.head)
        printed.seat(state, cover.connection, fibre, [laid[segment.cycle].offers[fibre] for segment in cover.segments])
    reason = "the paper's integer program gave them no cycles: it is too large, has no answer, or needs more time"
    made = declare(state.unjudged_plan(), otherwise=reason)
    return _with_bound(made, cost_of(state, wanted, objective), solved.least, objective)


def _with_bound(made: Plan, reached: DesignCost, least: DesignCost, objective: Objective) -> Plan:
    """A bound holds only among designs that cover as much as this one."""
    if least.uncovered != reached.uncovered:
        return made
    if objective == "capacity":
        return replace(made, optimal=least.spare == reached.spare, bound=least.spare)
    on = "channels on the fullest fibre"
    return replace(made, optimal=least.load == reached.load, bound=least.load, bound_on=on, achieved=reached.load)
