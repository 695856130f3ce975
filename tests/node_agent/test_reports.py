"""What a node tells the others and the controller, what it makes of their news, and how it restarts."""

from dataclasses import replace

import pytest

from backhoe_agent.agent import Agent
from backhoe_wdm.model.messages import Alarm, ControlPath, Install, Inventory, Light, Notice, Resync, Wake
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.program import Handling
from tests.node_agent.bench import (
    CONTROL,
    DETECT,
    PROCESS,
    SIGNAL,
    SIGNALLED,
    SWITCH,
    TIMING,
    Bench,
    detour,
    neighbours,
    of_kind,
    port,
    ports,
    sent,
    table,
    times,
)

IN_FIBRE = replace(TIMING, control_network="in-fibre")


def head_end(**program):
    """N takes x round by B when it hears that D-E or E-F is cut, or sees that its link to A is."""
    return Bench(detours=(detour("x", "NA DE EF", "NBF", handling=Handling(notices=True)),), **program)


def test_a_cut_is_reported_to_the_controller_and_announced_to_the_nodes():
    n, delays = Bench(announce=True), {"AN": {"D": 2.0}}
    assert n.light(lost="A", delays=delays).sends == [
        Alarm("N", n.step, DETECT + CONTROL, ("AN",)),
        Notice("N", n.step, DETECT + PROCESS + SIGNAL, {"AN": n.step}, ("BN", "CN"), "N", 0, (), delays),
    ]
    for other in "ABYZ":
        n.notice(other)
    alarm, notice = n.light(defects="B").sends
    assert (notice.sequence, notice.lit, alarm.lit) == (1, (Fibre("BN", "B"),), (Fibre("BN", "B"),))
    assert not n.light(defects="B").sends
    _, notice = n.next_step().light(regained="A").sends
    assert (notice.sequence, notice.down, notice.lit) == (0, {"BN": n.step - 1}, (Fibre("BN", "B"),))


@pytest.mark.parametrize(
    ("announce", "signalling", "lost"), [(False, True, "A"), (True, False, "A"), (True, True, "ABC")]
)
def test_no_notice_is_sent_unasked_or_without_signalling_or_without_a_link(announce, signalling, lost):
    n = Bench(announce=announce)
    n.resync(signalling=signalling)
    n.wake()
    assert [type(message) for message in n.next_step().light(lost=lost).sends] == [Alarm]


def test_with_signalling_off_only_in_band_labels_are_sent():
    n = Bench(detours=(detour("x", "NA", "NBA"), detour("y", "NA", "NCA", handling=SIGNALLED)))
    n.resync(signalling=False)
    n.wake()
    effects = n.next_step().light(lost="A")
    assert (bool(sent(effects, "B")), sent(effects, "C")) == (True, None)


@pytest.mark.parametrize(
    ("delays", "delay"),
    [
        (None, 0),
        ({"DE": {"Z": 9.0}}, 0),
        ({"DE": {"N": 2.5}, "YZ": {"N": 9.0}}, 2.5),
        ({"DE": {"N": 2.5}, "EF": {"N": 7.0}}, 7),
    ],
)
def test_a_node_acts_on_a_notice_when_the_news_that_concerns_it_has_arrived(delays, delay):
    effects = head_end().notice("E", down=" ".join(["DE", "YZ", *(delays or ())]), ms=4, delays=delays)
    assert times(effects) == {port("B5"): (4 + delay, 4 + delay + PROCESS + SWITCH)}


def test_news_that_does_not_concern_a_node_is_kept_but_does_not_delay_it():
    n = head_end()
    assert not n.notice("Y", down="YZ", ms=90).sends
    assert times(n.light(lost="A"))[port("B5")][0] == DETECT
    n.next_step().install(detours=(detour("y", "YZ", "NCZ", handling=Handling(notices=True)),))
    assert n.table == table("y>C5")


def test_a_node_believes_its_own_receivers_over_a_notice():
    n = head_end()
    n.notice("A", down="AN")
    n.light(lost="C")
    assert n.table == {}
    n.light(lost="A")
    n.notice("A", up="AN", sequence=1)
    assert n.table == table("x>B5")


@pytest.mark.parametrize(
    ("origin", "sequence", "ignored"),
    [("E", 4, True), ("E", 5, True), ("E", 6, False), ("D", 0, False), ("F", 0, False)],
)
def test_a_notice_is_ignored_if_a_later_one_has_come_from_the_same_node(origin, sequence, ignored):
    n = head_end()
    n.notice("E", up="DE", sequence=5)
    n.notice(origin, down="DE", sequence=sequence)
    assert (not n.table) == ignored


def test_an_end_that_has_yet_to_hear_of_a_cut_does_not_undo_the_news_of_it():
    n = head_end()
    n.notice("E", down="DE")
    n.notice("D", up="DE")
    assert n.table == table("x>B5")
    n.next_step().notice("D", up="DE")
    assert n.table == {}


def test_a_message_from_an_earlier_step_is_ignored_unless_it_is_a_program():
    n = head_end()
    n.next_step().light()
    n.handle(Light("N", n.step - 1, DETECT, lost=("AN",)))
    assert n.table == {}
    n.handle(Install("N", 1, 0, replace(n.program, version=2, cross_connects=tuple(table("x>A0").items()))))
    assert (n.table, n.agent.step) == (table("x>A0"), n.step)


def test_in_fibre_a_notice_is_flooded_once_on_every_other_link_that_is_whole():
    n = head_end(timing=IN_FIBRE, announce=True)
    assert [(copy.to, copy.link) for copy in of_kind(n.light(lost="C"), Notice)] == [("A", "AN"), ("B", "BN")]
    assert not n.notice("E", down="DE", link="CN").sends  # it died with the fibre
    for origin, down in (("Y", "YZ"), ("E", "DE")):
        copies = of_kind(n.notice(origin, down=down, link="BN"), Notice)
        assert [(copy.sender, copy.origin, copy.to) for copy in copies] == [("N", origin + " far away", "A")]
        assert not n.notice(origin, down=down, link="AN").sends
    assert n.next_step().notice("Y", up="YZ", link="CN").sends  # the link is mended, though N has yet to see that


def test_parts_that_have_met_again_are_told_the_state_of_the_links():
    assert [type(message) for message in Bench(announce=True).light(rejoined=True).sends] == [Notice]


@pytest.mark.parametrize("announce", [True, False])
def test_a_new_program_is_acted_on_when_it_has_come_the_way_from_the_controller(announce):
    n = Bench("x>A0 y>A1")
    assert not n.light(control=ControlPath(2.5)).sends
    effects = n.install(ms=6, cross_connects=tuple(table("y>A1 x>B0").items()), announce=announce)
    assert times(effects) == dict.fromkeys(ports("A0 B0"), (8.5, 8.5 + PROCESS + SWITCH))
    assert effects.announces == announce
    assert n.light(lost="C").sends[0].ms == DETECT + CONTROL + 2.5
    for stale in (1, 2):
        assert not n.handle(Install("N", n.step + 9, 6, replace(n.program, version=stale, cross_connects=()))).changes
        assert (n.agent.program, n.agent.step) == (n.program, n.step)


@pytest.mark.parametrize("way", [0.0, 2.5])
def test_a_node_that_is_cut_off_from_the_controller_catches_up_when_it_is_joined_again(way):
    n = Bench(inventory=True)
    assert not n.light(lost="A", control=ControlPath(None)).sends
    assert not n.light(control=ControlPath(None)).sends
    n.install(detours=(detour("x", "NA", "NBA"),))
    assert (n.table, n.wake().sends) == ({}, [])
    effects = n.next_step().light(control=ControlPath(way), ms=7)
    assert of_kind(effects, Alarm) == [Alarm("N", n.step, 7 + CONTROL + way, ("AN",))]
    assert times(effects)[port("B5")][0] == 7 + CONTROL + way


def test_a_node_that_is_joined_again_repeats_its_inventory():
    n = Bench(inventory=True)
    n.resync(control=ControlPath(None))
    n.wake()
    assert n.next_step().light(control=ControlPath(1.0)).wake
    assert n.wake(20).sends == [Inventory("N", n.step, 20 + CONTROL + 1, (), {})]


def test_an_inventory_is_sent_once_all_is_quiet_and_only_if_it_has_changed():
    n = Bench(inventory=True)
    assert not n.light(lost="C").wake
    ending = n.label("y", "BAN", "A2")
    assert n.tell("A", n.label("x", "ANB", "A1"), ending).wake
    assert n.wake(20).sends == [Inventory("N", n.step, 20 + CONTROL, ports("B5"), {"detour y": ("AB", "AN")})]
    assert not n.wake().sends
    release = sent(n.next_step().tell("A", ending), "B")
    assert not n.wake().sends  # the channel is held until B confirms
    assert n.confirm(release).wake
    assert n.wake().sends[0].held == ()
    n.resync()
    assert n.wake().sends[0].landed == {"detour y": ("AB", "AN")}


def test_a_node_that_is_not_asked_for_an_inventory_sends_none():
    n = Bench()
    n.tell("A", n.label("x", "ANB", "A1"))
    assert not n.wake().sends


def test_a_new_agent_switches_nothing_until_it_has_a_program_and_its_resync_has_ended():
    agent, program = Agent("N"), Bench("x>A0", announce=True).program
    assert (agent.memory(), agent.step) == (None, 0)
    agent.handle(Resync("N", 1, 0, {}))
    assert not agent.handle(Wake("N", 1, 0)).changes
    assert not agent.handle(Install("N", 1, 0, program)).changes
    assert not agent.handle(Light("N", 1, 0, lost=("BN",))).changes
    effects = agent.handle(Wake("N", 1, 0))
    assert (agent.table, effects.announces, effects.wake) == (table("x>A0"), True, False)

    unsynced = Agent("N")
    unsynced.handle(Install("N", 1, 0, program))
    assert not unsynced.handle(Wake("N", 1, 0)).changes


@pytest.mark.parametrize(
    ("resync", "said"),
    [
        ({}, []),
        ({"down": {"AN": 1}}, [Alarm, Notice]),
        ({"offline": ("D",)}, [Notice]),
        ({"partitioned": True}, [Notice]),
    ],
)
def test_in_a_resync_silence_means_all_is_well_only_if_all_can_speak(resync, said):
    effects = Bench(announce=True).resync(**resync)
    assert ([type(message) for message in effects.sends], effects.wake) == (said, True)


@pytest.mark.parametrize(
    ("resync", "said_again", "stays"),
    [
        ({}, False, False),
        ({}, "E", True),
        ({}, "Z", True),
        ({"offline": ("E",)}, False, True),
        ({"partitioned": True}, False, True),
        ({"signalling": False}, False, True),
    ],
)
@pytest.mark.parametrize("begin", [Bench.resync, Bench.restart])
def test_a_cut_that_is_not_said_again_is_over_only_if_all_could_speak(begin, resync, said_again, stays):
    n = head_end()
    n.notice("E", down="DE")
    begin(n, **resync)
    if said_again:
        n.notice(said_again, down="DE")
    n.wake()
    assert bool(n.table) == stays


def test_a_resync_keeps_what_the_node_knows_of_its_own_lit_fibres():
    n = Bench(announce=True)
    n.resync({"AN": 2}, defects=("AN",))
    n.wake()
    assert n.agent.dark == (Fibre("AN", "N"),)


@pytest.mark.parametrize(
    ("resync", "stays"), [({"offline": ("F",)}, True), ({"partitioned": True}, False), ({}, False)]
)
def test_a_repair_that_a_node_missed_is_not_acted_on_while_another_agent_is_stopped(resync, stays):
    n = head_end()
    n.light(lost="A")
    n.restart(down={}, **resync)
    n.resync(**resync)
    n.wake()
    assert bool(n.table) == stays
    n.next_step().light(regained="A")
    assert n.table == {}


def test_a_recovery_that_is_kept_for_a_stopped_agent_ends_on_fresh_notice_of_the_repair():
    n = head_end()
    n.notice("E", down="DE")
    n.resync(offline=("F",))
    n.notice("E", up="DE")
    n.wake()
    n.next_step().notice("Y", up="YZ")
    n.light(lost="C")
    assert n.table == table("x>B5")
    n.notice("E", up="DE")
    assert n.table == {}


def test_a_restarted_node_says_its_lists_again_and_keeps_every_channel_where_it_is():
    n = Bench()
    late = n.label("late", "ANB", "A2", ms=9)
    n.tell("A", n.label("gone", "ANB", "A1"), late, n.label("ending", "BAN", "A3", lands="x"))
    before = sent(n.next_step().tell("A", late), "B")
    again = sent(n.restart(), "B")
    assert (again.labels, again.news, again.sequence) == (before.labels, 0, before.sequence + 1)
    assert again.released_ms is not None
    assert (n.wake().changes, n.table) == ([], table("A2>B6"))
    n.next_step().tell("C", n.label("new", "CNB", "C1"))
    assert n.table == table("A2>B6")  # B has yet to confirm that the other channel is free


def test_an_empty_list_is_said_again_too():
    n = Bench()
    n.tell("A", n.label("x", "ANB", "A1"))
    n.confirm(sent(n.next_step().tell("A"), "B"))
    again = sent(n.restart(), "B")
    assert (again.labels, again.released_ms) == ((), None)


def test_what_reaches_a_restarted_node_before_its_resync_is_newer_than_its_memory():
    n = head_end()
    n.tell("A", n.label("y", "ANC", "A1"))
    n.notice("E", down="DE")
    old, n.agent = n.agent, Agent("N")
    n.agent.load(n.program)
    n.next_step().tell("A", released_ms=1.0)
    n.notice("E", up="DE")
    n.handle(Resync("N", n.step, 0, {}, fabric=tuple(old.table.items()), memory=old.memory(), partitioned=True))
    n.wake()
    assert n.table == {}


@pytest.mark.parametrize(("cut_in", "kept"), [(-1, "A1>B5"), (0, ""), (1, "")])
def test_stored_labels_die_if_their_link_was_cut_and_mended_while_the_agent_was_stopped(cut_in, kept):
    n = Bench()
    n.tell("A", n.label("x", "ANB", "A1"))
    cut = {"AN": n.step + cut_in}
    n.next_step().restart(interrupted=cut)
    n.wake()
    assert n.table == table(kept)


def test_a_node_that_has_lost_its_memory_reuses_no_lit_channel_until_the_neighbour_has_answered():
    n = Bench(neighbours=neighbours(pool=(5,)))
    n.tell("A", n.label("x", "ANB", "A1"))
    lists = n.restart(memory=False).sends
    assert {(said.to, said.plane, said.sequence) for said in lists} == {
        (to, plane, 1) for to in "ABC" for plane in ("inband", "signalling")
    }
    (asking,) = [said for said in lists if said.released_ms is not None]
    assert (asking.to, asking.released_ms) == ("B", PROCESS + 3)
    n.tell("C", n.label("y", "CNB", "C1"))
    n.wake()
    assert n.table == {}
    n.confirm(asking)
    assert n.table == table("C1>B5")


def test_a_recovery_that_is_kept_does_not_make_every_notice_news():
    n = Bench(detours=(detour("x", "DE", "NBF", handling=Handling(notices=True)), detour("y", "NA", "NCA")))
    n.notice("E", down="DE")
    n.resync(offline=("F",))
    n.wake()
    n.next_step().notice("Y", down="YZ", ms=90)
    assert times(n.light(lost="A"))[port("C5")][0] == DETECT


def test_an_inventory_follows_a_detour_that_starts_here_and_a_new_route_of_one_that_ends_here():
    assert head_end(inventory=True).light(lost="A").wake
    n = Bench(inventory=True)
    n.tell("A", n.label("y", "BAN", "A2"))
    n.wake()
    effects = n.next_step().tell("A", n.label("y", "BDAN", "A2"))
    assert (effects.changes, effects.wake) == ([], True)


@pytest.mark.parametrize("home", ["", "x>A0", "x>A1", "x>A2", "x>A1 y>B0"])
def test_a_new_programs_cross_connects_replace_the_old_ones(home):
    n = Bench("x>A1")
    n.install(cross_connects=tuple(table(home).items()))
    assert n.table == table(home)
