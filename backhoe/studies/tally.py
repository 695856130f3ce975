"""What a sweep adds up. Every sum is of integers, so the result does not depend on how the work was split."""

from dataclasses import dataclass, field
from typing import Any

from backhoe.plant.outcome import Outcome

FIGURES = (
    "reconfigured_nodes",
    "reconfigured_transit_nodes",
    "hops",
    "backup_links",
    "recovery_ms",
    "signalling",
    "inband",
    "lost",
)
MICROSECONDS = FIGURES.index("recovery_ms")

FAILED_LIMIT = 100_000


@dataclass(frozen=True, slots=True)
class Spread:
    mean: float
    max: float


@dataclass
class Tally:
    """`failed` holds the cases that `--check` objects to; `failures` counts them even past the list's limit."""

    cases: int = 0
    survivable: int = 0
    survived: int = 0
    misconnected: int = 0
    failures: int = 0
    failed: list[list[str]] = field(default_factory=list)
    sums: list[int] = field(default_factory=lambda: [0] * len(FIGURES))
    peaks: list[int] = field(default_factory=lambda: [0] * len(FIGURES))
    seconds: float = 0.0

    def count(self, cuts: tuple[Outcome, ...]) -> None:
        """Add one case: its cuts, in the order made."""
        last = cuts[-1]
        nodes = transit = signalling = inband = misconnected = 0
        ms = 0.0
        for cut in cuts:
            nodes += cut.reconfigured_nodes
            transit += cut.reconfigured_transit_nodes
            signalling += cut.messages.signalling
            inband += cut.messages.inband
            misconnected += cut.misconnected
            ms = max(ms, cut.recovery_ms)
        self.cases += 1
        self.survivable += last.survivable
        self.survived += not last.lost
        self.misconnected += misconnected > 0
        if misconnected or not last.passed:
            self.failures += 1
            self.failed.append([target for cut in cuts for target in cut.targets])
        values = [nodes, transit, last.hops, last.backup_links, round(ms * 1000), signalling, inband, last.lost]
        self._fold(values, values)

    def merge(self, other: "Tally") -> None:
        self.cases += other.cases
        self.survivable += other.survivable
        self.survived += other.survived
        self.misconnected += other.misconnected
        self.failures += other.failures
        self.failed += other.failed[: FAILED_LIMIT - len(self.failed)]
        self._fold(other.sums, other.peaks)

    def _fold(self, sums: list[int], peaks: list[int]) -> None:
        self.sums = list(map(int.__add__, self.sums, sums))
        self.peaks = list(map(max, self.peaks, peaks))

    def spread(self, figure: str) -> Spread:
        """The mean and the worst of one of `FIGURES`, over all cases."""
        at = FIGURES.index(figure)
        mean = self.sums[at] / max(1, self.cases)
        if at == MICROSECONDS:
            return Spread(round(mean / 1000, 3), self.peaks[at] / 1000)
        return Spread(round(mean, 3), self.peaks[at])

    def to_json(self) -> dict[str, Any]:
        spreads = {figure: self.spread(figure) for figure in FIGURES}
        return {
            "cases": self.cases,
            "survivable": self.survivable,
            "survived": self.survived,
            "misconnected": self.misconnected,
            **{figure: {"mean": spread.mean, "max": spread.max} for figure, spread in spreads.items()},
            "failed": self.failed,
            "failed_count": self.failures,
            "seconds": round(self.seconds, 3),
        }
