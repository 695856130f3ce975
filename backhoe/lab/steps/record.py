"""What has happened since a command was given."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from backhoe.plant.fabric import Switched
from backhoe.plant.outcome import Phases
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.targets import Target
from backhoe_wdm.model.timing import Timing


class StepRecord:
    """Gathered while a step runs, and read when it has settled."""

    def __init__(self, action: str) -> None:
        self.action = action
        self.targets: Sequence[Target] = ()
        self.cut: list[Fibre] = []
        self.mended: list[Fibre] = []
        self.switched = Switched()
        # What the receivers have yet to look at: outputs that have changed, and inputs that are newly watched.
        self.unseen: set[int] = set()
        self.unread: set[int] = set()
        self.messages = {"signalling": 0, "inband": 0, "control": 0, "light": 0}
        self.sent = 0  # messages as the emulator passes them, counted or not
        self.rounds = 0  # of hold-off timers
        self.sleepers: set[str] = set()  # the roles whose hold-off timer runs
        self.ms = 0.0  # of the latest message
        self.alarm_ms = math.inf  # when the controller first heard of the step
        self.planning_ms: float | None = None  # when it began to plan again
        self.figures: dict[str, float] = {}
        self.demand: str | None = None
        self.refusal: str | None = None

    def phases(self, recovery_ms: float, began_ms: float, timing: Timing) -> Phases:
        """Split the slowest lightpath's recovery, whose first node had reason to switch at `began_ms`."""
        detection = min(began_ms, timing.detect_ms) if self.cut or self.mended else 0.0
        correlation = 0.0
        if self.planning_ms is not None and self.alarm_ms <= self.planning_ms < began_ms:
            correlation = min(self.planning_ms - self.alarm_ms + timing.compute_ms, began_ms - detection)
        return _phases(detection, detection + correlation, began_ms, recovery_ms)


@lru_cache(maxsize=4096)  # a sweep meets the same few again and again
def _phases(*ends: float) -> Phases:
    """The ends of the phases are rounded, and not their lengths, so that these add up to the rounded whole."""
    rounded = [0.0, *(round(ms, 3) for ms in ends)]
    return Phases(*(round(end - start, 3) for start, end in pairwise(rounded)))
