"""A whole lab on one event queue: the same agents, controller and plant, with no broker and no waiting."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from backhoe.clock.queue import Entry
from backhoe.lab.steps.conductor import Conductor, Power
from backhoe.lab.steps.record import Cue
from backhoe.plant.outcome import Outcome
from backhoe_agent.agent import Agent
from backhoe_controller.plan.model import Plan
from backhoe_controller.service.core import Controller
from backhoe_wdm.model.events import Effect
from backhoe_wdm.model.interference import Interference
from backhoe_wdm.model.messages import CONTROLLER
from backhoe_wdm.model.network import Demand
from backhoe_wdm.model.targets import Target, find_target
from backhoe_wdm.model.timing import Timing

Observer = Callable[[Entry, list[Effect]], None]
"""Told of each entry that a role has handled, and of what came of it."""


class VirtualLab:
    """Each method takes one step, lets the network settle, and returns the outcome."""

    def __init__(self, plan: Plan, timing: Timing = Timing(), *, signalling: bool = True) -> None:
        self.network = plan.network
        self.conductor = Conductor(plan.network, timing, len(plan.rejected))
        self.plant = self.conductor.plant
        self.controller = Controller(plan, timing)
        self.agents = {node: Agent(node) for node in plan.network.node}
        self.observer: Observer | None = None
        self._saved: set[str] | None = None  # the roles that the present trial will put back
        self.set_signalling(signalling)

    @property
    def stopped(self) -> frozenset[str]:
        """The roles that are stopped."""
        return self.conductor.offline

    def cut(self, *targets: str | Target) -> Outcome:
        """Cut these at the same instant."""
        return self.play([Cue("cut", self.find(targets))], "cut")

    def repair(self, *targets: str | Target) -> Outcome:
        """Mend these at the same instant."""
        return self.play([Cue("repair", self.find(targets))], "repair")

    def add(self, demand: Demand) -> Outcome:
        """Have the controller admit a demand."""
        return self.play([Cue("order", add=demand)], "add")

    def remove(self, demand: str | None) -> Outcome:
        """Have the controller release a demand. With None, it only sends what its provisioner has changed."""
        return self.play([Cue("order", remove=demand)], "remove")

    def set_signalling(self, on: bool) -> Outcome:
        """Switch the signalling plane on or off."""
        return self.play([Cue("signalling", on=on)], "sync")

    def interfere(self, interference: Interference | None) -> Outcome:
        """Begin or end faults of the signalling and control planes."""
        return self.play([Cue("interfere", interference=interference)], "sync")

    def stop(self, role: str) -> Outcome:
        """Kill an agent, or the controller. A node's cross-connects stay as they are."""
        return self.play([Cue("stop", role=role)], "stop")

    def start(self, role: str) -> Outcome:
        """Start a role anew. Like a real one, it has only what the broker retains and what its switch stores."""
        return self.play([Cue("stop", role=role), Cue("start", role=role)], "start")

    def settle(self) -> Outcome:
        """Do nothing, and so return the present state."""
        return self.play([], "idle")

    def find(self, targets: Iterable[str | Target]) -> list[Target]:
        """The targets that these texts name. Raises `BadInput` for one that names nothing."""
        return [target if isinstance(target, Target) else find_target(self.network, target) for target in targets]

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Undo, on the way out, all that is done inside. Only the roles that were touched are put back."""
        outer, self._saved = self._saved, set()
        try:
            with self.conductor.journal:
                self.conductor.begin_trial()
                yield
        finally:
            self._saved = outer

    def play(self, cues: Iterable[Cue], action: str = "play") -> Outcome:
        """Take these cues as one step. Raises `BadInput` if it never settles, or the controller refuses an order."""
        started, conductor, agents, saved = time.perf_counter(), self.conductor, self.agents, self._saved
        conductor.begin(action, cues)
        while entry := conductor.due():
            at, _, role, body, _, _ = entry
            if type(body) is Power:
                self._power(role, body.on)
                continue
            core = agents[role] if role else self.controller
            if saved is not None and role not in saved:
                saved.add(role)
                conductor.journal.note(core.restore, core.save())
            effects = core.handle(at, body)
            if effects:
                conductor.absorb(entry, effects)
            if self.observer:
                self.observer(entry, effects)
        outcome = conductor.finish()
        outcome.wall_ms = int((time.perf_counter() - started) * 1e6) / 1000
        return outcome

    def _power(self, role: str, on: bool) -> None:
        conductor, old = self.conductor, self.controller
        if on and role == CONTROLLER:
            conductor.journal.note(setattr, self, "controller", old)
            self.controller = Controller(old.plan, old.timing, old.version, old.numbering)
        elif on:
            conductor.journal.note(self.agents.__setitem__, role, self.agents[role])
            self.agents[role] = Agent(role, old.programs[role])
        elif role != CONTROLLER:
            conductor.memories = {**conductor.memories, role: self.agents[role].memory()}
