"""What a cut costs on germany50 with its own demands: against the release, NetGraph, and a tenth of the demands."""

import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from backhoe.lab.design import Design
from backhoe.lab.virtual.lab import VirtualLab
from backhoe_wdm.collector import collector_paused
from benchmarks import TURNS, Row, medians
from benchmarks.release import figures, release_python

GERMANY = "sndlib/germany50"

# Both sides sweep the plan that the release made, so that only the emulator differs.
_PLAN = """
import sys
from backhoe import design, formats
formats.save_plan(design.Design(sys.argv[1], sys.argv[2], {}, sys.argv[3]).plan(), sys.argv[4])
"""

# CPU ms for a case of the double sweep. A first cut is shared by all its pairs, so it counts as it would in the whole.
_CASE = """
import gc, sys, time
from backhoe import formats
try:
    from backhoe.lab.virtual.lab import VirtualLab
except ImportError:
    from backhoe.virtual.lab import VirtualLab
lab, firsts, seconds = VirtualLab(formats.load_plan(sys.argv[1])), int(sys.argv[2]), int(sys.argv[3])
lab.remember(2)
links = lab.find(f"link:{link}" for link in lab.network.link)
gc.disable()
first = second = cases = lost = 0
for a in links[:: len(links) // firsts]:
    with lab.trial():
        started = time.process_time()
        lab.cut(a)
        between = time.process_time()
        for b in links[1 :: len(links) // seconds]:
            with lab.trial():
                cases, lost = cases + 1, lost + lab.cut(b).lost
        first, second = first + between - started, second + time.process_time() - between
print(1000 * (first / firsts / (len(links) - 1) + second / cases), lost)
"""


def _case(scheme: str, demands: str, firsts: int, seconds: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(folder, "plan.json")
        figures(release_python(), _PLAN, GERMANY, scheme, demands, plan)
        sides = (sys.executable, release_python())
        turns = [[figures(python, _CASE, plan, firsts, seconds) for python in sides] for _ in range(TURNS)]
    ours, theirs = map(medians, zip(*turns, strict=True))
    # Where backups compete for a channel, the earlier wins, and notices are timed more truly than in the release.
    assert abs(ours[1] - theirs[1]) <= 0.01 * theirs[1], f"{scheme} loses {ours[1]}, and lost {theirs[1]}"
    return ours[0], theirs[0]


def cases() -> Iterator[Row]:
    """A double-cut case of each scheme, against the release."""
    ours, theirs = _case("restoration", "network", 4, 8)
    yield Row("A double-cut case of `restoration`, against the release", ours, theirs, "ms", 1 / 10)
    if (peer := _netgraph_ms()) is not None:
        yield Row("The same, against NetGraph placing the demands", ours, peer, "ms")
    for scheme, firsts, seconds, most in (
        ("shared-path", 8, 11, 1 / 8),
        ("ldccl", 22, 11, 1 / 4),
        ("method3", 88, 11, 0.5),
    ):
        yield Row(
            f"A double-cut case of `{scheme}`, against the release",
            *_case(scheme, "network", firsts, seconds),
            "ms",
            most,
        )
    yield Row("A case of `method3` with `links`, against the release", *_case("method3", "links", 88, 88), "ms", 1.1)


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
