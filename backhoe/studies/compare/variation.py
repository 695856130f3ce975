"""One modelled time, varied over a range: each scheme's worst recovery at each value, and where their order changes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from itertools import combinations, pairwise
from typing import Any

from backhoe_wdm.errors import BadInput, did_you_mean
from backhoe_wdm.model.timing import Timing

TIMES = tuple(field.name for field in fields(Timing) if isinstance(field.default, float))
POINTS = 6
MOST_POINTS = 50

_FORMS = "TIME=FROM:TO, TIME=FROM:TO:POINTS or TIME=A,B,C"


@dataclass(frozen=True)
class Variation:
    """The name of a time of `Timing`, and its values in rising order."""

    time: str
    values: tuple[float, ...]

    @classmethod
    def of(cls, asked: str | Mapping[str, Sequence[float]]) -> "Variation":
        """Read `switch_ms=0:20`, `switch_ms=0:20:5` (five points), `switch_ms=0,1,20` or `{"switch_ms": [0, 1, 20]}`.

        A range of a hundredfold or more is divided in equal ratios, and any other in equal steps. Raises `BadInput`.
        """
        try:
            if isinstance(asked, str):
                name, text = asked.split("=")
                values = _range(*text.split(":")) if ":" in text else list(map(float, text.split(",")))
            else:
                ((name, given),) = asked.items()
                values = list(map(float, given))
        except (ValueError, TypeError, AttributeError, OverflowError):
            raise BadInput(f'--vary takes one {_FORMS}, with 2 to {MOST_POINTS} values, not "{asked}".') from None
        time = str(name).strip().lstrip("-").replace("-", "_")
        if time not in TIMES:
            raise BadInput(f'--vary can vary {", ".join(TIMES)}, and not "{name}".{did_you_mean(time, TIMES)}')
        variation = cls(time, tuple(sorted(set(values))))
        variation.timings(Timing())  # which checks each value
        if not 2 <= len(variation.values) <= MOST_POINTS:
            raise BadInput(f"--vary needs from 2 to {MOST_POINTS} different values, not {len(variation.values)}.")
        return variation

    @property
    def geometric(self) -> bool:
        """Whether the values are best shown on a log scale."""
        return _is_wide(self.values[0], self.values[-1])

    def timings(self, timing: Timing) -> list[Timing]:
        """Return `timing` with each of the values in turn."""
        changes: list[dict[str, Any]] = [{self.time: value} for value in self.values]
        return [replace(timing, **change) for change in changes]


@dataclass(frozen=True, slots=True)
class Crossing:
    """A value of the varied time at which two lines cross, in the `sweep` that is named, at a recovery of `ms`.

    `faster_below` is the lower line at smaller values, and `faster_above` at greater ones. None is the budget's line.
    """

    sweep: str
    value: float
    ms: float
    faster_below: str | None
    faster_above: str | None


def crossings(
    sweep: str, values: Sequence[float], lines: Mapping[str, Sequence[float]], budget_ms: float
) -> list[Crossing]:
    """Return where the schemes' `lines` cross each other and the budget, taking each to be straight between values."""
    named: list[tuple[str | None, Sequence[float]]] = [*lines.items(), (None, [budget_ms] * len(values))]
    found = [
        Crossing(sweep, value, ms, *((one, other) if first_leads else (other, one)))
        for (one, ours), (other, theirs) in combinations(named, 2)
        for value, ms, first_leads in _meetings(values, ours, theirs)
    ]
    return sorted(found, key=lambda crossing: crossing.value)


def _meetings(
    values: Sequence[float], ours: Sequence[float], theirs: Sequence[float]
) -> Iterator[tuple[float, float, bool]]:
    """Each change of order: its value, its recovery, and whether `ours` was lower before. A touch is no change."""
    leads = [round(other - one, 6) for one, other in zip(ours, theirs, strict=True)]
    for before, after in pairwise(at for at, lead in enumerate(leads) if lead):
        if leads[before] * leads[after] < 0:
            share = leads[before] / (leads[before] - leads[before + 1])
            value, ms = (line[before] + share * (line[before + 1] - line[before]) for line in (values, ours))
            yield float(f"{value:.4g}"), round(ms, 3), leads[before] > 0


def _is_wide(low: float, high: float) -> bool:
    return 0 < 100 * low <= high


def _range(start: str, end: str, points: str = str(POINTS)) -> list[float]:
    (low, high), steps = sorted((float(start), float(end))), int(points) - 1
    if not 0 < steps < MOST_POINTS:
        raise ValueError
    shares = [step / steps for step in range(1, steps)]
    inner = [low * (high / low) ** share if _is_wide(low, high) else low + (high - low) * share for share in shares]
    return [low, *(float(f"{value:.3g}") if _is_wide(low, high) else float(f"{value:.6g}") for value in inner), high]
