"""Shared path protection: end-to-end backups that share spare channels, renewed after a cut if asked.

Sharing and trap avoidance follow Li, Doverspike and Kalmanek, "Fiber Span Failure Protection in Mesh Optical Networks".
`mas` and reprovisioning follow Zhang, Zhu and Mukherjee, "Backup Reprovisioning to Remedy the Effect of Multiple Link
Failures in WDM Mesh Networks".
"""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from backhoe_controller.capacity.solver import TimeLimit
from backhoe_controller.plan.model import Plan
from backhoe_controller.planners.paths.options import (
    Disjoint,
    Metric,
    PathOptions,
    Policy,
    Radius,
    Reprovision,
    RouteCount,
    Routing,
    Variant,
)
from backhoe_controller.planners.paths.provisioner import PathProvisioner
from backhoe_controller.planners.paths.static import plan_all
from backhoe_wdm.model.network import Demand, Network


def plan(
    network: Network,
    demands: Sequence[Demand],
    *,
    disjoint: Disjoint = "span",
    mas: Annotated[int, Field(ge=1)] | None = None,
    reprovision: Reprovision = "none",
    policy: Policy = "mv",
    restore: bool = False,
    revertive: bool = True,
    time_limit: TimeLimit = None,
    hop_km: Annotated[float, Field(ge=0, allow_inf_nan=False)] | None = None,
    routes: RouteCount | None = None,
    metric: Metric = "hops",
    routing: Routing = "shortest",
    radius: Radius | None = None,
    variant: Variant = "backhoe",
    seed: int = 0,
) -> Plan:
    """Return a plan with a working route and a shared backup for each demand, and a bound on its spare.

    docs/path-protection.md explains the options. Raises `BadInput` for a `radius` on a network without positions.
    """
    recovery = (reprovision, policy, restore, revertive, time_limit)
    options = PathOptions("shared", disjoint, mas, *recovery, hop_km, routes, metric, routing, radius, variant, seed)
    return plan_all(network, demands, options)


def online(
    network: Network,
    *,
    disjoint: Disjoint = "span",
    mas: int | None = None,
    reprovision: Reprovision = "none",
    policy: Policy = "mv",
    restore: bool = False,
    revertive: bool = True,
    time_limit: TimeLimit = None,
    hop_km: float | None = None,
    routes: int | None = None,
    metric: Metric = "hops",
    radius: float | None = None,
    variant: Variant = "backhoe",
    seed: int = 0,
) -> PathProvisioner:
    """Return a provisioner that protects one demand at a time. It does not move the routes of earlier ones.

    It has no `routing`. One at a time, joint routing can end up with more channels than shortest routes do.
    """
    recovery = (reprovision, policy, restore, revertive, time_limit)
    options = PathOptions("shared", disjoint, mas, *recovery, hop_km, routes, metric, "shortest", radius, variant, seed)
    return PathProvisioner(network, options)
