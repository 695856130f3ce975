"""Confidence intervals for rare losses, where the normal approximation would be too narrow."""

import math
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

TAIL = 0.025
"""The chance that the truth lies beyond one end of a 95% interval."""


@dataclass(frozen=True, slots=True)
class Estimate:
    """Minutes a year, with the ends of the 95% interval. All three are equal if the figure is exact."""

    minutes: float
    low: float
    high: float

    @property
    def ci95(self) -> float:
        """How far the interval reaches from the estimate, on its longer side."""
        return max(self.high - self.minutes, self.minutes - self.low)


@cache
def deviations(tail: float) -> float:
    """Return how many standard deviations leave this chance in one tail of the normal distribution."""
    return NormalDist().inv_cdf(1 - tail)


def least(total: float, variance: float, tail: float = TAIL) -> float:
    """Return the lower limit of a weighted count of rare events, whose estimate is `total`.

    This and `most` are the gamma interval of Fay and Feuer, "Confidence intervals for directly standardized rates".
    """
    return _gamma_quantile(total, variance, -deviations(tail))


def most(total: float, variance: float, heaviest: float, tail: float = TAIL) -> float:
    """Return the upper limit. It allows for one more event of the `heaviest` weight, even if none was seen."""
    return _gamma_quantile(total + heaviest, variance + heaviest**2, deviations(tail))


def _gamma_quantile(mean: float, variance: float, z: float) -> float:
    """By the cube-root approximation of Wilson and Hilferty."""
    if mean <= 0:
        return 0.0
    spread = math.sqrt(variance) / mean / 3
    return mean * max(0.0, 1 - spread**2 + z * spread) ** 3
