"""Expected downtime from cable cuts, from what the states of a survey lost and how often each comes about."""

import heapq
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from backhoe.studies.availability.hazard import MINUTES_A_YEAR
from backhoe.studies.availability.intervals import TAIL, Estimate, deviations, least, most
from backhoe.studies.availability.losses import Losses, Moments, StratumLosses
from backhoe.studies.availability.survey import MANY, DowntimeSurvey, Stratum
from backhoe_wdm.model.targets import name_target

RANKED = 10
# A kind of loss that a sample of n never shows may still make up 3/n of the states, with 95% confidence. The
# intervals of the means allow for that, so a sample with few losses or none does not pass for exact.
_UNSEEN = 3
_NOTHING = Moments()


@dataclass(frozen=True, slots=True)
class Harm:
    """What one cut costs in lost connections, or two in either order."""

    targets: tuple[str, ...]
    lost: float  # connections; for two cuts, the mean over the orders that were tried
    connection_minutes: float  # a year


@dataclass(frozen=True)
class Downtime:
    """Minutes a year that cable cuts cost, recoveries included. A `ci95` is half the width of the 95% interval.

    Attributes:
        connections: Each one's downtime, with any number of cables down.
        worst_connection: The one whose estimate is the largest. It is None if there are no connections.
        worst: That estimate. Its interval is for the worst connection, whichever that truly is.
        total: The mean of `connections`.
        mean: The part of `total` with one or two cables down. Its interval is 0 if every pair was tried.
        bound: The most that three or more cuts at a time could add to any connection.
        pairs_tried: Ordered pairs of cables. `states_tried` counts the states with more cables down.
    """

    connections: Mapping[str, Estimate]
    worst_connection: str | None
    worst: Estimate
    total: float
    total_ci95: float
    mean: float
    mean_ci95: float
    bound: float
    worst_cuts: tuple[Harm, ...]
    pairs_tried: int
    states_tried: int

    @classmethod
    def of(cls, losses: Losses, survey: DowntimeSurvey, connections: Sequence[str]) -> "Downtime":
        """Return the downtime of these connections, once every state of the survey is counted."""
        sums, count = _Sums(losses, survey), max(1, len(connections))
        each = {id: sums.estimate(id) for id in connections}
        worst = max(each, key=lambda id: float(f"{each[id].minutes:.12g}"), default=None)
        # Among many connections some will look bad by chance, so each gets only its share of the lower tail.
        low = max((sums.estimate(id, TAIL / count).low for id in connections), default=0.0)
        minutes, high = (max((getattr(one, end) for one in each.values()), default=0.0) for end in ("minutes", "high"))
        hit = losses.hit / max(1, len(survey.odds))
        pairs_ci95 = sums.pairs_interval(min(count, 2 * hit)) / count
        total = fmean(one.minutes for one in each.values()) if each else 0.0
        return cls(
            connections=each,
            worst_connection=worst,
            worst=Estimate(minutes, low, high),
            total=total,
            total_ci95=math.hypot(pairs_ci95, sums.many_interval(min(count, 3 * hit)) / count) + sums.order_matters,
            mean=max(0.0, total - math.fsum(sums.of(stratum).cases.total for stratum in MANY) / count),
            mean_ci95=pairs_ci95,
            bound=survey.many_minutes,
            worst_cuts=_worst_cuts(losses, survey),
            pairs_tried=len(survey.pairs),
            states_tried=survey.states_tried,
        )

    @property
    def exact(self) -> bool:
        """Whether nothing was left to a sample."""
        return all(one.low == one.high for one in self.connections.values())

    @property
    def availability(self) -> float:
        """The share of the year that `mean` leaves."""
        return 1 - self.mean / MINUTES_A_YEAR

    @property
    def total_availability(self) -> float:
        """The share of the year that `total` leaves."""
        return 1 - self.total / MINUTES_A_YEAR


class _Sums:
    """Adds the strata up, and tells how far the sampled ones may be out."""

    def __init__(self, losses: Losses, survey: DowntimeSurvey) -> None:
        self._losses, self._survey = losses, survey
        self._expected = self._expected_of_pairs() if survey.sampled else {}
        self.order_matters = self.of("every many").order_matters
        # For each sampled stratum, the variance of a sum for each unit of its squares. A pair that was tried is known.
        self._sampled: dict[Stratum, float] = dict.fromkeys(survey.drawn_minutes, 1.0)
        self._open = survey.many_minutes if self._sampled else 0.0
        self._heaviest_pair = 0.0
        if survey.other_pairs_tried < survey.other_pairs:
            self._sampled["pair"] = 1 - 1 / survey.pair_scale
            self._open += survey.pair_minutes
            self._heaviest_pair = survey.heavy_pair_minutes
        self._heaviest = max([self._heaviest_pair, *survey.drawn_minutes.values()])

    def of(self, stratum: Stratum) -> StratumLosses:
        return self._losses.strata.get(stratum) or StratumLosses()

    def estimate(self, connection: str, tail: float = TAIL) -> Estimate:
        known = expected = self._expected.get(connection, 0.0)
        more, fewer = Moments(), Moments()
        for stratum, counted in self._losses.strata.items():
            up, down = counted.more.get(connection, _NOTHING), counted.fewer.get(connection, _NOTHING)
            if stratum not in self._sampled:
                known += up.total - down.total
                continue
            for sums, part in ((more, up), (fewer, down)):
                sums.total += part.total
                sums.squares += part.squares * self._sampled[stratum]
        low = least(more.total, more.squares, tail) - min(
            expected, most(fewer.total, fewer.squares, self._heaviest_pair)
        )
        high = min(self._open, most(more.total, more.squares, self._heaviest)) - least(fewer.total, fewer.squares)
        # A heavy case in a small sample can stand for more time than there is.
        middle = min(self._open, max(-expected, more.total - fewer.total))
        ends = middle, min(low, middle) - self.order_matters, max(high, middle) + self.order_matters
        return Estimate(*(min(MINUTES_A_YEAR, max(0.0, known + end)) for end in ends))

    def pairs_interval(self, hit: float) -> float:
        """In connection-minutes. `hit` is how many connections a loss that the sample missed is taken to cost."""
        size, tried = self._survey.other_pairs, self._survey.other_pairs_tried
        if tried == size:
            return 0.0
        spread = deviations(TAIL) * tried * math.sqrt(self.of("pair").cases.variance_of_mean(tried))
        unseen = self._survey.pair_minutes * hit * _UNSEEN / max(_UNSEEN, tried)
        return math.hypot(spread, unseen) * math.sqrt(1 - tried / size)

    def many_interval(self, hit: float) -> float:
        """The same for drawn states. This is double sampling for stratification: the strata's shares are estimates."""
        survey = self._survey
        total = math.fsum(self.of(stratum).cases.total for stratum in survey.drawn_minutes)
        variance, unseen = 0.0, []
        for stratum, minutes in survey.drawn_minutes.items():
            cases, tried = self.of(stratum).cases, len(survey.strata[stratum].numbers)
            share = minutes * tried / survey.many_minutes
            variance += tried**2 * cases.variance_of_mean(tried)
            variance += share * (cases.total / share - total) ** 2 / survey.draws
            unseen.append(minutes * hit * min(_UNSEEN, tried))
        return math.hypot(deviations(TAIL) * math.sqrt(variance), *unseen)

    def _expected_of_pairs(self) -> dict[str, float]:
        """For each connection, the minutes of all the pairs that hold a cable which loses it alone."""
        survey = self._survey
        fatal: dict[str, list[float]] = {}
        for cable, odds in survey.odds.items():
            for connection in self._losses.alone.get(str(cable), ()):
                fatal.setdefault(connection, []).append(odds)
        everything = math.fsum(survey.odds.values())
        found = {}
        for connection, own in fatal.items():
            own_sum = math.fsum(own)
            both_fatal = (own_sum**2 - math.fsum(odds**2 for odds in own)) / 2
            found[connection] = survey.minutes(()) * (own_sum * (everything - own_sum) + both_fatal)
        return found


def _worst_cuts(losses: Losses, survey: DowntimeSurvey) -> tuple[Harm, ...]:
    harms = []
    for stratum, counted in losses.strata.items():
        for minutes, down, counts in counted.harms.values():
            # Where both orders were tried, one that is not on record lost nothing.
            lost = sum(counts) / (len(counts) if survey.sampled and stratum == "pair" else len(down))
            harms.append((down, lost, minutes * lost))
    worst = heapq.nlargest(RANKED, harms, lambda harm: round(harm[2], 9))
    return tuple(Harm(tuple(name_target(survey.network, cable) for cable in down), *rest) for down, *rest in worst)
