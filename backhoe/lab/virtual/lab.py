"""A whole lab on one event queue: the same agents, controller and plant, with no broker and no waiting."""

import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from heapq import heappop
from typing import Any, Protocol

from backhoe.lab.steps.conductor import Conductor
from backhoe.lab.virtual.memo import Memo, RememberingAgent
from backhoe.lab.virtual.post import Post
from backhoe.plant.outcome import Outcome
from backhoe_agent.agent import Agent
from backhoe_controller.plan.model import Plan
from backhoe_controller.service.core import Controller
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.messages import CONTROLLER, NOTHING, Effects, Labels, Message
from backhoe_wdm.model.network import Demand
from backhoe_wdm.model.targets import Target, find_target
from backhoe_wdm.model.timing import Timing


class Observer(Protocol):
    """Told of all that passes in a virtual lab."""

    def sent(self, message: Message, cause: Message | None) -> None:
        """A message is sent, because of another, or else by the plant."""

    def handled(self, role: str, message: Message, effects: Effects) -> None:
        """A role has handled a message, and something came of it."""


class VirtualLab:
    """Messages are handled in the order sent, or in a random one if `shuffle` gives a seed."""

    def __init__(
        self, plan: Plan, timing: Timing = Timing(), *, signalling: bool = True, shuffle: int | None = None
    ) -> None:
        self.network = plan.network
        self.plant = Conductor(plan.network, timing, len(plan.rejected))
        self.controller = Controller(plan, timing)
        self.agents = {node: Agent(node) for node in plan.network.node}
        self.observer: Observer | None = None
        self._roles: dict[str, Agent | RememberingAgent | Controller] = {**self.agents, CONTROLLER: self.controller}
        self._post = Post(self.plant, shuffle)
        self._saved: dict[str, Any] | None = None  # the state that the present trial will give back to each role
        self._missed: set[str] = set()
        self.set_signalling(signalling)

    @property
    def stopped(self) -> frozenset[str]:
        """The roles that are stopped."""
        return self.plant.offline

    def cut(self, *targets: str | Target) -> Outcome:
        """Cut these at the same instant, and let the network settle."""
        return self.settle(self.plant.cut(self.find(targets)))

    def repair(self, *targets: str | Target) -> Outcome:
        """Mend these, and let the network settle."""
        return self.settle(self.plant.repair(self.find(targets)))

    def add(self, demand: Demand) -> Outcome:
        """Have the controller admit a demand."""
        return self.settle(self.plant.order(add=demand))

    def remove(self, demand: str) -> Outcome:
        """Have the controller release a demand."""
        return self.settle(self.plant.order(remove=demand))

    def set_signalling(self, on: bool) -> Outcome:
        """Switch the signalling plane on or off."""
        self.plant.signalling = on
        return self.settle(self.plant.resync())

    def stop(self, role: str) -> None:
        """Kill an agent, or the controller. A node's cross-connects stay as they are."""
        if role in self.agents and role not in self.stopped and (stored := self.agents[role].memory()):
            self.plant.memories[role] = stored
        self.plant.offline |= {role}

    def start(self, role: str) -> Outcome:
        """Start a role again. Like a real one, it has only what the broker retains and what its switch stores."""
        self.stop(role)
        self.plant.offline -= {role}
        old = self.controller
        if role == CONTROLLER:
            self._roles[role] = self.controller = Controller(old.plan, old.timing, old.version, old.numbering)
        else:
            self._roles[role] = self.agents[role] = Agent(role)
            self.agents[role].load(old.programs[role])
        return self.settle(self.plant.resync())

    def remember(self, steps_ahead: int) -> None:
        """Reuse the agents' answers in that step from one trial to the next. It changes no result, but `agents` then
        lag: read tables from the plant."""
        memo = Memo(self.plant.step + steps_ahead)
        self._roles |= {node: RememberingAgent(agent, memo) for node, agent in self.agents.items()}

    def find(self, targets: Iterable[str | Target]) -> list[Target]:
        """The targets that these texts name. Raises `BadInput` for one that names nothing."""
        return [target if isinstance(target, Target) else find_target(self.network, target) for target in targets]

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Undo, on the way out, all that is done inside. Only the roles that were touched are put back."""
        outer = self._saved
        saved = self._saved = {}
        try:
            with self.plant.undo:
                self.plant.begin_trial()
                yield
        finally:
            for role, state in saved.items():
                self._roles[role].restore(state)
            self._post.clear()
            self._saved = outer

    def settle(self, sends: Sequence[Message] = ()) -> Outcome:
        """Send these, handle messages until none is left, and return the step's outcome."""
        started = time.perf_counter()
        try:
            self.advance(sends)
        except BadInput:
            self._post.clear()
            raise
        outcome = self.plant.finish()
        if self._missed:
            outcome.unreachable = tuple(sorted(self._missed - {CONTROLLER}))
            outcome.controller_unreachable = CONTROLLER in self._missed
            self._missed = set()
        outcome.wall_ms = int((time.perf_counter() - started) * 1e6) / 1000
        return outcome

    def advance(self, sends: Sequence[Message] = (), limit: int | None = None) -> bool:
        """Handle up to `limit` messages. Gives whether the network has settled.

        `advance(plant.cut(targets), 10)` thus stops halfway through a recovery, and the next cut can come there.
        """
        post, plant, roles, saved, observer = self._post, self.plant, self._roles, self._saved, self.observer
        queue, timed, offline, absorb, send = post.queue, post.timed, plant.offline, plant.absorb, post.send
        latest, unusual = post.latest, observer or post.random or plant.interference or queue or limit is not None
        # A list has one time for all that it releases, so order can bear on when a contested channel is free. The order
        # is changed only where none is contested: in a first cut, and on the routes that the controller has just found.
        may_order = not unusual and plant.cutting
        post.by_time = may_order and plant.first_cut and not self.controller.plan.reactive
        if sends and queue:
            post.carry_over()
        self._send(sends, None)
        while limit != 0:
            if queue:
                if unusual:
                    post.draw()
                    limit = limit and limit - 1
                role, message = queue.popleft()
                if latest and type(message) is Labels and not unusual and post.is_outgrown(message):
                    continue
            elif timed:
                message = heappop(timed)[2]
                role = message.to
            elif wakes := plant.quiet():
                self._send(wakes, None)
                post.by_time |= may_order and wakes[0].to == CONTROLLER
                continue
            else:
                post.clear()
                return True
            if role in offline:
                self._missed.add(role)
                continue
            core = roles[role]
            if saved is not None and role not in saved:
                saved[role] = core.save()
            effects = core.handle(message)
            if effects is NOTHING:
                continue
            absorb(role, effects)
            if observer:
                observer.handled(role, message, effects)
                self._send(effects.sends, message)
            elif effects.sends:
                send(effects.sends)
        return False

    def _send(self, sends: Sequence[Message], cause: Message | None) -> None:
        if self.observer:
            for message in sends:
                self.observer.sent(message, cause)
        self._post.send(sends)
