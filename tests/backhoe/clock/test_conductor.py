"""The conductor, with roles that the test plays: what each is given, and when. Times are in ms."""

from collections import deque
from dataclasses import replace

import pytest

from backhoe.lab.steps.conductor import Conductor, Power
from backhoe.lab.steps.record import Cue
from backhoe.plant.outcome import Messages, Outage, Phases
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.events import Connect, Light, Planned, Resync, Timer, Watch
from backhoe_wdm.model.interference import Interference
from backhoe_wdm.model.link_reports import LinkReport
from backhoe_wdm.model.memory import Knowledge, Memory
from backhoe_wdm.model.messages import CONTROLLER, Client, Message, Receipt
from backhoe_wdm.model.network import Link
from backhoe_wdm.model.optics import Optics
from backhoe_wdm.model.ports import Port
from backhoe_wdm.model.targets import Target
from backhoe_wdm.model.timing import NEVER, Timing, in_ms, ns
from tests.support import network_of

# Light takes 1 ms from A to B, 2 ms from B to C, and 7 ms from C to A.
TRIANGLE = network_of(Link("AB", "A", "B", 200), Link("BC", "B", "C", 400), Link("CA", "C", "A", 1400))
IN_FIBRE = Timing(control_network="in-fibre", controller_at="A")
X, AB, BC, CA = Port("x"), Port("AB", 0), Port("BC", 0), Port("CA", 0)
A_TO_C = {"A": {AB: X}, "B": {BC: AB}, "C": {X: BC}}


def cue(action, what="", after=None):
    """`what` is a role, or links."""
    after = None if after is None else ns(after)
    if action in ("cut", "repair"):
        return Cue(action, [Target("link", link) for link in what.split()], after)
    return Cue(action, role=what, after=after)


def begin(conductor, *cues, **effects):
    """Begin a step, at whose first instant the roles that the keywords name have these effects."""
    conductor.begin("play", cues)
    for role, own in effects.items():
        conductor.absorb((conductor.clock.now, 0, role.strip("_"), None, 0, 0), own)


def given(conductor, kind=object):
    """Run the step to its end. Return each entry of this kind, as its time, its role and its body."""
    entries = [(in_ms(at), role, body) for at, _, role, body, _, _ in iter(conductor.due, None)]
    return [entry for entry in entries if isinstance(entry[2], kind)]


def when(conductor, kind=Message):
    return [entry[:2] for entry in given(conductor, kind)]


def message(plane, sender, to, at=0, link=None):
    return Message(plane, sender, to, link, ns(at), 0)


def serving(timing=Timing()):
    """A conductor that has taken up a lab, in which x goes from A by B to C."""
    conductor = Conductor(TRIANGLE, timing)
    conductor.resume(7, 0, {}, A_TO_C, (Client("x", "A", "C", True),))
    begin(conductor)
    assert (conductor.finish().lost, conductor.step, conductor.tables) == (0, 8, A_TO_C)
    return conductor


@pytest.mark.parametrize(
    ("timing", "sent", "arrivals", "counts"),
    [
        (Timing(), message("inband", "A", "C", 3, "CA"), [(10, "C")], Messages(inband=1)),
        (Timing(), message("signalling", "A", None, 3), [(4.1, "B"), (6.2, "C")], Messages(signalling=2)),
        (Timing(), message("signalling", "A", "C", 3), [(6.2, "C")], Messages(signalling=1)),
        (Timing(), message("control", "C", CONTROLLER, 3), [(8, CONTROLLER)], Messages(control=1)),
        (IN_FIBRE, message("control", "C", CONTROLLER, 3), [(11.2, CONTROLLER)], Messages(control=1)),
        (IN_FIBRE, message("control", CONTROLLER, "B", 3), [(9.1, "B")], Messages(control=1)),
        (Timing(us_per_km=0), message("inband", "A", "B", 0, "AB"), [(0.1, "B")], Messages(inband=1)),
        (Timing(), Receipt("inband", "A", "B", "AB", 0, 0, (), 0), [(1, "B")], Messages()),
    ],
)
def test_a_message_takes_the_time_of_its_way_and_counts_once_for_each_receiver(timing, sent, arrivals, counts):
    begin(conductor := Conductor(TRIANGLE, timing), A=[sent])
    assert (when(conductor), conductor.finish().messages) == (arrivals, counts)


def test_signalling_that_is_switched_off_loses_what_is_on_its_way():
    sent = [message(plane, "A", "B", link="AB") for plane in ("signalling", "inband")]
    begin(conductor := Conductor(TRIANGLE), Cue("signalling", on=False), A=sent)
    assert [body.plane for _, _, body in given(conductor, Message)] == ["inband"]


@pytest.mark.parametrize(
    ("plane", "in_resync", "arrival"), [("signalling", False, 8), ("signalling", True, 1), ("inband", False, 1)]
)
def test_interference_strikes_only_its_planes_and_leaves_a_resync_alone(plane, in_resync, arrival):
    begin(conductor := Conductor(TRIANGLE), Cue("interfere", interference=Interference(delay_ms=7)))
    resync = next(entry for entry in [*iter(conductor.due, None)] if entry[2] == "A")
    conductor.absorb(resync if in_resync else (0, 0, "A", None, 0, 0), [message(plane, "A", "B", link="AB")])
    assert when(conductor) == [(arrival, "B")]


def test_the_same_seed_strikes_the_same_messages_and_a_retry_is_late_since_the_first_try():
    def lateness(conductor):
        begin(conductor, Cue("interfere", interference=Interference(jitter_ms=1)), cue("cut"))
        given(conductor)
        sent = replace(
            message("signalling", "A", None), at=conductor.clock.now, first_sent=conductor.clock.now - ns(50)
        )
        begin(conductor, A=[sent, sent])
        return sorted(entry[5] for entry in iter(conductor.due, None))

    first = lateness(conductor := Conductor(TRIANGLE))
    assert lateness(conductor) == first
    assert len({*first}) == 4
    assert ns(50) < first[0] < first[-1] < ns(51)


def test_a_node_that_loses_an_in_fibre_controller_is_told_and_gets_nothing_from_it():
    begin(conductor := Conductor(TRIANGLE, IN_FIBRE), cue("cut", "BC CA"), _=[message("control", CONTROLLER, "C")])
    entries = given(conductor)
    assert [(at, role, light.connected) for at, role, light in entries if light.connected is not None] == [
        (0.5, "C", False)
    ]
    assert conductor.plant.transport.behind == {"C"}
    begin(conductor, cue("repair", "BC"))
    assert [(at, role) for at, role, light in given(conductor) if light.connected] == [
        (in_ms(conductor.clock.now), "C")
    ]
    begin(conductor, _=[replace(message("control", CONTROLLER, "C"), at=conductor.clock.now)])
    assert (len(given(conductor)), conductor.plant.transport.behind) == (1, set())


def test_a_cue_counts_from_the_one_before_or_waits_until_all_has_settled():
    conductor = Conductor(TRIANGLE)
    cues = cue("stop", "A"), cue("stop", "B", 2), cue("start", "B", 3), cue("stop", "C")
    begin(conductor, *cues, C=[Timer(("t",), ns(20))])
    assert when(conductor, Power) == [(0, "A"), (2, "B"), (5, "B"), (20, "C")]
    assert conductor.finish().at_ms == 0
    begin(conductor, cue("start", "A", 4))
    assert (when(conductor, Power), conductor.finish().at_ms) == ([(24, "A")], 24)


def test_the_clock_counts_from_the_first_command_however_long_the_start_took():
    conductor, shown = Conductor(TRIANGLE), []
    for action in ("sync", "idle", "cut", "idle", "cut"):
        conductor.begin(action, [])
        conductor.clock.now += ns(3)
        outcome = conductor.finish()
        shown.append((outcome.step, outcome.at_ms))
    assert shown == [(1, 0), (1, 0), (2, 0), (2, 3), (3, 6)]


def test_a_role_that_was_stopped_gets_neither_its_timers_nor_what_was_sent_before_it_came_back():
    conductor = Conductor(TRIANGLE)
    sent = [message("inband", "A", "C", at, "CA") for at in (0, 5)] + [message("control", "A", CONTROLLER)]
    cues = (
        cue("stop", "C", 0),
        cue("stop", "C", 1),
        cue("stop", CONTROLLER, 0),
        cue("start", "C", 8),
        cue("start", "B", 0),
    )
    begin(conductor, *cues, A=sent, C=[Timer(("t",), ns(30))])
    assert given(conductor, Message | Timer | Power) == [
        (0, "C", Power(False)),
        (1, "", Power(False)),
        (9, "C", Power(True)),
    ]
    outcome = conductor.finish()
    assert (outcome.unreachable, outcome.controller_unreachable) == (("C",), True)


def test_a_resync_tells_a_node_what_it_sees_and_has_stored_and_the_controller_what_a_stopped_one_has():
    conductor, own, heard = serving(), LinkReport("AB", "B", 5, True), LinkReport("CA", "C", 5, True)
    conductor.memories = dict.fromkeys("ABC", Memory(knowledge=Knowledge({}, (own, heard), {}, {}, (), (), 0, 0)))
    begin(conductor, cue("cut", "AB CA"), cue("repair", "CA"), cue("stop", "A"), cue("stop", "B"), cue("start", "A"))
    told = {role: resync for _, role, resync in given(conductor, Resync)}
    assert told["A"] == Resync(offline=("B",), links={"AB": "dark"}, memory=conductor.memories["A"], has_run=True)
    assert told["C"] == Resync(offline=("B",), has_run=True)
    assert (told[CONTROLLER].reports, [stock.sender for stock in told[CONTROLLER].inventories]) == ((own,), ["B"])
    begin(conductor, Cue("interfere", interference=Interference(drop=0.5)), Cue("revert"))
    unreliable = Resync(True, ("signalling",), tuple("ABC"), ("B",), {"AB": "dark"}, has_run=True)
    told = [resync for _, role, resync in given(conductor, Resync) if role == "A"]
    assert told == [unreliable, replace(unreliable, revert=True)]


def test_a_role_that_fell_silent_comes_back_in_mid_step_and_the_cues_keep_their_times():
    conductor = Conductor(TRIANGLE)
    conductor.went_offline("B")
    begin(conductor, cue("stop", "A"), cue("stop", "C", 5))
    conductor.due()
    conductor.interrupt(("B",))
    assert [(entry[0], entry[2]) for entry in iter(conductor.due, None)] == [(1, ""), (1, "B"), (1, "C"), (ns(5), "C")]


@pytest.mark.parametrize(
    ("due", "batches"),
    [
        ([(0, "A"), (0, "A"), (99_999, "B"), (100_000, "C")], ["AAB", "C"]),
        ([(0, "A"), (1, "B"), (2, "B"), (3, "C")], ["AB", "BC"]),
        ([(0, "A"), (1, "A", Connect(1, {})), (2, "A", Watch(2, (), ())), (3, "B")], ["AB"]),
        ([(0, "A"), (0, "B", Power(False)), (0, "C")], ["A", "B", "C"]),
        ([(0, "A"), (1, "", Cue("cut")), (2, "C")], ["A", "C"]),
        ([(0, "A"), (0, "B", Timer(("t",), 0)), (0, "A", Timer(("t",), 0))], ["AB", "A"]),
    ],
)
def test_entries_are_due_together_only_if_none_can_affect_another(due, batches):
    begin(conductor := Conductor(TRIANGLE))
    for after, role, *body in due:
        at = 2**20 - 1 + after
        if body and isinstance(body[0], Timer):
            conductor.clock.set_timer(role, replace(body[0], at=at), 0, 0)
        else:
            conductor.clock.schedule(at, None, role, body[0] if body else Light({}), 0)
    assert ["".join(entry[2] for entry in batch) for batch in iter(conductor.due_together, [])] == batches


def test_what_the_controller_has_planned_is_in_the_outcome_and_a_refusal_is_raised():
    conductor = Conductor(TRIANGLE, rejected=2)
    begin(conductor, _=[Planned(figures={"a": 1}, demand="d"), Planned(figures={"b": 2})])
    outcome = conductor.finish()
    assert (outcome.reprovisioning, outcome.demand, outcome.rejected) == ({"a": 1, "b": 2}, "d", 2)
    begin(conductor, _=[Planned(refusal="no room"), Planned()])
    with pytest.raises(BadInput, match="no room"):
        conductor.finish()


def test_a_receiver_reads_a_change_once_it_has_come_down_the_fibres():
    conductor = serving()
    begin(conductor, cue("cut", "AB", 0), cue("repair", "AB", 30), C=[Watch(0, (BC,), ())])
    seen = [(at, light.sights[0].trace) for at, _, light in given(conductor) if light.sights]
    assert seen == [(2.5, None), (33.5, "x")]
    conductor.finish()
    now = conductor.clock.now
    begin(conductor, A=[Connect(now + ns(10), {AB: None}), Connect(now + ns(20), {AB: X}, {AB: "mark"})])
    seen = [(at - in_ms(now), light.sights[0].trace) for at, _, light in given(conductor)]
    assert seen == [(13, None), (23, "mark")]


def test_an_outage_that_began_in_an_earlier_step_counts_back_to_it():
    conductor = serving()
    begin(conductor, cue("cut", "AB"), cue("repair", "AB", 4), cue("cut", "BC", 6))
    given(conductor)
    outcome = conductor.finish()
    assert (outcome.outages, outcome.outage_ms) == ((Outage("x", 0, 5), Outage("x", 10, None)), None)
    begin(conductor, cue("repair", "BC", 3))
    given(conductor)
    outcome = conductor.finish()
    assert (outcome.outages, outcome.outage_ms, outcome.recovery_ms) == ((Outage("x", -3, 2),), 5, 2)
    assert outcome.phases == Phases(detection=0.5, notification=1.5)


@pytest.mark.parametrize(("interference", "most"), [(None, 1_790), (Interference(delay_ms=1), 20 * 1_790)])
def test_a_step_is_ended_after_far_more_events_than_its_network_could_need(interference, most, monkeypatch):
    monkeypatch.setattr("backhoe.lab.steps.conductor.FEW_EVENTS", 10)
    conductor = serving()
    conductor.plant.transport.interfere(interference)
    begin(conductor, cue("cut"), cue("cut"))
    conductor.clock.heap += [(1, at, "A", None, 0, 0) for at in range(most + 9)]
    with pytest.raises(BadInput, match=f"did not settle after {most + 1:,} events"):
        deque(iter(conductor.due, None))
    assert conductor.due() is None


@pytest.mark.parametrize(("link", "arrivals"), [("CA", []), ("AB", [(7, "C")])])
def test_a_message_is_lost_with_its_fibre_though_light_is_back_before_it_would_have_come(link, arrivals):
    conductor = Conductor(TRIANGLE, Timing(us_per_km=0))
    begin(conductor, cue("cut", link, 1), cue("repair", link, 1))
    conductor.absorb((0, 0, "A", None, 0, 0), [message("inband", "A", "C", 7, "CA")])
    assert when(conductor) == arrivals


@pytest.mark.parametrize(
    ("sent", "behind"),
    [
        (message("control", CONTROLLER, "B"), {"B"}),
        (message("control", "B", CONTROLLER), set()),
        (message("signalling", "A", "B"), set()),
        (Receipt("control", CONTROLLER, "B", None, 0, 0, (), 0), set()),
    ],
)
def test_a_node_is_behind_only_once_a_program_for_it_is_lost(sent, behind):
    conductor = Conductor(TRIANGLE)
    conductor.plant.transport.interfere(Interference(drop=1, planes=("signalling", "control")))
    begin(conductor, A=[sent])
    assert (when(conductor), conductor.plant.transport.behind) == ([], behind)
    assert conductor.record.impaired_since == (0 if behind else NEVER)


def test_a_second_copy_is_late_by_at_most_one_nodes_turn_and_none_comes_at_once():
    conductor = Conductor(TRIANGLE, Timing(us_per_km=0, process_ms=3, switch_ms=4))
    conductor.plant.transport.interfere(Interference(repeat=1))
    begin(conductor, A=[message("signalling", "A", "B", link="AB")] * 100)
    times = [at for at, _ in when(conductor)]
    assert (len(times), times[0], round(times[-1])) == (200, 3, 7)


def round_by_ca(conductor, cues, began, done, late=0, planned=()):
    """A and C, with reason to at `began`, put x on their own link. Their switches are `done` at these times."""
    begin(conductor, *cues, _=planned)
    for node, table, at, delayed in ("A", {CA: X}, done[0], 1), ("C", {X: CA}, done[1], 1 + late):
        conductor.absorb((ns(began), 0, node, None, 0, ns(delayed)), [Connect(ns(at), table)])
    given(conductor)
    return conductor.finish()


@pytest.mark.parametrize(
    ("began", "late", "correlation", "phases"),
    [
        (1, 0, None, (1, 0, 0, 39)),
        (9, 0, None, (3, 0, 6, 31)),
        (9, 4, None, (3, 0, 10, 27)),
        (9, 50, None, (3, 0, 37, 0)),
        (9, 0, (6, 8), (3, 2, 4, 31)),
        (9, 0, (0, 8), (3, 6, 0, 31)),
        (9, 0, (6, 9), (3, 0, 6, 31)),  # the controller had no part in it
    ],
)
def test_a_recovery_is_split_into_phases_that_add_up(began, late, correlation, phases):
    conductor = serving(Timing(detect_ms=1, hold_off_ms=2))
    planned = [Planned(correlation=correlation and tuple(ns(at + 70) for at in correlation))]
    outcome = round_by_ca(conductor, [cue("cut", "AB", 70)], 70 + began, (90, 110), late, planned)
    assert (outcome.recovery_ms, outcome.phases, outcome.outage_ms) == (40, Phases(*phases), 40)
    assert (outcome.reconfigured_nodes, outcome.reconfigured_transit_nodes, outcome.cross_connects) == (2, 1, 2)


@pytest.mark.parametrize(
    ("cues", "recovery", "detection"),
    [
        ([("cut", "", 0), ("cut", "", 3), ("cut", "", 3), ("cut", "AB", 3)], 31, 3),
        ([("cut", "AB", 0), ("cut", "BC", 9)], 40, 3),
        ([("cut", "AB", 0), ("repair", "AB", 4), ("cut", "BC", 5)], 31, 3),
        ([("cut", "AB", 0), ("repair", "AB", 4)], 5, 3),  # it came back by itself, and then moved without a break
        ([("cut", "", 0), ("repair", "", 9)], 31, 1),  # a repair is not held off
        ([("stop", "B", 0)], 40, 0),
    ],
)
def test_a_recovery_counts_from_the_cut_or_the_repair_that_called_for_it(cues, recovery, detection):
    outcome = round_by_ca(serving(Timing(detect_ms=1, hold_off_ms=2)), [cue(*one) for one in cues], 15, (20, 40))
    assert (outcome.recovery_ms, outcome.phases.detection) == (recovery, detection)


@pytest.mark.parametrize(
    ("cues", "reads", "lasts", "fates"),
    [
        ([], False, False, (1, 0)),
        ([], True, False, (0, 0)),
        ([], True, True, (1, 0)),
        ([("stop", CONTROLLER, 0)], False, True, (1, 0)),
        ([("stop", "B", 5)], False, True, (0, 1)),
        ([("stop", "B", 5), ("stop", "A", 2)], False, True, (0, 1)),
        ([("stop", "B", 6)], False, True, (1, 0)),
    ],
)
def test_anothers_light_is_shut_out_only_by_a_selector_for_a_moment_or_while_a_node_is_stopped(
    cues, reads, lasts, fates
):
    conductor = serving()
    switched = [Connect(ns(5), {AB: Port("y")}), Connect(ns(9), {} if lasts else {AB: X})]
    begin(conductor, cue("cut"), *(cue(*one) for one in cues), A=switched, C=[Watch(0, (BC,) * reads, ())])
    given(conductor)
    outcome = conductor.finish()
    assert (outcome.misconnected, outcome.squelched) == fates


def test_a_node_whose_switch_has_been_set_whole_is_told_that_it_has_run():
    conductor = Conductor(TRIANGLE)
    begin(conductor, cue("cut"), Cue("sync", after=ns(1)), A=[Connect(0, {AB: X}, whole=True)], B=[Connect(0, {})])
    assert [role for _, role, resync in given(conductor, Resync) if resync.has_run] == ["A"]


def test_an_output_that_is_switched_again_and_again_is_traced_as_it_stood_at_each_instant():
    conductor = serving()
    begin(conductor, A=[Connect(ns(at), {AB: X if at % 2 else None}) for at in range(2, 8)])
    given(conductor)
    assert conductor.finish().outages == (Outage("x", 2, 3), Outage("x", 4, 5), Outage("x", 6, 7))


@pytest.mark.parametrize(("measures", "through"), [(False, ""), (True, "AB BC")])
def test_a_receiver_that_measures_noise_sees_that_of_the_whole_way_even_through_a_mark(measures, through):
    conductor = Conductor(replace(TRIANGLE, optics=Optics("estimate")))
    conductor.resume(1, 0, {}, A_TO_C, ())
    begin(conductor, B=[Connect(0, {}, {BC: "mark"})], C=[Watch(1, (BC,), (), measures)])
    (sight,) = [sight for _, _, light in given(conductor) for sight in light.sights]
    assert sight.trace == "mark"
    assert sight.noise == pytest.approx(sum(conductor.plant.tracer.reach.noise[link] for link in through.split()))


@pytest.mark.parametrize(("cues", "backup_hops"), [([], 0), ([cue("cut", "AB")], 1)])
def test_a_route_that_is_taken_while_nothing_is_cut_is_no_backup(cues, backup_hops):
    assert round_by_ca(serving(), cues, 0, (1, 2)).hops == backup_hops
