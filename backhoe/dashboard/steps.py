"""What the dashboard keeps of each command that a lab has carried out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from backhoe.lab.observe.story import Story
from backhoe.lab.steps.record import Cue
from backhoe.lab.steps.state import State
from backhoe.plant.outcome import Outcome
from backhoe.plant.tracer import Fate
from backhoe_controller.plan.model import Plan
from backhoe_wdm.errors import some
from backhoe_wdm.model.messages import CONTROLLER
from backhoe_wdm.model.ports import Port, Table
from backhoe_wdm.model.timing import Timing

MOMENTS_KEPT = 20_000  # in each step


@dataclass(frozen=True)
class Snapshot:
    """A lab at one instant. Nothing in it is edited later, so another thread may read it."""

    plan: Plan
    plan_version: int
    tables: Mapping[str, Table]
    state: State
    offline: frozenset[str]  # of the roles; the controller is the empty name
    timing: Timing


def stopped_roles(state: State) -> set[str]:
    """Return the roles that the plant knows to be offline."""
    return {*state.offline, CONTROLLER} if state.controller_offline else {*state.offline}


class Switch(NamedTuple):
    """One cross-connect that a node set, or with no `source` removed, and the modelled time at which it was done."""

    ms: float
    node: str
    out: Port
    source: Port | None


class TakenCue(NamedTuple):
    """A cut, a repair or another cue, and when in its step it was taken."""

    ms: float
    cue: Cue
    text: str


@dataclass
class ObservedStep:
    """One command, with the lab before and after it, and all that was heard in between."""

    key: int  # unlike the plant's number, it is not used again when the lab restarts
    number: int
    before: Snapshot | None  # None if the dashboard did not see the step begin, and so cannot replay it
    after: Snapshot
    outcome: Outcome | None = None  # None until it has settled
    settled: State | None = None  # as it was then; `after` also shows the roles that went offline later
    story: Story = field(default_factory=lambda: Story(MOMENTS_KEPT))
    cues: list[TakenCue] = field(default_factory=list)
    switches: list[Switch] = field(default_factory=list)  # in the order in which each node made them
    fates: list[tuple[float, str, Fate]] = field(default_factory=list)  # from `plant/connection`, on the lab's clock
    version: int = 0  # goes up whenever the page should fetch it again

    @property
    def title(self) -> str:
        """What the page's list of steps calls it."""
        outcome = self.outcome
        if outcome is None:
            return "Settling…"
        if outcome.action in ("cut", "repair"):
            return f"{outcome.action.capitalize()} {', '.join(outcome.targets) or 'nothing'}"
        if outcome.action == "play":
            return f"Play {some([taken.text for taken in self.cues] or outcome.targets, 3)}".rstrip()
        if outcome.action in ("add", "remove"):
            return f"{outcome.action.capitalize()} {outcome.demand or 'a demand (blocked)'}"
        if outcome.action in ("stop", "start"):
            return f"{outcome.action.capitalize()} {', '.join(outcome.targets)}"
        if self.is_first:
            return "Start"
        was, now = (self.before or self.after).state, self.after.state
        if was.signalling != now.signalling:
            return f"Signalling {'on' if now.signalling else 'off'}"
        if was.interference != now.interference and (faults := now.interference or was.interference):
            return f"{' and '.join(faults.planes).capitalize()} faults {'on' if now.interference else 'off'}"
        return "Revert" if outcome.action == "revert" else "Resync"

    @property
    def is_first(self) -> bool:
        """Whether it is the step in which the nodes were first programmed."""
        first = self.number <= 1 or (self.before is not None and not self.before.state.ready)
        return first and self.outcome is not None and self.outcome.action in ("sync", "idle")

    @property
    def replayed(self) -> bool:
        """Whether there is a replay of it. Programming the nodes is no recovery, and has none."""
        return self.before is not None and self.outcome is not None and not self.is_first

    def in_time_order(self) -> list[Switch]:
        """Return the switches by the time at which they finished."""
        return sorted(self.switches, key=lambda switch: switch.ms)
