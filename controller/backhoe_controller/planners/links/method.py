"""What Methods I, II and III share: their options, and the steps from demands to a plan."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from backhoe_controller.capacity.solver import Solver, TimeLimit
from backhoe_controller.capacity.spare import pool_for
from backhoe_controller.plan.model import Plan, working_load
from backhoe_controller.planners.links.backups import Planner, backup_costs
from backhoe_controller.planners.links.cheapest import cheapest
from backhoe_controller.planners.links.nodes import protect_nodes
from backhoe_controller.planners.links.printed import with_printed_pool
from backhoe_controller.planners.links.reserve import declare
from backhoe_controller.routing.lightable import lightable_part
from backhoe_controller.routing.routes import hop_cost, route_shortest
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Demand, Network

Setup = Literal["inband", "signalled"]
"""What carries a detour's set-up: the light itself, or the signalling plane."""

Variant = Literal["backhoe", "paper"]
"""With Backhoe's repairs, or exactly as printed."""

Objective = Literal["hops", "capacity"]
"""Short backups, or those that need the least spare for these demands."""

Routing = Literal["shortest", "joint"]
"""Shortest working routes, or those that need the least working plus spare."""

Protect = Literal["link", "node"]
"""Whether transit traffic also survives the failure of a node."""


@dataclass(frozen=True, slots=True)
class Method:
    """How a method chooses backups and uses them. The flags are as in a `Mode`."""

    planner: Planner
    notices: bool
    splice: bool
    prune: bool = True
    whole_fibre: bool = False


@dataclass(frozen=True, slots=True)
class LinkOptions:
    """The options that the three methods share. `time_limit`, in seconds, is for the searches for least capacity.

    Raises `BadInput` if the paper's variant is asked for something that the paper does not have.
    """

    setup: Setup = "inband"
    variant: Variant = "backhoe"
    objective: Objective = "hops"
    routing: Routing = "shortest"
    protect: Protect = "link"
    time_limit: TimeLimit = None
    seed: int = 0

    def __post_init__(self) -> None:
        for key, value in (("objective", "capacity"), ("routing", "joint"), ("protect", "node")):
            if self.variant == "paper" and getattr(self, key) == value:
                raise BadInput(f"{key}={value} is not in the paper, so it cannot go with variant=paper. Drop one.")


def plan_method(network: Network, demands: Sequence[Demand], method: Method, options: LinkOptions) -> Plan:
    """Route the demands, and protect every link by this method."""
    paper, joint, nodes = options.variant == "paper", options.routing == "joint", options.protect == "node"
    solver = Solver(options.time_limit, options.seed)
    connections, rejected = route_shortest(network, demands)
    usable = lightable_part(network)
    costs = (lambda _link: hop_cost) if paper else backup_costs(usable, working_load(network, connections))
    plan = Plan(
        network,
        connections,
        {link: routes for link, routes in method.planner(usable, costs).items() if routes},
        splice=method.splice,
        # A fibre switch moves every channel of the fibre, so it cannot take one detour's loop out.
        prune=method.prune and not (paper and method.splice) and not method.whole_fibre,
        signalling=method.notices,
        rejected=rejected,
        setup="signalling" if options.setup == "signalled" else "inband",
        whole_fibre=method.whole_fibre,
    )
    if nodes:
        plan = protect_nodes(plan, usable, costs)
    plan = replace(plan, pool=pool_for(plan))
    if paper:
        plan = with_printed_pool(plan)
    if joint or options.objective == "capacity":
        plan = cheapest(plan, usable, demands, solver, joint=joint, nodes=nodes)
    return declare(plan)
