"""No protection: shortest routes, and a cut loses what it carries."""

from collections.abc import Sequence

from backhoe_controller.plan.model import Plan
from backhoe_controller.planners.paths.options import Metric, PathOptions, RouteCount
from backhoe_controller.planners.paths.provisioner import PathProvisioner
from backhoe_controller.planners.paths.static import plan_all
from backhoe_wdm.model.network import Demand, Network


def plan(
    network: Network, demands: Sequence[Demand], *, routes: RouteCount | None = None, metric: Metric = "hops"
) -> Plan:
    """Return a plan with each demand on the shortest route that has room, or on the first of the `routes` shortest."""
    return plan_all(network, demands, PathOptions("none", routes=routes, metric=metric))


def online(network: Network, *, routes: int | None = None, metric: Metric = "hops") -> PathProvisioner:
    """Return a provisioner that routes one demand at a time, as `plan` does."""
    return PathProvisioner(network, PathOptions("none", routes=routes, metric=metric))
