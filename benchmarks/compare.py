"""`compare` with a network's own demands: on two cores against one, and against the release."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from typing import Any

from benchmarks import Row
from benchmarks.release import environment, release_python

GERMANY = ("sndlib/germany50", "--demands", "network", "--sample", "1000")


def _compare(python: str, workers: int) -> tuple[dict[str, Any], float, float]:
    """The command's result, its seconds from start to exit, and the CPU seconds of all its processes."""

    def cpu() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    command = [python, "-m", "backhoe", "compare", *GERMANY, "--workers", str(workers), "--json"]
    started, cpu_before = time.perf_counter(), cpu()
    with tempfile.TemporaryDirectory() as elsewhere:  # so that the release does not import this checkout
        output = subprocess.check_output(command, cwd=elsewhere, env=environment(python), stderr=subprocess.DEVNULL)
    return json.loads(output), time.perf_counter() - started, cpu() - cpu_before


def two_cores() -> Iterator[Row]:
    """All the schemes, once each way, since a run takes minutes."""
    (one, on_one, _), (two, on_two, _) = (_compare(sys.executable, workers) for workers in (1, 2))
    for alone, shared in zip(one["rows"], two["rows"], strict=True):
        assert alone == shared or "time_limit" in alone["options"], alone["label"]  # the clock may stop a solver
    yield Row("`compare` on two cores, germany50 with its own demands, 1,000 pairs", on_two, on_one, "s", 1 / 1.8)


def against_release() -> Iterator[Row]:
    """In CPU time. `BACKHOE_RELEASE` names the release's Python."""
    ours, theirs = (_compare(python, 1)[2] for python in (sys.executable, release_python()))
    yield Row("`compare`, germany50 with its own demands, 1,000 pairs, against the release", ours, theirs, "s", 1 / 6)
