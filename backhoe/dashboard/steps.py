"""What the dashboard keeps of each command that a lab has carried out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from backhoe.dashboard.moments import Moment
from backhoe.lab.steps.state import State
from backhoe.plant.outcome import Outcome
from backhoe_controller.plan.model import Plan
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.ports import Port, Table
from backhoe_wdm.model.timing import Timing


@dataclass(frozen=True)
class Snapshot:
    """A lab at one instant. Nothing in it is edited later, so another thread may read it."""

    plan: Plan
    plan_version: int
    tables: Mapping[str, Table]
    state: State
    offline: frozenset[str]
    timing: Timing

    @cached_property
    def dark(self) -> frozenset[Fibre]:
        """The fibres that are cut."""
        return frozenset(fibre for target, _ in self.state.faults for fibre in target.fibres(self.plan.network))


class Switch(NamedTuple):
    """One cross-connect that a node set, or with no `source` removed, and the modelled time at which it was done."""

    ms: float
    node: str
    out: Port
    source: Port | None


@dataclass
class ObservedStep:
    """One command, with the lab before and after it, and all that was heard in between."""

    key: int  # unlike the plant's number, it is not used again when the lab restarts
    number: int
    before: Snapshot | None  # None if the dashboard did not see the step begin, and so cannot replay it
    after: Snapshot
    outcome: Outcome | None = None  # None until it has settled
    settled: State | None = None  # as it was then; `after` also shows the roles that went offline later
    moments: list[Moment] = field(default_factory=list)
    switches: list[Switch] = field(default_factory=list)  # in the order in which each node made them
    left_out: int = 0  # moments beyond the limit
    version: int = 0  # goes up whenever the page should fetch it again

    @property
    def title(self) -> str:
        """What the page's list of steps calls it."""
        outcome = self.outcome
        if outcome is None:
            return "Settling…"
        if outcome.action in ("cut", "repair"):
            return f"{outcome.action.capitalize()} {', '.join(outcome.targets) or 'nothing'}"
        if outcome.action in ("add", "remove"):
            return f"{outcome.action.capitalize()} {outcome.demand or 'a demand (blocked)'}"
        if outcome.action in ("stop", "start"):
            return f"{outcome.action.capitalize()} {', '.join(outcome.targets)}"
        if self.is_first:
            return "Start"
        was, now = (self.before or self.after).state, self.after.state
        if was.signalling != now.signalling:
            return f"Signalling {'on' if now.signalling else 'off'}"
        if was.interference != now.interference:
            return f"Signalling faults {'on' if now.interference else 'off'}"
        return "Resync"

    @property
    def is_first(self) -> bool:
        """Whether it is the step in which the nodes were first programmed."""
        first = self.number <= 1 or (self.before is not None and not self.before.state.ready)
        return first and self.outcome is not None and self.outcome.action in ("sync", "idle")

    def in_time_order(self) -> list[Switch]:
        """Return the switches by modelled time, without any that the node overruled before it was due."""
        kept, due = [], dict[tuple[str, Port], float]()
        for switch in reversed(self.switches):
            if switch.ms < due.get((switch.node, switch.out), float("inf")):
                due[switch.node, switch.out] = switch.ms
                kept.append(switch)
        return sorted(kept, key=lambda switch: switch.ms)
