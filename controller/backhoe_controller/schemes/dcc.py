"""Double cycle cover: each link lies on two directed cycles, one each way, and each backs up the other's fibre.

Ellinas and Stern, "Automatic protection switching for link failures in optical networks with bidirectional links", as
Choi, Subramaniam and Choi describe it.
"""

from collections.abc import Sequence
from dataclasses import replace

from backhoe_controller.capacity.solver import Solver, TimeLimit
from backhoe_controller.plan.model import Plan, working_load
from backhoe_controller.planners.cycles.covering import (
    cover_once,
    declare,
    free_channels,
    on_lightable_links,
    steps_to_finish,
)
from backhoe_controller.planners.cycles.double_cover import faces, search
from backhoe_controller.routing.cycles import reverse
from backhoe_controller.routing.routes import route_shortest
from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.network import Demand, Network


@on_lightable_links
def plan(network: Network, demands: Sequence[Demand], *, time_limit: TimeLimit = None, seed: int = 0) -> Plan:
    """Return a plan with as many copies of each cycle of a cover as its busiest link needs.

    If the network is not planar and no cover is found in time, every link is left unprotected.
    """
    solver = Solver(time_limit, seed)
    bridges = set(Cuts(network).bridges)
    meshed = replace(network, links=tuple(link for link in network.links if link.id not in bridges))
    cover = faces(meshed)
    connections, rejected = route_shortest(network, demands)
    working = working_load(network, connections)
    note = "The network is planar: the cycles are its faces."
    if cover is None:
        solver.reserve(2 * steps_to_finish(network, working.total()))  # its cycles are long
        cover = search(meshed, solver)
        note = "The network is not planar: the cycles were found by search."
    if cover is None:
        more = f"Raise time_limit above {solver.clock.seconds:g}."
        note = f"The network is not planar, and no double cycle cover was found. {more}"
        bare = Plan(network, connections, rejected=rejected, notes=(note,))
        return declare(bare, dict.fromkeys(meshed.link, "no double cycle cover was found"))
    room = free_channels(network, working)
    copies = {
        cycle: int(min(max(working[fibre] for fibre in reverse(cycle).fibres), *(room[f] for f in cycle.fibres)))
        for cycle in cover
    }
    return declare(
        replace(cover_once(network, connections, copies, straddling=False), rejected=rejected, notes=(note,))
    )
