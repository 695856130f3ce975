"""Payloads that are too large for one packet, on brokers with and without a limit."""

import asyncio
import json
import random
import re
from pathlib import Path

import pytest

from backhoe.lab.live.embedded import EmbeddedBroker
from backhoe_wdm.mqtt import pieces, topics
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.bus import Bus, Delivery
from backhoe_wdm.mqtt.retained import read_retained
from backhoe_wdm.mqtt.wire import MalformedPayload
from tests.mosquitto import Mosquitto, plain_client


def noise(size, seed=0):
    """A document that compresses only to half."""
    return {"noise": random.Random(seed).randbytes(size // 2).hex()}


def deliveries(topic, payload):
    parts, header = pieces.split(topic, payload)
    numbered = [Delivery(pieces.piece_topic(topic, number), part, True) for number, part in enumerate(parts)]
    return [*numbered, Delivery(topic, header, True)]


async def as_a_stranger_sees(broker, lab):
    """All that is retained, to a plain client."""
    found = {}
    async with plain_client(broker) as client, asyncio.timeout(60):
        await client.subscribe(f"backhoe/{lab}/#", qos=1)
        await client.subscribe(f"backhoe/{lab}/#", qos=1)
        await client.publish(f"backhoe/{lab}/end", b"{}", qos=1)
        async for message in client.messages:
            if not message.retain:
                return found
            found[message.topic.value.split("/", 2)[2]] = bytes(message.payload)


def test_pieces_join_in_any_order_and_an_older_payloads_are_passed_over():
    old, new = (json.dumps(noise(size, size)).encode() for size in (900_000, 500_000))
    for seed in range(4):
        parts = deliveries("plan", new)
        random.Random(seed).shuffle(parts)
        joiner = pieces.Joiner()
        taken = [joiner.take(part) for part in (*deliveries("plan", old)[:-1], *parts)]
        assert [whole for whole in taken if whole] == [Delivery("plan", new, True)] == taken[-1:]


def test_damaged_or_swollen_pieces_are_malformed(monkeypatch):
    piece, header = deliveries("plan", b" " * 10_000)
    monkeypatch.setattr(pieces, "MOST_JOINED_BYTES", 5_000)
    for part, cause in (
        (piece, "over 5000 bytes"),
        (piece._replace(payload=piece.payload.replace(b'"eA', b'"AA')), "damaged"),
    ):
        joiner = pieces.Joiner()
        joiner.take(part)
        with pytest.raises(MalformedPayload, match=cause):
            joiner.take(header)


@pytest.mark.parametrize("limit", ["max_packet_size 400000", "message_size_limit 400000"])
async def test_a_public_topic_stays_whole_if_this_broker_takes_it(tmp_path, limit):
    sent = {topics.NETWORK: noise(390_000), topics.PLAN: noise(900_000), topics.program("A"): noise(390_000)}
    with Mosquitto(tmp_path, f"allow_anonymous true\n{limit}") as mosquitto:
        broker = Broker.parse(mosquitto.url)
        async with Bus.connect(broker, "lab") as bus:
            for topic, document in (sent | {topics.SETUP: {}}).items():
                bus.publish(topic, document, retain=True)
            await bus.flush()
            assert await read_retained(broker, "lab", ["#"], topics.SETUP) == sent | {topics.SETUP: {}}

            seen = await as_a_stranger_sees(broker, "lab")
            assert json.loads(seen[topics.NETWORK]) == sent[topics.NETWORK]
            assert [json.loads(seen[topic])["pieces"] for topic in (topics.PLAN, topics.program("A"))] == [3, 2]

            # The manual's own lines put it together.
            manual = (Path(__file__).parents[3] / "docs/topics.md").read_text()
            exec(re.search("```python\n(.*?def whole.*?)```", manual, re.DOTALL)[1], names := {})
            assert [names["whole"](topic, seen) for topic in sent] == list(sent.values())

            bus.publish(topics.PLAN, {"small": True}, retain=True)
            await bus.flush()
            assert [t for t in await as_a_stranger_sees(broker, "lab") if t.startswith("plan")] == ["plan"]
            await bus.clear(["#"], "cleared")
            assert await as_a_stranger_sees(broker, "lab") == {}


@pytest.mark.slow
async def test_the_embedded_broker_takes_a_public_topic_of_any_size_whole():
    embedded, document = EmbeddedBroker(), noise(3_000_000)
    try:
        broker = await embedded.address()
        async with Bus.connect(broker, "lab") as bus:
            bus.publish(topics.PLAN, document, retain=True)
            await bus.flush()
        assert json.loads((await as_a_stranger_sees(broker, "lab"))[topics.PLAN]) == document
    finally:
        embedded.stop()
