"""Many clients of one lab, many labs on one broker, and many lives of one lab."""

import asyncio
import gc
import json
import random
import sys
from functools import lru_cache

import pytest

from backhoe import BadInput, Lab, Timing, Unreachable
from backhoe.cli import run
from backhoe.lab.live import harness
from backhoe.lab.live.roles import PLANT, Roles, cancel
from backhoe_controller.service.shell import ControllerShell
from backhoe_wdm.mqtt import topics, wire
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.bus import Bus
from tests.mosquitto import Mosquitto
from tests.sites import Witness, tables_after
from tests.support import network_of, plan_of

LRU_CACHE = type(lru_cache(abs))


async def test_commands_from_two_clients_at_once_each_get_their_own_outcome(small_lab):
    async def flap(client, target):
        return {(await step(target)).targets for _ in range(5) for step in (client.cut, client.repair)}

    async with small_lab() as lab, Lab.attach(lab.broker, lab.name) as other:
        assert await asyncio.gather(flap(lab, "A:B"), flap(other, "C:D")) == [{("A:B",)}, {("C:D",)}]


async def test_two_labs_share_a_broker_without_touching(small_lab):
    events = []
    async with small_lab(name="x") as one, small_lab("p-cycle", name="x/+", on_event=events.append) as other:
        tables = await other.tables()
        await one.stop_role("C")
        await one.cut("A:B")
        assert await other.tables() == tables
        assert (await other.cut("C:D")).down == ("C-D",)
        assert [e.payload["targets"] for e in events if e.topic == topics.OUTCOME] == [["C:D"]]


@pytest.mark.parametrize("same_design", [True, False])
async def test_roles_are_not_confused_by_what_an_old_lab_left(mosquitto, small_plan, same_design):
    broker, name = Broker.parse(mosquitto), f"reused-{same_design}"
    old = small_plan() if same_design else plan_of(network_of("A B", "B X", "X A"), "dedicated")
    async with Lab(old, broker=broker, name=name) as lab:
        await lab.cut("A:B")
        await lab.interfere(drop=1)
    async with Bus.connect(broker, name) as bus:
        bus.publish(topics.COMMAND, {"action": "cut", "target": "A:C"}, retain=True)
        await bus.flush()

    roles = Roles(broker, name, small_plan(), Timing(), True)  # as the role commands do, it clears nothing first
    try:
        await roles.start()
        async with Lab.attach(broker, name) as lab:
            assert (await lab.cut("C:D")).down == ("C-D",)
            assert (await lab.state()).interference is None
            assert await lab.tables() == await tables_after(small_plan(), "C:D")
    finally:
        await roles.stop()


async def test_a_deployed_lab_is_not_disturbed_by_a_new_lab_that_asks_for_its_name(mosquitto, small_plan):
    roles = Roles(Broker.parse(mosquitto), "deployed", small_plan(), Timing(), True)  # they hold no claim
    try:
        await roles.start()
        with pytest.raises(BadInput, match="already running"):
            await Lab(small_plan(), broker=mosquitto, name="deployed")
        async with Lab.attach(mosquitto, "deployed") as lab:
            outcome = await lab.cut("A:B")
        assert (outcome.step, outcome.unreachable, outcome.controller_unreachable) == (2, (), False)
    finally:
        await roles.stop()


async def test_a_controller_with_another_scheme_starts_the_lab_afresh(small_lab, small_plan):
    async with small_lab() as lab, Witness(lab.broker, lab.name) as witness:
        await lab.backend.roles.kill("")
        for scheme in ("dedicated", "method3", "dedicated"):
            await lab.cut("A:B")
            await lab.stop_role("D")
            await witness.until(lambda: witness.state.get("offline") == ["D"])
            run = witness.state["run"]
            controller = asyncio.create_task(ControllerShell(lab.broker, lab.name, small_plan(scheme)).serve())
            await witness.until(lambda run=run: witness.state["run"] != run)
            await witness.whole()
            assert (await lab.cut("B:C")).down == ("B-C",)
            assert await lab.tables() == await tables_after(small_plan(scheme), "B:C")
            await cancel([controller])


async def test_the_late_will_of_an_old_connection_does_not_leave_a_role_offline(small_lab):
    async with small_lab() as lab, Witness(lab.broker, lab.name) as witness, Bus.connect(lab.broker, lab.name) as bus:
        for topic in (topics.status("A"), topics.CONTROLLER_STATUS):
            await witness.whole()
            step = witness.state["step"]
            bus.publish(topic, {"status": "offline", "online": False}, retain=True)
            await witness.whole(after=step)
            assert witness.is_online(topic)


@pytest.mark.parametrize("scheme", ["method2", "p-cycle"])
@pytest.mark.parametrize("plant_too", [False, True])
async def test_cuts_stand_when_the_broker_forgets_everything(tmp_path, small_plan, scheme, plant_too):
    plan = small_plan(scheme)
    with Mosquitto(tmp_path) as broker:
        async with Lab(plan, broker=broker.url) as lab, Witness(lab.broker) as witness:
            first, roles = await lab.cut("A:B"), lab.backend.roles
            broker.kill()
            if plant_too:
                await roles.kill(PLANT)
                roles.launch(PLANT)
            broker.start()
            await witness.whole(after=first.step)
            assert await lab.tables() == await tables_after(plan, "A:B")
            await lab.repair("A:B")
            assert (await lab.cut("C:D")).lost == 0
            assert await lab.tables() == await tables_after(plan, "C:D")


async def test_a_command_to_a_plant_that_is_only_listed_does_not_hang(small_lab, monkeypatch):
    monkeypatch.setattr(harness, "ASK_SECONDS", 1)
    async with small_lab() as lab, Bus.connect(lab.broker, lab.name) as bus, Witness(lab.broker, lab.name) as witness:
        await lab.backend.roles.kill(PLANT)
        bus.publish(topics.PLANT_STATUS, {"status": "online", "online": True, "stale": True}, retain=True)
        await witness.until(lambda: witness.latest.get(topics.PLANT_STATUS, {}).get("stale"))
        async with Lab.attach(lab.broker, lab.name) as client:
            with monkeypatch.context() as patch, pytest.raises(Unreachable, match="did not answer"):
                patch.setattr(harness, "SILENCE_SECONDS", 2)
                await client.cut("A:B")

            await bus.subscribe([topics.COMMAND])
            cutting = asyncio.create_task(client.cut("A:B"))
            async for delivery in bus.deliveries():
                if b"cut" in delivery.payload:
                    break
            lab.backend.roles.launch(PLANT)
            with pytest.raises(Unreachable, match="was away when the command came"):
                await cutting
            assert (await client.cut("C:D")).down == ("C-D",)


async def test_a_port_that_accepts_and_closes_is_not_waited_on():
    async with await asyncio.start_server(lambda reader, writer: writer.close(), "127.0.0.1", 0) as server:
        with pytest.raises(Unreachable, match="the connection was closed"):
            async with Bus.connect(Broker(port=server.sockets[0].getsockname()[1]), "lab", seconds=60):
                pass


@pytest.mark.slow
async def test_a_thousand_cuts_and_repairs_end_where_they_began_in_the_same_memory(mosquitto, monkeypatch):
    monkeypatch.setattr(wire, "from_json", lambda payload, **_: json.loads(payload))  # which caches no strings
    plan, rng = plan_of("cost239"), random.Random(0)
    targets = [f"link:{link.id}" for link in plan.network.links] + ["node:Paris", "node:Vienna"]

    async def churn(lab, commands):
        cuts = set()
        for _ in range(commands):
            target = rng.choice(sorted(cuts) if rng.random() < len(cuts) / 4 else targets)
            outcome = await (lab.repair if target in cuts else lab.cut)(target)
            cuts ^= {target}
            assert (outcome.misconnected, outcome.unreachable) == (0, ())
        assert (await lab.repair()).lost == 0
        await lab.set_signalling(True)  # a role holds the messages of its last step, so that is always the same one
        assert await lab.tables() == start
        for cache in (one for one in gc.get_objects() if type(one) is LRU_CACHE and one.cache_info().maxsize):
            cache.cache_clear()
        gc.collect()
        return sys.getallocatedblocks()

    async with Lab(plan, broker=mosquitto, name="soak") as lab:
        start = await lab.tables()
        warm = await churn(lab, 300)
        growth = await churn(lab, 700) - warm
    print(f"{growth} more blocks of memory after 700 more commands, of {warm}")
    assert growth < 2 * 700  # a command takes dozens of messages, so keeping anything of each would show


@pytest.mark.parametrize("broker_forgets", [False, True])
async def test_a_restarted_plant_takes_up_cuts_of_one_fibre_and_of_a_disc(tmp_path, capsys, broker_forgets):
    plan, cuts = plan_of("cost239"), ("fibre:London:Paris", "disc:16.37,48.21,30")
    with Mosquitto(tmp_path) as broker:
        async with Lab(plan, broker=broker.url) as lab, Witness(lab.broker) as witness:
            before = [await lab.cut(cut) for cut in cuts][-1]
            await lab.backend.roles.kill(PLANT)
            if broker_forgets:
                broker.kill()
                broker.start()
            lab.backend.roles.launch(PLANT)
            await witness.whole(after=before.step)

            capsys.readouterr()
            assert await asyncio.to_thread(run, ["status", "--json", "--broker", broker.url]) == 0
            assert json.loads(capsys.readouterr().out)["dark_fibres"] == [cuts[0]]
            after = witness.state["outcome"]
            assert (after["dark_fibres"], sorted(after["down"])) == ([cuts[0]], sorted(before.down))
            assert (after["reconfigured_nodes"], after["lost"]) == (0, before.lost)
            assert witness.state["cuts"][0] == cuts[0] or broker_forgets
            assert (cuts[1] in witness.state["cuts"]) != broker_forgets  # the nodes see links, and not what cut them
            assert (await lab.repair()).lost == 0
            assert await lab.tables() == await tables_after(plan)


async def test_a_restarted_plant_tells_observers_only_of_the_connections_that_have_changed(mosquitto):
    plan, events = plan_of(network_of("A B", "B C", "C A", "C D")), []
    async with (
        Lab(plan, broker=mosquitto, name="told", on_event=events.append) as lab,
        Witness(lab.broker, lab.name) as witness,
    ):
        roles = lab.backend.roles
        await roles.kill("A")
        before = await lab.cut("A:B", "C:D")
        events.clear()
        await roles.kill(PLANT)
        for role in ("A", PLANT):
            roles.launch(role)
        await witness.whole(after=before.step)
        after = await lab.set_signalling(True)
    told = [(e.payload["connection"], e.payload["fate"]) for e in events if e.topic == topics.CONNECTION]
    assert (before.lost_connections, after.lost_connections) == (("c1", "c4"), ("c4",))
    assert told == [("c1", "arrives")]


async def test_the_table_of_a_stopped_agent_outlives_a_broker_that_forgets(tmp_path):
    with Mosquitto(tmp_path) as broker:
        async with Lab(plan_of("cost239"), broker=broker.url) as lab, Witness(lab.broker) as witness:
            step, tables = (await lab.stop_role("Paris")).step, await lab.tables()
            broker.kill()
            broker.start()
            await witness.until(lambda: witness.state.get("step", 0) > step and witness.state["settled"])
            assert await lab.tables() == tables
