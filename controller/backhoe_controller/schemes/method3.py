"""Method III: one backup for each link and no signalling; a cut on a backup is itself detoured.

Choi, Subramaniam and Choi, "On Double-Link Failure Recovery in WDM Optical Networks", II-B.3.
"""

from collections.abc import Sequence
from functools import partial
from typing import Literal

from backhoe_controller.capacity.solver import TimeLimit
from backhoe_controller.plan.model import Plan
from backhoe_controller.planners.links.backups import Planner, shortest
from backhoe_controller.planners.links.loopback import loopback
from backhoe_controller.planners.links.madpa import madpa, printed_madpa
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
from backhoe_controller.planners.links.negotiated import negotiated
from backhoe_wdm.model.network import Demand, Network


def plan(
    network: Network,
    demands: Sequence[Demand],
    *,
    planner: Literal["negotiated", "madpa", "shortest", "loopback"] = "negotiated",
    prune: bool = True,
    switching: Literal["channel", "fibre"] = "channel",
    setup: Setup = "inband",
    variant: Variant = "backhoe",
    objective: Objective = "hops",
    routing: Routing = "shortest",
    protect: Protect = "link",
    time_limit: TimeLimit = None,
    seed: int = 0,
) -> Plan:
    """Return a plan that survives every pair of cuts but those of two links on each other's backup.

    `planner` chooses the backups. `prune` takes the loops out of spliced detours. `switching="fibre"` loops whole
    fibres back, which leaves the loops in. The other options are those of `LinkOptions`.
    """
    paper = variant == "paper"
    planners: dict[str, Planner] = {
        "negotiated": printed_madpa if paper else partial(negotiated, seed=seed),
        "madpa": printed_madpa if paper else madpa,
        "shortest": shortest,
        "loopback": loopback,
    }
    method = Method(planners[planner], notices=False, splice=True, prune=prune, whole_fibre=switching == "fibre")
    options = LinkOptions(setup, variant, objective, routing, protect, time_limit, seed)
    return plan_method(network, demands, method, options)
