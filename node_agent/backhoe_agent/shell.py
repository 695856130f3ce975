"""Runs one agent over MQTT."""

from dataclasses import replace

from backhoe_agent.agent import Agent
from backhoe_wdm.model.events import Event
from backhoe_wdm.model.messages import Install
from backhoe_wdm.model.program import Program
from backhoe_wdm.mqtt import topics
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.grants import Grant, sets_whole_table
from backhoe_wdm.mqtt.programs import ProgramReceiver
from backhoe_wdm.mqtt.role import Role
from backhoe_wdm.mqtt.speaker import LARGE_TABLE, sets_table, table_of
from backhoe_wdm.mqtt.wire import Envelope, Status


class NodeShell(Role):
    """One node's agent as a client of the broker."""

    def __init__(self, broker: Broker, lab: str, node: str) -> None:
        super().__init__(broker, lab, node, topics.heard_by(node))
        self.agent: Agent | None = None
        """None until the first grant of a run."""
        self._programs = ProgramReceiver(node)
        self._retained: dict[str, Program] = {}  # by run

    def connected(self) -> None:
        """Publish the table again, and then the status."""
        self._programs = ProgramReceiver(self.role)  # for the retained ones, which now come again
        # A broker that was killed has an old one, and a restarted plant would take that up.
        if self.agent and self.agent.node.running:
            self._publish_table(self.agent)
        super().connected()

    def forget(self) -> None:
        """Lose the agent."""
        self.agent = None

    def describe(self, status: Status) -> Status:
        """Add what the node's receivers see."""
        return replace(status, faults=dict(self.agent.node.faults)) if self.agent else status

    def unseal(self, topic: str, payload: bytes, retained: bool) -> Envelope | None:
        """A program may come as a change. The retained one stands in for flash memory."""
        envelope = self._programs.unseal(topic, payload)
        if retained and envelope and isinstance(envelope.message, Install):
            self._retained = {envelope.run: envelope.message.program}
        return envelope

    async def act(self, grant: Grant, events: list[Event]) -> None:
        """The plant stands for the switch, so each report also tells it what the node now stores."""
        if self.agent is None:
            self.agent = Agent(self.role, self._retained.get(grant.run))
        agent = self.agent
        before = agent.save()
        effects = [agent.handle(grant.at, event) for event in events]
        await self.say(grant, events, effects)
        if any(map(sets_table, effects)) and len(agent.table) <= LARGE_TABLE:
            self._publish_table(agent)
        self.answer(grant, effects, agent.memory(None if sets_whole_table(effects) else before))

    def _publish_table(self, agent: Agent) -> None:
        topic, document, retain = table_of(self.role, agent.table)
        self.publish(topic, document, retain=retain)
