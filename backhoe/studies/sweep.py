"""Sweeps: every failure of one kind, each recovered by the agents and judged by the tracer."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import groupby
from operator import itemgetter
from typing import Any

from backhoe.lab.steps.record import Cue
from backhoe.lab.virtual.lab import VirtualLab
from backhoe.plant.outcome import Outcome
from backhoe.studies.cases import Cases, History
from backhoe.studies.checkpoint import keeping
from backhoe.studies.sweep_result import SweepResult
from backhoe.studies.sweep_setup import SweepSetup
from backhoe.studies.tally import Tally
from backhoe.studies.workers import map_jobs
from backhoe_controller.plan.model import Plan
from backhoe_wdm.collector import collector_paused
from backhoe_wdm.model.timing import Timing

Progress = Callable[[Tally, int], None]
"""Called with the tally so far and the number of cases in all."""


def play(
    lab: VirtualLab, histories: Iterable[History], made: tuple[Outcome, ...] = ()
) -> Iterator[tuple[Outcome, ...]]:
    """Yield, for each history, the outcome of each of its cuts. `made` has those of the cuts that are made already.

    The lab is in that history's state until the next is asked for, and ends as it began. Neighbours that start with
    the same cuts share them.
    """
    for targets, alike in groupby(histories, itemgetter(len(made))):
        with lab.trial():
            cuts = (*made, lab.cut(*targets))
            for length, group in groupby(alike, len):
                if length > len(cuts):
                    yield from play(lab, group, cuts)
                else:
                    for _ in group:
                        yield cuts


def outcomes(lab: VirtualLab, cases: Cases, numbers: Sequence[int]) -> Iterator[tuple[Outcome, ...]]:
    """As `play`, for the cases with these numbers. Two cuts with a gap between them have one outcome."""
    if not cases.gaps:
        yield from play(lab, map(cases.history, numbers))
        return
    for number in numbers:
        (first, second), gap = cases.history(number), cases.gap(number)
        with lab.trial():
            if gap is None:
                yield lab.cut(*first), lab.cut(*second)
            else:
                yield (lab.play([Cue("cut", first), Cue("cut", second, after=gap)]),)


class LabKeeper:
    """Builds a plan's lab once in each process or thread that asks for it. It pickles without the lab."""

    def __init__(self, plan: Plan, timing: Timing, signalling: bool = True) -> None:
        self._setting = (plan, timing, signalling)
        self._local = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._setting

    def __call__(self) -> VirtualLab:
        """Return this thread's lab."""
        if not hasattr(self._local, "lab"):
            plan, timing, signalling = self._setting
            with collector_paused():
                self._local.lab = VirtualLab(plan, timing, signalling=signalling)
        lab: VirtualLab = self._local.lab
        return lab


class Sweeper:
    """Tallies batches of one sweep's cases, in whichever worker it is sent to."""

    def __init__(self, plan: Plan, cases: Cases, timing: Timing, signalling: bool) -> None:
        self.lab = LabKeeper(plan, timing, signalling)
        self._cases = cases

    def __call__(self, numbers: Sequence[int]) -> Tally:
        """Return the tally of the cases with these numbers."""
        tally = Tally()
        with collector_paused():  # a batch makes no cycles, and looking for them would cost a tenth of its time
            for cuts, number in zip(outcomes(self.lab(), self._cases, numbers), numbers, strict=True):
                tally.count(cuts, self._cases.gap_ms(number))
        return tally


def sweep(
    plan: Plan,
    failures: str | None,
    *,
    workers: int | None = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> SweepResult:
    """Set a sweep up and run it. `settings` are as for `SweepSetup.of`."""
    return run_sweep(SweepSetup.of(plan, failures, **settings), workers, scheduler, progress)


def run_sweep(
    setup: SweepSetup,
    workers: int | None = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> SweepResult:
    """Put the plan through the cases that are left, in virtual time, and return the tally with its verdict.

    `workers=None` uses every core. Raises `Unreachable` if the workers are lost.
    """
    cases, tally = setup.cases, setup.tally
    sweeper = Sweeper(setup.plan, cases, setup.timing, setup.signalling)
    if not scheduler and tally.cases < len(cases):
        sweeper.lab()  # programming the nodes is part of planning; forked workers inherit the lab
    with keeping(setup.checkpoint, tally) as keep:
        started = time.perf_counter() - tally.seconds
        with closing(map_jobs(sweeper, cases.batches(tally.cases), workers, scheduler)) as parts:
            for part in parts:
                tally.merge(part)
                tally.seconds = time.perf_counter() - started
                keep()
                if progress:
                    progress(tally, len(cases))
    return SweepResult.judge(tally, setup.plan, cases.failures)
