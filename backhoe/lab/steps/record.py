"""What a step is to do, and what has happened since it began."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from backhoe_wdm.model.interference import Interference
from backhoe_wdm.model.network import Demand
from backhoe_wdm.model.targets import Target
from backhoe_wdm.model.timing import NEVER, Nanoseconds


@dataclass(slots=True)
class Cue:
    """One thing that is done to a lab, at one instant."""

    action: Literal["cut", "repair", "stop", "start", "signalling", "interfere", "sync", "revert", "order"]
    targets: Sequence[Target] | None = ()  # None repairs all that is then cut
    after: Nanoseconds | None = None  # from the cue before; None is once all has settled
    role: str = ""  # to stop or start
    on: bool = True  # signalling
    interference: Interference | None = None
    add: Demand | None = None
    remove: str | None = None
    returning: tuple[str, ...] = ()  # the roles that a sync brings back, after they were offline by no command


@dataclass(slots=True)
class StepRecord:
    """Gathered while a step runs, and read when it has settled."""

    action: str
    cues: deque[Cue]  # those that are yet to be scheduled
    start: Nanoseconds
    impaired_since: Nanoseconds = NEVER  # when a node was first stopped, or without its latest program
    taken: list[tuple[Nanoseconds, Cue]] = field(default_factory=list)  # the cues so far, each with its time
    targets: list[Target] = field(default_factory=list)
    causes: dict[Nanoseconds, bool] = field(default_factory=dict)  # the times of its repairs, and True of its cuts
    links: set[str] = field(default_factory=set)  # that it cut or mended
    guarded: frozenset[int] = frozenset()  # the inputs that selectors have read
    missed: set[str] = field(default_factory=set)  # the roles that were offline when something was due to them
    events: int = 0  # since the last cue
    correlation: tuple[Nanoseconds, Nanoseconds] | None = None
    figures: dict[str, float] = field(default_factory=dict)
    demand: str | None = None
    refusal: str | None = None
