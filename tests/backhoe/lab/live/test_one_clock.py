"""Live or virtual, watched or not, the same input gives the same events at the same times."""

import random
import secrets
from dataclasses import replace

import pytest

from backhoe import BadInput, Lab
from backhoe.lab.design import Design
from backhoe.lab.live.plant.command_queue import COMMAND_BYTES
from backhoe.lab.observe.event_log import EventLog, read_log
from backhoe_controller.schemes.catalog.finding import scheme_names
from backhoe_wdm.model.ports import table_from_json
from backhoe_wdm.mqtt import topics
from tests.support import plan_of

# Live, these also follow connections to the broker, or hold an id that is new each time.
OF_THE_BROKER = ("/status", topics.STATE, topics.COMMAND, topics.NETWORK, topics.PLAN)
BOTH_PLANES = ["signalling", "control"]
PLAYS = {
    "gaps": [{"cut": "A:B"}, {"cut": "A:C", "after_ms": 12}, {"repair": "A:B", "after_ms": 3}, {"repair": "all"}],
    "flap": [{"flap": "A:B", "times": 3, "period_ms": 14}, {"cut": "fibre:C:A", "after_ms": 1}],
    "stop": [
        {"cut": "A:B"},
        {"stop": "C", "after_ms": 13},
        {"stop": "controller", "after_ms": 0},
        {"start": "C", "after_ms": 4},
        {"start": "controller"},
    ],
    "start as messages leave": [
        {"stop": "C"},
        {"stop": "controller"},
        {"cut": "A:B"},
        {"start": "C", "after_ms": 0.5},
        {"start": "controller", "after_ms": 0},
        {"stop": "D", "after_ms": 0},
        {"start": "D", "after_ms": 0},
    ],
    "interfere": [
        {"interfere": {"drop": 0.3, "repeat": 0.3, "jitter_ms": 15, "planes": BOTH_PLANES, "seed": 3}},
        {"cut": "A:B"},
        {"cut": "B:C", "after_ms": 20},
        {"repair": "all"},
    ],
}


async def story(lab, plays):
    """Each play's outcome, but for its wall time, with the tables after it."""
    async with lab:
        return [(replace(await lab.play(steps), wall_ms=0), await lab.tables()) for steps in plays]


def by_topic(events):
    """What each topic carried. The broker keeps the order within a topic, and only there."""

    def plain(value):
        if isinstance(value, dict):  # each life of a lab has its own name, and numbers its programs from the date
            return {key: plain(one) for key, one in value.items() if key not in ("run", "version", "wall_ms")}
        return [*map(plain, value)] if isinstance(value, list) else value

    said = {}
    for event in events:
        if not event.retained and not event.topic.endswith(OF_THE_BROKER):
            payload = plain(event.payload)
            said.setdefault(event.topic, []).append(
                payload | {"id": None} if event.topic == topics.OUTCOME else payload
            )
    return said


@pytest.mark.parametrize("play", PLAYS)
@pytest.mark.parametrize("scheme", ["method3", "p-cycle", "shared-path", "restoration"])
async def test_a_play_gives_the_same_outcome_tables_and_events(small_lab, scheme, play):
    times = {"hold_off_ms": 4, "wait_to_restore_ms": 30} if play == "flap" else {}
    plays, live, virtual = [[{"signalling": "on"}], PLAYS[play]], [], []  # the resync sends every program whole
    unwatched = await story(small_lab(scheme, virtual=True, **times), plays)
    assert unwatched[1][0].outages
    assert await story(small_lab(scheme, virtual=True, on_event=virtual.append, **times), plays) == unwatched
    assert await story(small_lab(scheme, on_event=live.append, **times), plays) == unwatched
    assert by_topic(live) == by_topic(virtual)


@pytest.mark.parametrize("virtual", [False, True])
async def test_an_observer_is_told_when_each_thing_happened(small_lab, virtual):
    events = []
    async with small_lab(virtual=virtual, on_event=events.append) as lab:
        await lab.play([{"cut": "C:D"}, {"repair": "all"}])
        events.clear()
        outcome = await lab.play([{"cut": "A:B"}, {"repair": "all", "after_ms": 15}])
    said = by_topic(events)
    assert [(cue["ms"], cue["action"], cue["targets"]) for cue in said[topics.CUE]] == [
        (0, "cut", ["A:B"]),
        (15, "repair", ["A:B"]),
    ]
    (outage,) = outcome.outages
    assert said[topics.CONNECTION] == [
        {"connection": "c1", "at_ms": outcome.at_ms, "fate": "dark"},
        {"connection": "c1", "at_ms": pytest.approx(outcome.at_ms + outage.to_ms), "fate": "arrives"},
    ]
    assert outcome.at_ms > 0 and events[-1].topic == topics.OUTCOME
    first, setup = said[topics.switched("A")][0], said[topics.labels("inband", "A", "D")][0]
    assert (first["began_ms"], first["ms"], setup["ms"]) == (0.5, 10.6, 10.6)
    assert first["cause"] == setup["cause"] == said[topics.light("A")][0]["due"][0]["id"]
    assert any(setup["id"] in grant["due"] for grant in said[topics.light("D")])


@pytest.mark.parametrize("virtual", [False, True])
async def test_an_observer_is_told_when_a_connection_that_is_out_is_removed(small_lab, virtual):
    events = []
    async with small_lab("shared-path", virtual=virtual, on_event=events.append) as lab:
        await lab.add("A", "B", id="dark")
        await lab.add("C", "D", id="lit")
        lost = (await lab.cut("node:A")).lost_connections
        events.clear()
        await lab.remove("lit")
        await lab.remove("dark")
        (told,) = by_topic(events)[topics.CONNECTION]
        assert told["fate"] == "removed"
        assert {*lost} - {*dict((await lab.state()).fates)} == {told["connection"]}


async def test_an_observer_is_told_the_same_of_a_refused_command(small_lab):
    async def told(virtual):
        events = []
        async with small_lab("shared-path", virtual=virtual, on_event=events.append) as lab:
            for refused in (lab.cut("A:Z"), lab.remove("nothing")):
                with pytest.raises(BadInput):
                    await refused
        return by_topic(events)

    live = await told(False)
    assert [[*answer] for answer in live[topics.OUTCOME]] == [["error", "id"]] * 2
    assert live == await told(True)


@pytest.mark.parametrize("scheme", ["shared-path", "restoration"])
async def test_the_clock_counts_from_the_first_command_however_many_resyncs_came_before(small_lab, scheme):
    async def times(virtual, resyncs):
        async with small_lab(scheme, virtual=virtual) as lab:
            for _ in range(resyncs):
                await lab.set_signalling(True)
            steps = [await lab.add("A", "C", id="late"), await lab.cut("A:B"), await lab.repair()]
            return [replace(outcome, step=0, wall_ms=0) for outcome in steps]

    assert await times(False, 30) == await times(False, 1) == await times(True, 0)


async def test_a_large_table_is_current_though_its_agent_stopped_in_mid_step(mosquitto, small_plan):
    plan, events = plan_of(small_plan().network, "shared-path", "random:200"), []
    steps = [[{"cut": "A:B"}, {"stop": "A", "after_ms": 5}]]
    live = await story(Lab(plan, broker=mosquitto, name=secrets.token_hex(4), on_event=events.append), steps)
    assert live == await story(Lab(plan, virtual=True), steps)
    first, last = (table_from_json(e.payload["cross_connects"]) for e in events if e.topic == topics.table("A"))
    assert first != last == live[0][1]["A"]


async def test_a_command_that_is_too_long_for_the_plant_is_refused_at_once(small_lab):
    async with small_lab() as lab:
        with pytest.raises(BadInput, match="a live lab reads"):
            await lab.cut(*["A:B"] * (COMMAND_BYTES // 5))


def random_steps(rng, network):
    links, roles = [f"link:{link.id}" for link in network.links], ["controller", *network.node]
    for _ in range(6):
        faults = {"drop": 0.2, "repeat": 0.2, "jitter_ms": 9, "planes": BOTH_PLANES, "seed": rng.randrange(99)}
        role = rng.choice(roles)
        choices = [{"cut": rng.choice(links)}] * 3 + [{"repair": "all"}, {"stop": role}, {"start": role}]
        step = rng.choice([*choices, {"interfere": rng.choice([faults, "off"])}])
        yield step | rng.choice([{}, {"after_ms": 0}, {"after_ms": rng.randrange(300) / 10}])
        if "stop" in step and rng.random() < 0.7:
            yield {"start": role, "after_ms": rng.randrange(300) / 10}


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["method2", "method3", "sppp", "shared-path", "restoration"])
@pytest.mark.parametrize("times", [{}, {"control_network": "in-fibre", "hold_off_ms": 3, "setup": "pipelined"}])
async def test_random_plays_end_alike(mosquitto, scheme, times):
    plan, rng = plan_of("cost239", scheme), random.Random(scheme)
    plays = [[*random_steps(rng, plan.network), {"repair": "all"}] for _ in range(2)]
    live = await story(Lab(plan, broker=mosquitto, name=secrets.token_hex(4), **times), plays)
    assert live == await story(Lab(plan, virtual=True, **times), plays)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", scheme_names())
async def test_germany50_with_its_own_demands_is_the_same_live_virtual_and_logged(mosquitto, tmp_path, scheme):
    plan = Design("sndlib/germany50", scheme, {}, "network", optics="ideal").plan()
    plays = [[{"cut": "Fulda:Kassel"}], [{"cut": "Bielefeld:Siegen"}], [{"repair": "all"}]]
    virtual = await story(Lab(plan, virtual=True), plays)
    assert virtual[0][0].affected
    assert await story(Lab(plan, broker=mosquitto, name=secrets.token_hex(4)), plays) == virtual
    with EventLog(tmp_path / "run.jsonl") as log:
        assert await story(Lab(plan, virtual=True, on_event=log.write), plays) == virtual
    logged = [event.payload for event in read_log(tmp_path / "run.jsonl") if event.topic == topics.OUTCOME]
    assert [outcome | {"wall_ms": 0} for outcome in logged] == [outcome.to_json() for outcome, _ in virtual]
