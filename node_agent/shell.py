"""Runs one agent over MQTT."""

from dataclasses import replace

from node_agent.agent import Agent
from wdm import topics, wire
from wdm.broker import Broker
from wdm.bus import log
from wdm.messages import Effects, Install
from wdm.role import Role
from wdm.wire import Envelope, Status


class NodeShell(Role):
    def __init__(self, broker: Broker, lab: str, node: str) -> None:
        super().__init__(broker, lab, topics.heard_by(node), node)
        self.agent = Agent(node)

    def join(self, run: str) -> None:
        old, self.agent = self.agent, Agent(self.agent.node)
        self.agent.load(old.program)

    def describe(self, status: Status) -> Status:
        return replace(status, step=self.agent.step, down=self.agent.down)

    def overhear(self, envelope: Envelope) -> None:
        # The retained program stands in for flash memory. A running agent gets a newer one with the next resync.
        if isinstance(envelope.message, Install) and self.run != envelope.run:
            self.agent.load(envelope.message.program)

    async def handle(self, envelope: Envelope) -> Effects:
        return self.agent.handle(envelope.message)

    def tell(self, envelope: Envelope, effects: Effects) -> None:
        node = self.agent.node
        if effects.changes:
            event = wire.switch_event(node, envelope, effects)
            self.publish(topics.switched(node), event)
            log.info("%s switched", self.name, extra={"switched": event})
        if effects.changes or effects.fabric is not None:
            self.publish(topics.table(node), wire.table_event(node, self.agent.table), retain=True)
