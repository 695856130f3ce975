"""Classic p-cycles: the least spare capacity that survives any one cut, switching only its two ends.

Grover and Stamatelakis, "Cycle-Oriented Distributed Preconfiguration". Each copy of a two-way cycle protects one
channel of each link on it, and two channels of each link that straddles it.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from backhoe_controller.capacity.solver import Solver, TimeLimit
from backhoe_controller.plan.model import Plan, working_load
from backhoe_controller.planners.cycles.covering import declare, on_lightable_links, steps_to_finish
from backhoe_controller.planners.cycles.joint import reroute
from backhoe_controller.planners.cycles.link_cycles import protect_links
from backhoe_controller.planners.cycles.node_cycles import protect_nodes
from backhoe_controller.routing.routes import route_shortest
from backhoe_wdm.model.network import Demand, Network


@on_lightable_links
def plan(
    network: Network,
    demands: Sequence[Demand],
    *,
    routing: Literal["shortest", "joint"] = "shortest",
    protect: Literal["link", "node"] = "link",
    time_limit: TimeLimit = None,
    seed: int = 0,
) -> Plan:
    """Return the cheapest plan found in time, with a proven bound.

    `routing="joint"` also chooses the working routes, for the least working plus spare. `protect="node"` also carries
    transit traffic round any one failed node.
    """
    solver = Solver(time_limit, seed)
    protector = protect_nodes if protect == "node" else protect_links
    connections, rejected = route_shortest(network, demands)
    solver.reserve(steps_to_finish(network, working_load(network, connections).total()))
    made = protector(network, connections, solver)
    if routing == "joint":
        # Shortest routes have had all the work that they would get alone, so the result is never worse than theirs.
        made = reroute(made, demands, protector, solver.aside(max(0.5, solver.left)))
    return declare(replace(made, rejected=rejected))
