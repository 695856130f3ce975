"""The three things that can stand behind a `Lab`: a virtual lab, one that it starts, or one that is running."""

import asyncio
from collections.abc import Callable
from contextlib import AsyncExitStack
from typing import Protocol

from backhoe.lab.live.harness import Harness
from backhoe.lab.live.roles import Roles, cancel
from backhoe.lab.observe.events import Event, VirtualEvents
from backhoe.lab.steps.commands import Command, action_of, cues_of, labelled
from backhoe.lab.steps.state import State
from backhoe.lab.virtual.lab import VirtualLab
from backhoe.plant.outcome import Outcome
from backhoe_controller.plan.document import plan_from_document
from backhoe_controller.plan.model import Plan
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.ports import Table, table_from_json
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.mqtt import topics, wire
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.retained import making_sense, read_retained

OnEvent = Callable[[Event], None] | None


class Backend(Protocol):
    """What a `Lab` needs. Each method raises `Unreachable` if a live lab does not answer."""

    async def command(self, command: Command) -> Outcome:
        """Take one step and return its outcome. Raises `BadInput` if the command is refused."""

    async def tables(self) -> dict[str, Table]:
        """Return each node's cross-connects."""

    async def state(self) -> State:
        """Return what is cut, which roles are offline, and the latest outcome."""

    async def plan(self) -> Plan:
        """Return the controller's present plan."""


class Virtual(Backend):
    """A lab in virtual time. `on_event` is given the messages that a live lab would publish."""

    def __init__(self, plan: Plan, timing: Timing, signalling: bool, on_event: OnEvent) -> None:
        self.lab = VirtualLab(plan, timing, signalling=signalling)
        self._outcome = self.lab.settle()
        self._events = VirtualEvents(self.lab, on_event, self._outcome) if on_event else None

    async def command(self, command: Command) -> Outcome:
        if self._events:
            self._events.commanded(command)
        try:
            self._outcome = labelled(self.lab.play(cues_of(self.lab.network, command), action_of(command)), command)
        except BadInput as error:
            if self._events:
                self._events.refused(error)
            raise
        if self._events:
            self._events.settled(self._outcome)
        return self._outcome

    async def tables(self) -> dict[str, Table]:
        return self.lab.conductor.tables

    async def state(self) -> State:
        return State.of(self.lab.conductor, "virtual", self._outcome)

    async def plan(self) -> Plan:
        return self.lab.controller.plan


class Live(Backend):
    """A lab on a broker. `roles` is set if they run in this process."""

    def __init__(self, harness: Harness, roles: Roles | None = None) -> None:
        self.harness, self.roles = harness, roles

    @classmethod
    async def attach(cls, stack: AsyncExitStack, broker: Broker, name: str, on_event: OnEvent) -> "Live":
        """Join a running lab until `stack` closes. Raises `Unreachable` if its broker or its plant is not there."""
        harness = Harness(broker, name, on_event)
        task = asyncio.create_task(harness.serve(patient=False))
        waiting = asyncio.create_task(_online(harness))
        stack.push_async_callback(cancel, [task, waiting])
        await asyncio.wait([task, waiting], return_when=asyncio.FIRST_COMPLETED)
        await (task if task.done() else waiting)
        return cls(harness)

    @classmethod
    async def start(
        cls,
        stack: AsyncExitStack,
        broker: Broker,
        name: str,
        plan: Plan,
        timing: Timing,
        signalling: bool,
        on_event: OnEvent,
    ) -> "Live":
        """Run all the roles of a plan in this process until `stack` closes. Raises as `Roles.start` does."""
        roles = Roles(broker, name, plan, timing, signalling)
        stack.push_async_callback(roles.stop)
        await roles.start()
        live = await cls.attach(stack, broker, name, on_event)
        live.roles = roles
        return live

    async def command(self, command: Command) -> Outcome:
        await self._come_back()
        return await self.harness.command(command)

    async def tables(self) -> dict[str, Table]:
        found = await self._retained([topics.table(topics.ANY)], topics.NETWORK)
        with making_sense(self.harness.lab):
            tables = {node["id"]: found.get(topics.table(node["id"]), {}) for node in found[topics.NETWORK]["nodes"]}
            return {node: table_from_json(table.get("cross_connects", [])) for node, table in tables.items()}

    async def state(self) -> State:
        with making_sense(self.harness.lab):
            return wire.load(State, (await self._retained([], topics.STATE))[topics.STATE])

    async def plan(self) -> Plan:
        with making_sense(self.harness.lab):
            document = (await self._retained([], topics.PLAN))[topics.PLAN]
            document.pop("checkpoint", None)
            return plan_from_document(document)

    async def _come_back(self) -> None:
        """After a pause that made the broker drop the roles, the retained topics call them offline for a while."""
        if self.roles and await self.roles.come_back():
            await self.harness.confirm_or_give_up()

    async def _retained(self, filters: list[str], last: str) -> dict[str, wire.Json]:
        await self._come_back()
        return await read_retained(self.harness.broker, self.harness.lab, filters, last, patient=True)


async def _online(harness: Harness) -> None:
    await harness.online.wait()
    await harness.plant_online()
