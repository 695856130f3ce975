"""What the states of a survey have cost each connection so far. It is plain data, so that a checkpoint can hold it."""

import heapq
import zlib
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from backhoe.studies.availability.survey import PAIRS, DowntimeSurvey, Stratum
from backhoe_wdm.model.targets import Target

_CANDIDATES = 25_000  # for the ranking of cuts; up to twice as many are kept


@dataclass
class Moments:
    """The sum of a sample, and the sum of its squares."""

    total: float = 0.0
    squares: float = 0.0

    def add(self, value: float) -> None:
        """Take in one value. Zeros may be left out."""
        self.total += value
        self.squares += value * value

    def variance_of_mean(self, size: int) -> float:
        """Return the variance of the mean of a sample of this size."""
        return max(0.0, self.squares - self.total**2 / size) / (size - 1) / size if size > 1 else 0.0


@dataclass
class StratumLosses:
    """The minutes a year that the cases of one stratum stand for.

    If pairs are sampled, a pair is first taken to lose just what its two cables lose alone. That part is summed over
    all pairs exactly, and only the difference from it is counted here.

    Attributes:
        more: For each connection, what each case adds to its downtime.
        fewer: The same for what each case takes off.
        cases: What each case adds for all the connections together.
        harms: For the worst cuts so far, their minutes, their targets, and the connections lost in each order tried.
        first_lost: For each state of which only some orders are tried, a checksum of what the first one lost. It is
            None once another order has lost something else.
        order_matters: The minutes a year of those states in which that happened.
    """

    more: dict[str, Moments] = field(default_factory=dict)
    fewer: dict[str, Moments] = field(default_factory=dict)
    cases: Moments = field(default_factory=Moments)
    harms: dict[str, tuple[float, tuple[Target, ...], list[int]]] = field(default_factory=dict)
    first_lost: dict[str, int | None] = field(default_factory=dict)
    order_matters: float = 0.0

    def add(self, minutes: float, dark: Mapping[str, float]) -> None:
        """Take in a case that stands for so many `minutes`, with the share for which each connection is dark."""
        for connection, share in dark.items():
            sums = self.more if share > 0 else self.fewer
            if connection not in sums:
                sums[connection] = Moments()
            sums[connection].add(abs(share) * minutes)
        self.cases.add(minutes * sum(dark.values()))

    def rank(self, minutes: float, down: tuple[Target, ...], lost: int) -> None:
        """Note that these cables, which are down for so many minutes a year, lost so many connections."""
        self.harms.setdefault(_state(down), (minutes, down, []))[2].append(lost)
        if len(self.harms) > 2 * _CANDIDATES:
            self.harms = dict(
                heapq.nlargest(_CANDIDATES, self.harms.items(), lambda item: item[1][0] * max(item[1][2]))
            )

    def compare_orders(self, minutes: float, down: tuple[Target, ...], lost: Iterable[str]) -> None:
        """Note whether this order of cutting lost the same as the others of its state."""
        state, checksum = _state(down), zlib.crc32(ascii(sorted(lost)).encode())
        if self.first_lost.setdefault(state, checksum) not in (checksum, None):
            self.first_lost[state] = None
            self.order_matters += minutes


@dataclass
class Losses:
    """The losses of each stratum.

    Attributes:
        alone: The connections that each cable loses alone.
        hit: The connections that single cuts interrupted, summed.
    """

    strata: dict[Stratum, StratumLosses] = field(default_factory=dict)
    alone: dict[str, list[str]] = field(default_factory=dict)
    hit: int = 0

    def count(
        self,
        survey: DowntimeSurvey,
        stratum: Stratum,
        down: tuple[Target, ...],
        lost: Collection[str],
        dark_ms: Mapping[str, float],
    ) -> None:
        """Take in what a case lost, and for how long its last cut left each other connection dark.

        The single cuts must come first. Those of a link that has no cable of its own are passed over.
        """
        if not all(cable in survey.odds for cable in down) or not (minutes := survey.stands_for(stratum, down)):
            return
        if stratum not in self.strata:
            self.strata[stratum] = StratumLosses()
        counted, each_ms = self.strata[stratum], survey.hazard.share_of_a_ms(len(down))
        dark = {id: min(1.0, ms * each_ms) for id, ms in dark_ms.items()} | dict.fromkeys(lost, 1.0)
        if stratum == "single":
            self.hit += len(dark)
            if lost:
                self.alone[str(down[0])] = list(lost)
        elif stratum in PAIRS and survey.sampled:
            for id in dict.fromkeys(id for cable in down for id in self.alone.get(str(cable), ())):
                if share := dark.pop(id, 0.0) - 1:
                    dark[id] = share
        elif survey.few and len(down) > survey.few.every_order:
            counted.compare_orders(survey.minutes(down), down, lost)
        counted.add(minutes, dark)
        if lost and len(down) <= 2:
            counted.rank(survey.minutes(down), down, len(lost))

    def forget(self, strata: Iterable[Stratum]) -> None:
        """Drop these strata, which a larger survey is to try anew."""
        for stratum in strata:
            self.strata.pop(stratum, None)


def _state(down: Iterable[Target]) -> str:
    return repr(sorted(map(str, down)))
