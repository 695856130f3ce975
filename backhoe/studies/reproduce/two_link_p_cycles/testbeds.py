"""The paper's networks and traffic, and how much of each experiment to run."""

import random
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

from backhoe.formats import load_network
from backhoe.studies.reproduce.results import Basis
from backhoe_controller.plan.model import Plan
from backhoe_wdm.model.network import Demand, Link, Network, Node

HEURISTICS = ("sppp", "sfpp")
SIGNALLING = {"signalling": True}
"""The paper's rule of sharing holds only if nodes hear of cuts, so its capacities are measured with signalling."""


class CycleSizes(NamedTuple):
    """How much to run."""

    draws: int  # of the demands, for each point of Table 2 and Figs. 9 to 14
    connections: Sequence[int]  # for Figs. 9 to 14
    loads: Sequence[int]  # in Erlangs, for Figs. 15 to 17
    requests: int  # at each load
    orders: int  # of the demands, for SPPP's spread


USUAL = CycleSizes(5, range(100, 401, 100), (20, 30, 40, 60), 3_000, 50)
FULL = CycleSizes(10, range(100, 1001, 100), range(10, 61, 5), 50_000, 500)


class Testbed(NamedTuple):
    """A network of the heuristics' experiments, and what the paper prints for it."""

    name: str
    basis: Basis
    saving: tuple[float, float]  # SFPP's least and most over SPPP, in %
    efficiency: tuple[float, float]  # SPPP's and SFPP's
    ms: tuple[float, float]


TESTBEDS = {
    "SMALLNET": Testbed("10 nodes and 22 links, for SMALLNET", "stand-in", (16.4, 18.3), (0.65, 0.75), (1.55, 2.1)),
    "COST239": Testbed("cost239", "published", (21.5, 24.5), (0.63, 0.78), (1.9, 2.45)),
    "DISTRIBUTED": Testbed("sndlib/pioro40, for DISTRIBUTED", "stand-in", (20.6, 24.2), (0.6, 0.71), (39.86, 69.56)),
}

SIX_NODES = ("02 03 14 25", "01 12 23 34", "01 12 23 03", "01 12 02 34", "01 12 34 45")
"""Every network of 6 nodes and 11 links that no two cuts part, each named by the four links that it lacks.

Every node needs three links, so it lacks at most two. The missing links are then paths and cycles, in one of five
shapes. The paper only draws its network, but it must be one of these unless it has parallel links.
"""


def network_of(name: str) -> Network:
    """Return one of `TESTBEDS` or of `SIX_NODES`."""
    if name in SIX_NODES:
        return _numbered(name, ((a, b) for a, b in combinations(range(6), 2) if f"{a}{b}" not in name.split()))
    if name == "SMALLNET":  # the paper only draws it, so this is a regular network of its size
        return _numbered(name, [(node, (node + step) % 10) for node in range(10) for step in (1, 2)] + [(0, 5), (2, 7)])
    return load_network("cost239" if name == "COST239" else "sndlib/pioro40")


def _numbered(name: str, pairs: Iterable[tuple[int, int]]) -> Network:
    links = tuple(Link(f"{a}-{b}", str(a), str(b)) for a, b in pairs)
    return Network(name, tuple(map(Node, sorted({end for link in links for end in (link.a, link.b)}))), links)


def one_way_demands(network: Network, count: int, seed: int) -> list[Demand]:
    """Return so many demands of one channel, between random nodes."""
    draw = random.Random(seed)
    ends = (draw.sample(list(network.node), 2) for _ in range(count))
    return [Demand(source, target, one_way=True, id=f"c{n}") for n, (source, target) in enumerate(ends)]


def redundancy_of(plan: Plan) -> float:
    """Return the plan's spare channels, in % of its working ones."""
    return 100 * plan.spare.total() / plan.working.total()
