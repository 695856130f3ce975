"""A step's time axis, for the dashboard and the sequence diagram."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from backhoe.lab.observe.narration import duration

SHORTEST_WAIT_MS = 200.0
WAIT_OVER_WORK = 4  # a wait is squeezed if it is this many times as long as the longest stretch of work
WAIT_SHARE, ALL_WAITS_SHARE = 0.12, 0.4  # of the axis


class Tick(NamedTuple):
    """A label on the axis."""

    share: float
    text: str
    wait: bool = False  # it gives the length of a wait that begins here


class TimeAxis:
    """It is to scale, but for long waits, which are squeezed. So 40 ms can be read beside five minutes.

    `work` is from when until when, in ms, anything was going on. A *share* is a place on the axis, from 0 to 1.

    Attributes:
        waits: From when until when it is squeezed.
        knots: Times with their shares. Between two of them the axis is even.
    """

    def __init__(self, work: Iterable[tuple[float, float]]) -> None:
        stretches = [(0.0, 0.0)]
        for begin, end in sorted(work):
            if begin - stretches[-1][1] > SHORTEST_WAIT_MS:
                stretches.append((begin, end))
            elif end > stretches[-1][1]:
                stretches[-1] = (stretches[-1][0], end)
        self.end = stretches[-1][1]
        longest = max(end - begin for begin, end in stretches)
        gaps = [(before[1], after[0]) for before, after in pairwise(stretches)]
        self.waits = [(begin, end) for begin, end in gaps if end - begin > WAIT_OVER_WORK * longest > 0]
        bounds = [0.0, *(ms for wait in self.waits for ms in wait), self.end]
        self._to_scale = list(zip(bounds[::2], bounds[1::2], strict=True))
        wait_share = min(WAIT_SHARE, ALL_WAITS_SHARE / max(1, len(self.waits)))
        scaled_ms = sum(end - begin for begin, end in self._to_scale) or 1.0
        self.ms_across = scaled_ms / (1 - wait_share * len(self.waits))  # if it were all to scale
        self.knots, share = list[tuple[float, float]](), 0.0
        for begin, end in self._to_scale:
            self.knots += [(begin, share), (end, share := share + (end - begin) / self.ms_across)]
            share += wait_share
        self.knots[-1] = (self.end, 1.0)

    def share(self, ms: float | None) -> float:
        """Return the place of a time. One before the step is at the start, and None is at the end."""
        if ms is not None and ms <= 0:
            return 0.0
        if ms is None or ms >= self.end:
            return 1.0
        after = bisect_right(self.knots, (ms, math.inf))
        (begin, left), (end, right) = self.knots[after - 1 : after + 1]
        return left + (right - left) * (ms - begin) / (end - begin)

    def ticks(self, most: int) -> list[Tick]:
        """Return the length of each wait, and then at most about `most` round times."""
        least = max(0.001, self.ms_across / most)
        power = 10.0 ** math.floor(math.log10(least))
        step = next(power * times for times in (1, 2, 5, 10) if power * times >= least)
        ticks = [Tick(self.share(begin), f"⋯{duration(end - begin)}", wait=True) for begin, end in self.waits]
        for begin, end in self._to_scale:
            for ms in [n * step for n in range(math.ceil(begin / step), math.floor(end / step) + 1)] or [begin]:
                ticks.append(Tick(self.share(ms), f"{ms:,.3f}".rstrip("0").rstrip(".")))
        return ticks
