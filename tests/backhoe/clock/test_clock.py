"""The order in which things happen, timers, and the journal that undoes a trial."""

from heapq import heappop

from backhoe.clock.journal import Journal
from backhoe.clock.queue import Clock
from backhoe_wdm.model.events import Timer


def test_at_one_instant_the_plant_comes_first_then_each_role_in_its_own_order_and_last_the_timers():
    clock, timers = Clock("BA"), [Timer(("z",), 5), Timer(("a",), 5)]
    clock.schedule(6, None, "A", "later", 0)
    for timer in timers:
        clock.set_timer("B", timer, 0, 0)
    for sender, body in ("A", "a2"), ("A", "a1"), ("B", "b"), (None, "plant"):
        clock.schedule(5, sender, "A", body, 0)
    clock.schedule(4, "A", "B", "sooner", 3)
    entries = [heappop(clock.heap) for _ in range(8)]
    assert [entry[3] for entry in entries] == ["sooner", "plant", "b", "a2", "a1", *timers, "later"]
    assert (clock.now, entries[0][2], entries[0][4:]) == (0, "B", (3, 0))


def test_that_order_holds_however_much_has_happened():
    clock = Clock("AB")
    clock.schedule(5, "B", "A", "b", 0)
    for _ in range(5000):
        clock.schedule(5, "A", "B", "a", 0)
    assert max(clock.heap)[3] == "b"


def test_a_timer_runs_out_once_unless_it_was_set_again_or_cancelled():
    clock = Clock("AB")
    first, second, others, cancelled = Timer(("x",), 5), Timer(("x",), 5), Timer(("x",), 5), Timer(("y",), 5)
    for role, timer in ("A", first), ("A", second), ("B", others), ("A", cancelled), ("A", Timer(("y",), None)):
        clock.set_timer(role, timer, 0, 0)
    assert [clock.runs_out("A", timer) for timer in (first, cancelled, second, second)] == [False, False, True, False]
    assert clock.runs_out("B", others)


def test_one_roles_timers_can_be_cancelled_and_a_rewind_leaves_nothing_to_happen():
    clock, timer = Clock(["A1", "B1", "C1", "D1"]), Timer(("x",), 5)
    for role in "ABCD":
        clock.set_timer(role + "1", timer, 0, 0)
    clock.cancel_timers("".join("B1"))
    assert [clock.runs_out(role + "1", timer) for role in "ABC"] == [True, False, True]
    clock.rewind(3)
    assert (clock.now, clock.heap, clock.runs_out("D1", timer)) == (3, [], False)


def test_a_trial_is_undone_last_thing_first_and_only_as_far_as_it_began():
    journal, undone, part = Journal(), [], Clock("")
    journal.note(undone.append, "outside")
    journal.keep(part)
    with journal:
        journal.note(undone.append, 1)
        with journal:
            journal.keep(part)
            part.now = 1
            journal.note(undone.append, 2)
            journal.note(undone.append, 3)
        assert (undone, part.now, journal.in_trial) == ([3, 2], 0, True)
    assert (undone, journal.in_trial) == ([3, 2, 1], False)
