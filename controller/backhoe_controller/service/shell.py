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
from backhoe_wdm.model.messages import Alarm, Client, Effects, Inventory, Message, Resync
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.network_document import network_to_document
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.mqtt import topics, wire
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.bus import Delivery, log
from backhoe_wdm.mqtt.programs import ProgramSender
from backhoe_wdm.mqtt.pulse import pulsing
from backhoe_wdm.mqtt.retained import read_retained
from backhoe_wdm.mqtt.role import Role
from backhoe_wdm.mqtt.setup import Setup
from backhoe_wdm.mqtt.wire import Envelope, Status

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
        super().__init__(broker, lab, [topics.alarm(topics.ANY), topics.CONTROLLER_LIGHT], None)
        if timing.controller_at:
            plan.network.find_node(timing.controller_at)  # or only the plant's log would tell of the slip
        self._first_plan, self._timing = plan, timing
        self._network = network_to_document(plan.network)
        # What a solver finds in its time limit can differ from one start to the next, so that is left out.
        asked = (plan.scheme, plan.options, plan.seed, _clients(plan)) if plan.scheme else plan_to_document(plan)
        self._design = hashlib.sha256(repr((self._network, timing, asked)).encode()).hexdigest()[:12]
        self._published: Plan | None = None
        self._setup: Setup | None = None  # as last published
        self._programs = ProgramSender()
        self._last_version = 0
        self._busy_with: str | None = None
        self.core: Controller | None = None
        """None until the first message of a run."""

    async def serve(self, *, patient: bool = True) -> None:
        """As `Service.serve`."""
        with pulsing(self.broker, self.lab, topics.CONTROLLER_PULSE, lambda: self._busy_with):
            await super().serve(patient=patient)

    def connected(self) -> None:
        """Publish the network, and the plan if there is a run. The broker may have lost them."""
        self._programs = ProgramSender()
        self._announce()
        super().connected()

    def forget(self) -> None:
        """Lose the core, as a killed process would."""
        self.core = None

    async def received(self, delivery: Delivery) -> None:
        """As `Role.received`. A roll call is also answered with the network and the plan."""
        if delivery.topic == topics.ROLL_CALL and not self.stopped:
            self._announce()  # a plant that has just started needs this, whatever has become of what was retained
        await super().received(delivery)

    def join(self, run: str) -> None:
        """Drop the core of the last run. The next message makes a new one."""
        self._last_version = self.core.version if self.core else self._last_version
        self.core = self._published = None

    def describe(self, status: Status) -> Status:
        """Add the latest step."""
        return replace(status, step=self.core.step if self.core else 0)

    def seal(self, envelope: Envelope, cause: str) -> tuple[str, wire.Json]:
        """A program goes as a change where it can."""
        return self._programs.seal(envelope, cause)

    async def take(self, envelope: Envelope) -> None:
        """As `Role.take`, with a pulse for as long as it lasts. Large programs go out one by one, to save memory."""
        self._busy_with = envelope.id
        try:
            effects, sent = await self.handle(envelope), []
            for message in effects.sends:
                sent += self.send(message, envelope)
                if self._bus:
                    await self._bus.turns.wait()
            self.answer(envelope, replace(effects, sends=()) if sent else effects, tuple(sent))
        finally:
            self._busy_with = None

    async def handle(self, envelope: Envelope) -> Effects:
        """Give a message to the core. Whatever may plan or compile runs in a thread, to keep the connection alive."""
        if self.core and isinstance(envelope.message, Alarm | Inventory):
            return self.core.handle(envelope.message)
        if isinstance(envelope.message, Resync):  # an agent may have lost its program
            self._programs = ProgramSender()
        if self.core is None:
            retained = await self._retained_plan()
            self.core = await _in_thread(partial(self._make_core, envelope.run, retained))
            del retained
        effects, plan = await _in_thread(partial(self._think, self.core, envelope.message))
        if plan:
            self._publish_plan(self.core, plan)
        if effects.sends:
            log.info("controller: sent %d programs", len(effects.sends))
        return effects

    def _think(self, core: Controller, message: Message) -> tuple[Effects, bytes | None]:
        """Returns the effects, and the plan's payload if it has changed."""
        effects = core.handle(message)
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
