"""What running on one clock costs a sweep: a double-cut case on germany50, against the release."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks import Row
from benchmarks.release import figures, release_python

GERMANY = "sndlib/germany50"
SCHEMES = ("method1", "method3", "p-cycle", "dedicated", "shared-path", "restoration")
FIRST_CUTS = {"network": 4, "links": 11}  # for each kind of demands; each is swept with all its second cuts
TURNS = 3  # other work only ever adds time, so the best counts

# Both sides sweep the plan that the release made, so that only the emulator differs.
_PLAN = """
import sys
from backhoe import formats
from backhoe.lab.design import Design
formats.save_plan(Design(sys.argv[1], sys.argv[2], {}, sys.argv[3], optics="ideal").plan(), sys.argv[4])
"""

_SWEEP = """
import sys, time
from backhoe import formats
from backhoe.studies.cases import Cases
from backhoe.studies.sweep import Sweeper
plan, firsts = formats.load_plan(sys.argv[1]), int(sys.argv[2])
cases, links = Cases.of(plan.network, "double"), len(plan.network.links)
try:
    from backhoe_wdm.model.timing import Timing
    sweeper = Sweeper(plan, cases, Timing(), True)
except ImportError:
    from backhoe.wdm.model.timing import Timing
    sweeper = Sweeper(plan, cases, Timing(), True, None)
chosen = {links * (2 * nth + 1) // (2 * firsts) for nth in range(firsts)}
numbers = [number for number in cases.numbers if number // (links - 1) in chosen]
sweeper.lab()
started = time.process_time()
tally = sweeper(numbers)
print(1000 * (time.process_time() - started) / len(numbers), tally.survived / len(numbers))
"""


def case_ms(scheme: str, demands: str) -> tuple[float, float]:
    """CPU ms for a case of the double sweep, here and under the release. The first cuts are spread over the links."""
    sides = sys.executable, release_python()
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(folder, "plan.json")
        figures(release_python(), _PLAN, GERMANY, scheme, demands, plan)
        turns = [[figures(python, _SWEEP, plan, FIRST_CUTS[demands]) for python in sides] for _ in range(TURNS)]
    (ours, survived), (theirs, they_survived) = map(min, zip(*turns, strict=True))
    # Where backups compete for a channel the earlier wins, and the release times their messages less truly.
    assert abs(survived - they_survived) <= 0.01, f"{scheme} survives {survived:.1%}, and survived {they_survived:.1%}"
    return ours, theirs


def cases() -> Iterator[Row]:
    """A row for each scheme, with germany50's own demands and with one connection a link."""
    for demands in FIRST_CUTS:
        for scheme in SCHEMES:
            work = f"A double-cut case of `{scheme}` with `{demands}`, against the release"
            yield Row(work, *case_ms(scheme, demands), "ms", 1.5)
