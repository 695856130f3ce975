"""No protection: shortest routes, and a cut loses what it carries."""

from collections.abc import Sequence

from controller.paths.provisioner import PathProvisioner, Rules
from controller.plan import Plan
from wdm.network import Demand, Network


def plan(network: Network, demands: Sequence[Demand]) -> Plan:
    return online(network).plan_all(demands)


def online(network: Network) -> PathProvisioner:
    return PathProvisioner(network, Rules("none"))
