"""Restoration: nothing is reserved, and the controller finds a route after the cut."""

from collections.abc import Sequence

from backhoe_controller.plan.model import Plan
from backhoe_controller.planners.paths.options import Metric, PathOptions, RouteCount
from backhoe_controller.planners.paths.provisioner import PathProvisioner
from backhoe_controller.planners.paths.static import plan_all
from backhoe_wdm.model.network import Demand, Network


def plan(
    network: Network,
    demands: Sequence[Demand],
    *,
    revertive: bool = True,
    routes: RouteCount | None = None,
    metric: Metric = "hops",
) -> Plan:
    """Return a reactive plan of working routes alone. docs/path-protection.md explains the options."""
    options = PathOptions("none", restore=True, revertive=revertive, routes=routes, metric=metric)
    return plan_all(network, demands, options)


def online(
    network: Network, *, revertive: bool = True, routes: int | None = None, metric: Metric = "hops"
) -> PathProvisioner:
    """Return a provisioner that routes one demand at a time, and reroutes those that a cut leaves dark."""
    options = PathOptions("none", restore=True, revertive=revertive, routes=routes, metric=metric)
    return PathProvisioner(network, options)
