"""What a cut costs on germany50 with its own demands: against the release, NetGraph, and a tenth of the demands."""

import time
from collections.abc import Iterator
from itertools import product

from backhoe.lab.design import Design
from backhoe.lab.virtual.lab import VirtualLab
from backhoe_wdm.collector import collector_paused
from benchmarks import Row
from benchmarks.clock import GERMANY, case_ms


def cases() -> Iterator[Row]:
    """What the group `clock` leaves out: `ldccl`, and NetGraph as a baseline."""
    yield Row("A double-cut case of `ldccl`, against the release", *case_ms("ldccl", "network"), "ms")
    if (peer := _netgraph_ms()) is not None:
        ours, _ = case_ms("restoration", "network")
        yield Row("A double-cut case of `restoration`, against NetGraph placing the demands", ours, peer, "ms")


def more_demands() -> Iterator[Row]:
    """Ten times the demands should make a cut about ten times dearer."""
    labs = [VirtualLab(Design(GERMANY, "shared-path", {}, f"random:{n}", optics="ideal").plan()) for n in (2000, 200)]
    links, seconds = labs[0].network.link, [0.0, 0.0]
    with collector_paused():
        for link, (side, lab) in product(links, enumerate(labs)):  # they take turns, cut by cut
            started = time.process_time()
            with lab.trial():
                lab.cut(f"link:{link}")
            seconds[side] += time.process_time() - started
    many, few = (1000 * spent / len(links) for spent in seconds)
    yield Row("A `shared-path` cut with `random:2000`, against `random:200`", many, few, "ms", 11)


def _netgraph_ms() -> float | None:
    """CPU ms for NetGraph to place the demands with two links out. None if `ngraph` is not installed."""
    try:
        import ngraph
        from ngraph.analysis.functions import build_demand_placement_inputs, demand_placement_analysis
    except ImportError:
        return None
    network, demands = Design(GERMANY, demands="network").read(warn=lambda _: None)
    peer = ngraph.Network()
    for node in network.node:
        peer.add_node(ngraph.Node(node))
    for link in network.links:
        peer.add_link(ngraph.Link(link.a, link.b, capacity=1e6, cost=1))
    asked = [
        {"id": d.id, "source": f"^{d.source}$", "target": f"^{d.target}$", "volume": d.channels, "mode": "pairwise"}
        for d in demands
    ]
    context, expansion, resolved = build_demand_placement_inputs(peer, asked)
    pairs = list(product(list(peer.links)[::22], list(peer.links)[1::11]))
    started = time.process_time()
    for pair in pairs:
        demand_placement_analysis(
            peer, set(), set(pair), asked, context=context, expansion=expansion, resolved_ids=resolved
        )
    return 1000 * (time.process_time() - started) / len(pairs)
