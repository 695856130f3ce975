"""The client that commands a running lab's plant and waits for each outcome."""

import asyncio
import secrets
from collections.abc import Callable
from dataclasses import replace

from backhoe.events import OBSERVED, Event
from backhoe.plant.commands import Command
from backhoe.plant.outcome import Outcome
from wdm import topics, wire
from wdm.broker import Broker
from wdm.bus import Delivery, Service
from wdm.errors import BadInput, Unreachable
from wdm.wire import Json

OUTAGE_SECONDS = 4.0  # how long a command waits for a broker or a plant that is away
ANSWER_SECONDS = 300.0  # a last resort: the plant itself gives up on a silent role long before


class Harness(Service):
    name = "harness"

    def __init__(self, broker: Broker, lab: str, on_event: Callable[[Event], None] | None = None) -> None:
        own = [topics.OUTCOME, topics.PLANT_STATUS]
        super().__init__(broker, lab, [*(OBSERVED if on_event else [topics.COMMAND]), *own], None)
        self._on_event = on_event
        self._plant_online = asyncio.Event()
        self._answers: dict[str, asyncio.Future[Json]] = {}
        self._unheard: set[str] = set()  # commands that the broker has yet to pass on

    def connected(self) -> None:
        self._plant_online.clear()
        self._abandon(f"the connection to {self.broker} was lost before the outcome came.")

    async def received(self, delivery: Delivery) -> None:
        if not delivery.payload:
            return
        document = wire.parse(delivery.payload)
        if delivery.topic == topics.PLANT_STATUS:
            if document.get("online"):
                self._plant_online.set()
            else:
                self._plant_online.clear()
                self._abandon(f'the plant of lab "{self.lab}" went offline before the outcome came.')
        elif delivery.topic == topics.COMMAND:
            self._unheard.discard(str(document.get("id")))
        elif delivery.topic == topics.OUTCOME:
            answer = self._answers.get(str(document.get("id")))
            if answer and not answer.done():
                answer.set_result(document)
        if self._on_event:
            self._on_event(Event(delivery.topic, document, delivery.retained))

    async def plant_online(self) -> None:
        try:
            async with asyncio.timeout(OUTAGE_SECONDS):
                await self.online.wait()
                await self._plant_online.wait()
        except TimeoutError:
            if not self.online.is_set():
                raise Unreachable(f"cannot reach the broker at {self.broker}.") from None
            raise Unreachable(f'the plant of lab "{self.lab}" is not running on {self.broker}.') from None

    async def command(self, command: Command) -> Outcome:
        await self.plant_online()
        id = secrets.token_hex(6)
        future = self._answers[id] = asyncio.get_running_loop().create_future()
        self._unheard.add(id)
        try:
            self.publish(topics.COMMAND, wire.dump(replace(command, id=id), brief=True))
            answer = await self._await(id, future)
        finally:
            del self._answers[id]
            self._unheard.discard(id)
        if "error" in answer:
            raise (Unreachable if answer.get("not_ready") else BadInput)(answer["error"])
        return Outcome.from_json(answer)

    async def _await(self, id: str, future: asyncio.Future[Json]) -> Json:
        for second in range(int(ANSWER_SECONDS)):
            if (await asyncio.wait([future], timeout=1))[0]:
                return future.result()
            if not self.online.is_set():
                await self.plant_online()
            elif id in self._unheard and second >= OUTAGE_SECONDS:
                # MQTT 3.1.1 has no way to refuse a message: the broker acknowledges it and throws it away.
                who = f'user "{self.broker.username}"' if self.broker.username else "this client"
                raise Unreachable(f"the broker at {self.broker} did not pass the command on. May {who} give commands?")
        raise Unreachable(f'the plant of lab "{self.lab}" did not answer.')

    def _abandon(self, why: str) -> None:
        for answer in self._answers.values():
            if not answer.done():
                answer.set_result({"error": why, "not_ready": True})
