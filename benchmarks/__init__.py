"""Speed and memory, each as a ratio to a baseline measured in the same run."""

from typing import NamedTuple


class Row(NamedTuple):
    work: str
    measured: float
    baseline: float
    unit: str
    most: float | None = None  # the target for the ratio; None if the figure is only recorded

    @property
    def ratio(self) -> float:
        return self.measured / self.baseline
