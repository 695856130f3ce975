"""A detour at its head end, in transit and at its tail end, and the channels that it takes."""

import pytest

from backhoe_wdm.model.messages import Setup
from backhoe_wdm.model.program import Handling
from tests.node_agent.bench import (
    EXTRA,
    HEEDS,
    ONE_BY_ONE,
    PIPELINED,
    PLAIN,
    PROCESS,
    SIGNAL,
    SIGNALLED,
    SPLICES,
    SWITCH,
    Bench,
    detour,
    label,
    neighbours,
    port,
    ports,
    table,
)


def test_a_head_end_switches_when_it_sees_the_cut_and_then_sends_a_set_up():
    n = Bench("x>A0", detours=(detour("x", "NA", "NBA"),))
    done = n.light(lost="A")
    assert (n.table, done.switched) == (table("x>A0 x>B5"), {port("B5"): PROCESS + SWITCH})
    assert done.to("B").labels == (label("NBA", "B5", hop=1, started=n.now),)
    assert done.leaves("B") == PROCESS + SWITCH


def test_a_detour_with_no_trigger_is_always_up():
    assert Bench(detours=(detour("x", "", "NBA", handling=SPLICES),)).table == table("x>B5")


def test_neither_a_cut_elsewhere_nor_a_detour_in_transit_disturbs_one_that_starts_here():
    n = Bench(detours=(detour("x", "NA", "NBA"),))
    n.light(lost="A")
    n.setup("y", "CNB", "C1")
    assert (n.light(lost="C").said, n.table) == (["Release B"], table("x>B5"))


@pytest.mark.parametrize(("handling", "after"), [(HEEDS, "x>C5"), (PLAIN, "x>B5")])
def test_a_head_end_leaves_a_route_on_notice_of_a_cut_only_if_the_detour_heeds_notices(handling, after):
    n = Bench(detours=(detour("x", "NA", "NBA", "NCA", handling=handling),))
    n.light(lost="A")
    n.notice("B", down="AB")
    assert n.table == table(after)
    n.light(lost="BC")
    assert n.table == {}


def test_each_detour_of_a_link_is_started_once_and_by_its_own_rules():
    deaf, both = detour("deaf", "DE", "NBF"), detour("both", "DE EF", "NBF", handling=HEEDS)
    n = Bench(detours=(deaf, both, detour("one", "EF", "NBF", handling=HEEDS)))
    assert [setup.detour for setup in n.notice("E", down="DE EF").of(Setup)] == ["to both", "to one"]


def test_a_detour_is_up_only_while_its_own_fibre_is_not_said_to_be_lit():
    n = Bench(detours=(detour("out", "DE", "NBF", handling=HEEDS), detour("back", "ED", "NCF", handling=HEEDS)))
    n.notice("E", down="DE", lit="D")
    n.notice("D", down="DE")
    assert n.table == table("back>C5")
    n.notice("E", down="DE")
    assert n.table == table("back>C5 out>B5")
    n.confirm(n.notice("E", down="DE", lit="D").to("B"))
    assert n.table == table("back>C5")


@pytest.mark.parametrize("order", [1, -1])
def test_a_detour_that_starts_here_carries_the_light_that_another_lands_here(order):
    n = Bench("A0>B0", detours=(detour("d", "NB", "NCB", sources="A0"),))
    for event in [lambda: n.light(lost="B"), lambda: n.setup("e", "ACN", "C1", "B0")][::order]:
        event()
    assert n.table == table("C1>B0 C1>C5")
    assert (n.release("e", "C1").said, n.table) == (["Confirmation C"], table("A0>B0 A0>C5"))


@pytest.mark.parametrize(("home", "sources"), [("A0>B0 x>B1", "A0 x"), ("A0>R0 R0>B0 C1>R1 R1>B1", "R0 R1")])
def test_a_lightpath_that_no_longer_reaches_a_bypassed_node_is_not_landed_by_its_detour(home, sources):
    n = Bench(home, detours=(detour("d", "NB", "NCB", sources=sources, lands="p q"),), bypassed=True)
    assert n.light(lost="B", defect="A").to("C").labels[0].lands == ports("p q")
    onward = n.light(lost="A").to("C").labels[0]
    assert (onward.lands, onward.ports) == (ports("- q"), ports("C5 C6"))
    assert n.setup("e", "ACN", "C2", "B0" if "x" in home else "R0").to("C").labels[0].lands == ports("p q")


@pytest.mark.parametrize(("handling", "handled"), [(PLAIN, PROCESS), (SIGNALLED, PROCESS + SIGNAL)])
def test_a_transit_node_connects_spare_channels_and_then_passes_the_set_up_on(handling, handled):
    n = Bench()
    done = n.setup("x", "ANB", "A1 A2", handling=handling)
    assert (n.table, done.switched) == (table("A1>B5 A2>B6"), dict.fromkeys(ports("B5 B6"), handled + SWITCH))
    assert done.to("B").labels == (label("ANB", "B5 B6", hop=2, handling=handling),)
    assert (done.to("B").plane, done.leaves("B")) == (handling.plane, handled + SWITCH)


def test_a_pipelined_set_up_goes_on_before_the_switch_is_set():
    assert Bench(timing=PIPELINED).setup("x", "ANB", "A1").leaves("B") == PROCESS


@pytest.mark.parametrize(("whole_fibre", "extra"), [(False, 2 * EXTRA), (True, 0)])
def test_each_further_cross_connect_takes_longer_unless_a_whole_fibre_is_switched(whole_fibre, extra):
    n = Bench(timing=ONE_BY_ONE, neighbours=neighbours((5, 6, 7)))
    done = n.setup("x", "ANB", "A1 A2 A3", handling=Handling(whole_fibre=whole_fibre))
    assert done.switched == dict.fromkeys(ports("B5 B6 B7"), PROCESS + SWITCH + extra)


def test_a_switch_that_is_busy_takes_its_orders_in_turn():
    n = Bench(timing=ONE_BY_ONE)
    n.setup("x", "ANB", "A1 A2")
    assert n.setup("y", "ANC", "A3", after=7).switched == {port("C5"): PROCESS + SWITCH + EXTRA - 7}


def test_the_tail_end_lands_only_the_light_that_is_to_be_landed():
    n = Bench("C0>y")
    assert (n.setup("d", "BAN", "A1 A2", "- y").said, n.table) == ([], table("A2>y"))


@pytest.mark.parametrize("order", [1, -1])
def test_the_tail_end_stays_on_a_link_that_still_brings_light(order):
    n = Bench("A0>x")
    for event in [lambda: n.light(defect="A"), lambda: n.setup("x", "ABN", "B1", "x", Handling(link="AN"))][::order]:
        event()
    assert n.table == table("A0>x")
    n.light(lost="A")
    assert n.table == table("B1>x")


def test_a_detour_that_arrives_after_the_repair_is_taken_only_at_the_next_cut():
    n = Bench("A0>x")
    n.light(lost="A")
    n.light(regained="A")
    n.setup("x", "ABN", "B1", "x", Handling(link="AN"))
    assert n.table == table("A0>x")
    n.light(lost="A")
    assert n.table == table("B1>x")


def test_a_label_with_no_light_is_passed_on_at_once_and_connects_nothing_until_its_light_comes():
    n = Bench()
    done = n.setup("x", "ANB", "")
    assert (n.table, done.to("B").labels[0].ports, done.leaves("B")) == ({}, (), PROCESS)
    assert (n.setup("x", "ANB", "A1").leaves("B"), n.table) == (PROCESS + SWITCH, table("A1>B5"))


def test_a_detour_gets_all_the_channels_that_it_wants_or_none_until_the_pool_grows():
    n = Bench()
    assert n.setup("wide", "ANB", "A1 A2 A3").to("B").labels[0].ports == ()
    n.setup("narrow", "CNB", "C1")
    assert n.table == table("C1>B5")
    n.install(neighbours=neighbours((5, 6, 7, 8)))
    assert n.table == table("C1>B5 A1>B6 A2>B7 A3>B8")


def test_a_detour_that_comes_in_on_another_channel_keeps_its_channel_out():
    n = Bench()
    n.setup("x", "ANB", "A1")
    assert (n.setup("x", "ANB", "A2", gives_up="A1").said, n.table) == (["Confirmation A"], table("A2>B5"))


def test_a_detour_that_changes_route_further_on_is_passed_on_without_switching():
    n = Bench()
    n.setup("x", "ANBD", "A1")
    done = n.setup("x", "ANBED", "A1")
    assert (done.switched, done.leaves("B"), done.to("B").gives_up) == ({}, PROCESS, ())
    assert n.setup("x", "ANBED", "A1") == []


def test_a_message_about_a_detour_never_overtakes_the_last():
    n = Bench()
    first = n.setup("x", "ANBD", "A1").to("B")
    second = n.setup("x", "ANBED", "A1", after=0).to("B")
    assert (second.at, second.sequence) == (first.at, first.sequence + 1)


def test_a_detour_of_other_lightpaths_gets_other_channels():
    n = Bench(neighbours=neighbours((5, 6, 7)))
    n.setup("x", "ANB", "A1", "p")
    said = n.setup("x", "ANB", "A2 A3", "p q").to("B")
    assert (said.labels[0].ports, said.gives_up) == (ports("B6 B7"), ports("B5"))
    n.confirm(said)
    assert n.table == table("A2>B6 A3>B7")


@pytest.mark.parametrize("order", [1, -1])
def test_where_two_routes_of_a_detour_meet_the_light_follows_the_newer(order):
    n = Bench()
    for nodes, channels, started in [("DANB", "A1", 1000), ("DCNB", "C1", 1001)][::order]:
        n.setup("x", nodes, channels, started=started)
    assert n.table == table("C1>B5")


def test_labels_die_with_their_fibre_and_do_not_come_back_with_it():
    n = Bench()
    n.setup("x", "ANB", "A1")
    n.setup("y", "BNC", "B1")
    assert not n.light(lost="A").to("B").lit
    n.light(regained="A")
    assert n.table == table("B1>C5")


def test_a_detour_stops_at_a_cut_link_and_goes_on_when_that_is_mended():
    n = Bench()
    n.light(lost="B")
    assert (n.setup("x", "ANB", "A1").said, n.table) == ([], {})
    assert (n.light(regained="B").said, n.table) == (["Setup B"], table("A1>B5"))
    assert (n.light(lost="B").said, n.table) == ([], {})


def test_of_two_detours_that_land_on_one_output_the_later_has_it_until_it_goes():
    n = Bench("C0>x")
    n.setup("first", "DAN", "A1", "x")
    n.setup("second", "DBN", "B1", "x")
    assert n.table == table("B1>x")
    n.release("second", "B1")
    assert n.table == table("A1>x")


def test_what_comes_on_one_link_at_one_instant_is_switched_as_one_batch():
    n = Bench(timing=ONE_BY_ONE)
    done = [n.setup(id, "DAN", f"A{at}", id, after=0).switched[port(id)] for at, id in enumerate("xyz")]
    assert done == [PROCESS + SWITCH + earlier * EXTRA for earlier in range(3)]


def test_a_new_program_brings_its_own_times():
    n = Bench()
    n.install(timing=PIPELINED)
    assert n.setup("x", "ANB", "A1").leaves("B") == PROCESS
