"""Faults of the signalling and control planes, made on purpose."""

import random
from dataclasses import dataclass

from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.timing import LONGEST, Nanoseconds, ns

PLANES = ("signalling", "control")


@dataclass(frozen=True, slots=True)
class Interference:
    """`drop`, `repeat` and `reorder` are chances, for each message and receiver. Raises `BadInput` for a bad value."""

    drop: float = 0.0
    repeat: float = 0.0
    reorder: float = 0.0
    delay_ms: float = 0.0  # added to every message
    seed: int = 0
    jitter_ms: float = 0.0  # the most of a further, random delay
    planes: tuple[str, ...] = ("signalling",)

    def __post_init__(self) -> None:
        for name in ("drop", "repeat", "reorder"):
            if not 0 <= getattr(self, name) <= 1:
                raise BadInput(f"{name} is a chance from 0 to 1, not {getattr(self, name)}.")
        for name in ("delay_ms", "jitter_ms"):
            if not 0 <= getattr(self, name) <= LONGEST:
                raise BadInput(
                    f"{name} must be a number, zero or more, up to {LONGEST:,.0f}, not {getattr(self, name)}."
                )
        if not self.planes or not set(self.planes) <= set(PLANES):
            raise BadInput(f"planes lists signalling, control or both, not {list(self.planes)}.")

    def __bool__(self) -> bool:
        return bool(self.drop or self.repeat or self.reorder or self.delay_ms or self.jitter_ms)

    @property
    def unreliable(self) -> tuple[str, ...]:
        """The planes on which a message may be lost, repeated or overtaken."""
        return self.planes if self.drop or self.repeat or self.reorder or self.jitter_ms else ()

    def delays(self, sender: str, count: int, turn: Nanoseconds) -> list[Nanoseconds]:
        """Return how late each copy of a sender's `count`th message is. There is none if it is dropped.

        A message that is out of turn, and a second copy, are later by up to `turn`.
        """
        draw = random.Random(repr((self.seed, sender, count))).random
        if draw() < self.drop:
            return []
        late = ns(self.delay_ms + draw() * self.jitter_ms)
        if draw() < self.reorder:
            late += round(draw() * turn)
        return [late, late + round(draw() * turn)] if draw() < self.repeat else [late]
