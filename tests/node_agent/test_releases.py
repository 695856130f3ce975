"""Releases and their confirmations: going back is hitless, and no channel is lit while another may be reading it."""

import pytest

from backhoe_wdm.model.messages import Setup
from backhoe_wdm.model.program import Handling
from tests.node_agent.bench import (
    HEEDS,
    PIPELINED,
    PLAIN,
    PROCESS,
    RECOVERY,
    SIGNAL,
    SIGNALLED,
    SWITCH,
    Bench,
    detour,
    neighbours,
    port,
    ports,
    table,
)


def transit(handling=PLAIN, pool=(5,), **program):
    """N carries x from A1 to B5."""
    n = Bench(neighbours=neighbours(pool), **program)
    n.setup("x", "ANB", "A1", handling=handling)
    return n


def test_on_a_repair_the_head_end_keeps_feeding_its_detour_until_the_release_is_confirmed():
    n = Bench("x>A0", detours=(detour("x", "NA", "NBA"),))
    n.light(lost="A")
    done = n.light(regained="A")
    release = done.to("B")
    assert (release.lit, release.gives_up, done.leaves("B")) == (True, ports("B5"), PROCESS)
    assert n.table == table("x>A0 x>B5")
    assert n.confirm(release).switched == {port("B5"): PROCESS + SWITCH}
    assert (n.table, n.store.passages, n.agent.node.heading) == (table("x>A0"), {}, {})


@pytest.mark.parametrize(("handling", "handled"), [(PLAIN, PROCESS), (SIGNALLED, PROCESS + SIGNAL)])
def test_a_lit_release_runs_on_and_the_node_disconnects_and_confirms_once_the_next_has(handling, handled):
    n = transit(handling)
    done = n.release("x", "A1", lit=True, plane=handling.plane)
    assert (done.said, done.leaves("B"), n.table) == (["Release B"], handled, table("A1>B5"))
    assert (done.to("B").lit, done.to("B").plane) == (True, handling.plane)
    done = n.confirm(done.to("B"))
    assert (done.said, done.leaves("A"), n.table) == (["Confirmation A"], handled + SWITCH, {})
    assert (done.to("A").plane, n.store.passages) == (handling.plane, {})


def test_a_dark_release_disconnects_at_once_and_is_confirmed_when_that_is_done():
    n = transit()
    done = n.release("x", "A1")
    assert (n.table, done.to("B").lit, done.leaves("B"), done.leaves("A")) == ({}, False, PROCESS, PROCESS + SWITCH)
    assert n.store.held == ports("B5")


def test_the_tail_end_goes_home_and_then_confirms():
    n = Bench("C0>x")
    n.setup("x", "CAN", "A1", "x")
    done = n.release("x", "A1", lit=True)
    assert (n.table, done.said, done.leaves("A")) == (table("C0>x"), ["Confirmation A"], PROCESS + SWITCH)


def test_a_release_of_what_the_node_never_had_is_confirmed_too():
    done = Bench().release("x", "A1")
    assert (done.said, done.leaves("A")) == (["Confirmation A"], PROCESS)


def test_a_lit_release_turns_dark_when_the_node_before_says_so():
    n = transit()
    n.release("x", "A1", lit=True)
    assert (n.release("x", "A1").to("B").lit, n.table) == (False, {})


def test_a_lit_release_does_not_wait_for_a_confirmation_over_a_link_that_is_cut():
    n = transit()
    n.release("x", "A1", lit=True)
    assert (n.light(lost="B").said, n.table, n.store.held) == (["Confirmation A"], {}, ports("B5"))
    n.confirm(n.light(regained="B").to("B"))
    assert n.store.held == ()


def test_a_head_end_that_goes_back_to_a_better_route_feeds_both_and_says_that_it_is_moving():
    n = Bench(detours=(detour("x", "NA", "NBA", "NCA", handling=HEEDS),))
    n.notice("B", down="AB")
    n.light(lost="A")
    assert (n.notice("B", up="AB").to("C").moving, n.table) == (True, table("x>B5 x>C5"))
    assert not n.light(regained="A").to("B").moving


@pytest.mark.parametrize("moving", [True, False])
def test_a_transit_node_passes_on_whether_a_detour_is_moving(moving):
    assert transit().release("x", "A1", lit=True, moving=moving).to("B").moving == moving


@pytest.mark.parametrize(
    ("then", "landed"),
    [(lambda n: n.setup("x", "CBN", "B1", "x", started=2000, after=0), "B1"), (lambda n: n.wait(1), "C0")],
)
def test_the_tail_end_stays_on_a_detour_that_is_moving_until_the_new_route_has_come_or_is_overdue(then, landed):
    n = Bench("C0>x")
    n.setup("x", "CAN", "A1", "x")
    assert not n.release("x", "A1", lit=True, moving=True).said + n.wait(2 * RECOVERY - 1)
    assert (then(n).said, n.table, n.timers) == (["Confirmation A"], table(f"{landed}>x"), {})


@pytest.mark.parametrize("lit", [True, False])
def test_a_released_channel_is_lit_again_only_once_the_next_node_has_confirmed(lit):
    n = transit()
    release = n.release("x", "A1", lit).to("B")
    n.setup("y", "CNB", "C1")
    assert n.table.get(port("B5")) != port("C1")
    assert (n.confirm(release).to("B").labels[0].ports, n.table) == (ports("B5"), table("C1>B5"))


def test_a_channel_that_is_free_is_taken_while_another_is_being_released():
    n = transit(pool=(5, 6))
    n.release("x", "A1")
    n.setup("y", "CNB", "C1")
    assert n.table == table("C1>B6")


def test_detours_that_wait_are_served_in_the_order_in_which_they_came_unless_they_have_gone():
    n = transit()
    for id, channel in ("gone", "C1"), ("z", "C2"), ("y", "C3"):
        n.setup(id, "CNB", channel)
    n.release("gone", "C1")
    assert [setup.detour for setup in n.confirm(n.release("x", "A1").to("B")).of(Setup)] == ["to z"]
    assert n.table == table("C2>B5")


def test_a_detour_that_comes_back_has_its_own_channel_at_once_and_a_late_confirmation_does_not_free_it():
    n = transit()
    first = n.release("x", "A1", lit=True).to("B")
    done = n.setup("x", "ANB", "A1")
    assert (done.said, done.switched, done.to("B").gives_up) == (["Setup B"], {}, ())
    second = n.release("x", "A1").to("B")
    n.setup("y", "CNB", "C1")
    n.confirm(first)
    assert n.table == {}
    n.confirm(second)
    assert n.table == table("C1>B5")


def test_a_confirmation_says_which_message_it_answers():
    n = transit()
    moved = n.message(Setup, "A", "to x", n.store.passages["to x"].arrivals["AN"], ports("A2"))
    assert n.handle(moved).to("A").confirms == moved.sequence


@pytest.mark.parametrize(("whole", "waits"), [(False, 0), (True, SWITCH)])
def test_a_pipelined_set_up_cannot_be_switched_at_the_next_node_before_the_last_holders_light_is_gone(whole, waits):
    n = transit(timing=PIPELINED)
    release = n.release("x", "A1", lit=True).to("B")
    n.setup("y", "CNB", "C1", handling=Handling(whole_fibre=whole))
    assert n.confirm(release).leaves("B") == PROCESS + waits  # on a looped-back fibre, B may take no time to switch


def test_a_detour_that_loses_its_light_gives_its_channel_up_dark():
    n = transit()
    said = n.setup("x", "ANB", "", gives_up="A1").to("B")
    assert (said.labels[0].ports, said.gives_up, n.table) == ((), ports("B5"), {})
