"""Method II: two backups for each link, chosen by the notices heard; a cut on a backup is itself detoured.

Choi, Subramaniam and Choi, "On Double-Link Failure Recovery in WDM Optical Networks", II-B.2.
"""

from collections.abc import Sequence

from backhoe_controller.capacity.solver import TimeLimit
from backhoe_controller.plan.model import Plan
from backhoe_controller.planners.links.backups import backup_pairs
from backhoe_controller.planners.links.method import (
    LinkOptions,
    Method,
    Objective,
    Protect,
    Routing,
    Setup,
    Variant,
    plan_method,
)
from backhoe_controller.planners.links.printed import pair_or_one
from backhoe_wdm.model.network import Demand, Network


def plan(
    network: Network,
    demands: Sequence[Demand],
    *,
    setup: Setup = "inband",
    variant: Variant = "backhoe",
    objective: Objective = "hops",
    routing: Routing = "shortest",
    protect: Protect = "link",
    time_limit: TimeLimit = None,
    seed: int = 0,
) -> Plan:
    """Return a plan that survives every pair of cuts that leaves the network whole. See `LinkOptions`."""
    method = Method(pair_or_one if variant == "paper" else backup_pairs, notices=True, splice=True)
    options = LinkOptions(setup, variant, objective, routing, protect, time_limit, seed)
    return plan_method(network, demands, method, options)
