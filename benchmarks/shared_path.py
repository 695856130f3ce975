"""Shared path protection against its baselines. Run: python -m benchmarks.shared_path [sndlib | large]

`large` is measured against the release, whose Python `BACKHOE_RELEASE` names.
"""

import os
import random
import sys
import time
from dataclasses import replace
from typing import NamedTuple

from backhoe.formats import load_demands, load_network
from backhoe.studies.traffic import Simulation, Traffic
from backhoe_controller.schemes import shared_path
from benchmarks.release import figures

_TURN = 200
SNDLIB = (  # those of 40 to 90 links
    "cost266 dfn-bwin dfn-gwin di-yuan france germany50 giul39 india35 janos-us janos-us-ca newyork nobel-eu norway "
    "pioro40 sun ta1 zib54"
)


class Figures(NamedTuple):
    """A measurement and its baseline."""

    measured: float
    baseline: float

    @property
    def ratio(self) -> float:
        """The one over the other."""
        return self.measured / self.baseline


def against_random_orders(
    name: str = "sndlib/germany50", demands: int = 300, orders: int = 200, seed: int = 0
) -> tuple[Figures, Figures, float | None]:
    """The plan against the best of many orders of the one-pass rule on its primaries: spare, CPU seconds, its bound."""
    network = load_network(name)
    wanted = load_demands(network, f"random:{demands}", seed)
    started = time.process_time()
    plan = shared_path.plan(network, wanted, seed=seed)
    seconds = time.process_time() - started

    routes = {connection.demand: connection.route for connection in plan.connections}
    pinned = [replace(demand, route=routes[demand.id]) for demand in wanted if demand.id in routes]
    draw, spares = random.Random(seed), []
    started = time.process_time()
    for _ in range(orders):
        provisioner = shared_path.online(network)
        for demand in draw.sample(pinned, len(pinned)):
            provisioner.admit(demand)
        spares.append(provisioner.usage()[1])
    return Figures(plan.spare.total(), min(spares)), Figures(seconds, time.process_time() - started), plan.bound


def against_networkx(name: str = "usnet", load: float = 150, requests: int = 10_000) -> Figures:
    """CPU microseconds: a whole request in `traffic`, arrival to release, and two weighted networkx shortest paths.

    150 Erlangs of two-way connections fill about half of usnet's channels.
    """
    import networkx as nx

    network = load_network(name)
    graph = nx.Graph((link.a, link.b, {"km": link.length}) for link in network.links)
    draw = random.Random(0)
    simulation = Simulation(Traffic(network, channels=32), load)
    simulation.skip()

    # Taking short turns keeps other work on the machine out of the ratio.
    turns, measured, baseline = max(1, requests // _TURN), 0.0, 0.0
    for _ in range(turns):
        pairs = [draw.sample(list(graph), 2) for _ in range(2 * _TURN)]
        started = time.process_time()
        simulation.skip(_TURN)
        between = time.process_time()
        for a, b in pairs:
            nx.shortest_path(graph, a, b, weight="km")
        measured, baseline = measured + between - started, baseline + time.process_time() - between
    return Figures(measured / turns / _TURN * 1e6, baseline / turns / _TURN * 1e6)


_PLAN_LARGE = """
import time
from backhoe.formats import load_demands, load_network
try:
    from backhoe_controller.schemes import shared_path
except ImportError:
    from backhoe.controller.schemes import shared_path
network = load_network("gabriel/500/0")
demands = load_demands(network, "random:2000")
started = time.process_time()
plan = shared_path.plan(network, demands)
print(plan.spare.total(), time.process_time() - started)
"""


def against_release(release: str) -> tuple[Figures, Figures]:
    """Spare channels, then CPU seconds, of a plan of 2,000 demands on 500 nodes. `release` is the release's Python."""
    runs = [figures(python, _PLAN_LARGE) for python in (sys.executable, release)]
    spare, seconds = (Figures(*pair) for pair in zip(*runs, strict=True))
    return spare, seconds


def _show(label: str, figures: Figures, more: str = "") -> None:
    print(f"{label:32}{figures.measured:10.1f} against {figures.baseline:10.1f}   ratio {figures.ratio:.3f}{more}")


def main(group: str = "") -> None:
    """Print one group of figures."""
    if group == "sndlib":
        for name in SNDLIB.split():
            spare, _, bound = against_random_orders(f"sndlib/{name}", 200)
            _show(f"{name} (at most 0.98)", spare, f"   bound {bound}")
    elif group == "large" and "BACKHOE_RELEASE" in os.environ:
        spare, seconds = against_release(os.environ["BACKHOE_RELEASE"])
        _show("spare channels (at most 1)", spare)
        _show("planning, s", seconds)
    elif group:
        sys.exit(__doc__)
    else:
        spare, seconds, _ = against_random_orders()
        _show("spare channels (at most 0.98)", spare)
        _show("planning, s (under 1)", seconds)
        _show("a request, µs (at most 1)", against_networkx())


if __name__ == "__main__":
    main(*sys.argv[1:2])
