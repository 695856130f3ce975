"""A node says everything again in a resync, and takes its state up from its store after a restart."""

import pytest

from backhoe_wdm.model.events import Connect
from backhoe_wdm.model.memory import Memory
from backhoe_wdm.model.messages import CONTROLLER, Alarm, Inventory, Message, Notice, Release, Setup
from backhoe_wdm.model.program import Handling
from tests.node_agent.bench import (
    GAP,
    HEEDS,
    IN_FIBRE,
    PROCESS,
    RECOVERY,
    SPLICES,
    TIMING,
    WAIT,
    WAITS,
    Bench,
    detour,
    neighbours,
    ports,
    table,
)

either_way = pytest.mark.parametrize("begin", [Bench.resync, Bench.restart])


def head_end(**program):
    """N takes x round by B when it hears that D-E is cut, or sees that its link to A is."""
    return Bench(detours=(detour("x", "NA DE", "NBF", handling=HEEDS),), **program)


def test_a_node_to_which_nothing_has_happened_only_sets_its_switch():
    n = Bench("x>A0", announce=True, inventory=True)
    assert n.resync().of(Connect | Message) == [Connect(n.now + PROCESS, table("x>A0"), {}, whole=True)]


@either_way
def test_a_head_end_says_again_its_set_up_its_links_and_its_inventory(begin):
    n = head_end(announce=True, inventory=True)
    first = n.light(lost="A")
    n.wait(RECOVERY)
    again = begin(n)
    assert (again.to("B").labels, n.table) == (first.to("B").labels, table("x>B5"))
    assert again.to("B").sequence > first.to("B").sequence
    for kind in (Alarm, Notice):
        assert [(said.reports, said.again) for said in again.of(kind)] == [(first.of(kind)[0].reports, True)]
    assert [inventory.held for inventory in again.of(Inventory)] == [ports("B5")]


def test_a_restarted_node_sends_even_an_empty_inventory():
    assert Bench(inventory=True).restart().of(Inventory)


@either_way
def test_a_transit_node_says_a_set_up_again_only_after_the_node_before_has(begin):
    n = Bench()
    n.setup("x", "ANB", "A1")
    assert (begin(n).said, n.table) == ([], table("A1>B5"))
    assert [n.setup("x", "ANB", "A1").said for _ in range(2)] == [["Setup B"], []]
    assert begin(n, offline=("A",)).said == ["Setup B"]  # it speaks for a neighbour that is stopped


def test_a_loop_whose_first_visit_is_gone_does_not_wait_to_be_said_again_from_the_head_end():
    n, unpruned = Bench(), Handling(splice=True, prune=False)
    n.setup("x", "DCNABNA", "", hop=5, handling=unpruned)
    assert n.resync().said == ["Setup A"]
    n.setup("x", "DCNABNA", "", handling=unpruned)
    assert not n.resync().said


@either_way
def test_an_unconfirmed_release_is_said_again_and_its_channel_stays_taken(begin):
    n = Bench(neighbours=neighbours((5,)))
    n.setup("x", "ANB", "A1")
    n.release("x", "A1")
    n.setup("y", "CNB", "C1")
    release = begin(n).to("B")
    assert (release.gives_up, n.table) == (ports("B5"), {})
    n.confirm(release)
    assert n.table == table("C1>B5")


@either_way
def test_a_node_keeps_what_it_knows_of_other_links_and_of_lit_fibres(begin):
    n = Bench(detours=(detour("x", "DE", "NBF", handling=HEEDS), detour("y", "ED", "NCF", handling=HEEDS)))
    n.notice("E", down="DE", lit="D")
    begin(n)
    assert n.table == table("y>C5")


def test_a_restarted_node_acts_on_a_cut_that_it_missed_and_on_a_repair():
    n = head_end()
    assert n.restart(links={"AN": "dark"}).said == ["Setup B"]
    assert n.restart(links={}).said == ["Release B"]


@pytest.mark.parametrize(
    ("resync", "put_off"),
    [({"offline": ("F",)}, True), ({"signalling": False}, True), ({"offline": (CONTROLLER,)}, False), ({}, False)],
)
def test_a_repair_that_a_node_missed_is_put_off_until_every_node_can_hear(resync, put_off):
    n = head_end()
    n.light(lost="A")
    assert bool(n.restart(links={}, **resync).of(Release)) != put_off
    assert bool(n.restart(**resync).of(Release)) != put_off
    assert not n.timers
    assert n.resync(offline=(CONTROLLER,)).of(Release)


@pytest.mark.parametrize("again", [True, False])
def test_while_an_agent_is_stopped_fresh_notice_of_a_repair_is_acted_on_and_old_is_not(again):
    n = head_end()
    n.notice("E", down="DE")
    n.resync(offline=("F",))
    assert bool(n.notice("E", up="DE", again=again).said) != again


def test_a_repair_that_was_put_off_still_has_its_wait_to_serve():
    n = head_end(timing=WAITS)
    n.light(lost="A")
    n.restart(links={}, offline=("F",))
    assert not n.resync(after=2 * WAIT).of(Release)
    n.resync()
    assert n.wait(WAIT).leaves("B") == WAIT - GAP + PROCESS


@pytest.mark.parametrize(("stopped", "left"), [(GAP, WAIT - GAP), (2 * WAIT, 0)])
def test_a_timer_runs_on_while_the_agent_is_stopped(stopped, left):
    n = head_end(timing=WAITS)
    n.light(lost="A")
    n.light(regained="A")
    n.restart(stopped)
    assert n.wait(WAIT).leaves("B") == left + PROCESS


@pytest.mark.parametrize(("timing", "said"), [(IN_FIBRE, ["Far E"] * 3), (TIMING, [])])
def test_in_fibre_a_node_floods_the_last_word_of_one_that_is_stopped(timing, said):
    n = Bench(timing=timing)
    n.notice("E", down="DE")
    n.notice("Y", down="YZ")
    assert [notice.origin for notice in n.resync(offline=("Far E",)).of(Notice) if notice.again] == said


def test_an_agent_that_was_given_up_on_goes_back_to_what_was_stored_then():
    n = Bench()
    n.setup("x", "ANB", "A1")
    n.resync(memory=Memory())
    assert n.table == {}


def test_a_node_that_has_lost_its_store_uses_no_spare_channel_until_the_neighbour_has_released_all():
    n = Bench("x>A0")
    n.setup("x", "ANB", "A1")
    done = n.restart(store=False)
    assert (done.said, done.to("B").detour, done.to("B").lit) == (["Release A", "Release B", "Release C"], "", False)
    n.setup("y", "CNB", "C1")
    assert n.table == table("x>A0")
    n.confirm(done.to("B"))
    assert n.table == table("x>A0 C1>B5")


def test_a_release_of_all_drops_each_detour_that_came_on_that_link():
    n = Bench()
    n.setup("x", "ANB", "A1")
    n.setup("y", "CNB", "C1")
    done = n.handle(n.message(Release, "A", "", ports("A1 A2"), False))
    assert (done.said, n.table) == (["Release B", "Confirmation A"], table("C1>B6"))


def test_a_change_to_the_store_holds_only_what_has_changed():
    n = Bench()
    n.light(lost="C")
    n.setup("x", "ANB", "A1")
    before = n.agent.save()
    n.setup("y", "ANB", "A2")
    change = n.agent.memory(before)
    assert ([*change.passages], [*change.settings]) == (["to y"], ["to y"])
    n.agent.restore(before)
    assert n.agent.table == table("A1>B5")


def test_a_detour_that_one_repair_both_unblocks_and_ends_is_not_set_up():
    n = Bench(detours=(detour("x", "NA", "NBA", handling=SPLICES),))
    n.light(lost="AB")
    assert not n.restart(links={}).of(Setup)
