"""What the shells of an agent and of the controller share: status, held messages, grants and reports."""

import secrets
from collections.abc import Sequence

from backhoe_wdm.model.events import Effect, Event, Resync
from backhoe_wdm.model.memory import Memory
from backhoe_wdm.model.messages import CONTROLLER
from backhoe_wdm.mqtt import topics, wire
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.bus import Delivery, Will, log
from backhoe_wdm.mqtt.grants import Grant, seal_report, unseal_grant
from backhoe_wdm.mqtt.roll_call import RollCall
from backhoe_wdm.mqtt.service import Service
from backhoe_wdm.mqtt.speaker import Speaker
from backhoe_wdm.mqtt.wire import Envelope, Status


class Role(Service):
    """An agent, or the controller. It holds each message until the plant grants its time.

    It never acts on the past. Once it has been away, or given up on, it takes no grant before a resync. And after a
    stall of its process it first makes a round trip, so that it has read whatever the plant said meanwhile.
    """

    takes_turns = True

    def __init__(self, broker: Broker, lab: str, role: str, filters: Sequence[str]) -> None:
        self.role, self.name = role, "controller" if role == CONTROLLER else f"node {role}"
        self._status_topic, self._report_topic = topics.status(role), topics.report(role)
        self._grant_topic, self._echo_topic = topics.light(role), topics.echo(role)
        self._offline = {"status": "offline", "node": role or None, "online": False}
        own = [self._grant_topic, self._echo_topic, self._status_topic, topics.ROLL_CALL]
        super().__init__(broker, lab, [*(f for f in filters if f not in own), *own], Will(own[2], self._offline))
        self.run: str | None = None
        self.stopped = False
        self._speaker = Speaker()
        self._held: dict[tuple[str, str], Envelope] = {}  # by run and id
        self._step = "", 0  # the run and the step of the oldest that it still holds
        self._grant: Grant | None = None  # that it has yet to act on
        self._last: Grant | None = None  # that it acted on
        self._in_step = False  # with the plant: it has had a resync since it last said that it was there
        self._stalls, self._echo = 0, b""  # how many it knows of, and the round trip that it waits for

    @property
    def healthy(self) -> bool:
        """Whether it is connected, and has not been stopped on command."""
        return super().healthy and not self.stopped

    def forget(self) -> None:
        """Lose the core, as a killed process would. The next grant makes a new one."""
        raise NotImplementedError

    async def act(self, grant: Grant, events: list[Event]) -> None:
        """Give the events to the role's core, `say` what came of them, and `answer`."""
        raise NotImplementedError

    def describe(self, status: Status) -> Status:
        """Return `status` with what a restarted plant should learn from this role."""
        return status

    def unseal(self, topic: str, payload: bytes, retained: bool) -> Envelope | None:
        """Return the message in a payload, or None if it needs another payload too. Raises `MalformedPayload`."""
        return wire.unseal(topic, payload)

    def connected(self) -> None:
        """Say that it is online. The plant answers with a resync."""
        self._stalls, self._echo = self._bus.turns.stalls() if self._bus else 0, b""
        self._begin_anew()

    async def received(self, delivery: Delivery) -> None:
        """Answer a roll call, or take a grant or a message. Act on the grant once all that it names has come."""
        topic, payload, retained = delivery
        if not payload or (retained and topic in (topics.ROLL_CALL, self._status_topic, self._grant_topic)):
            return
        if topic == topics.ROLL_CALL:
            self._answer_roll_call(wire.read(RollCall, payload))
        elif topic == self._grant_topic:
            self._take_grant(unseal_grant(payload))
        elif topic == self._status_topic:
            self._hear_own_status(wire.read(Status, payload))
        elif topic == self._echo_topic:
            self._echo = b"" if payload == self._echo else self._echo
        elif (envelope := self.unseal(topic, payload, retained)) and not retained:
            self._hold(envelope)
        if (grant := self._grant) and self._can_act_on(grant):
            self._grant, self._last = None, grant
            held = self._held
            await self.act(grant, [held[grant.run, due].message if type(due) is str else due for due in grant.due])

    async def say(self, grant: Grant, events: list[Event], effects: list[list[Effect]]) -> None:
        """Publish the messages and the switching events. Large programs go out one by one, to save memory."""
        for topic, document, retain in self._speaker.say(grant, events, effects):
            self.publish(topic, document, retain=retain)
            if "changes" in document:
                log.info("%s switched", self.name, extra={"switched": document})
            elif retain and self._bus:
                await self._bus.turns.wait()

    def answer(self, grant: Grant, effects: list[list[Effect]], stored: Memory | None = None) -> None:
        """Report to the plant. It comes last, so that all else is out by the time that the clock runs on."""
        self.publish(self._report_topic, seal_report(grant, effects, stored))

    def _hold(self, envelope: Envelope) -> None:
        """A stopped role holds messages too: one that leaves at the instant of its start will be granted."""
        if self.stopped:
            self._enter_step(envelope.run, envelope.step)
        if envelope.message.sender != self.role:
            self._held[envelope.run, envelope.id] = envelope

    def _enter_step(self, run: str, step: int) -> None:
        """A message may be granted twice or never, so it is kept until its step is over."""
        if self._step != (run, step):
            self._step = run, step
            self._held = {key: one for key, one in self._held.items() if one.run == run and one.step >= step}

    def _take_grant(self, grant: Grant) -> None:
        if self.stopped:
            return
        if any(type(due) is Resync for due in grant.due):
            if grant.run != self.run:
                self.forget()
            self.run, self._in_step = grant.run, True
        if self._in_step and grant.run == self.run:
            self._grant = grant
            self._enter_step(grant.run, grant.step)

    def _can_act_on(self, grant: Grant) -> bool:
        if self._bus and (stalls := self._bus.turns.stalls()) != self._stalls:
            self._stalls, self._echo = stalls, wire.encode({"echo": secrets.token_hex(4)})
            self.publish(self._echo_topic, self._echo)
        return not self._echo and all((grant.run, due) in self._held for due in grant.due if type(due) is str)

    def _answer_roll_call(self, call: RollCall) -> None:
        if not call.session:
            return
        if self.role in call.stop:
            log.warning("%s: stopped on command", self.name)
            self.stopped, self.run, self._last = True, None, None
            self.forget()
            self._begin_anew()
        elif self.stopped:
            if self.role in call.start:
                self.stopped = False
                self.reconnect()
        elif self.role in call.start or not (call.stop or call.start):
            self._begin_anew()

    def _begin_anew(self) -> None:
        self._grant, self._in_step = None, False
        self._say_status()

    def _hear_own_status(self, status: Status) -> None:
        if self.stopped:
            return
        if not status.online:
            # The broker may notice that an earlier connection is dead, and publish its will, long after this one began.
            self._say_status()
        elif status.session != self.session:
            log.warning("%s: another process is running as %s too", self.name, self.name)

    def _say_status(self) -> None:
        status = Status("online", self.role or None, True, self.session, self.run)
        if self._last:
            status.step, status.at, status.origin = self._last.step, self._last.at, self._last.origin
        self.publish(
            self._status_topic, self._offline if self.stopped else wire.dump(self.describe(status)), retain=True
        )
