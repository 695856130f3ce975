"""Shortest Path Pair Protection: two short cycles round each working link, to survive any two cuts.

Feng, Long, Kamal and Ruan, "Two-Link Failure Protection in WDM Mesh Networks with p-Cycles", section 4.1.
"""

from collections.abc import Sequence

from backhoe_controller.plan.model import Plan
from backhoe_controller.planners.cycles import printed
from backhoe_controller.planners.cycles.two_link import TwoLinkProvisioner, Variant
from backhoe_wdm.model.network import Demand, Fibre, Network


def plan(
    network: Network, demands: Sequence[Demand], *, signalling: bool = False, variant: Variant = "backhoe"
) -> Plan:
    """Admit the demands in turn, and reject those whose cycles find no room. The options are those of `online`."""
    return online(network, signalling=signalling, variant=variant).plan_for(demands)


def online(network: Network, *, signalling: bool = False, variant: Variant = "backhoe") -> TwoLinkProvisioner:
    """Return a provisioner that holds no demand yet.

    With `signalling` a head end hears of far cuts and feeds one segment; without, it feeds both. The `paper` variant
    is Algorithm 1 as printed.
    """
    protect = printed.shortest_path_pair if variant == "paper" else _protect
    return TwoLinkProvisioner(network, signalling, protect, variant)


def _protect(state: TwoLinkProvisioner, connection: str, path: list[Fibre]) -> bool:
    return all(state.cover(connection, fibre) for fibre in path)
