"""Method III: one backup for each link and no signalling; a cut on a backup is itself detoured.

Choi, Subramaniam and Choi, "On Double-Link Failure Recovery in WDM Optical Networks", II-B.3.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal

from controller.links.loopback import loopback
from controller.links.madpa import madpa
from controller.links.negotiated import negotiated, shortest
from controller.links.protection import Backups, Costs, protect_links
from controller.plan import Plan
from wdm.network import Demand, Network


def plan(
    network: Network,
    demands: Sequence[Demand],
    *,
    planner: Literal["negotiated", "madpa", "shortest", "loopback"] = "negotiated",
    prune: bool = True,
    seed: int = 0,
) -> Plan:
    planners: dict[str, Callable[[Network, Costs], Backups]] = {
        "negotiated": partial(negotiated, seed=seed),
        "madpa": madpa,
        "shortest": shortest,
        "loopback": loopback,
    }
    return protect_links(network, demands, planners[planner], signalling=False, splice=True, prune=prune)
