"""Link-disjoint cycles with chordal links: one cut, no signalling, and spare on as few links as can be.

Choi, Choi and Subramaniam, "Fast Restoration in WDM Mesh Networks", from the definition in section 2. A cycle may pass
a node twice. It protects its own links and its chords, which are the other links with both ends on it.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from backhoe_controller.capacity.claims import unproven
from backhoe_controller.capacity.light.placing import light, may_fail, steps_to_light
from backhoe_controller.capacity.solver import Solver, TimeLimit
from backhoe_controller.plan.model import Cycle, Plan, working_load
from backhoe_controller.planners.cycles.covering import (
    STEPS_TO_FINISH_A_HOP,
    cover_once,
    declare,
    free_channels,
    on_lightable_links,
    shares_a_span,
    steps_to_finish,
)
from backhoe_controller.planners.cycles.even import pieces
from backhoe_controller.planners.cycles.packing import backup_hops, count_pieces, rank, shortest_connected, within_hops
from backhoe_controller.planners.cycles.trails import TrailLayout, fewest_links, most_protected
from backhoe_controller.routing.cycles import arcs, both_ways
from backhoe_controller.routing.routes import hop_cost, lightable_route, route_shortest
from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.network import Demand, Fibre, Link, Network
from backhoe_wdm.physics.reach import Reach


@on_lightable_links
def plan(
    network: Network,
    demands: Sequence[Demand],
    *,
    objective: Literal["capacity", "hops"] = "capacity",
    max_hops: Annotated[int, Field(ge=1)] | None = None,
    variant: Literal["backhoe", "paper"] = "backhoe",
    time_limit: TimeLimit = None,
    seed: int = 0,
) -> Plan:
    """Return the best link-disjoint cycles found in time, with copies for these demands.

    The `objective` is the fewest links with spare, or the shortest backups. No backup is longer than `max_hops`. The
    `paper` variant does not minimise the links, and protects nothing unless its cycles join every node.
    """
    solver, paper = Solver(time_limit, seed), variant == "paper"
    working = working_load(network, route_shortest(network, demands)[0])
    room = free_channels(network, working)
    hops, checked = working.total(), network.optics.noisy and not paper and may_fail(network)
    # The demands are routed again too, and long trails take long to light.
    solver.reserve(2 * steps_to_finish(network, hops) + (2 + 4 * checked) * steps_to_light(network, hops))

    def leaving(channels: int, most_hops: int | None) -> tuple[Plan, int]:
        """The plan whose cycles keep to links with so many channels free, and the copies that it wanted."""
        full = {fibre.link for fibre, free in room.items() if free < channels}
        layout = (_as_printed if paper else _lay_out)(network, full, objective, most_hops, solver)
        solver.took(STEPS_TO_FINISH_A_HOP * hops)
        return _equip(network, demands, layout, most_hops, steer=not paper)

    def within(most_hops: int | None) -> Plan:
        first, wanted = leaving(1, most_hops)
        if not wanted or not solver.seconds_left:
            return first
        second = unproven(leaving(wanted, most_hops)[0])
        return min(first, second, key=lambda plan: len(plan.unprotected))

    best = within(max_hops)
    if checked and solver.seconds_left and (least := _losses(best)) > _losses(best, lit=False):
        # There are too few regenerators for long trails. Short cycles leave links out, but may save more traffic.
        reach = Reach(network)
        reached = int(reach.limit * len(network.links) / reach.along(network.link))  # in links of average noise
        for most in sorted({min(max(2, reached // share), max_hops or reached + 2) for share in (1, 2)}):
            if solver.seconds_left:
                with solver.share(0.6):
                    short = within(most)
                solver.took(steps_to_light(network, hops))
                if (lost := _losses(short)) < least:
                    best, least = short, lost
    return best


def _losses(made: Plan, *, lit: bool = True) -> int:
    """The connections that some cut would lose, counting those that cannot be `lit` if that is asked."""
    named = set(light(made).plan.unprotected if lit else made.unprotected)
    return sum(c.id in named or not named.isdisjoint(c.route) for c in made.connections)


def _as_printed(
    network: Network, full: Collection[str], objective: str, most: int | None, solver: Solver
) -> TrailLayout:
    """The paper gives no algorithm for its short cycles, so Backhoe's finds them. Condition (iv) must then hold."""
    if most is None and objective == "capacity":
        layout = most_protected(network, full, solver)
    else:
        layout = _lay_out(network, full, objective, most, solver)
    return layout if count_pieces(network, layout.cycles) == _fewest_pieces(network) else TrailLayout(())


def _lay_out(
    network: Network, full: Collection[str], objective: str, max_hops: int | None, solver: Solver
) -> TrailLayout:
    if max_hops is None and objective == "capacity":
        return fewest_links(network, full, solver)
    with solver.share(0.3):
        trails = fewest_links(network, full, solver)
    if max_hops is None:
        return shortest_connected(network, full, trails, solver)
    hops = backup_hops(network, trails.cycles)
    if max(hops.values(), default=0) > max_hops:
        return within_hops(network, full, max_hops, objective, solver)
    if objective == "capacity":
        return trails
    # The limit allows even the long trails, so the short cycles must protect as much to be preferred.
    short = within_hops(network, full, max_hops, objective, solver)
    return min(short, TrailLayout(trails.cycles), key=lambda layout: rank(network, layout.cycles, objective))


def _equip(
    network: Network, demands: Sequence[Demand], layout: TrailLayout, max_hops: int | None, *, steer: bool
) -> tuple[Plan, int]:
    """Route the demands and lay copies of the cycles. Also gives the most copies wanted, if some found no room."""
    supply = {cycle: _supply(network, cycle, max_hops) for cycle in layout.cycles}
    protected = {fibre.link for given in supply.values() for fibre in given}
    connections, rejected = route_shortest(network, _steered(network, demands, protected) if steer else demands)
    if rejected:
        connections, rejected = min((connections, rejected), route_shortest(network, demands), key=lambda r: len(r[1]))
    left = working_load(network, connections)
    room = free_channels(network, left)
    copies: dict[Cycle, int] = {}
    wanted = 0
    for cycle, given in supply.items():
        # A link on another cycle is that one's to protect, though it may be a chord of this one too.
        own = {link for other in supply if other != cycle for link in other.links}
        need = max((math.ceil(left[f] / n) for f, n in given.items() if f.link not in own), default=0)
        count = int(min(need, *(room[fibre] for way in both_ways([cycle]) for fibre in way.fibres)))
        wanted = max(wanted, need if count < need else 0)
        copies |= dict.fromkeys(both_ways([cycle]), count)
        left -= Counter({fibre: count * n for fibre, n in given.items()})
    covered = cover_once(network, connections, copies, max_hops=max_hops)
    notes = tuple(_islands(network, protected))
    made = replace(covered, rejected=rejected, notes=notes)
    if layout.bound is not None and not wanted:  # with too few copies, the trails protect less than the bound is for
        links = sum(len(cycle.links) for cycle in layout.cycles)
        made = replace(made, optimal=layout.optimal, bound=layout.bound, bound_on="links on the trails", achieved=links)
    reason = "they are on no cycle and are chords of none"
    return declare(made, {link: reason for link in network.link if link not in protected}), wanted


def _supply(network: Network, cycle: Cycle, max_hops: int | None) -> Mapping[Fibre, int]:
    """The segments that one two-way copy gives each fibre: those off the link's own spans, if there are any."""
    safe: Counter[Fibre] = Counter()
    risky: Counter[Fibre] = Counter()
    for way in both_ways([cycle]):
        for fibre, stretch in arcs(network, way):
            if stretch.hops <= (max_hops or stretch.hops):
                (risky if shares_a_span(network, fibre.link, way, *stretch) else safe)[fibre] += 1
    return {**risky, **safe}


def _steered(network: Network, demands: Sequence[Demand], protected: Collection[str]) -> Iterator[Demand]:
    """The demands, each on the shortest of the routes with fewest unprotected links unless it has its own."""

    def cost(link: Link, _node: str) -> float:
        return hop_cost(link) + (link.id not in protected) * len(network.nodes)

    for demand in demands:
        steer = demand.route is None and len(protected) < len(network.links)
        yield (
            replace(demand, route=lightable_route(network, demand.source, demand.target, cost, least=1))
            if steer
            else demand
        )


def _fewest_pieces(network: Network) -> int:
    return len(set(pieces(network, network.link.keys() - set(Cuts(network).bridges)).values()))


def _islands(network: Network, protected: Collection[str]) -> Iterator[str]:
    found = len(set(pieces(network, protected).values()))
    if found > _fewest_pieces(network):
        yield f"The protected links do not join every node: they leave {found} pieces."
