"""Sweeps in virtual time."""

import contextlib
import json
import subprocess
import sys
import time
from collections.abc import Iterator
from typing import Any

import networkx as nx

from backhoe.formats import load_network
from backhoe.lab.design import Design
from backhoe.studies.cases import Cases
from backhoe.studies.sweep import Sweeper
from backhoe_wdm.model.timing import Timing
from benchmarks import TURNS, Row, medians

GERMANY, GABRIEL = "sndlib/germany50", "gabriel/500/0"

# A process's peak memory starts at its parent's, so a small parent stands in for this one.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def _against_script(name: str, sample: int | None, script: bool) -> tuple[float, float]:
    """CPU µs a case, for a sweep from cold and for the throwaway script. They take turns, batch by batch."""
    plan = Design(name, optics="ideal").plan()
    links, cases = plan.network.link, Cases.of(plan.network, "double", sample)
    graph = nx.Graph((link.a, link.b, {"km": link.length}) for link in links.values())
    sweeper = Sweeper(plan, cases, Timing(), True)
    sweeper.lab()
    ours = theirs = 0.0
    for batch in cases.batches():
        pairs = [[(links[target.id].a, links[target.id].b) for target in cases.case(number)] for number in batch]
        started = time.process_time()
        sweeper(batch)
        between = time.process_time()
        for pair in pairs if script else ():
            damaged = graph.copy()
            damaged.remove_edges_from(pair)
            for a, b in pair:
                with contextlib.suppress(nx.NetworkXNoPath):
                    nx.shortest_path(damaged, a, b)
        ours, theirs = ours + between - started, theirs + time.process_time() - between
    return ours / len(cases) * 1e6, theirs / len(cases) * 1e6


def one_case() -> Iterator[Row]:
    samples = (1_000, 10_000)
    # As many cases for each link as gabriel's smaller sample has, so that neither shares more work than the other.
    thin = round(samples[0] * len(load_network(GERMANY).links) / len(load_network(GABRIEL).links))
    sampled = [(GERMANY, thin), *((GABRIEL, sample) for sample in samples)]
    germany, script, thin_germany, *gabriel = medians(
        [*_against_script(GERMANY, None, script=True), *(_against_script(*one, script=False)[0] for one in sampled)]
        for _ in range(TURNS)
    )
    yield Row("A case of the double sweep, germany50", germany, script, "µs", 0.5)
    for sample, case in zip(samples, gabriel, strict=True):
        yield Row(f"The same on gabriel/500/0, {sample:,} sampled", case, germany, "µs", 2)
    yield Row(f"The {samples[0]:,}, against {thin} sampled on germany50", gabriel[0], thin_germany, "µs")


def _sweep(*arguments: str) -> tuple[dict[str, Any], float, float]:
    """The command's result, its seconds from start to exit, and the peak MB of its largest process."""
    command = [sys.executable, "-m", "backhoe", "sweep", *arguments, "--failures=double", "--optics=ideal", "--json"]
    started = time.perf_counter()
    result, peak = map(json.loads, subprocess.check_output([sys.executable, "-c", _LAUNCHER, *command]).splitlines())
    return result, time.perf_counter() - started, peak / (2**20 if sys.platform == "darwin" else 2**10)


def two_cores() -> Iterator[Row]:
    for label, arguments in (
        ("germany50", [GERMANY]),
        ("gabriel/500/0, 30,000 sampled", [GABRIEL, "--sample", "30000"]),
    ):
        turns = []
        for _ in range(TURNS):
            (one, *_), (two, whole, _) = (_sweep(*arguments, "--workers", workers) for workers in "12")
            assert one | {"seconds": 0} == two | {"seconds": 0}
            turns.append((two["seconds"], one["seconds"], whole))
        on_two, on_one, whole = medians(turns)
        yield Row(f"A sweep on two cores, {label}", on_two, on_one, "s", 1 / 1.7)
        if label == "germany50":
            yield Row("That sweep of germany50, start to exit", whole, 10, "s", 1)


def million_cases() -> Iterator[Row]:
    (tenth, _, small), (whole, _, large) = _sweep(GABRIEL, "--sample", "96000"), _sweep(GABRIEL)
    assert whole["survived"] == whole["survivable"]
    yield Row(f"All {whole['cases']:,} pairs of gabriel/500/0", whole["seconds"], tenth["seconds"], "s")
    yield Row("Their peak memory", large, small, "MB", 1.2)
