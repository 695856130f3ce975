"""What a node tells the others and the controller, and what it makes of their news and programs."""

from dataclasses import replace

import pytest

from backhoe_agent.agent import Agent
from backhoe_wdm.model.events import Light, Resync
from backhoe_wdm.model.link_reports import LinkReport, lit_fibres, with_reports
from backhoe_wdm.model.messages import CONTROLLER, Alarm, Install, Inventory, Message, Notice
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.timing import ns
from tests.node_agent.bench import (
    GAP,
    HEEDS,
    IN_FIBRE,
    PROCESS,
    RECOVERY,
    SIGNAL,
    SIGNALLED,
    SWITCH,
    Bench,
    detour,
    port,
    ports,
    table,
)


def head_end(**program):
    """N takes x round by B when it hears that D-E is cut, or sees that its link to A is."""
    return Bench(detours=(detour("x", "NA DE", "NBF", handling=HEEDS),), **program)


def test_a_cut_is_reported_to_the_controller_and_announced_to_the_nodes():
    n = Bench(announce=True)
    n.notice("E", down="DE")
    alarm, notice = n.light(lost="A").of(Message)
    cut = LinkReport("AN", "N", n.now, True)
    assert alarm == Alarm("control", "N", CONTROLLER, None, n.now, n.now, (cut,))
    assert notice == Notice("signalling", "N", None, None, n.now + PROCESS + SIGNAL, n.now + 1, "N", n.now + 1, (cut,))
    alarm, notice = n.light(defect="B").of(Message)
    assert alarm.reports == notice.reports == (cut, LinkReport("BN", "N", n.now, True, Fibre("BN", "B")))
    assert not n.light(defect="B")
    assert n.light(regained="A").of(Notice)[0].reports[0] == LinkReport("AN", "N", n.now)


@pytest.mark.parametrize(
    ("announce", "signalling", "lost"), [(False, True, "A"), (True, False, "A"), (True, True, "ABC")]
)
def test_no_notice_is_sent_unasked_or_without_signalling_or_without_a_link(announce, signalling, lost):
    n = Bench(announce=announce)
    n.resync(signalling=signalling)
    assert [type(message) for message in n.light(lost=lost)] == [Alarm]


def test_a_node_that_is_newly_asked_to_announce_tells_of_the_cuts_that_stand():
    n = Bench()
    n.light(lost="A")
    assert [len(n.install(announce=True).of(Notice)) for _ in range(2)] == [1, 0]


def test_with_signalling_off_only_in_band_set_ups_are_sent():
    n = Bench(detours=(detour("x", "NA", "NBA"), detour("y", "NA", "NCA", handling=SIGNALLED)))
    n.resync(signalling=False)
    assert n.light(lost="A").said == ["Setup B"]


def test_a_notice_has_paid_for_signalling_on_its_way():
    assert head_end().notice("E", down="DE").switched == {port("B5"): PROCESS + SWITCH}


def test_news_that_does_not_concern_a_node_is_kept():
    n = head_end()
    assert not n.notice("Y", down="YZ")
    n.install(detours=(detour("y", "YZ", "NCZ", handling=HEEDS),))
    assert n.table == table("y>C5")


def test_a_node_believes_its_own_receivers_over_a_notice():
    n = head_end()
    assert not n.notice("A", down="AN")
    n.light(lost="A")
    assert (n.notice("A", up="AN"), n.table) == ([], table("x>B5"))


@pytest.mark.parametrize(
    ("origin", "serial", "heeded"), [("E", 4, False), ("E", 5, False), ("E", 6, True), ("D", 1, True)]
)
def test_a_notice_is_ignored_if_a_later_one_has_come_from_the_same_node(origin, serial, heeded):
    n = head_end()
    n.notice("E", up="DE", serial=5)
    assert bool(n.notice(origin, down="DE", serial=serial)) == heeded


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("end", "whole_since", "cut"),
    [("D", 499, 500), ("D", 500, 500), ("D", 501, None), ("E", 499, 500), ("E", 501, None)],
)
def test_of_all_that_the_ends_say_of_a_link_the_newest_counts_in_any_order(end, whole_since, cut, order):
    reports = [LinkReport("DE", "E", 500, True, Fibre("DE", "D")), LinkReport("DE", end, whole_since)][::order]
    known = with_reports({}, reports)
    word = known["DE"][0]
    assert (word.since if word.down else None, bool(lit_fibres(known))) == (cut, bool(cut))
    assert with_reports(known, reports) is known


def test_in_fibre_a_notice_is_flooded_once_on_every_other_link_that_is_whole():
    n = Bench(timing=IN_FIBRE, announce=True)
    done = n.light(lost="C")
    assert (done.said, done.leaves("A")) == (["Notice A", "Notice B"], 2 * (PROCESS + SIGNAL))
    done = n.notice("E", down="DE", by="B", serial=7)
    assert (done.said, done.leaves("A")) == (["Notice A"], PROCESS + SIGNAL)
    assert (done.to("A").sender, done.to("A").origin, done.to("A").link) == ("N", "Far E", "AN")
    assert not n.notice("E", down="DE", by="A", serial=7)


def test_in_fibre_parts_that_meet_again_tell_each_other_all_that_they_have_heard_as_news():
    n = Bench(timing=IN_FIBRE, announce=True)
    n.light(lost="C")
    n.notice("E", down="DE", by="B", again=True)
    told = [(notice.origin, notice.again) for notice in n.light(regained="C").of(Notice) if notice.to == "C"]
    assert told == [("N", False), ("Far E", False)]


@pytest.mark.parametrize("home", ["", "x>A0", "x>A1", "x>A2", "x>A1 y>B0"])
def test_a_new_programs_cross_connects_replace_the_old_ones(home):
    n = Bench("x>A1")
    changed = {out for out, _ in table(home).items() ^ table("x>A1").items()}
    assert (n.install(home).switched, n.table) == (dict.fromkeys(changed, PROCESS + SWITCH), table(home))


def test_a_new_program_leaves_an_output_that_a_detour_has_until_that_goes():
    n = Bench("A0>x")
    n.setup("x", "ABN", "B1", "x")
    assert not n.install("C0>x").switched
    n.release("x", "B1")
    assert n.table == table("C0>x")


@pytest.mark.parametrize("older", [0, 1])
def test_a_stale_program_is_ignored(older):
    n = Bench("x>A0")
    program = n.program
    assert (n.install("", version=program.version - older), n.agent.program) == ([], program)


def test_a_new_agent_keeps_what_comes_before_its_first_program_and_acts_on_it_then():
    agent, program = Agent("N"), replace(head_end().program, cross_connects=tuple(table("x>A0").items()))
    assert not agent.handle(1, Resync()) + agent.handle(2, Light({"AN": "dark"}))
    assert agent.handle(3, Install("control", CONTROLLER, "N", None, 0, 1, program))
    assert agent.table == table("x>A0 x>B5")


def test_a_node_that_is_cut_off_from_the_controller_says_nothing_to_it_until_it_is_joined_again():
    n = Bench(inventory=True)
    n.setup("x", "CNB", "C1")
    n.wait(RECOVERY)
    assert not n.light(lost="A", connected=False).of(Message) + n.light(regained="A").of(Message)
    assert not n.resync(connected=False).of(Alarm | Inventory)
    alarm, inventory = n.light(connected=True).of(Message)
    assert (len(alarm.reports), alarm.version, inventory.held) == (1, n.program.version, ports("B5"))
    assert n.light(lost="A").of(Alarm)[0].version == n.program.version
    n.install()
    assert n.light(regained="A").of(Alarm)[0].version is None


def test_an_inventory_is_sent_once_the_recovery_should_be_over_and_only_if_it_has_changed():
    n = Bench(inventory=True)
    n.notice("E", down="DE", since=(cut := n.now))
    n.setup("x", "ANB", "A1")
    n.setup("y", "BAN", "A2")
    (inventory,) = n.wait(RECOVERY).of(Inventory)
    assert (inventory.at, inventory.held, inventory.landed) == (cut + RECOVERY, ports("B5"), {"to y": ("AB", "AN")})
    release = n.release("x", "A1").to("B")
    assert not n.wait(RECOVERY)  # the channel is held until B confirms
    n.confirm(release)
    n.setup("y", "BDAN", "A2")
    (inventory,) = n.wait(RECOVERY)
    assert ((inventory.at - cut) % RECOVERY, inventory.held, inventory.landed) == (0, (), {"to y": ("BD", "AD", "AN")})


def test_a_later_cut_puts_the_inventory_off():
    n = head_end(inventory=True)
    n.light(lost="A")
    n.light(lost="C")
    assert [inventory.at for inventory in n.wait(RECOVERY)] == [n.now]


def test_a_node_that_is_not_asked_for_an_inventory_sends_none():
    n = Bench()
    n.setup("x", "ANB", "A1")
    assert not n.timers
    assert not n.restart().of(Inventory)


@pytest.mark.parametrize(("before", "busy"), [(0, [True, False]), (1, [False])])
def test_an_inventory_says_so_if_the_last_switch_may_not_have_reached_the_next_node_and_another_follows(before, busy):
    n = head_end(inventory=True)
    n.light(lost="A")
    n.setup("y", "CNB", "C1", after=RECOVERY - PROCESS - SWITCH - ns(1) - before)
    assert [inventory.busy for inventory in n.wait(3 * RECOVERY).of(Inventory)] == busy


def test_in_fibre_a_notice_that_a_flicker_may_have_lost_is_flooded_again():
    n = Bench(timing=replace(IN_FIBRE, hold_off_ms=30), announce=True)
    n.light(lost="A")
    n.light(lost="C", after=2 * GAP)
    assert n.light(regained="C").said == ["Notice C"]
