"""A lab whose messages are too large for its broker's packets."""

import asyncio

import pytest

from backhoe import Lab
from backhoe.deploy.broker_folder import broker_files, make_passwords, users_of, write_private
from backhoe.lab.live.logins import user_of
from backhoe.lab.live.plant.shell import PlantShell
from backhoe.lab.live.roles import cancel
from backhoe_agent.shell import NodeShell
from backhoe_controller.service.shell import ControllerShell
from backhoe_wdm.model.messages import Install
from backhoe_wdm.model.ports import Port, table_from_json
from backhoe_wdm.model.program import Bridge, Copy, Program
from backhoe_wdm.mqtt import pieces, topics, wire
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.wire import Envelope
from tests.mosquitto import Mosquitto
from tests.sites import Witness, tables_after
from tests.support import network_of, plan_of

K4 = network_of("A B", "A C", "A D", "B C", "B D", "C D")


@pytest.mark.parametrize("scheme", ["method3", pytest.param("restoration", marks=pytest.mark.slow)])
async def test_every_topic_may_travel_in_pieces_under_the_projects_access_rules(tmp_path, monkeypatch, scheme):
    """With packets of 600 bytes, a small lab has to split nearly all that it says."""
    monkeypatch.setattr(pieces, "PACKET_BYTES", 580)
    plan, passwords = plan_of(K4, scheme, "random:12"), make_passwords(users_of(K4.node), tmp_path / "none")
    write_private(tmp_path, broker_files("lab", list(K4.node), passwords, tmp_path, Broker()))
    rules = f"password_file {tmp_path}/passwords\nacl_file {tmp_path}/access.acl\nmax_packet_size 600"
    with Mosquitto(tmp_path, rules) as broker:

        def login(user):
            return Broker(port=broker.port, username=user, password=passwords[user])

        roles = [PlantShell(login("plant"), "lab"), ControllerShell(login("controller"), "lab", plan)]
        roles += [NodeShell(login(user_of(node)), "lab", node) for node in K4.node]
        tasks, events = [asyncio.create_task(role.serve()) for role in roles], []
        try:
            await asyncio.wait_for(roles[0].ready.wait(), 120)
            async with (
                Lab.attach(login("harness"), on_event=events.append) as lab,
                Witness(login("observer")) as witness,
            ):
                assert (await lab.cut(*["A:B"] * 100)).lost == 0
                for role in ("A", "controller"):
                    await lab.stop_role(role)
                    outcome = await lab.start_role(role)
                await cancel([tasks[0]])
                tasks[0] = asyncio.create_task(PlantShell(login("plant"), "lab").serve())
                await witness.whole(after=outcome.step)
                assert (await lab.state()).cuts == ("A:B",)
                assert await lab.tables() == await tables_after(plan, "A:B")
                assert len((await lab.plan()).connections) == 12
        finally:
            await cancel(tasks)
    assert {topics.PLAN, topics.table("A"), topics.OUTCOME, topics.program("A")} <= {event.topic for event in events}
    assert not any("pieces" in event.payload or "@" in event.topic for event in events)


@pytest.mark.parametrize("virtual", [False, True])
async def test_a_large_table_is_published_once_a_step_and_before_the_outcome(mosquitto, virtual):
    plan, events = plan_of(K4, "shared-path", "random:200"), []
    place = {"virtual": True} if virtual else {"broker": mosquitto, "name": "held-back"}
    async with Lab(plan, on_event=events.append, **place) as lab:
        events.clear()
        await lab.cut("A:B")
        said = [event.topic for event in events]
        assert said.count(topics.switched("A")) > 1 == said.count(topics.table("A"))
        published = table_from_json(events[said.index(topics.table("A"))].payload["cross_connects"])
        assert published == (await tables_after(plan, "A:B"))["A"]

        # With what the node has stored, a restart needs no signalling.
        await lab.set_signalling(False)
        await lab.stop_role("A")
        assert (await lab.start_role("A")).lost == 0


def test_equal_parts_of_a_large_message_become_one_object():
    copies = (Copy(Port("A-B", 300), ("B-C", "C-D")),)
    bridges = tuple(Bridge(f"trace {n}", "A-B", Port("c1"), copies, True) for n in range(1000))
    sent = Envelope("1@", "run", 1, Install("control", "", "A", None, 0, 1, Program("A", 1, bridges=bridges)))
    came = wire.unseal(topics.program("A"), wire.encode(wire.seal(sent, None, 0)))
    assert came == sent
    first, last = (came.message.program.bridges[n].copies[0] for n in (0, -1))
    assert first.out is last.out and first.unless is last.unless and type(first.out) is Port


@pytest.mark.slow
async def test_thousands_of_connections_on_a_broker_with_packets_of_256_kb(tmp_path):
    plan = plan_of(K4, "method2", "random:4000")
    with Mosquitto(tmp_path, "allow_anonymous true\nconnection_messages true\nmax_packet_size 256000") as broker:
        async with Lab(plan, broker=broker.url) as lab:
            outcome = await lab.cut("A:B")
            assert outcome.restored > 600 and (outcome.lost, outcome.unreachable) == (0, ())
            assert await lab.tables() == await tables_after(plan, "A:B")
            assert (await lab.plan()).connections == plan.connections
        assert "oversize" not in broker.log.read_text()
