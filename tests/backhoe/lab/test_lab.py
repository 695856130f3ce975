"""Labs on real brokers."""

import asyncio
import json
import secrets
from dataclasses import replace

import networkx as nx
import pytest

from backhoe import BadInput, Lab
from tests.mosquitto import plain_client
from tests.support import plan_of


@pytest.fixture(params=["embedded", "mosquitto"])
def where(request):
    if request.param == "embedded":
        return {}
    return {"broker": request.getfixturevalue("mosquitto"), "name": secrets.token_hex(4)}


@pytest.mark.parametrize("scheme", ["method1", "method2", "method3", "p-cycle"])
async def test_live_and_virtual_give_the_same_tables_and_counts(where, scheme):
    plan = plan_of("njlata", scheme, "random:20")
    first = plan.connections[0].route[0]
    on_its_backup = plan.backups[first][0][0] if plan.backups else "4-7"
    async with Lab(plan, **where) as live, Lab(plan, virtual=True) as virtual:
        start = await live.tables()
        for action in ("cut", "repair"):
            for link in (first, on_its_backup):
                outcomes = [await getattr(lab, action)(f"link:{link}") for lab in (live, virtual)]
                assert replace(outcomes[0], wall_ms=0, step=0) == replace(outcomes[1], wall_ms=0, step=0)
                assert await live.tables() == await virtual.tables()
        assert await live.tables() == start


async def test_a_client_that_knows_only_the_topics_cuts_a_link_and_follows_the_light(where):
    async with Lab("cost239", **where) as lab, plain_client(lab.broker) as client:
        base, seen = f"backhoe/{lab.name}/", {}
        for topic in ("network", "node/+/table", "plant/outcome"):
            await client.subscribe(base + topic, qos=1)
        await client.publish(base + "plant/command", json.dumps({"action": "cut", "target": "London:Paris"}), qos=1)
        async with asyncio.timeout(60):
            async for message in client.messages:
                seen[message.topic.value.removeprefix(base)] = json.loads(message.payload)
                if "plant/outcome" in seen:
                    break
    assert (seen.pop("plant/outcome")["restored"]) == 1
    ends = {link["id"]: {link["a"], link["b"]} for link in seen.pop("network")["links"]}
    tables = {table["node"]: table["cross_connects"] for table in seen.values()}

    def clients_reached(node, port):
        for out in (entry["out"] for entry in tables[node] if entry["in"] == port):
            if "connection" in out:
                yield node, out
            elif ends[out["link"]] != {"London", "Paris"}:
                yield from clients_reached(*(ends[out["link"]] - {node}), out)

    starts = {(node, e["in"]["connection"]) for node in tables for e in tables[node] if "connection" in e["in"]}
    assert len(starts) == 2 * 26
    for node, connection in starts:
        (far,) = (other for other, same in starts if same == connection and other != node)
        assert list(clients_reached(node, {"connection": connection})) == [(far, {"connection": connection})]


async def test_the_embedded_broker_sends_no_one_elses_retained_messages():
    async with Lab("njlata") as lab, plain_client(lab.broker) as client:
        await client.subscribe("backhoe/lab/network")
        assert (await anext(client.messages)).topic.value == "backhoe/lab/network"


async def test_a_lab_takes_a_networkx_graph_and_survives_a_bad_target():
    async with Lab(nx.cycle_graph(4), virtual=True) as lab:
        with pytest.raises(BadInput, match="no link joins"):
            await lab.cut("0:2")
        assert (await lab.cut("0:1")).restored == 1


async def test_with_signalling_off_method1_loses_a_cut_on_its_backup():
    plan = plan_of("arpanet", "method1")
    middle = plan.backups["1-2"][0][1]
    async with Lab(plan, signalling=False) as lab:
        assert (await lab.cut("1:2")).lost == 0
        outcome = await lab.cut(f"link:{middle}")
        assert outcome.lost > outcome.messages.signalling == 0
        assert (await lab.set_signalling(True)).lost == 0


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda lab: lab.add("0", "1", 1.5), "channels must be a whole number, not 1.5"),
        (lambda lab: lab.add("0", "1", "2"), "channels must be a number"),
        (lambda lab: lab.add("0", "1", float("inf")), "channels must be a number"),
        (lambda lab: lab.add("0", None), "target must be a name"),
        (lambda lab: lab.add("0", "1", one_way="no"), "one_way must be True or False"),
        (lambda lab: lab.cut(["0:1", "1:2"]), "each target must be text"),
        (lambda lab: lab.repair(None), "each target must be text"),
        (lambda lab: lab.remove(None), "demand must be a name"),
        (lambda lab: lab.set_signalling("off"), "on must be True or False"),
        (lambda lab: lab.interfere(drop="half"), "drop must be a number"),
        (lambda lab: lab.stop_role(["0"]), "role must be a name"),
    ],
)
async def test_a_value_of_the_wrong_type_is_bad_input_and_changes_nothing(call, said):
    async with Lab(nx.cycle_graph(3), "dedicated", virtual=True) as lab:
        before = await lab.state()
        with pytest.raises(BadInput, match=said):
            await call(lab)
        assert await lab.state() == before
        assert (await lab.add(0, 1, 2.0)).connections == 5


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"timing": 5}, "timing must be a Timing"),
        ({"switch_ms": "10"}, "must be a number"),
        ({"swich_ms": 1}, 'Did you mean "switch_ms"'),
        ({"on_event": []}, "on_event must be a function"),
        ({"broker": 1883}, "broker must be a URL"),
    ],
)
def test_a_wrong_argument_is_bad_input(arguments, said):
    with pytest.raises(BadInput, match=said):
        Lab("njlata", **arguments)
