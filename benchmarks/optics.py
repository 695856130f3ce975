"""What real optics cost a sweep."""

import time
from collections.abc import Iterator

from backhoe.lab.design import Design
from backhoe.studies.cases import Cases
from backhoe.studies.sweep import Sweeper
from backhoe_wdm.model.timing import Timing
from benchmarks import Row

SWEEPS = (
    ("sndlib/germany50", "method3", "links", "double"),
    ("sndlib/janos-us", "method3", "links", "double"),
    ("sndlib/janos-us", "method3", "random:200", "double"),
    ("sndlib/janos-us", "p-cycle", "random:200", "double"),
    ("sndlib/janos-us", "shared-path", "random:200", "single"),
    ("sndlib/janos-us", "restoration", "random:200", "single"),
)


def against_ideal(network: str, scheme: str, demands: str, failures: str, sample: int = 1000) -> tuple[float, float]:
    """CPU µs a case, planned and swept under the estimate and under ideal optics. They take turns, batch by batch."""
    plans = [Design(network, scheme, demands=demands, optics=optics).plan() for optics in ("estimate", "ideal")]
    cases = Cases.of(plans[0].network, failures, sample)
    sweepers = [Sweeper(plan, cases, Timing(), True) for plan in plans]
    for sweeper in sweepers:
        sweeper.lab()
    seconds = [0.0, 0.0]
    for batch in cases.batches():
        for turn, sweeper in enumerate(sweepers):
            started = time.process_time()
            sweeper(batch)
            seconds[turn] += time.process_time() - started
    return seconds[0] / len(cases) * 1e6, seconds[1] / len(cases) * 1e6


def sweeps() -> Iterator[Row]:
    """A row for each of `SWEEPS`."""
    for network, scheme, demands, failures in SWEEPS:
        work = f"A {failures} cut under `--optics estimate`, `{scheme}` on {network} with `{demands}`"
        yield Row(work, *against_ideal(network, scheme, demands, failures), "µs", 1.5)
