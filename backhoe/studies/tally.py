"""What a sweep adds up. Every sum is of integers, so the result does not depend on how the work was split."""

import math
from dataclasses import asdict, dataclass, field
from itertools import chain
from typing import Any

from backhoe.plant.outcome import Outcome, Phases, joined_outages, longest_outage, slowest_recovery

# Checkpoints hold these by position, so a new figure goes last.
FIGURES = (
    "reconfigured_nodes",
    "reconfigured_transit_nodes",
    "hops",
    "backup_links",
    "recovery_ms",
    "signalling",
    "inband",
    "lost",
    "avoidable",
    "degraded",
    "squelched",
    "outage_ms",
)
TIMES = ("recovery_ms", "outage_ms")  # these are summed in microseconds
RECOVERY, OUTAGE = map(FIGURES.index, TIMES)

FAILED_LIMIT = 100_000


@dataclass(frozen=True, slots=True)
class Spread:
    """One figure over all the cases."""

    mean: float
    max: float


@dataclass(frozen=True, slots=True)
class WorstCase:
    """The case that lost the most connections. Of equals, the one with the most avoidable loss, and then the first."""

    targets: tuple[str, ...]
    down: tuple[str, ...]  # links
    lost: int
    avoidable: int
    gap_ms: float | None = None


@dataclass(frozen=True, slots=True)
class WorstOutage:
    """The first of the cases in which a connection that came back was dark for longest."""

    targets: tuple[str, ...]
    gap_ms: float | None = None


@dataclass
class Tally:
    """Counts of cases, and the sum and the peak of each of `FIGURES`.

    Attributes:
        failures: The cases in which a cut caused an avoidable loss or a misconnection. `failed` lists their targets,
            up to `FAILED_LIMIT`, and `failed_gaps_ms` the gap between the cuts of each, or None if they settled.
        tested: The cases that hit a connection which could be saved. The others say nothing of the plan.
        recovered: The cases that ended with some interrupted connection up again. Only they count in the `TIMES`.
        phases: Those of the slowest recovery.
        margin_db: The least margin of any lit lightpath after any cut, or None under ideal optics.
    """

    cases: int = 0
    survivable: int = 0
    survived: int = 0
    misconnected: int = 0
    failures: int = 0
    failed: list[list[str]] = field(default_factory=list)
    sums: list[int] = field(default_factory=lambda: [0] * len(FIGURES))
    peaks: list[int] = field(default_factory=lambda: [0] * len(FIGURES))
    seconds: float = 0.0
    tested: int = 0
    recovered: int = 0
    worst: WorstCase | None = None
    phases: Phases | None = None
    margin_db: float | None = None
    failed_gaps_ms: list[float | None] = field(default_factory=list)
    worst_outage: WorstOutage | None = None

    def count(self, cuts: tuple[Outcome, ...], gap_ms: float | None = None) -> None:
        """Add one case, given the outcome of each of its cuts. Work is summed; losses are those after the last cut."""
        last = cuts[-1]
        nodes = transit = signalling = inband = misconnected = avoidable = restored = 0
        for cut in cuts:
            nodes += cut.reconfigured_nodes
            transit += cut.reconfigured_transit_nodes
            signalling += cut.messages.signalling
            inband += cut.messages.inband
            misconnected += cut.misconnected
            avoidable += cut.avoidable
            restored += cut.restored
            if cut.margin_db is not None:
                self._note_margin(cut.margin_db)
        self.cases += 1
        self.survivable += last.survivable
        self.survived += not last.lost
        self.misconnected += misconnected > 0
        self.tested += restored + avoidable > 0
        if misconnected or avoidable or last.lost:
            if any(cut.harmful for cut in cuts):
                self.failures += 1
                self.failed.append(list(_targets(cuts)))
                self.failed_gaps_ms.append(gap_ms)
            if last.lost:
                self._note_loss(WorstCase(_targets(cuts), last.down, last.lost, last.avoidable, gap_ms))
        recovery = outage = 0
        if slowest := slowest_recovery(cuts):
            self.recovered += 1
            recovery, outage = round((slowest.recovery_ms or 0) * 1000), round((_outage_ms(cuts) or 0) * 1000)
            self._note_phases(recovery, slowest.phases)
            if outage > self.peaks[OUTAGE]:
                self.worst_outage = WorstOutage(_targets(cuts), gap_ms)
        values = [nodes, transit, last.hops, last.backup_links, recovery, signalling, inband]
        values += last.lost, last.avoidable, last.degraded, last.squelched, outage
        self._fold(values, values)

    def merge(self, other: "Tally", limit: int = FAILED_LIMIT) -> None:
        """Add the tally of the cases that come next. The list of failed cases stops at `limit`."""
        self.cases += other.cases
        self.survivable += other.survivable
        self.survived += other.survived
        self.misconnected += other.misconnected
        self.tested += other.tested
        self.recovered += other.recovered
        self.failures += other.failures
        self.failed_gaps_ms += other.failed_gaps_ms[: limit - len(self.failed)]
        self.failed += other.failed[: limit - len(self.failed)]
        if other.peaks[OUTAGE] > self.peaks[OUTAGE]:
            self.worst_outage = other.worst_outage
        if other.worst:
            self._note_loss(other.worst)
        if other.phases:
            self._note_phases(other.peaks[RECOVERY], other.phases)
        if other.margin_db is not None:
            self._note_margin(other.margin_db)
        self._fold(other.sums, other.peaks)

    def spread(self, figure: str) -> Spread:
        """Return the mean and the worst of one of `FIGURES`, over all cases.

        Each of the `TIMES` is over the cases that recovered. If none did, both are NaN, which meets no bound.
        """
        at = FIGURES.index(figure)
        if figure not in TIMES:
            return Spread(round(self.sums[at] / max(1, self.cases), 3), self.peaks[at])
        if not self.recovered:
            return Spread(math.nan, math.nan)
        return Spread(round(self.sums[at] / self.recovered / 1000, 3), self.peaks[at] / 1000)

    @property
    def slowest_ms(self) -> float | None:
        """The worst recovery time, or None if no case recovered."""
        return self.peaks[RECOVERY] / 1000 if self.recovered else None

    @property
    def darkest_ms(self) -> float | None:
        """The worst outage, or None if no case recovered."""
        return self.peaks[OUTAGE] / 1000 if self.recovered else None

    def to_json(self) -> dict[str, Any]:
        """Return the figures of `sweep --json`."""
        worst, darkest = self.worst, self.worst_outage
        return {
            "cases": self.cases,
            "survivable": self.survivable,
            "survived": self.survived,
            "misconnected": self.misconnected,
            "recovered": self.recovered,
            **{figure: asdict(self.spread(figure)) for figure in FIGURES},
            **({} if self.recovered else {time: {"mean": None, "max": None} for time in TIMES}),
            "phases": self.phases and asdict(self.phases),
            "margin_db": self.margin_db,
            "worst": worst and asdict(worst) | {"targets": list(worst.targets), "down": list(worst.down)},
            "worst_outage": darkest and asdict(darkest) | {"targets": list(darkest.targets)},
            "failed": self.failed,
            "failed_count": self.failures,
            "strict_count": self.failures,
            "seconds": round(self.seconds, 3),
        }

    def _note_loss(self, case: WorstCase) -> None:
        if not self.worst or (case.lost, case.avoidable) > (self.worst.lost, self.worst.avoidable):
            self.worst = case

    def _note_phases(self, microseconds: int, phases: Phases | None) -> None:
        peak = self.peaks[RECOVERY]
        if microseconds > peak or (microseconds == peak and self.phases is None):
            self.phases = phases

    def _note_margin(self, db: float) -> None:
        if self.margin_db is None or db < self.margin_db:
            self.margin_db = db

    def _fold(self, sums: list[int], peaks: list[int]) -> None:
        self.sums = list(map(int.__add__, self.sums, sums))
        self.peaks = list(map(max, self.peaks, peaks))


def _targets(cuts: tuple[Outcome, ...]) -> tuple[str, ...]:
    return tuple([target for cut in cuts for target in cut.targets])


def _outage_ms(cuts: tuple[Outcome, ...]) -> float | None:
    """`total(cuts).outage_ms`. Outages have to be joined only if one outlasts its cut."""
    if len(cuts) == 1:
        return cuts[0].outage_ms
    spanning = any(cut.lost for cut in cuts[:-1])
    return longest_outage(joined_outages(cuts) if spanning else chain(*[cut.outages for cut in cuts]))
