"""What the dashboard makes of a lab's events, checked against the lab itself."""

import json
import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

from backhoe import Lab
from backhoe.dashboard import views
from backhoe.dashboard.mirror import Mirror
from backhoe.lab.design import Design
from backhoe.lab.observe.event_log import read_log
from backhoe.lab.observe.events import Event
from backhoe.lab.plan_demands import demands_of
from backhoe_controller.plan.protection import Protection, Stretch
from backhoe_wdm.model.network import Link
from backhoe_wdm.mqtt import topics
from tests.support import network_of, plan_of

RELEASES = Path(__file__).parents[2] / "release"
CUTS = ("London:Paris", "Amsterdam:Brussels", "node:Berlin")


def latest(mirror):
    return mirror.present(mirror.steps[-1])


async def events_of(*cuts, network="cost239", **settings):
    events = []
    async with Lab(network, virtual=True, on_event=events.append, **settings) as lab:
        for cut in cuts:
            await lab.cut(cut)
    return events


def during(stretches, ms=math.inf):
    return [each for each in stretches if each[0] <= ms and (each[1] is None or ms < each[1])]


def detours(view, ms=math.inf, noisy=False):
    return {beam.fibre for beam in during(view["beams"], ms) if beam.noisy == noisy}


def dark(view, ms=math.inf):
    return {id for row in view["outages"] if during(row["bars"], ms) for id in row["connections"]}


def mirror_of(events, **settings):
    mirror = Mirror(**settings)
    for event in events:
        mirror.take(event)
    return mirror


@pytest.mark.parametrize("scheme", ["none", "method1", "method3", "sppp", "dedicated", "shared-path", "restoration"])
async def test_each_step_ends_as_the_plant_says(scheme):
    mirror = Mirror()
    async with Lab("cost239", scheme, demands="random:20", virtual=True, on_event=mirror.take) as lab:
        for command, target in [*((lab.cut, cut) for cut in CUTS), *((lab.repair, cut) for cut in CUTS)]:
            outcome = await command(target)
            step = latest(mirror)
            conditions = dict((view := views.step_view(step))["conditions"])
            assert step.outcome == outcome
            assert step.after.tables == await lab.tables()
            assert dark(view) == set(outcome.lost_connections)
            assert view["damage"][-1]["down"] == sorted(outcome.down)
            assert {id for id, state in conditions.items() if state != "rerouted"} == set(outcome.lost_connections)

            tables = {node: dict(table) for node, table in step.before.tables.items()}
            for _, node, out, source in step.in_time_order():
                tables[node][out] = source
            assert {n: {o: s for o, s in table.items() if s} for n, table in tables.items()} == step.after.tables
    assert (len(mirror.steps), mirror.ignored) == (7, 0)


@pytest.mark.parametrize("scheme", ["method3", "sppp"])
async def test_the_replay_is_dark_from_the_cut_until_the_recovery_time(scheme):
    step = latest(mirror_of(await events_of("London:Paris", scheme=scheme)))
    view, recovery_ms = views.step_view(step), step.outcome.recovery_ms
    assert view["conditions"] == [("c1", "rerouted")]
    assert (dark(view, 0), detours(view, 0)) == ({"c1"}, set())
    assert (dark(view, recovery_ms - 0.001), dark(view, recovery_ms)) == ({"c1"}, set())

    assert {front["fibre"] for front in view["fronts"]} == detours(view, recovery_ms)
    assert all(0 < front["start"] < front["ms"] < front["until"] <= recovery_ms for front in view["fronts"])


async def test_a_message_leaves_when_its_sender_has_switched():
    moments = views.step_view(latest(mirror_of(await events_of("London:Paris"))))["moments"]
    switched = next(moment for moment in moments if moment["plane"] == "switch" and moment["to"] == "London")
    sent = next(moment for moment in moments if moment["plane"] == "inband" and moment["sender"] == "London")
    assert sent["start"] == switched["ms"] < sent["ms"]


@pytest.mark.parametrize("scheme", ["method3", "p-cycle", "shared-path", "restoration"])
async def test_at_every_instant_of_a_play_the_light_that_is_drawn_agrees_with_the_plants_outages(scheme):
    mirror = Mirror()
    async with Lab("cost239", scheme, demands="random:40", virtual=True, on_event=mirror.take) as lab:
        await lab.cut("node:Copenhagen")
        cuts = [{"cut": "London:Paris"}, {"cut": "Paris:Brussels", "after_ms": 11.3}]
        outcome = await lab.play([*cuts, {"repair": "all", "after_ms": 60}])
    view = views.step_view(step := latest(mirror))
    assert any(outage.from_ms < 0 for outage in outcome.outages) and any(o.from_ms >= 0 for o in outcome.outages)
    for connection in step.after.plan.connections:
        history = views.path_view(step, connection.id)["history"]
        for entry in history:
            arrives = all(lightpath["fate"] == "arrives" for lightpath in entry["lightpaths"])
            assert arrives == (entry["condition"] in ("working", "rerouted"))
            assert arrives != (connection.id in dark(view, entry["ms"]))
        ends = {outage.to_ms for outage in outcome.outages if outage.connection == connection.id}
        assert ends - {None} <= {entry["ms"] for entry in history}


async def test_a_fibre_is_dark_from_its_cut_until_light_has_crossed_it_and_loses_what_is_on_it():
    mirror = Mirror()
    ring = network_of(*(Link(a + b, a, b, 200) for a, b in ("AB", "BC", "CD", "DA")))
    async with Lab(ring, "method3", virtual=True, on_event=mirror.take) as lab:
        await lab.play([{"cut": "A:B"}, {"cut": "D:A", "after_ms": 11}, {"repair": "D:A", "after_ms": 89}])
    view = views.step_view(latest(mirror))
    standing = [(damage["ms"], len(damage["faults"]), damage["down"]) for damage in view["damage"]]
    assert standing == [(0, 1, ["AB"]), (11, 2, ["AB", "DA"]), (100, 1, ["AB", "DA"]), (101, 1, ["AB"])]
    lost = next(moment for moment in view["moments"] if moment["link"] == "DA")
    assert (lost["start"], lost["ms"], lost["reaches"]) == (10.6, 11, 0.4) and lost["text"].endswith("(lost)")
    assert latest(mirror).title == "Play cut A:B, cut D:A, repair D:A"


async def test_a_play_names_the_roles_that_it_stops_and_shows_each_offline_only_while_it_is():
    mirror = Mirror()
    async with Lab("cost239", virtual=True, on_event=mirror.take) as lab:
        stops = [{"stop": "controller"}, {"stop": "Berlin", "after_ms": 5}]
        await lab.play([*stops, {"start": "controller", "after_ms": 5}])
        await lab.stop_role("controller")
    played, stopped = (views.step_view(mirror.present(step))["damage"] for step in list(mirror.steps)[1:])
    standing = [(damage["ms"], damage["controller"], damage["offline"]) for damage in (*played, *stopped)]
    assert standing == [(0, False, []), (5, False, ["Berlin"]), (10, True, ["Berlin"]), (0, False, ["Berlin"])]
    assert mirror.steps[1].title == "Play stop controller, stop Berlin, start controller"


async def test_a_step_that_disturbs_messages_is_named_after_their_planes():
    mirror = Mirror()
    async with Lab("cost239", virtual=True, on_event=mirror.take) as lab:
        await lab.interfere(drop=0.1)
        await lab.interfere(drop=0.1, planes=("control",))
        await lab.interfere()
    assert [step.title for step in mirror.steps][1:] == [
        "Signalling faults on",
        "Control faults on",
        "Control faults off",
    ]


@pytest.mark.parametrize("log", sorted(RELEASES.glob("*/[lv]*.jsonl")), ids=lambda log: f"{log.parent.name}-{log.stem}")
def test_a_log_of_format_1_is_replayed_with_its_messages_and_its_outages(log):
    mirror = mirror_of(read_log(log))
    _, cut, repair = map(mirror.present, mirror.steps)
    view, outcome = views.step_view(cut), cut.outcome
    assert (dark(view, 0), dark(view)) == (set(outcome.affected_connections), set(outcome.lost_connections))
    assert outcome.outage_ms == (outcome.recovery_ms if outcome.restored else None)
    assert bool(detours(view)) == bool(outcome.restored)
    told = Counter(moment["plane"] for moment in view["moments"])
    assert (told["cue"], told["inband"], told["control"]) == (1, outcome.messages.inband, outcome.messages.control)
    assert not mirror.ignored and not any("(lost)" in moment["text"] for moment in view["moments"])

    view = views.step_view(repair)
    assert [bool(damage["down"]) for damage in view["damage"]] == [True, False] and not dark(view)
    assert {o.connection for o in repair.outcome.outages if o.from_ms < 0} == set(outcome.lost_connections)


async def test_the_path_comes_from_the_tables_and_not_from_the_plan():
    mirror = mirror_of(await events_of("London:Paris"))
    [backup] = mirror.plan.backups["London-Paris"]
    now = views.path_view(latest(mirror), "c1")["history"][-1]
    assert (now["condition"], tuple(link for link, _ in now["lightpaths"][0]["fibres"])) == ("rerouted", backup)

    transit = mirror.plan.network.nodes_along("London", backup)[1]
    assert mirror.take(Event(topics.table(transit), {"node": transit, "cross_connects": []}))
    assert views.path_view(latest(mirror), "c1")["history"][-1]["lightpaths"][0]["fate"] == "dark"


async def test_a_table_marks_the_last_changes_even_from_an_earlier_step():
    mirror = mirror_of(await events_of("London:Paris", "Prague:Vienna"))
    *earlier, _ = mirror.steps
    table = views.table_view(latest(mirror), earlier, "London")
    assert (table["changed_by"], table["in_this_step"]) == ("Cut London:Paris", False)
    changed = [row for row in table["rows"] if row["changed"]]
    assert {"connection": "c1"} in [row["out"] for row in changed]
    assert len(changed) == 2 < len(table["rows"]) and all(row["ms"] > 0 for row in changed)


async def test_one_that_comes_late_shows_the_state_and_claims_no_replay():
    events = await events_of("London:Paris")
    retained = {
        e.topic: replace(e, retained=True) for e in events if e.topic in {r.topic for r in events if r.retained}
    }
    for order in (list(retained.values()), list(retained.values())[::-1]):  # a broker promises none
        view = views.step_view(latest(mirror_of(order)))
        assert (view["seen"], view["moments"], view["damage"][-1]["down"]) == (False, [], ["London-Paris"])
        assert view["outages"][0]["connections"] == ("c1",)
        assert view["conditions"] == [("c1", "rerouted")]


async def test_history_is_bounded_and_starts_again_with_another_network():
    mirror = mirror_of(await events_of(*CUTS), steps_kept=2)
    assert [step.title for step in mirror.steps] == ["Cut Brussels:Amsterdam", "Cut node:Berlin"]
    for event in await events_of(network="arpanet"):
        mirror.take(event)
    assert [step.title for step in mirror.steps] == ["Start"]
    assert views.step_view(latest(mirror))["conditions"] == []


async def test_nonsense_on_any_topic_changes_nothing():
    events = await events_of("London:Paris")
    mirror = mirror_of(events)
    before = views.step_view(latest(mirror))
    for event in events:
        for junk in (None, "x", [1], float("nan")):
            mirror.take(Event(event.topic, dict.fromkeys(event.payload, junk)))
        mirror.take(Event(event.topic, {}))
    assert mirror.ignored
    assert json.dumps(views.step_view(latest(mirror)), allow_nan=False) == json.dumps(before)


@pytest.mark.parametrize("demands", ["links", "links:one-way", "mesh", "random:9"])
def test_the_demands_of_a_pattern_are_found_again_exactly(demands):
    design = Design("cost239", "dedicated", demands=demands, seed=3)
    assert demands_of(design.plan()) == (design.read()[1], None)


def test_other_demands_are_read_off_the_plan_with_those_that_it_rejects(tmp_path):
    (tmp_path / "d.csv").write_text("source,target,channels\nA,C,2\nA,B,9\n")
    ring = network_of(*(Link(a + b, a, b, channels=4) for a, b in ("AB", "BC", "CD", "DA")))
    demands, caution = demands_of(plan_of(ring, "none", tmp_path / "d.csv"))
    assert [(d.source, d.target, d.channels) for d in demands] == [("A", "C", 2), ("A", "B", 9)]
    assert caution is None


async def test_a_loss_has_no_recovery_time_even_in_a_log_that_gave_it_0_ms():
    stored = read_log(RELEASES / "47c0811" / "loss.jsonl")
    for events in (await events_of("London:Paris", scheme="none"), stored):
        counts = [views.step_summary(step, 0)["outcome"] for step in mirror_of(events).steps]
        losses = [(c["recovery_ms"], c["phases"]) for c in counts if c["lost"] and not c["restored"]]
        assert losses == [(None, None)]


async def test_one_cut_fibre_is_dark_one_way_and_its_defect_travels_back():
    step = latest(mirror_of(await events_of("fibre:London:Paris")))
    view = views.step_view(step)
    assert view["damage"][0]["lone_fibres"] == [("London-Paris", "London")]
    assert view["damage"][0]["faults"][0]["target"] == "fibre:London:Paris"
    there, back = views.path_view(step, "c1")["history"][0]["lightpaths"]
    assert (there["fate"], back["fate"]) == ("dark", "arrives")
    [defect] = (moment for moment in view["moments"] if "remote defect" in moment["text"])
    assert (defect["sender"], defect["to"], defect["link"]) == ("Paris", "London", "London-Paris")
    assert defect["start"] == pytest.approx(0.5 + 0.1, abs=0.002)  # Paris has detected it, and processed that


async def test_the_replay_keeps_to_the_times_of_pipelining_and_of_many_channels(tmp_path):
    (tmp_path / "d.csv").write_text("source,target,channels\nA,B,5\n")
    triangle = network_of(*(Link(a + b, a, b, 100) for a, b in ("AB", "BC", "CA")))
    times = {"setup": "pipelined", "extra_switch_ms": 1}
    step = latest(mirror_of(await events_of("A:B", network=triangle, demands=tmp_path / "d.csv", **times)))
    view, recovery_ms = views.step_view(step), step.outcome.recovery_ms
    assert max(moment["ms"] for moment in view["moments"] if moment["plane"] == "switch") == recovery_ms
    assert min(moment["start"] for moment in view["moments"] if moment["plane"] == "switch") == 0.5
    assert min(m["start"] for m in view["moments"] if m["plane"] == "inband") == 0.6  # before any has switched
    assert [(len(row["connections"]), row["bars"]) for row in view["outages"]] == [(5, ((0, recovery_ms, 1),))]


async def test_in_fibre_messages_take_the_links_and_a_node_can_be_cut_off():
    settings = {"scheme": "restoration", "control_network": "in-fibre", "controller_at": "Vienna"}
    mirror = mirror_of(await events_of("London:Paris", "node:Copenhagen", **settings))
    assert views.step_view(latest(mirror))["damage"][-1]["control"] == {"at": "Vienna", "cut_off": ["Copenhagen"]}
    moments = views.step_view(mirror.present(mirror.steps[1]))["moments"]

    def first(plane, **ends):
        return next(m for m in moments if m["plane"] == plane and ends.items() <= m.items())

    flooded = first("signalling", sender="London", to="Brussels")
    assert flooded["start"] == 0.7  # detected, processed, and passed on
    assert flooded["ms"] == pytest.approx(0.7 + mirror.plan.network.link[flooded["link"]].km / 200, abs=0.001)
    assert first("control", sender="London")["start"] == pytest.approx(0.5, abs=0.002)
    programmed = max(m["ms"] for m in moments if (m["plane"], m["to"]) == ("control", "London"))
    assert programmed == first("switch", to="London")["start"]


async def test_margins_regenerators_and_degraded_light_are_the_plants():
    optics = {"optics": "estimate", "mode": "300G"}
    step = latest(mirror_of(await events_of("London:Paris", "Zurich:Milan", demands="mesh", **optics)))
    view = views.step_view(step)
    assert len(view["margins"]) == step.outcome.connections - step.outcome.lost
    assert min(db for _, db in view["margins"]) == step.outcome.margin_db
    paths = (views.path_view(step, id)["history"][-1]["lightpaths"] for id, _ in view["margins"])
    passed = Counter(node for both in paths for path in both for node in path["regenerators"])
    assert passed and sorted(passed.items()) == view["regenerating"]
    assert {front["fibre"] for front in view["fronts"]} <= detours(view)

    ideal = Design("cost239", "p-cycle").plan()
    step = latest(mirror_of(await events_of("London:Paris", network=ideal, **optics)))
    view = views.step_view(step)
    conditions, margins = dict(view["conditions"]), dict(view["margins"])
    degraded = {id for id, state in conditions.items() if state == "degraded"}
    assert "c1" in degraded == {id for id, db in margins.items() if db < 0} and len(degraded) == step.outcome.degraded
    assert detours(view, noisy=True) and not detours(view)


@pytest.mark.parametrize("counted", ["squelched", "misconnected"])
async def test_anothers_light_is_called_what_the_plant_calls_it(counted):
    events = await events_of("London:Paris", scheme="none")
    told = {topics.CONNECTION: {"fate": counted}, topics.STATE: {"fates": [["c1", counted]]}}
    step = latest(mirror_of(e if e.retained else replace(e, payload=e.payload | told.get(e.topic, {})) for e in events))
    assert views.step_view(step)["conditions"] == [("c1", counted)]
    assert [entry["condition"] for entry in views.path_view(step, "c1")["history"]] == [counted]
    step.outcome = replace(step.outcome, **{counted: 1})
    assert views.step_summary(step, 0)["outcome"][counted] == 1


def test_a_protection_that_is_written_in_full_shows_among_its_links_backups():
    plan = Design("cost239", "p-cycle", {"protect": "node"}, "random:12").plan()
    links = {link["id"]: link for link in views.plan_view(plan)["links"]}
    assert plan.protections and all(links[p.stretch.links[0]]["cycles"] for p in plan.protections)

    square = plan_of(network_of("A B", "B C", "C D", "D A"), "none", "links")
    round_b = Protection(None, Stretch("A", ("A-B", "B-C")), (("D-A", "C-D"),))
    detours = [link["detours"] for link in views.plan_view(replace(square, protections=(round_b,)))["links"]]
    assert detours == [[("A", ("D-A", "C-D"))], [], [], []]


async def test_the_removal_of_a_connection_that_is_out_is_understood():
    mirror = Mirror()
    async with Lab("cost239", "shared-path", virtual=True, on_event=mirror.take) as lab:
        await lab.add("London", "Paris", id="late")
        await lab.cut("node:London")
        outcome = await lab.remove("late")
    assert (mirror.ignored, dark(views.step_view(latest(mirror)))) == (0, set(outcome.lost_connections))
