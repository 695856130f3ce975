"""Faults of the signalling plane, made on purpose."""

import random
from dataclasses import dataclass
from typing import NamedTuple

from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.timing import LONGEST


class Mishap(NamedTuple):
    """What befalls one message on its way."""

    copies: int  # how often the message arrives
    out_of_turn: bool


@dataclass(frozen=True, slots=True)
class SignallingFaults:
    """`drop`, `repeat` and `reorder` are chances, for each message and receiver."""

    drop: float = 0.0
    repeat: float = 0.0
    reorder: float = 0.0
    delay_ms: float = 0.0  # modelled time, added to every message
    seed: int = 0

    def __post_init__(self) -> None:
        for name in ("drop", "repeat", "reorder"):
            if not 0 <= getattr(self, name) <= 1:
                raise BadInput(f"{name} is a chance from 0 to 1, not {getattr(self, name)}.")
        if not 0 <= self.delay_ms <= LONGEST:
            raise BadInput(f"delay_ms must be a number, zero or more, up to {LONGEST:,.0f}, not {self.delay_ms}.")

    def __bool__(self) -> bool:
        return bool(self.drop or self.repeat or self.reorder or self.delay_ms)

    def mishap(self, sender: str, receiver: str, step: int, sequence: int) -> Mishap:
        """What befalls one message. `step` counts from the last resync.

        What one node tells another in a step is dropped as a whole. How many messages that takes depends on their
        order, so only thus does a seed drop the same things live and in virtual time.
        """
        hop = repr((self.seed, sender, receiver, step))
        if random.Random(hop).random() < self.drop:
            return Mishap(0, False)
        draw = random.Random(f"{hop}{sequence}").random
        return Mishap(1 + (draw() < self.repeat), draw() < self.reorder)
