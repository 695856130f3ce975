"""What a role publishes when it acts on a grant. It does no I/O, so a virtual lab says the same as a live one."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from backhoe_wdm.model.events import Connect, Effect, Event, Resync
from backhoe_wdm.model.messages import Install, Message
from backhoe_wdm.model.ports import Table, table_to_json
from backhoe_wdm.mqtt import topics
from backhoe_wdm.mqtt.grants import Grant
from backhoe_wdm.mqtt.programs import ProgramSender
from backhoe_wdm.mqtt.wire import Envelope, Json

LARGE_TABLE = 100
"""Cross-connects. A node publishes a smaller table after each change. The plant publishes a larger one once a step."""


class Publication(NamedTuple):
    """One MQTT message."""

    topic: str
    document: Json
    retain: bool = False


class Speaker:
    """Speaks for one role. A new one sends each program whole."""

    def __init__(self) -> None:
        self._programs = ProgramSender()

    def say(self, grant: Grant, events: Sequence[Event], effects: Sequence[Sequence[Effect]]) -> Iterator[Publication]:
        """Yield the messages and the switching events among the `effects` of each of a grant's `events`."""
        for place, (due, event, own) in enumerate(zip(grant.due, events, effects, strict=True)):
            cause = due if isinstance(due, str) else grant.event_id(place)
            if isinstance(event, Resync):  # an agent may have lost its program
                self._programs = ProgramSender()
            for number, message in enumerate(own):
                if isinstance(message, Message):
                    envelope = Envelope(grant.message_id(place, number), grant.run, grant.step, message)
                    topic, document = self._programs.seal(envelope, cause, grant.ms(message.at))
                    yield Publication(topic, document, isinstance(message, Install))
            if orders := [order for order in own if type(order) is Connect and order.changes and not order.whole]:
                plane = event.plane if isinstance(event, Message) else "light"
                yield Publication(
                    topics.switched(grant.to), _switched(grant, orders) | {"cause": cause, "plane": plane}
                )


def sets_table(effects: Sequence[Effect]) -> bool:
    """Return whether these effects call for a node's table to be published."""
    return any(type(order) is Connect and (order.changes or order.whole) for order in effects)


def table_of(node: str, table: Table) -> Publication:
    """Return the retained `node/<id>/table`."""
    return Publication(topics.table(node), {"node": node, "cross_connects": table_to_json(table)}, True)


def _switched(grant: Grant, orders: Sequence[Connect]) -> Json:
    changes = [
        {"in": source and source.to_json(), "out": out.to_json(), "ms": grant.ms(order.at)}
        for order in orders
        for out, source in order.changes.items()
    ]
    times = {"step": grant.step, "ms": grant.ms(orders[-1].at), "began_ms": grant.ms(grant.at)}
    return {"node": grant.to, **times, "changes": changes}
