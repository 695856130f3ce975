"""1+1: every connection is also lit on a disjoint backup of its own, and the tail end selects."""

from collections.abc import Sequence

from backhoe_controller.plan.model import Plan
from backhoe_controller.planners.paths.options import Disjoint, Metric, PathOptions, Radius, RouteCount, Variant
from backhoe_controller.planners.paths.provisioner import PathProvisioner
from backhoe_controller.planners.paths.static import plan_all
from backhoe_wdm.model.network import Demand, Network


def plan(
    network: Network,
    demands: Sequence[Demand],
    *,
    disjoint: Disjoint = "span",
    radius: Radius | None = None,
    routes: RouteCount | None = None,
    metric: Metric = "hops",
    variant: Variant = "backhoe",
) -> Plan:
    """Return a plan with two disjoint routes for each demand. docs/path-protection.md explains the options.

    Raises `BadInput` for a `radius` on a network without positions.
    """
    options = PathOptions("dedicated", disjoint, radius=radius, routes=routes, metric=metric, variant=variant)
    return plan_all(network, demands, options)


def online(
    network: Network,
    *,
    disjoint: Disjoint = "span",
    radius: float | None = None,
    routes: int | None = None,
    metric: Metric = "hops",
    variant: Variant = "backhoe",
) -> PathProvisioner:
    """Return a provisioner that protects one demand at a time, as `plan` does."""
    options = PathOptions("dedicated", disjoint, radius=radius, routes=routes, metric=metric, variant=variant)
    return PathProvisioner(network, options)
