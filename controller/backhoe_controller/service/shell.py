"""Runs the controller over MQTT."""

import asyncio
import concurrent.futures
import contextlib
import hashlib
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from backhoe_controller.plan.document import plan_from_document, plan_to_document
from backhoe_controller.plan.fixed import FixedNumbers
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.numbering import Numbering, number
from backhoe_controller.service.core import Controller
from backhoe_wdm.errors import Unreachable
from backhoe_wdm.model.events import Effect, Event
from backhoe_wdm.model.messages import CONTROLLER, Client, Install, Message
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.network_document import network_to_document
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.mqtt import topics, wire
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.bus import Delivery, log
from backhoe_wdm.mqtt.grants import Grant
from backhoe_wdm.mqtt.pulse import pulsing
from backhoe_wdm.mqtt.retained import read_retained
from backhoe_wdm.mqtt.role import Role
from backhoe_wdm.mqtt.setup import Setup

T = TypeVar("T")


@dataclass(frozen=True)
class Handover:
    """Retained in the plan, as `checkpoint`. With the two, a restarted controller carries on and moves no traffic."""

    run: str
    version: int
    pools: tuple[tuple[Fibre, tuple[int, ...]], ...]
    channels: tuple[int, ...] = ()  # of the plan's fixed uses, in their sorted order. The plan says what those are

    def numbering(self, plan: Plan) -> Numbering:
        """Return the numbers of the plan's channels. Raises `ValueError` if they are not of this plan."""
        fixed = zip(sorted(number(plan).fixed), self.channels, strict=True)
        return Numbering(dict(fixed), dict(self.pools))


class ControllerShell(Role):
    """The controller as a client of the broker. It publishes the network and the plan for the other roles.

    Raises `BadInput` if the timing puts it at an unknown node.
    """

    def __init__(self, broker: Broker, lab: str, plan: Plan, timing: Timing = Timing()) -> None:
        super().__init__(broker, lab, CONTROLLER, [topics.alarm(topics.ANY)])
        if timing.controller_at:
            plan.network.find_node(timing.controller_at)  # or only the plant's log would tell of the slip
        self._first_plan, self._timing = plan, timing
        self._network = network_to_document(plan.network)
        # What a solver finds in its time limit can differ from one start to the next, so that is left out.
        asked = (plan.scheme, plan.options, plan.seed, _clients(plan)) if plan.scheme else plan_to_document(plan)
        self._design = hashlib.sha256(repr((self._network, timing, asked)).encode()).hexdigest()[:12]
        self._published: Plan | None = None
        self._setup: Setup | None = None  # as last published
        self._last_version = 0
        self._busy_with: str | None = None
        self.core: Controller | None = None
        """None until the first grant of a run."""

    async def serve(self, *, patient: bool = True) -> None:
        """As `Service.serve`."""
        with pulsing(self.broker, self.lab, topics.CONTROLLER_PULSE, lambda: self._busy_with):
            await super().serve(patient=patient)

    def connected(self) -> None:
        """Publish the network, and the plan if there is a run. The broker may have lost them."""
        self._announce()
        super().connected()

    def forget(self) -> None:
        """Lose the core."""
        self._last_version = self.core.version if self.core else self._last_version
        self.core = self._published = None

    async def received(self, delivery: Delivery) -> None:
        """As `Role.received`. A roll call is also answered with the network and the plan."""
        if delivery.topic == topics.ROLL_CALL and not self.stopped:
            self._announce()  # a plant that has just started needs this, whatever has become of what was retained
        await super().received(delivery)

    async def act(self, grant: Grant, events: list[Event]) -> None:
        """Whatever may plan or compile runs in a thread, to keep the connection alive, and has a pulse."""
        self._busy_with = grant.id
        try:
            if self.core is None:
                self.core = await _in_thread(partial(self._make_core, grant.run, await self._retained_plan()))
            think = partial(self._think, self.core, grant, events)
            effects, plan = think() if all(isinstance(one, Message) for one in events) else await _in_thread(think)
            if plan:
                self._publish_plan(self.core, plan)
            await self.say(grant, events, effects)
            self.answer(grant, effects)
        finally:
            self._busy_with = None
        if programs := sum(isinstance(effect, Install) for own in effects for effect in own):
            log.info("controller: sent %d programs", programs)

    def _think(self, core: Controller, grant: Grant, events: list[Event]) -> tuple[list[list[Effect]], bytes | None]:
        """Returns each event's effects, and the plan's payload if it has changed."""
        effects = [core.handle(grant.at, event) for event in events]
        return effects, None if core.plan is self._published else self._plan_payload(core)

    async def _retained_plan(self) -> wire.Json | None:
        """It is read only when needed. A subscription would bring back every plan that this controller publishes."""
        with contextlib.suppress(Unreachable):
            found = await read_retained(self.broker, self.lab, [topics.PLAN], topics.SETUP, patient=True)
            return found.get(topics.PLAN)
        return None

    def _make_core(self, run: str, document: wire.Json | None) -> Controller:
        """Carry on with the retained plan if it is of this run, and else begin with the first plan."""
        # Versions count from the clock, so that no program retained from an earlier lab looks newer than these.
        version = max(time.time_ns() // 1000, self._last_version + 1)
        core = None
        if document:
            try:
                saved = wire.load(Handover, document.pop("checkpoint", None))
                version = max(version, saved.version + 1)  # the last controller's clock may have been ahead
                if saved.run == run:
                    # The name in a message cannot stand for a scheme in the user's own file.
                    plan = replace(plan_from_document(document), scheme=self._first_plan.scheme)
                    core = Controller(plan, self._timing, saved.version, saved.numbering(plan))
            except (ValueError, KeyError, TypeError) as error:
                log.warning("controller: ignored the retained plan: %s", error)
        log.info("controller: %s run %s", "resumed" if core else "began", run)
        return core or Controller(self._first_plan, self._timing, version)

    def _announce(self) -> None:
        self._setup = None
        self.publish(topics.NETWORK, self._network, retain=True)
        if self.core:
            self._publish_plan(self.core, self._plan_payload(self.core))
        else:
            self._publish_setup(self._first_plan)

    def _plan_payload(self, core: Controller) -> bytes:
        fixed, pools = FixedNumbers.of(core.numbering.fixed), core.numbering.pools
        saved = Handover(self.run or "", core.version, tuple(pools.items()), fixed.in_order())
        return wire.encode(plan_to_document(core.plan) | {"checkpoint": wire.dump(saved, brief=True)})

    def _publish_plan(self, core: Controller, payload: bytes) -> None:
        self._published = core.plan
        self.publish(topics.PLAN, payload, retain=True)
        self._publish_setup(core.plan)

    def _publish_setup(self, plan: Plan) -> None:
        setup = Setup(self._design, self._network, self._timing, _clients(plan), len(plan.rejected))
        if setup != self._setup:
            self._setup = setup
            self.publish(topics.SETUP, wire.dump(setup), retain=True)


def _clients(plan: Plan) -> tuple[Client, ...]:
    return tuple(Client(c.id, c.source, c.target, c.one_way) for c in plan.connections)


async def _in_thread(work: Callable[[], T]) -> T:
    """Unlike `asyncio.to_thread`, this lets the process exit on a signal while a solver is still at work."""
    future: concurrent.futures.Future[T] = concurrent.futures.Future()

    def run() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)

    threading.Thread(target=run, name="controller", daemon=True).start()
    return await asyncio.wrap_future(future)
