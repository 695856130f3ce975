"""Hold-off, wait-to-restore and its override by a new failure, and non-revertive recovery (RFC 7347, 7.3 and 7.4)."""

from dataclasses import replace

import pytest

from backhoe_wdm.model.events import Timer
from backhoe_wdm.model.messages import Alarm, GiveWay, Message
from tests.node_agent.bench import (
    GAP,
    HEEDS,
    HOLD_OFF,
    HOLDS_OFF,
    PROCESS,
    SPLICES,
    SWITCH,
    TIMING,
    WAIT,
    WAITS,
    Bench,
    detour,
    neighbours,
    port,
    table,
    walk,
)


def head_end(timing, **program):
    return Bench("x>A0", timing, detours=(detour("x", "NA", "NBA", "NCA", handling=HEEDS),), **program)


def mended(timing=WAITS, **program):
    """N's link to A has been cut and mended, and x is still on B5."""
    n = head_end(timing, neighbours=neighbours((5,)), **program)
    n.light(lost="A")
    assert (n.light(regained="A").said, n.table) == ([], table("x>A0 x>B5"))
    return n


def test_a_node_neither_switches_nor_tells_of_a_fault_until_the_hold_off_is_over():
    n = head_end(HOLDS_OFF, announce=True)
    assert not n.light(lost="A").of(Message)
    done = n.wait(HOLD_OFF)
    assert done.switched == {port("B5"): HOLD_OFF + PROCESS + SWITCH}
    assert [alarm.at for alarm in done.of(Alarm)] == [n.now]


def test_a_fault_that_is_over_within_the_hold_off_brings_nothing():
    n = head_end(HOLDS_OFF)
    n.light(lost="A")
    assert n.light(regained="A", after=HOLD_OFF - 1) + n.wait(HOLD_OFF) == []


def test_the_hold_off_is_not_begun_anew_by_a_flicker():
    n = head_end(HOLDS_OFF)
    n.light(lost="A")
    n.light(regained="A")
    n.light(lost="A")
    assert n.wait(HOLD_OFF).switched == {port("B5"): HOLD_OFF - 2 * GAP + PROCESS + SWITCH}


def test_a_repair_and_a_change_in_a_declared_fault_are_not_held_off():
    n = head_end(HOLDS_OFF)
    n.light(lost="A")
    n.wait(HOLD_OFF)
    assert n.light(defect="A").of(Alarm)
    assert n.light(regained="A").said == ["Release B"]


def test_what_a_flicker_may_have_lost_is_said_again():
    n = Bench(timing=HOLDS_OFF)
    n.setup("x", "ANB", "A1")
    n.light(lost="B")
    assert not n.setup("y", "ANB", "A2").said
    assert n.light(regained="B").said == ["Setup B", "Setup B"]


def test_traffic_goes_back_when_the_link_has_been_whole_for_the_whole_wait():
    done = mended().wait(WAIT)
    assert (done.said, done.leaves("B")) == (["Release B"], WAIT + PROCESS)


@pytest.mark.parametrize("timing", [WAITS, replace(WAITS, hold_off_ms=HOLDS_OFF.hold_off_ms)])
def test_the_wait_begins_anew_after_another_cut_however_short(timing):
    n = head_end(timing)
    n.light(lost="A")
    n.light(regained="A", after=HOLD_OFF)
    assert not n.light(lost="A", after=WAIT - 1).said + n.light(regained="A").said
    assert n.wait(WAIT).leaves("B") == WAIT + PROCESS


def test_a_timer_that_was_cancelled_at_the_instant_at_which_it_ran_out_does_nothing():
    n = mended()
    (timer,) = n.timers.values()
    n.light(lost="A")
    n.light(regained="A")
    assert n.handle(Timer(timer.subject, timer.at), after=0) == []


def test_a_detour_waits_before_it_goes_back_to_a_better_route():
    n = head_end(WAITS)
    n.notice("B", down="AB")
    n.light(lost="A")
    assert not n.notice("B", up="AB").said
    assert sorted(n.wait(WAIT).said) == ["Release C", "Setup B"]


def test_a_waiting_detour_goes_back_at_once_when_its_route_is_known_to_be_cut():
    n = mended()
    assert (n.notice("B", down="AB").said, n.table) == (["Release B"], table("x>A0"))


def test_a_waiting_detour_gives_its_channel_to_one_that_a_new_failure_calls_for():
    n = mended()
    *_, release = n.setup("y", "CNB", "C1").of(Message)
    n.confirm(release)
    assert n.table == table("x>A0 C1>B5")


def test_a_detour_that_is_told_to_give_way_does_not_wait_but_stays_while_its_link_is_cut():
    n = head_end(WAITS)
    n.light(lost="A")
    assert not n.handle(n.message(GiveWay, "B", "to x")).said
    n.confirm(n.light(regained="A").to("B"))
    n.light(lost="A")
    assert not n.light(regained="A").said  # that was said of the last recovery


@pytest.mark.parametrize(("timing", "said"), [(WAITS, ["GiveWay A"]), (TIMING, [])])
def test_where_traffic_waits_a_transit_node_tells_the_head_end_of_a_detour_that_is_broken(timing, said):
    n = Bench(timing=timing)
    n.setup("x", "ANB", "A1")
    assert n.light(lost="B").said == said


def test_the_word_to_give_way_is_passed_back_once():
    n = Bench(timing=WAITS)
    n.setup("x", "ANB", "A1")
    assert n.handle(n.message(GiveWay, "B", "to x")).leaves("A") == PROCESS
    assert not n.handle(n.message(GiveWay, "B", "to x")) + n.handle(n.message(GiveWay, "B", "unknown"))


def test_only_the_detours_in_the_way_are_told_to_give_way():
    n = Bench(timing=WAITS, neighbours=neighbours((5,)))
    n.setup("x", "ANB", "A1")
    n.setup("elsewhere", "ANC", "A2")
    assert [one.detour for one in n.setup("y", "CNB", "C1").of(GiveWay) if one.to == "A"] == ["to x"]


def test_a_detour_that_holds_the_last_regenerator_is_in_the_way_too():
    n = Bench(timing=WAITS, continuous=True, regenerators=(0,))
    n.setup("x", "ANB", "A1")
    n.setup("unchanged", "ANB", "A6")
    assert [one.detour for one in n.setup("y", "ANC", "A2").of(GiveWay)] == ["to y", "to x"]  # y is failing


@pytest.mark.parametrize("ends", [lambda n: n.wait(WAIT), lambda n: n.handle(n.message(GiveWay, "C", "to x"))])
def test_a_splice_waits_to_restore_too_unless_it_must_give_way(ends):
    n = Bench(timing=WAITS, neighbours=neighbours(B={"bypasses": (walk("NCB"),)}))
    n.light(lost="B")
    n.setup("x", "ANB", "A1", handling=SPLICES)
    assert not n.light(regained="B").said
    assert n.setup("new", "ANB", "A2", handling=SPLICES).said == ["Setup B"]
    assert {"Release C", "Setup B"} <= {*ends(n).said}


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"detours": ()}, []),
        ({"detours": (), "home": ""}, ["Release B"]),
        ({"detours": (detour("x", "NA", "NCA"),)}, []),
        ({"detours": (detour("x", "NA", "NBA", lands="other"),)}, ["Release B"]),
    ],
)
def test_a_waiting_detour_outlasts_a_new_program_only_if_its_connections_do(change, said):
    assert mended().install(**change).said == said


def test_non_revertive_traffic_stays_through_a_restart_until_the_operator_takes_it_back():
    n = mended(TIMING, revertive=False)
    assert (n.restart().said, n.timers) == (["Setup B"], {})
    assert "Release B" in n.resync(revert=True).said


@pytest.mark.parametrize(("cut_again", "released"), [("DE", "C"), ("EF", "B")])
def test_each_link_has_a_wait_of_its_own(cut_again, released):
    both = detour("x", "DE", "NBF", handling=HEEDS), detour("y", "EF", "NCF", handling=HEEDS)
    n = Bench(timing=WAITS, detours=both)
    n.notice("E", down="DE EF")
    n.notice("E", up="DE EF")
    assert (n.notice("E", down=cut_again).said, n.wait(WAIT).said) == ([], [f"Release {released}"])


@pytest.mark.parametrize(("first", "second"), [("DE", "EF"), ("EF", "DE")])
def test_a_detour_waits_for_the_last_of_the_links_that_have_called_for_it(first, second):
    n = Bench(timing=WAITS, detours=(detour("x", "DE EF", "NBF", handling=HEEDS),))
    n.notice("E", down=first)
    n.notice("E", down=second, up=first)
    n.wait(WAIT)
    assert (n.notice("E", up=second).said, n.wait(WAIT).said) == ([], ["Release B"])


@pytest.mark.parametrize(("started", "said"), [(1000, ["GiveWay A"]), (1001, ["Setup B"])])
def test_a_set_up_that_is_said_again_is_reminded_to_give_way_and_a_new_route_is_not(started, said):
    n = Bench(timing=WAITS)
    n.setup("x", "ANB", "A1")
    n.handle(n.message(GiveWay, "B", "to x"))
    assert n.setup("x", "ANB", "A1", started=started).said == said


@pytest.mark.parametrize(("noise", "said"), [(10.0, []), (10.5, ["GiveWay A"])])
def test_a_detour_whose_light_is_too_noisy_does_not_wait(noise, said):
    assert Bench(timing=WAITS, noise_limit=10.0).setup("x", "DAN", "A1", noise=(noise,)).said == said
