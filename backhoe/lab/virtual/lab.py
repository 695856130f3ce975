"""A whole lab on one event queue: the same agents, controller and plant, with no broker and no waiting."""

import heapq
import random
import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Protocol

from backhoe.controller.plan.model import Plan
from backhoe.controller.service.core import Controller
from backhoe.lab.steps.conductor import Conductor
from backhoe.lab.virtual.memo import Memo, RememberingAgent
from backhoe.node_agent.agent import Agent
from backhoe.plant.outcome import Outcome
from backhoe.wdm.errors import BadInput
from backhoe.wdm.model.messages import (
    CONTROLLER,
    NOTHING,
    Alarm,
    Effects,
    Labels,
    Light,
    Message,
    Notice,
    disturb,
    weight,
)
from backhoe.wdm.model.network import Demand
from backhoe.wdm.model.targets import Target, find_target
from backhoe.wdm.model.timing import Timing


class Observer(Protocol):
    """Told of all that passes in a virtual lab."""

    def sent(self, message: Message, cause: Message | None) -> None:
        """A message is sent, because of another, or else by the plant."""

    def handled(self, role: str, message: Message, effects: Effects) -> None:
        """A role has handled a message, and something came of it."""


class VirtualLab:
    """Messages are handled in the order sent, or in a random one if `shuffle` gives a seed.

    Agents order their decisions by the modelled time that messages carry, so the queue does not have to. But a label
    that comes late makes them move the ones that overtook it. So unless someone is watching, signalled labels wait
    until nothing else is left, and then go in the order of modelled time.
    """

    def __init__(
        self, plan: Plan, timing: Timing = Timing(), *, signalling: bool = True, shuffle: int | None = None
    ) -> None:
        self.network = plan.network
        self.plant = Conductor(plan.network, timing)
        self.controller = Controller(plan, timing)
        self.agents = {node: Agent(node) for node in plan.network.node}
        self.observer: Observer | None = None
        self._roles: dict[str, Agent | RememberingAgent | Controller] = {**self.agents, CONTROLLER: self.controller}
        self._queue: deque[tuple[str, Message]] = deque()
        self._random = None if shuffle is None else random.Random(shuffle)
        self._saved: dict[str, Any] | None = None  # the state that the present trial will give back to each role
        self._missed: set[str] = set()
        self._in_order = 0  # messages at the head of the queue that are not to be shuffled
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
            self._queue.clear()
            self._saved = outer

    def settle(self, sends: Sequence[Message] = ()) -> Outcome:
        """Send these, handle messages until none is left, and return the step's outcome."""
        started = time.perf_counter()
        try:
            self.advance(sends)
        except BadInput:
            self._queue.clear()
            raise
        outcome = self.plant.finish()
        if self._missed:
            outcome.unreachable = tuple(sorted(self._missed - {CONTROLLER}))
            outcome.controller_unreachable = CONTROLLER in self._missed
            self._missed = set()
        outcome.wall_ms = round((time.perf_counter() - started) * 1000, 3)
        return outcome

    def advance(self, sends: Sequence[Message] = (), limit: int | None = None) -> bool:
        """Handle up to `limit` messages. Gives whether the network has settled.

        `advance(plant.cut(targets), 10)` thus stops halfway through a recovery, and the next cut can come there.
        """
        queue, plant, roles, saved, observer = self._queue, self.plant, self._roles, self._saved, self.observer
        plain = not (observer or self._random or plant.interference or queue or limit is not None)
        timed: list[tuple[float, int, Labels]] = []
        due: dict[tuple[str, str], float] = {}  # when the last list to each node on each link is
        may_order = plain and plant.cutting
        by_time = may_order and not self.controller.plan.reactive
        posted, offline, absorb, count = 0, plant.offline, plant.absorb, plant.count
        if sends and queue:
            self._in_order = self._carry_over()
        self._post(sends, None)
        while limit != 0:
            if queue:
                if not plain:
                    limit = self._draw(limit)
                role, message = queue.popleft()
            elif timed:
                message = heapq.heappop(timed)[2]
                role = message.to
            elif wakes := plant.quiet():
                self._post(wakes, None)
                by_time = by_time or (may_order and wakes[0].to == CONTROLLER)
                continue
            else:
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
            lights = absorb(role, effects)
            if observer:
                observer.handled(role, message, effects)
            for sent in effects.sends:
                if plain and type(sent) is Labels:
                    count(sent.plane, sent.news, sent.ms)
                    if by_time and sent.plane == "signalling":
                        session, ms = (sent.to, sent.link), sent.ms
                        if session in due and due[session] > ms:
                            ms = due[session]
                        due[session], posted = ms, posted + 1
                        heapq.heappush(timed, (ms, posted, sent))
                    else:
                        queue.append((sent.to, sent))
                else:
                    self._post((sent,), message)
            if lights:
                self._post(lights, message)
        return False

    def _draw(self, limit: int | None) -> int | None:
        """Bring the next message to the head of the queue. Gives how many may follow it."""
        if self._in_order:
            self._in_order -= 1
        elif self._random:
            self._queue.rotate(self._random.randrange(len(self._queue)))
        return limit and limit - 1

    def _carry_over(self) -> int:
        """Move the messages in flight into the step that has just begun, or the roles would drop them as stale.

        Reports of a link's state go first, since a newer one must not overtake them. Gives how many there are.
        """
        carried = [(role, replace(message, step=self.plant.step)) for role, message in self._queue]
        reports = [item for item in carried if isinstance(item[1], Light | Notice | Alarm)]
        self._queue.clear()
        self._queue.extend(reports + [item for item in carried if not isinstance(item[1], Light | Notice | Alarm)])
        return len(reports)

    def _post(self, sends: Sequence[Message], cause: Message | None) -> None:
        for message in sends:
            if self.observer:
                self.observer.sent(message, cause)
            to = message.to
            if to is not None and self.plant.interference is None:
                self._queue.append((to, message))
                self.plant.count(message.plane, weight(message), message.ms)
                continue
            receivers = (to,) if to is not None else [n for n in self.agents if n != message.sender]  # type: ignore[union-attr]
            self.plant.count(message.plane, weight(message) * len(receivers), message.ms)
            if message.plane == "signalling" and self.plant.interference:
                for role in receivers:
                    arrival, (copies, out_of_turn) = disturb(message, role, self.plant.interference, self.plant.synced)
                    (self._queue.extendleft if out_of_turn else self._queue.extend)([(role, arrival)] * copies)
            else:
                for role in receivers:
                    self._queue.append((role, message))
