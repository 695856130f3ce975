"""The two jobs that a comparison gives its workers: to plan a scheme, and to try a batch of cases on a plan.

A `BackhoeError` is returned and not raised, because one scheme's fault is a row of the table and stops no other.
"""

import math
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from backhoe.plant.outcome import Outcome, dark_times
from backhoe.studies.cases import History
from backhoe.studies.compare.entries import Entry
from backhoe.studies.sweep import LabKeeper, play
from backhoe.studies.tally import Tally
from backhoe_controller.capacity.margins import unlit_warning
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.rejections import rejections
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.collector import collector_paused
from backhoe_wdm.errors import BackhoeError, BadInput
from backhoe_wdm.model.network import Demand, Fibre, Network
from backhoe_wdm.model.timing import Timing


def fibres_of(network: Network) -> list[Fibre]:
    """Return the fibres in the order of every list here that has a number for each."""
    return [fibre for link in network.links for fibre in link.fibres]


@dataclass(frozen=True, repr=False)
class PlanFacts:
    """What a comparison keeps of a plan.

    Attributes:
        connections: Each one's ends.
        working_by_fibre: Channels, in the order of `fibres_of`. So too `spare_by_fibre`, and `pool_by_fibre`: the
            part of the spare that is not cross-connected beforehand.
        sites: The regenerators at each node that has any.
        unreserved: Whether it recovers on whatever channels are free, so that a spare of zero is not all that it needs.
        unlit: Whether optics are ideal, and real ones could not light some of its backups.
    """

    connections: dict[str, tuple[str, str]]
    working_by_fibre: list[int]
    spare_by_fibre: list[int]
    pool_by_fibre: list[int]
    sites: dict[str, int]
    optimal: bool
    bound: float | None
    gap: float | None
    unprotected: tuple[str, ...]
    rejected: tuple[str, ...]
    first_rejection: str  # which demand, and why
    notes: tuple[str, ...]
    unreserved: bool
    unlit: bool


@dataclass(frozen=True)
class Planner:
    """Plans any entry for these demands."""

    network: Network
    demands: tuple[Demand, ...]
    seed: int

    def __call__(self, entry: Entry) -> tuple[Plan, PlanFacts] | BackhoeError:
        """Return the entry's plan with its facts, or why it has none worth measuring."""
        try:
            plan = find_scheme(entry.scheme).plan(self.network, self.demands, entry.given, self.seed)
        except BackhoeError as error:
            return error
        working, spare, fibres = plan.working, plan.spare, fibres_of(self.network)
        first_rejection = next((f"for {id}, {why}" for id, why in rejections(plan, 1).items()), "")
        if self.demands and not plan.connections:
            return BadInput(" ".join((f"it can carry none of the demands: {first_rejection}.", *plan.notes)))
        if plan.unprotected and plan.notes and not spare.total() and not plan.reactive:
            return BadInput(f"it protects nothing here. {' '.join(plan.notes)}")
        return plan, PlanFacts(
            connections={c.id: (c.source, c.target) for c in plan.connections},
            working_by_fibre=[working[fibre] for fibre in fibres],
            spare_by_fibre=[spare[fibre] for fibre in fibres],
            pool_by_fibre=[plan.pool.get(fibre, 0) for fibre in fibres],
            sites=dict(plan.lighting.sites),
            optimal=plan.optimal,
            bound=plan.bound if plan.bound is not None and math.isfinite(plan.bound) else None,
            gap=plan.gap,
            unprotected=plan.unprotected,
            rejected=plan.rejected,
            first_rejection=first_rejection,
            notes=plan.notes,
            unreserved=plan.reactive and not spare.total(),
            unlit=bool(unlit_warning(plan)),
        )


class Job(NamedTuple):
    """The cases for a `Tester`, and whether their `spare_used` and their `outages` are wanted."""

    histories: Sequence[History]
    spare: bool
    outages: bool


@dataclass
class Findings:
    """What a batch of cases showed.

    Attributes:
        in_time: The cases that were survived within the budget.
        outages: For each case, the connections that it lost, and for how many ms its last cut left each of the
            others dark; if that was asked.
        spare_used: The most channels beyond its working ones that each fibre used in any case, if that was asked.
        sites_used: The same for the regenerators at each node, if the controller places them after a cut.
        seconds: What the cases took, and `lab_seconds` what building the lab took before them.
    """

    tally: Tally = field(default_factory=Tally)
    in_time: int = 0
    outages: list[tuple[tuple[str, ...], dict[str, float]]] = field(default_factory=list)
    spare_used: dict[Fibre, int] = field(default_factory=dict)
    sites_used: Counter[str] = field(default_factory=Counter)
    seconds: float = 0.0
    lab_seconds: float = 0.0


def _interruptions(cut: Outcome) -> dict[str, float]:
    """The time before this cut belongs to the state with one cable fewer down."""
    outages = (outage if outage.from_ms >= 0 else replace(outage, from_ms=0.0) for outage in cut.outages)
    return {connection: ms for connection, ms in dark_times(outages).items() if math.isfinite(ms)}


class Tester:
    """Tries cases on one plan with one timing, in whichever worker it is sent to."""

    def __init__(self, plan: Plan, timing: Timing, budget_ms: float) -> None:
        self.timing, self._budget_ms = timing, budget_ms
        self._lab = LabKeeper(plan, timing)
        self._places_regenerators = plan.reactive and plan.network.optics.constrained

    def __call__(self, job: Job) -> Findings | BackhoeError:
        """Return what the job's cases show."""
        found = Findings()
        used, started = found.spare_used, time.perf_counter()
        try:
            lab = self._lab()
            found.lab_seconds = time.perf_counter() - started
            with collector_paused():
                for cuts in play(lab, job.histories):
                    last = cuts[-1]
                    found.tally.count(cuts)
                    found.in_time += not last.lost and all(map(self._in_time, cuts))
                    if job.outages:
                        found.outages.append((last.lost_connections, _interruptions(last)))
                    for fibre, channels in lab.plant.verdict.spare_in_use().items() if job.spare else ():
                        if channels > used.get(fibre, 0):
                            used[fibre] = channels
                    if job.spare and self._places_regenerators:
                        found.sites_used |= lab.controller.plan.lighting.sites
        except BackhoeError as error:
            return error
        found.seconds = time.perf_counter() - started - found.lab_seconds
        return found

    def _in_time(self, cut: Outcome) -> bool:
        return cut.recovery_ms is not None and cut.recovery_ms <= self._budget_ms
