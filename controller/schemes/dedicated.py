"""1+1: every connection is also lit on a disjoint backup of its own, and the tail end selects."""

from collections.abc import Sequence

from controller.paths.graph import Disjoint
from controller.paths.provisioner import PathProvisioner, Rules
from controller.plan import Plan
from wdm.network import Demand, Network


def plan(network: Network, demands: Sequence[Demand], *, disjoint: Disjoint = "span") -> Plan:
    return online(network, disjoint=disjoint).plan_all(demands)


def online(network: Network, *, disjoint: Disjoint = "span") -> PathProvisioner:
    return PathProvisioner(network, Rules("dedicated", disjoint))
