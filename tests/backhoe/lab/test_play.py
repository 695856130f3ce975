"""Steps at any instant, and the timers, as a user of `Lab` meets them."""

import json
from dataclasses import replace

import pytest

from backhoe import BadInput, Lab
from backhoe.lab.steps.commands import Command, cues_of, read_command
from backhoe.lab.steps.script import read_play
from backhoe_wdm.model.network import Link
from backhoe_wdm.model.timing import in_ms
from tests.mosquitto import plain_client
from tests.support import network_of

RING = network_of(*(Link(a + b, a, b, 200) for a, b in ("AB", "BC", "CD", "DA")))
PLACES = pytest.mark.parametrize("virtual", [True, False], ids=["virtual", "live"])


def stretches(outcome):
    return [(outage.from_ms, outage.to_ms) for outage in outcome.outages]


@PLACES
@pytest.mark.parametrize(("hold_off_ms", "dark_ms"), [(0, 43.9), (100, 143.9)])
async def test_a_ring_is_dark_for_its_recovery_and_its_hold_off(virtual, hold_off_ms, dark_ms):
    async with Lab(RING, "method3", hold_off_ms=hold_off_ms, virtual=virtual) as lab:
        outcome = await lab.cut("A:B")
    assert (outcome.outage_ms, stretches(outcome)) == (dark_ms, [(0, dark_ms)])


@PLACES
async def test_a_cut_that_is_mended_within_the_hold_off_switches_nothing(virtual):
    events = []
    async with Lab(RING, "method3", hold_off_ms=100, virtual=virtual, on_event=events.append) as lab:
        events.clear()
        outcome = await lab.play([{"cut": "A:B"}, {"repair": "A:B", "after_ms": 50}])
        assert not [event for event in events if event.topic.endswith("/switched")]
        assert (outcome.cross_connects, outcome.lost, stretches(outcome)) == (0, 0, [(0, 51)])  # 200 km take 1 ms
        await lab.cut("A:B")
        assert [event for event in events if event.topic.endswith("/switched")]


async def test_a_flapping_link_costs_one_outage_if_traffic_waits_to_restore():
    flap = [{"flap": "A:B", "times": 3, "period_ms": 400}]
    async with Lab(RING, virtual=True) as eager, Lab(RING, virtual=True, wait_to_restore_ms=1000) as patient:
        start = await patient.tables()
        assert stretches(await eager.play(flap)) == [(0, 43.9), (400, 443.9), (800, 843.9)]
        assert stretches(await patient.play(flap)) == [(0, 43.9)]
        assert await patient.tables() == start


@PLACES
@pytest.mark.parametrize("scheme", ["method3", "p-cycle", "dedicated"])
async def test_non_revertive_traffic_stays_until_a_reset(virtual, scheme):
    async with Lab(RING, scheme, options={"revertive": False}, virtual=virtual) as lab:
        start = await lab.tables()
        await lab.cut("A:B")
        assert (await lab.repair()).cross_connects == 0 and await lab.tables() != start
        await lab.reset()
        assert await lab.tables() == start


@PLACES
async def test_a_step_takes_non_revertive_traffic_back(virtual):
    async with Lab(RING, "method3", options={"revertive": False}, virtual=virtual) as lab:
        start = await lab.tables()
        outcome = await lab.play([{"cut": "A:B"}, {"repair": "all"}, {"revert": "all", "after_ms": 500}])
        assert stretches(outcome) == [(0, 43.9)] and await lab.tables() == start
        with pytest.raises(BadInput, match='revert takes only "all"'):
            await lab.play([{"revert": "A:B"}])


async def test_light_that_changes_at_the_instant_of_a_start_is_seen_alike_live_and_virtual():
    steps, results = [{"cut": "A:B"}, {"stop": "A"}, {"repair": "all"}, {"start": "A", "after_ms": 1.5}], []
    for virtual in (True, False):
        async with Lab(RING, "method3", virtual=virtual) as lab:
            results.append((replace(await lab.play(steps), wall_ms=0), await lab.tables()))
    assert results[0] == results[1]


@pytest.mark.parametrize(
    ("scheme", "cuts"),
    [
        ("method2", ("London:Paris", "London:Brussels")),
        ("method3", ("London:Brussels", "London:Amsterdam")),  # the loop is at the head end, and at the tail end
        ("method3", ("London:Brussels", "London:Copenhagen")),  # it is on the way
    ],
)
@pytest.mark.parametrize("mended", [(0,), (1,), (0, 1)], ids=str)
async def test_going_back_from_a_spliced_detour_costs_no_light(scheme, cuts, mended):
    async with Lab("cost239", scheme, demands="links", optics="ideal", virtual=True) as lab:
        for cut in cuts:
            assert not (await lab.cut(cut)).lost
        outcome = await lab.repair(*(cuts[n] for n in mended))
    assert outcome.cross_connects and not outcome.outages


async def test_a_demand_whose_connection_would_take_the_name_of_another_is_refused():
    async with Lab(RING, "shared-path", virtual=True) as lab:
        await lab.add("A", "C", channels=2, id="a")
        with pytest.raises(BadInput, match=r'already a connection "a\.1", of demand "a"'):
            await lab.add("B", "D", id="a.1")


async def test_an_outage_counts_from_the_cut_though_an_agent_starts_later():
    async with Lab("cost239", virtual=True) as lab:
        healthy = await lab.cut("London:Paris")
        await lab.reset()
        steps = [{"stop": "Brussels"}, {"cut": "London:Paris"}, {"start": "Brussels", "after_ms": 1000}]
        late = await lab.play(steps)
        await lab.reset()
        await lab.stop_role("Brussels")
        cut, start = await lab.cut("London:Paris"), await lab.start_role("Brussels")
    assert 1000 < late.outage_ms < 1000 + 2 * healthy.outage_ms
    assert (cut.outage_ms, stretches(cut)) == (None, [(0, None)])
    assert start.outages[0].from_ms == pytest.approx(cut.at_ms - start.at_ms) and start.outage_ms > healthy.outage_ms


@pytest.mark.parametrize("planes", ["signalling", ["signalling", "control"]])
async def test_a_message_that_is_dropped_is_sent_again(planes):
    async with Lab("cost239", "shared-path", demands="mesh", virtual=True) as lab:
        usual, outages = (await lab.cut("London:Paris")).outage_ms, []
        for seed in range(25):
            await lab.reset()
            await lab.interfere(drop=0.05, seed=seed, planes=planes)
            outcome = await lab.cut("London:Paris")
            assert outcome.lost == 0
            outages.append(outcome.outage_ms)
    assert min(outages) == usual < max(outages)


async def test_a_delay_of_messages_is_booked_as_notification():
    async with Lab("cost239", "shared-path", demands="mesh", virtual=True) as lab:
        usual = await lab.cut("London:Paris")
        await lab.reset()
        await lab.interfere(delay_ms=100)
        late = await lab.cut("London:Paris")
    assert late.phases.notification >= 100 > usual.recovery_ms >= late.phases.switching


async def test_jitter_on_the_control_plane_delays_a_controller_and_no_detour():
    for scheme, delayed in (("restoration", True), ("method3", False)):
        async with Lab(RING, scheme, virtual=True) as lab:
            usual = await lab.cut("A:B")
            await lab.reset()
            outcome = await lab.play([{"interfere": {"jitter_ms": 20, "planes": "control"}}, {"cut": "A:B"}])
        assert (outcome.lost, outcome.outage_ms > usual.outage_ms) == (0, delayed)


async def test_a_client_plays_steps_over_mqtt_as_a_virtual_lab_does():
    steps = [{"cut": "A:B"}, {"stop": "C", "after_ms": 5}, {"start": "C", "after_ms": 30}, {"repair": "all"}]
    faults = {"action": "interfere", "interference": {"planes": "control", "jitter_ms": 3}}
    async with Lab(RING) as lab, Lab(RING, virtual=True) as virtual, plain_client(lab.broker) as client:
        await client.subscribe(f"backhoe/{lab.name}/plant/outcome", qos=1)
        answers = []
        for command in (
            {"action": "play", "steps": [*steps, {"cut": "A:E"}]},
            faults,
            {"action": "play", "steps": steps},
        ):
            await client.publish(f"backhoe/{lab.name}/plant/command", json.dumps(command), qos=1)
            answers.append(json.loads((await anext(client.messages)).payload))
        await virtual.interfere(planes="control", jitter_ms=3)
        expected = replace(await virtual.play(steps), wall_ms=0, step=0).to_json()
    assert answers[0]["error"].startswith('play, step 5: unknown node "E"')
    assert answers[2] | {"wall_ms": 0, "step": 0} == json.loads(json.dumps(expected))


def cues(*steps):
    found = cues_of(RING, Command("play", steps=steps))
    return [(cue.action, cue.after if cue.after is None else in_ms(cue.after)) for cue in found]


def test_a_time_counts_from_the_start_of_the_step_before():
    flap = {"flap": "A:B", "times": 2, "period_ms": 10}
    assert cues(flap, {"stop": "C", "after_ms": 7}, {"start": "C", "after_ms": 20}, {"cut": "A:B"}) == [
        *[("cut", None), ("repair", 5), ("stop", 2), ("cut", 3), ("repair", 5), ("start", 12)],
        ("cut", None),
    ]


def test_a_flap_with_no_period_lets_each_cut_and_repair_settle():
    expected = [("cut", 4), ("stop", 7), ("repair", None), ("cut", None), ("repair", None)]
    assert cues({"flap": "A:B", "times": 2, "after_ms": 4}, {"stop": "C", "after_ms": 7}) == expected


def test_targets_may_be_a_set():
    assert read_play([{"cut": {"B:C", "A:B"}}]) == read_play([{"cut": ["A:B", "B:C"]}])


def test_a_step_comes_through_the_wire_unchanged():
    faults = {"drop": 0.1, "seed": 3, "jitter_ms": 1e-06, "planes": ("signalling", "control")}
    given = [{"interfere": faults}, {"interfere": False}, {"signalling": False, "after_ms": 10.600001}, {"stop": 1}]
    steps = read_play([*given, {"flap": ("A:B", "B:C"), "times": 2, "period_ms": 3}, {"repair": "all"}])
    sent = json.loads(json.dumps({"action": "play", "steps": [step.to_json() for step in steps]}))
    assert read_play(read_command(sent).steps) == steps


@pytest.mark.parametrize(
    ("step", "said"),
    [
        ({"cut": "A:C"}, "play, step 2: unknown link"),
        ({"stop": "E"}, 'play, step 2: unknown node "E"'),
        ({"cut": "B:C", "aftr_ms": 5}, 'Did you mean "after_ms"'),
        ({"cut": "B:C", "after_ms": -1}, "is negative"),
        ({"cut": "B:C", "after_ms": float("nan")}, "is not a number"),
        ({"cut": "B:C", "after_ms": 1e10}, "after_ms must be at most"),
        ({"cut": "B:C", "period_ms": 5}, 'unknown key "period_ms"'),
        ({"flap": "B:C", "period_ms": 0}, "period_ms must be above 0"),
        ({"flap": "B:C", "times": 1000}, "at most 1,000 steps and flaps"),
        ({"interfere": {"planes": "inband"}}, "planes lists signalling, control or both"),
        ({"cut": "B:C", "expect": {"lost": 0}}, 'only a scenario file checks "expect"'),
        ({"cut": [[["B:C"]]]}, "nested too deeply"),
        ("cut B:C", "a step must be a mapping"),
    ],
)
async def test_no_step_is_taken_if_one_is_wrong(step, said):
    async with Lab(RING, virtual=True) as lab:
        before = await lab.state()
        with pytest.raises(BadInput, match=said):
            await lab.play([{"cut": "A:B"}, step])
        assert await lab.state() == before


@pytest.mark.parametrize("steps", [[], None, {"cut": "A:B"}, "cut"])
def test_a_play_needs_a_list_of_steps(steps):
    with pytest.raises(BadInput, match='play needs a list of "steps"'):
        read_play(steps)
