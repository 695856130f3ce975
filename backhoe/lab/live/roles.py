"""All the roles of a lab in this process, each a task with its own MQTT connection."""

import asyncio
from collections.abc import Iterable
from typing import Any, Final

from backhoe.lab.live.embedded import allow_many_connections
from backhoe.lab.live.plant.roster import name_roles
from backhoe.lab.live.plant.shell import TICK_SECONDS, PlantShell
from backhoe_agent.shell import NodeShell
from backhoe_controller.plan.model import Plan
from backhoe_controller.service.shell import ControllerShell
from backhoe_wdm.collector import collector_paused
from backhoe_wdm.errors import Unreachable
from backhoe_wdm.model.messages import CONTROLLER
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.service import Service
from backhoe_wdm.mqtt.silence import wait_while_heard

# Each is a length of silence.
START_SECONDS = 60.0
RETURN_SECONDS = 4.0

PLANT: Final = None
"""The plant's key among the roles, whose other keys are the controller's and the nodes' ids."""


async def cancel(tasks: Iterable[asyncio.Task[None]]) -> None:
    """Cancel these tasks and wait until they have ended. Their errors are dropped."""
    tasks = list(tasks)
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)


class Roles:
    """The plant, the controller and an agent for each node of a plan."""

    def __init__(self, broker: Broker, lab: str, plan: Plan, timing: Timing, signalling: bool) -> None:
        self._broker, self._lab, self._plan, self._timing = broker, lab, plan, timing
        self._signalling = signalling
        self.plant: PlantShell
        self.shells: dict[str | None, Service] = {}
        self._tasks: dict[str | None, asyncio.Task[None]] = {}

    async def start(self) -> None:
        """Start them all, and wait until every node is programmed.

        Raises `Unreachable` if a role stays silent or the broker refuses it, and `BadInput` if the start never settles.
        """
        allow_many_connections()
        nodes = self._plan.network.node
        for role in (CONTROLLER, *nodes, PLANT):
            self.launch(role)
        plant = self.plant
        ready = asyncio.create_task(plant.ready.wait())
        ended = asyncio.gather(*self._tasks.values())  # only an error ends a role
        ended.add_done_callback(lambda future: future.cancelled() or future.exception())
        either: list[asyncio.Future[Any]] = [ready, ended]
        silence, last = 0.0, plant.progress
        try:
            with collector_paused():  # it would walk a growing heap again and again
                while not plant.ready.is_set():
                    await asyncio.wait(either, timeout=TICK_SECONDS, return_when=asyncio.FIRST_COMPLETED)
                    silence, last = silence + TICK_SECONDS if last == plant.progress else 0.0, plant.progress
                    if error := ended.exception() if ended.done() else plant.failure:
                        raise error
                    if silence >= START_SECONDS:
                        missing = name_roles(plant.roster.absent(nodes)) or "the plant"
                        raise Unreachable(f"the lab did not start: no answer from {missing}.")
        finally:
            ready.cancel()

    def launch(self, role: str | None) -> None:
        """Start a role, with nothing in its memory."""
        if role not in self._tasks:
            if role is PLANT:
                self.shells[role] = self.plant = PlantShell(self._broker, self._lab, signalling=self._signalling)
            elif role == CONTROLLER:
                self.shells[role] = ControllerShell(self._broker, self._lab, self._plan, self._timing)
            else:
                self.shells[role] = NodeShell(self._broker, self._lab, role)
            self._tasks[role] = asyncio.create_task(self.shells[role].serve())

    async def kill(self, role: str | None) -> None:
        """End a role, as if its process had been stopped."""
        if role in self._tasks:
            await cancel([self._tasks.pop(role)])

    async def come_back(self) -> bool:
        """Wait for the roles that the broker may have dropped while this process was paused, as in a debugger.

        A command that came before them would find them offline. Returns whether there were any. If the broker is
        away, this gives up without an error.
        """
        if doubted := [self.shells[role] for role in self._tasks if self.shells[role].in_doubt]:
            back = asyncio.gather(*(shell.confirm() for shell in doubted))
            try:
                await wait_while_heard(back, lambda: sum(shell.in_doubt for shell in doubted), RETURN_SECONDS)
                if back.done() and PLANT in self._tasks:
                    await wait_while_heard(self.plant.rested(), lambda: self.plant.progress, RETURN_SECONDS)
            finally:
                back.cancel()
                await asyncio.gather(back, return_exceptions=True)
        return bool(doubted)

    async def stop(self) -> None:
        """End them all. The plant goes first, or it would report each of the others as lost."""
        await self.kill(PLANT)
        await cancel(self._tasks.values())
        self._tasks = {}
