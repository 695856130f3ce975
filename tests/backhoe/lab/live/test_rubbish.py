"""Whatever comes on a topic, a role logs it and carries on."""

import asyncio
import json

import aiomqtt
import pytest

from backhoe import Unreachable
from backhoe.cli import run
from backhoe.lab.live.plant.command_queue import COMMAND_BYTES
from backhoe_wdm.mqtt import topics, wire

RUBBISH = [b"\xff\xfe", b"not json", b"[]", b"{}", b'{"type": "light", "id": "1", "run": "x", "to": 7}', b"[" * 10_000]
TOPICS = [
    *(topic.replace("+", "B") for topic in topics.heard_by("A")),
    *(topic.replace("+", "B") for topic in topics.spoken_by("A")),
    *(topics.NETWORK, topics.PLAN, topics.STATE, topics.SETUP, topics.OUTCOME, topics.PLANT_STATUS),
    *(topics.CONTROLLER_STATUS, topics.CONTROLLER_REPORT, topics.CONTROLLER_LIGHT, topics.status("nobody"), "other"),
]


def client_of(lab):
    return aiomqtt.Client(lab.broker.host, lab.broker.port)


@pytest.mark.parametrize("retain", [False, True])
async def test_rubbish_on_every_topic_is_logged_and_changes_nothing(small_lab, caplog, retain):
    async with small_lab(on_event=lambda event: None) as lab, client_of(lab) as client:
        await lab.cut("A:B")
        tables = await lab.tables()
        for topic in TOPICS:
            for payload in RUBBISH:
                await client.publish(topics.prefix(lab.name) + topic, payload, qos=1, retain=retain)
        await lab.stop_role("A")  # it starts again among whatever is retained
        assert (await lab.start_role("A")).lost == 0
        assert await lab.tables() == tables
        assert (await lab.cut("A:C")).lost == 0
    for role in ("node A", "controller", "plant", "harness"):
        assert f"{role}: ignored a message" in caplog.text
    assert "could not handle" not in caplog.text


@pytest.mark.slow
async def test_a_payload_that_is_too_large_is_not_even_parsed(small_lab, caplog):
    async with small_lab() as lab, client_of(lab) as client:
        await client.publish(topics.prefix(lab.name) + topics.light("A"), b" " * wire.MAX_BYTES + b"{}", qos=1)
        assert (await lab.cut("A:B")).lost == 0
    assert "is over the limit" in caplog.text


async def test_retained_rubbish_is_one_line_to_those_who_read_it(small_lab, capsys):
    async with small_lab() as lab, client_of(lab) as client:
        await client.publish(topics.prefix(lab.name) + topics.NETWORK, b'{"nodes": 7}', qos=1, retain=True)
        with pytest.raises(Unreachable, match="not Backhoe's"):
            await lab.tables()
        assert await asyncio.to_thread(run, ["status", "--broker", str(lab.broker), "--lab", lab.name]) == 3
        assert "not Backhoe's" in capsys.readouterr().err


async def test_a_bad_command_is_answered_with_an_error(small_lab):
    commands = {
        b"\xff": "not JSON",
        b"[]": "not a JSON object",
        b"": "not JSON",
        b'{"action": "dig"}': "action",
        b'{"action": "cut"}': 'needs a "target"',
        b'{"action": "cut", "target": 7, "id": {"a": NaN}}': "target",
        b'{"action": "cut", "target": "A:Z", "id": 7}': 'unknown node "Z"',
        b'{"action": "cut", "targets": ["A:B", "span:none"]}': 'unknown span "none"',
        b'{"action": "stop"}': 'need a "target"',
        b'{"action": "interfere", "interference": {"drop": 2}}': "chance from 0 to 1",
        b'{"action": "add", "demand": {"source": "A", "target": "B", "channels": 1e12}}': "channels",
        b'{"action": "remove", "target": "c1"}': "plans all demands at once",
        json.dumps({"action": "cut", "target": "A" * COMMAND_BYTES}).encode(): "over the limit",
    }
    async with small_lab() as lab, client_of(lab) as client, asyncio.timeout(120):
        await client.subscribe(topics.prefix(lab.name) + topics.OUTCOME, qos=1)
        for payload, cause in commands.items():
            await client.publish(topics.prefix(lab.name) + topics.COMMAND, payload, qos=1)
            answer = json.loads((await anext(client.messages)).payload)
            assert cause in answer["error"]
            assert answer.get("id") == (7 if b'"id": 7' in payload else None)
        assert (await lab.cut("C:D")).down == ("C-D",)
