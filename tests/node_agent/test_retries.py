"""On a plane under interference, a message is sent until its receipt comes, and one that is late changes nothing."""

from dataclasses import replace

import pytest

from backhoe_wdm.model.events import Timer
from backhoe_wdm.model.messages import CONTROLLER, Alarm, Notice, Receipt, Release, Setup
from tests.node_agent.bench import RETRY, SIGNALLED, Bench, label, ports, table


def unreliable(plane="signalling", offline=(), **program):
    n = Bench(**program)
    n.resync(unreliable=(plane,), nodes=tuple("ABCNZ"), offline=offline)
    return n


def receipt(n, of, sender=None):
    return n.handle(Receipt(of.plane, of.to if sender is None else sender, "N", of.link, 0, 0, of.subject, of.sequence))


def test_only_a_message_on_a_plane_under_interference_asks_for_a_receipt():
    n = unreliable("control")
    assert (n.setup("x", "ANB", "A1", handling=SIGNALLED).to("B").first_sent, n.timers) == (None, {})
    (alarm,) = n.light(lost="C").of(Alarm)
    assert n.wait(RETRY).of(Alarm) == [replace(alarm, at=n.now)]
    assert (receipt(n, alarm, CONTROLLER).said, n.timers) == ([], {})


def test_a_set_up_is_sent_again_until_its_receipt_comes():
    n = unreliable()
    first = n.setup("x", "ANB", "A1", handling=SIGNALLED).to("B")
    assert first.first_sent == first.at
    assert n.wait(3 * RETRY).of(Setup) == [replace(first, at=first.at + tries * RETRY) for tries in (1, 2)]
    (timer,) = n.timers.values()
    receipt(n, first)
    assert not n.timers
    assert not n.handle(timer) + receipt(n, first)


def test_a_node_gives_up_after_fifty_tries_until_the_next_resync():
    n = unreliable(announce=True, offline=tuple("ABC"))
    n.light(lost="A")
    assert (1 + len(n.wait(1000 * RETRY).of(Notice)), n.timers) == (50, {})
    assert n.resync().of(Notice)


def test_a_release_replaces_the_set_up_and_a_receipt_for_that_does_not_stop_it():
    n = unreliable()
    setup = n.setup("x", "ANB", "A1", handling=SIGNALLED).to("B")
    (timer,) = n.timers.values()
    n.release("x", "A1")
    receipt(n, setup)
    assert not n.handle(Timer(timer.subject, timer.at))
    assert n.wait(RETRY).said == ["Release B"]


def test_a_broadcast_is_repeated_only_to_the_running_nodes_that_have_not_answered():
    n = unreliable(announce=True, offline=("C",))
    (notice,) = n.light(lost="A").of(Notice)
    receipt(n, notice, "B")
    assert [again.to for again in n.wait(RETRY).of(Notice)] == ["A", "Z"]


def test_a_resync_ends_the_retries():
    n = unreliable()
    n.setup("x", "ANB", "A1", handling=SIGNALLED)
    n.resync()
    assert (n.timers, n.agent.node.outbox.unanswered) == ({}, {})


@pytest.mark.parametrize("order", ["srs", "ssr", "rs", "srr"])
def test_a_message_that_is_repeated_or_overtaken_is_answered_but_changes_nothing(order):
    n = unreliable()
    sent = {
        "s": n.message(Setup, "A", "to x", (label("DAN", "A1"),), plane="signalling", first_sent=0),
        "r": n.message(Release, "A", "to x", ports("A1"), False, plane="signalling", first_sent=0),
    }
    for at, kind in enumerate(order):
        answer, *rest = n.handle(sent[kind])
        assert answer == Receipt("signalling", "N", "A", "AN", n.now, 0, sent[kind].subject, sent[kind].sequence)
        assert bool(rest) == (kind not in order[:at] and "r" not in order[:at])
    assert n.table == {}


def test_a_late_message_about_another_detour_is_still_news():
    n = unreliable()
    both = [n.message(Setup, "A", id, (label("DAN", f"A{at}", id),), first_sent=0) for at, id in enumerate("xy")]
    for setup in reversed(both):
        n.handle(setup)
    assert n.table == table("A0>x A1>y")


def test_a_message_from_before_the_interference_ended_cannot_undo_a_later_one():
    n = unreliable()
    late = n.message(Release, "A", "to x", (), False, first_sent=0)
    n.handle(late)
    n.resync()
    n.setup("x", "DAN", "A1", "x")
    assert (n.handle(late).said, n.table) == (["Receipt A"], table("A1>x"))
