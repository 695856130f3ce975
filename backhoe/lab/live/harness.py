"""The client that commands a running lab's plant and waits for each outcome."""

import asyncio
import secrets
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from backhoe.lab.live.plant.command_queue import COMMAND_BYTES
from backhoe.lab.observe.events import OBSERVED, Event
from backhoe.lab.steps.commands import Command
from backhoe.plant.outcome import Outcome
from backhoe_wdm.errors import BadInput, Unreachable
from backhoe_wdm.mqtt import topics, wire
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.bus import Delivery
from backhoe_wdm.mqtt.service import Service
from backhoe_wdm.mqtt.silence import wait_while_heard
from backhoe_wdm.mqtt.wire import Json

OUTAGE_SECONDS = 4.0  # of silence, for which a command waits for a broker or a plant that is away
ASK_SECONDS = 5  # after each so many with no outcome, the plant is asked whether it has the command
SILENCE_SECONDS = 25  # after which a plant that is listed as online counts as hung


@dataclass
class _Awaited:
    """A command that has been sent."""

    answer: "asyncio.Future[Json]" = field(default_factory=asyncio.Future)
    echoed: bool = False  # the broker has passed it on


class Harness(Service):
    """Gives commands. With `on_event` it also follows the lab, and calls that with each message."""

    name = "harness"

    def __init__(self, broker: Broker, lab: str, on_event: Callable[[Event], None] | None = None) -> None:
        followed = OBSERVED if on_event else [topics.COMMAND]
        super().__init__(broker, lab, [*followed, topics.PLANT_STATUS, topics.PLANT_PULSE, topics.OUTCOME], None)
        self._on_event = on_event
        self._plant_online = asyncio.Event()
        self._awaited: dict[str, _Awaited] = {}
        self._heard = 0

    def connected(self) -> None:
        """Wait anew for the plant's status. A command sent before may have had its echo while this was away."""
        self._plant_online.clear()
        for awaited in self._awaited.values():
            awaited.echoed = True

    async def received(self, delivery: Delivery) -> None:
        """Take the plant's status or an answer, and pass the event on."""
        if not delivery.payload:
            return
        topic, document = delivery.topic, wire.parse(delivery.payload)
        awaited = self._awaited.get(str(document.get("asked" if topic == topics.PLANT_PULSE else "id")))
        self._heard += topic != topics.COMMAND
        if topic == topics.PLANT_STATUS:
            (self._plant_online.set if document.get("online") else self._plant_online.clear)()
        elif awaited and topic == topics.COMMAND:
            awaited.echoed = True
        elif awaited and not awaited.answer.done():
            if topic == topics.OUTCOME:
                awaited.answer.set_result(document)
            elif topic == topics.PLANT_PULSE and not document.get("held"):
                why = "was away when the command came, or has restarted. `backhoe status` shows what is cut"
                unknown = {"error": f'the plant of lab "{self.lab}" {why}.', "not_ready": True}
                awaited.answer.set_result(document.get("answer") or unknown)
        if self._on_event and topic != topics.PLANT_PULSE and document.get("action") != "ask":
            self._on_event(Event(topic, document, delivery.retained))

    async def plant_online(self) -> None:
        """Wait for the broker and for the plant. Raises `Unreachable` if either stays away.

        An observer is sent the lab's whole state before the plant's status. On a slow link that takes a while.
        """

        async def both() -> None:
            await self.online.wait()
            await self._plant_online.wait()

        if not self._has_plant and not await wait_while_heard(both(), lambda: self.progress, OUTAGE_SECONDS):
            if not self.online.is_set():
                raise Unreachable(f"cannot reach the broker at {self.broker}.")
            raise Unreachable(f'the plant of lab "{self.lab}" is not running on {self.broker}.')

    async def confirm_or_give_up(self) -> None:
        """As `confirm`, but raises `Unreachable` if the broker stays away."""
        if not await wait_while_heard(self.confirm(), lambda: self.progress, OUTAGE_SECONDS):
            raise Unreachable(f"cannot reach the broker at {self.broker}.")

    async def command(self, command: Command) -> Outcome:
        """Give a command, and return its outcome however long the plant works on it.

        Raises `BadInput` if the plant refuses it, and `Unreachable` if the plant or the broker is away or silent.
        """
        id = secrets.token_hex(6)
        payload = wire.encode(wire.dump(replace(command, id=id), brief=True))
        if len(payload) > COMMAND_BYTES:  # the plant would not read as far as its id, so no answer would name it
            raise BadInput(f"the command takes {len(payload):,} bytes, and a live lab reads {COMMAND_BYTES:,}.")
        if self.in_doubt:
            await self.confirm_or_give_up()
        await self.plant_online()
        awaited = self._awaited[id] = _Awaited()
        try:
            self.publish(topics.COMMAND, payload)
            answer = await self._await(id, awaited)
        finally:
            del self._awaited[id]
        if "error" in answer:
            raise (Unreachable if answer.get("not_ready") else BadInput)(answer["error"])
        return Outcome.from_json(answer)

    @property
    def _has_plant(self) -> bool:
        return self.online.is_set() and self._plant_online.is_set()

    @property
    def progress(self) -> tuple[int, int]:
        """Changes whenever the lab says anything, or a long message moves on."""
        return self._heard, self.crawl

    async def _await(self, id: str, awaited: _Awaited) -> Json:
        """A broker that crashed may list a plant that is gone, or not back yet. So the plant is asked now and then."""
        seconds = silence = 0
        last, session = self.progress, self.session
        while not (await asyncio.wait([awaited.answer], timeout=1))[0]:
            seconds, silence, last = seconds + 1, silence + 1 if last == self.progress else 0, self.progress
            outage = not self._has_plant or session != self.session
            await self.plant_online()
            if not awaited.echoed and not outage and silence >= OUTAGE_SECONDS:
                # MQTT 3.1.1 has no way to refuse a message: the broker acknowledges it and throws it away.
                who = self.broker.who
                raise Unreachable(f"the broker at {self.broker} did not pass the command on. May {who} give commands?")
            if silence >= SILENCE_SECONDS:
                raise Unreachable(f'the plant of lab "{self.lab}" did not answer.')
            if outage or seconds % ASK_SECONDS == 0:
                session = self.session
                self.publish(topics.COMMAND, wire.dump(Command("ask", id=id), brief=True))
        return awaited.answer.result()
