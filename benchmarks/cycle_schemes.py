"""The figures in docs/cycle-schemes.md. Run: python -m benchmarks.cycle_schemes [TABLE]..."""

import sys
import time
from collections.abc import Iterator
from statistics import mean
from typing import Any

import networkx as nx

from backhoe.lab.design import Design
from backhoe_controller.plan.model import Plan
from benchmarks import Row
from benchmarks.release import figures, release_python

SEEDS = range(10)
# The paper's picture of its 6-node, 11-link network is not to be had, so this one stands in.
SIX = nx.Graph([(0, 1), (0, 2), (0, 3), (1, 2), (1, 4), (1, 5), (2, 3), (2, 4), (3, 4), (3, 5), (4, 5)])


def timed(network: Any, scheme: str, demands: str = "links", seed: int = 0, **options: Any) -> tuple[Plan, float]:
    """The plan, and the CPU seconds that it took."""
    started = time.process_time()
    plan = Design(network, scheme, options, demands, seed, optics="ideal").plan()
    return plan, time.process_time() - started


def redundancy(plans: list[Plan]) -> str:
    """The mean of spare over working channels."""
    return f"{mean(plan.spare.total() / plan.working.total() for plan in plans):.0%}"


def one_cut() -> None:
    """Print the table of the one-cut schemes."""
    print("network, scheme: unprotected, links with spare, spare, mean / worst backup hops, optimal, CPU s")
    for network in (
        "njlata",
        "arpanet",
        "national",
        "sndlib/polska",
        "sndlib/nobel-eu",
        "sndlib/germany50",
        "sndlib/cost266",
    ):
        for scheme, options in (("p-cycle", {}), ("dcc", {}), ("ldccl", {}), ("ldccl", {"objective": "hops"})):
            plan, seconds = timed(network, scheme, **options)
            hops = [cover.segments[0].hops for cover in plan.covers]
            figures = len(plan.unprotected), len({fibre.link for fibre in plan.spare}), plan.spare.total()
            print(
                network,
                scheme,
                *options.values(),
                *figures,
                f"{mean(hops):.1f}/{max(hops)}",
                plan.optimal,
                f"{seconds:.1f}",
            )


def two_cuts() -> None:
    """Print the table of the two-cut schemes."""
    print("network, demands, scheme, signalling: mean redundancy, proven, worst CPU s")
    for name, network, demands, schemes in (
        ("cost239", "cost239", "random:100", ("sppp", "sfpp")),
        ("arpanet", "arpanet", "random:100", ("sppp", "sfpp")),
        ("six", SIX, "random:5:one-way", ("sppp", "sfpp", "p-cycle-ilp")),
        ("arpanet", "arpanet", "links", ("sppp", "sfpp", "p-cycle-ilp")),
    ):
        for scheme in schemes:
            for signalling in (False, True):
                seeds = [0] if demands == "links" else SEEDS
                runs = [timed(network, scheme, demands, seed, signalling=signalling) for seed in seeds]
                plans, worst = [plan for plan, _ in runs], max(seconds for _, seconds in runs)
                print(
                    name, demands, scheme, signalling, redundancy(plans), sum(p.optimal for p in plans), f"{worst:.2f}"
                )


def p_cycle_options() -> None:
    """Print what each option of `p-cycle` costs or saves."""
    print("network, demands, option: working, spare, bound, regenerators, CPU s")
    for network, demands, options, optics in (
        ("usnet", "mesh", {}, "ideal"),
        ("usnet", "mesh", {"routing": "joint"}, "ideal"),
        ("usnet", "mesh", {"protect": "node"}, "ideal"),
        ("sndlib/germany50", "random:200", {}, "ideal"),
        ("sndlib/germany50", "random:200", {}, "estimate"),
    ):
        started = time.process_time()
        plan = Design(network, "p-cycle", options, demands, optics=optics).plan()
        figures = plan.working.total(), plan.spare.total(), plan.bound, plan.lighting.sites.total()
        print(network, demands, options or optics, *figures, f"{time.process_time() - started:.1f}")


_PLANNING = """
import sys, time
from backhoe.lab.design import Design
started = time.process_time()
plan = Design("gabriel/500/0", sys.argv[1], {}, "random:2000", optics="ideal").plan()
print(time.process_time() - started, plan.spare.total())
"""


def large_plans() -> Iterator[Row]:
    """Against the release, whose Python `BACKHOE_RELEASE` names, and against the default time limit."""
    place = "gabriel/500/0 with `random:2000`"
    for scheme in ("sppp", "sfpp"):
        new, old = figures(sys.executable, _PLANNING, scheme), figures(release_python(), _PLANNING, scheme)
        yield Row(f"Planning `{scheme}`, {place}", new[0], old[0], "s")
        yield Row("Its spare channels", new[1], old[1], "", 1)
    yield Row(f"Planning `p-cycle-ilp`, {place}", figures(sys.executable, _PLANNING, "p-cycle-ilp")[0], 10, "s", 1)


TABLES = {"one-cut": one_cut, "two-cuts": two_cuts, "p-cycle": p_cycle_options}

if __name__ == "__main__":
    timed(SIX, "p-cycle")  # loads the solver
    for table in sys.argv[1:] or TABLES:
        TABLES[table]()
