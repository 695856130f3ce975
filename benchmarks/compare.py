"""`compare`: on two cores against one, and against the release."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from typing import Any

from backhoe.studies.workers import cores
from benchmarks import TURNS, Row, medians
from benchmarks.release import environment, release_python

GERMANY = ("sndlib/germany50", "--demands", "network", "--sample", "1000")


def _compare(python: str, workers: int, arguments: Sequence[str] = GERMANY) -> tuple[dict[str, Any], float, float]:
    """The command's result, its seconds from start to exit, and the CPU seconds of all its processes."""

    def cpu() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    command = [python, "-m", "backhoe", "compare", *arguments, "--workers", str(workers), "--json"]
    started, cpu_before = time.perf_counter(), cpu()
    with tempfile.TemporaryDirectory() as elsewhere:  # so that the release does not import this checkout
        output = subprocess.check_output(command, cwd=elsewhere, env=environment(python), stderr=subprocess.DEVNULL)
    return json.loads(output), time.perf_counter() - started, cpu() - cpu_before


def two_cores() -> Iterator[Row]:
    """All the schemes, once each way, since a run takes minutes."""
    (one, on_one, _), (two, on_two, _) = (_compare(sys.executable, workers) for workers in (1, 2))
    assert one["rows"] == two["rows"]
    yield Row("`compare` on two cores, germany50 with its own demands, 1,000 pairs", on_two, on_one, "s", 1 / 1.8)


def against_release() -> Iterator[Row]:
    """In CPU time, on the same work. `BACKHOE_RELEASE` names the release's Python."""
    pythons = sys.executable, release_python()
    ours, theirs = (_compare(python, 1, (*GERMANY, "--optics", "ideal"))[2] for python in pythons)
    yield Row("`compare`, germany50 with its own demands, 1,000 pairs, against the release", ours, theirs, "s")


def defaults() -> Iterator[Row]:
    """`compare usnet` as it is typed. This checkout judges light there, and the release does not."""
    pythons = sys.executable, release_python()
    turns = (
        [figure for python in pythons for figure in _compare(python, cores(), ["usnet"])[1:]] for _ in range(TURNS)
    )
    seconds, cpu, their_seconds, their_cpu = medians(turns)
    yield Row("`compare usnet`, against the release", seconds, their_seconds, "s", 1.3)
    yield Row("Its CPU time", cpu, their_cpu, "s", 1.3)
