"""The paper's three networks with what it prints for them, and how much of each experiment to run."""

import random
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from backhoe.formats import load_network
from backhoe.studies.reproduce.results import Basis
from backhoe_wdm.model.network import Link, Network, Node


class ReprovisioningSizes(NamedTuple):
    """How much to run. A number of cuts is for each snapshot, and None is every fibre."""

    snapshots: int
    cuts: int | None  # for MBR's curves
    precise_cuts: int | None  # for MBR's capacity, and for the models of a cut that are only a contrast
    global_cuts: int  # for GBR, which takes far longer
    orders: int  # that GBR's heuristic tries
    loads: Sequence[int]  # in Erlangs, for Figs. 4 to 9
    sharing: Sequence[int]  # the values of mas, for the same
    load_ids: Sequence[int]  # which of a table's loads to take, from 0, for Figs. 10 and 11 and for GBR in Table III
    ilp_seconds: float


USUAL = ReprovisioningSizes(6, 3, 12, 1, 10, (50, 150, 200, 300, 450), (1, 2, 5, 10), (0, 2, 7), 1)
FULL = ReprovisioningSizes(8, 20, None, 1, 200, range(50, 451, 50), (1, 2, 3, 5, 10), range(9), 10)


class Topology(NamedTuple):
    """One of T1 to T3. The figures are in %, by the load in Erlangs."""

    name: str
    basis: Basis
    table_1: Mapping[int, float]  # the link load, with 32 channels
    table_2: Mapping[int, tuple[float, float]]  # the link load and the connections that MBR selects, with 8


def _table_2(loads: range, link_loads: Sequence[float], selected: Sequence[float]) -> dict[int, tuple[float, float]]:
    return dict(zip(loads, zip(link_loads, selected, strict=True), strict=True))


TOPOLOGIES = {
    "T1": Topology(
        "usnet",
        "published",
        dict(zip(range(50, 451, 50), (9, 18, 26, 34, 42, 51, 57, 65, 71), strict=True)),
        _table_2(
            range(15, 121, 15),
            (13, 24, 34, 45, 55, 61, 69, 71),
            (7.55, 10.92, 11.99, 13.69, 14.95, 14.61, 15.82, 15.13),
        ),
    ),
    "T2": Topology(
        "sndlib/janos-us, for T2",
        "stand-in",
        dict(zip(range(50, 451, 50), (13, 24, 35, 46, 55, 60, 65, 69, 71), strict=True)),
        _table_2(
            range(15, 121, 15),
            (17, 33, 46, 54, 61, 63, 67, 69),
            (8.69, 11.18, 13.80, 15.25, 15.22, 15.15, 14.96, 15.18),
        ),
    ),
    "T3": Topology(
        "50 nodes and 100 random links, for T3",
        "stand-in",
        dict(zip(range(235, 1116, 110), (18, 24, 32, 39, 46, 54, 61, 68, 75), strict=True)),
        _table_2(range(20, 301, 40), (8, 21, 32, 43, 53, 62, 69, 77), (3.97, 7.94, 8.28, 8.84, 8.79, 8.67, 8.53, 9.89)),
    ),
}


def network_of(topology: str) -> Network:
    """Return the network that stands for one of `TOPOLOGIES`. It is the same whatever the run's seed."""
    if topology != "T3":
        return load_network("usnet" if topology == "T1" else "sndlib/janos-us")
    # The paper says only that T3 is random. A ring keeps it two-connected, as the paper needs.
    draw, pairs = random.Random(0), {(min(n, (n + 1) % 50), max(n, (n + 1) % 50)) for n in range(50)}
    while len(pairs) < 100:
        a, b = sorted(draw.sample(range(50), 2))
        pairs.add((a, b))
    links = tuple(Link(f"{a}-{b}", str(a), str(b)) for a, b in sorted(pairs))
    return Network("T3", tuple(Node(str(n)) for n in range(50)), links)


def chosen(loads: Sequence[int], ids: Sequence[int]) -> list[int]:
    """Return those of a table's loads that have these ids."""
    return [load for at, load in enumerate(loads) if at in ids]
