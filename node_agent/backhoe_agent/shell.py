"""Runs one agent over MQTT."""

import asyncio
from dataclasses import replace

from backhoe_agent.agent import Agent
from backhoe_wdm.model.interference import Interference
from backhoe_wdm.model.messages import NOTHING, Effects, Install, Memory, Resync, disturb
from backhoe_wdm.mqtt import topics, wire
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.bus import log
from backhoe_wdm.mqtt.programs import ProgramReceiver
from backhoe_wdm.mqtt.role import Role
from backhoe_wdm.mqtt.wire import Envelope, Sent, Status

HOLD_SECONDS = 0.01  # for which a reordered message lets others pass
LARGE_TABLE = 100  # cross-connects; a larger table is published once a step, and not after each message


class NodeShell(Role):
    """One node's agent as a client of the broker. It also inflicts the signalling faults that a user has asked for."""

    def __init__(self, broker: Broker, lab: str, node: str) -> None:
        super().__init__(broker, lab, topics.heard_by(node), node)
        self.agent = Agent(node)
        self._programs = ProgramReceiver(node)
        self._interference: Interference | None = None
        self._synced = 0
        self._dropped: list[Envelope] = []  # in the latest step
        self._stored: Memory | None = None  # as last reported
        self._knows_table = False  # until its first resync, only the retained table says what is connected

    def connected(self) -> None:
        """Publish the table again, and then the status."""
        if self._knows_table:  # a broker that was killed has an old one, and a restarted plant would take that up
            self._publish_table()
        super().connected()

    def forget(self) -> None:
        """Lose all that a killed agent would."""
        self.agent = Agent(self.agent.node)
        self._interference, self._dropped, self._knows_table = None, [], False
        self._stored = None

    def join(self, run: str) -> None:
        """Begin a new life of the lab, with nothing but the program."""
        program = self.agent.program
        self.forget()
        self.agent.load(program)

    def describe(self, status: Status) -> Status:
        """Add what the node sees to its status, for a plant that has restarted."""
        return replace(status, step=self.agent.step, down=self.agent.down, dark=self.agent.dark)

    def unseal(self, topic: str, payload: bytes) -> Envelope | None:
        """A program may come as a change."""
        return self._programs.unseal(topic, payload)

    def overhear(self, envelope: Envelope) -> None:
        """Load a retained program."""
        # The retained program stands in for flash memory. A running agent gets a newer one with the next resync.
        if isinstance(envelope.message, Install) and self.run != envelope.run:
            self.agent.load(envelope.message.program)

    async def handle(self, envelope: Envelope) -> Effects:
        """Pass the message to the agent."""
        return self.agent.handle(envelope.message)

    async def take(self, envelope: Envelope) -> None:
        """Faults strike on arrival. So a broadcast can fail for one node alone, and every message is reported."""
        message = envelope.message
        if isinstance(message, Resync):
            self._resync(envelope, message)
        elif self._interference and message.plane == "signalling":
            self._disturb(envelope, self._interference)
        else:
            await super().take(envelope)

    def _resync(self, envelope: Envelope, resync: Resync) -> None:
        self._interference, self._synced = resync.interference, resync.step
        effects = self.agent.handle(resync)
        # A neighbour's part in this resync can come first, when it is not yet known to be one. Until it is woken
        # the agent only listens, so there are no more effects.
        for dropped in self._dropped:
            if dropped.message.step == resync.step:
                self.agent.handle(dropped.message)
        self._dropped = []
        self.answer(envelope, effects)

    def _disturb(self, envelope: Envelope, interference: Interference) -> None:
        agent = self.agent
        message, (copies, out_of_turn) = disturb(envelope.message, agent.node, interference, self._synced)
        if not copies:
            log.info("%s: dropped %s on purpose", self.name, envelope.id)
            self._dropped = [*(old for old in self._dropped if old.message.step == message.step), envelope]
            self.answer(envelope, NOTHING)
            return

        def arrive(id: str, copies: int) -> None:
            if self.agent is agent:
                again = Sent(f"{id}.again", agent.node, message.plane, 0, message.ms)
                self.answer(Envelope(id, envelope.run, message), agent.handle(message), (again,) * (copies > 1))
                if copies > 1:
                    asyncio.get_running_loop().call_later(HOLD_SECONDS, arrive, again.id, copies - 1)

        if out_of_turn:
            asyncio.get_running_loop().call_later(HOLD_SECONDS, arrive, envelope.id, copies)
        else:
            arrive(envelope.id, copies)

    def answer(self, envelope: Envelope, effects: Effects, owed: tuple[Sent, ...] = ()) -> None:
        """The plant stands for the switch, so it keeps what the node stores. A plant that has restarted has nothing."""
        stored = self.agent.memory()
        if stored != self._stored or effects.fabric is not None:
            self._stored, effects = stored, replace(effects, memory=stored)
        super().answer(envelope, effects, owed)

    def tell(self, envelope: Envelope, effects: Effects) -> None:
        """Publish the switching event and the table."""
        node = self.agent.node
        if effects.changes:
            event = wire.switch_event(node, envelope, effects)
            self.publish(topics.switched(node), event)
            log.info("%s switched", self.name, extra={"switched": event})
        if effects.changes or effects.fabric is not None:
            if len(self.agent.table) > LARGE_TABLE:  # `switched` has the changes meanwhile
                self.at_end_of_step(self._publish_table)
            else:
                self._publish_table()

    def _publish_table(self) -> None:
        node, self._knows_table = self.agent.node, True
        self.publish(topics.table(node), wire.table_event(node, self.agent.table), retain=True)
