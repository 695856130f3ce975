"""Speed and memory, each as a ratio to a baseline measured in the same run."""

from collections.abc import Iterable, Sequence
from statistics import median
from typing import NamedTuple

TURNS = 7  # a shared machine's speed drifts, so the work and its baseline take turns


class Row(NamedTuple):
    work: str
    measured: float
    baseline: float
    unit: str
    most: float | None = None  # the target for the ratio; None if the figure is only recorded

    @property
    def ratio(self) -> float:
        return self.measured / self.baseline


def medians(turns: Iterable[Sequence[float]]) -> list[float]:
    return [median(figures) for figures in zip(*turns, strict=True)]
