"""Bridges onto structures that are already connected, and the selectors at their far end."""

from dataclasses import replace

import pytest

from backhoe_wdm.model.messages import TraceReading
from backhoe_wdm.model.program import Bridge, Copy, Selector
from tests.node_agent.bench import DETECT, PROCESS, SWITCH, TIMING, Bench, link, port, ports, table, times


def bridge(id, cut, every=True, source=None, **copies):
    """Keywords name the outputs, and the links that rule each out."""
    copies = tuple(Copy(port(out), tuple(unless.split())) for out, unless in copies.items())
    return Bridge(f"trace {id}", link("N" + cut), port(source or id), copies, every)


def read(n, sequence=1, **readings):
    """Keywords name inputs, each with the trace label that is read there and since when."""
    return n.light(
        sights=tuple(TraceReading(port(at), id and f"trace {id}", ms) for at, (id, ms) in readings.items()),
        sequence=sequence,
    )


def tail_end(link="AN", **program):
    return Bench("A0>x", selectors=(Selector("trace x", link, port("x"), ports("B9 C9")),), **program)


def test_a_bridge_overwrites_a_cycle_with_marked_light_until_the_repair():
    n = Bench("C9>B9", bridges=(bridge("x", "A", B9=""),))
    effects = n.light(lost="A")
    assert (n.table, effects.marks) == (table("x>B9"), ((port("B9"), "trace x"),))
    assert times(effects) == {port("B9"): (DETECT, DETECT + PROCESS + SWITCH)}
    assert n.light().marks is None
    assert (n.next_step().light(regained="A").marks, n.table) == ((), table("C9>B9"))


@pytest.mark.parametrize(("older", "newer"), ["AC", "CA"])
def test_of_two_cuts_that_want_one_cycle_the_older_keeps_it(older, newer):
    n = Bench(bridges=(bridge("old", older, B9=""), bridge("new", newer, B9="")))
    n.light(lost=older)
    n.next_step().light(lost=newer)
    assert n.table == table("old>B9")
    n.next_step().light(regained=older)
    assert n.table == table("new>B9")


def test_without_notices_a_bridge_feeds_every_copy_that_it_does_not_see_to_be_broken():
    n = Bench(bridges=(bridge("x", "A", B8="DE", C9="CN", B9=""),))
    n.notice("D", down="DE")
    n.light(lost="AC")
    assert n.table == table("x>B8 x>B9")


def test_with_notices_a_bridge_feeds_only_the_first_copy_that_is_whole():
    n = Bench(bridges=(bridge("x", "A", every=False, B9="DE", C9=""),))
    n.light(lost="A")
    assert n.table == table("x>B9")
    effects = n.next_step().notice("D", down="DE", ms=6)
    assert (n.table, times(effects)[port("C9")]) == (table("x>C9"), (6, 6 + PROCESS + SWITCH))


def test_only_the_bridges_that_are_new_add_to_the_switching_time():
    both = bridge("x", "A", B7=""), bridge("y", "C", B8="", B9="", B10="")
    n = Bench(bridges=both, timing=replace(TIMING, extra_switch_ms=0.5))
    n.light(lost="A")
    assert {change.ms for change in n.next_step().light(lost="C").changes} == {DETECT + PROCESS + SWITCH + 2 * 0.5}


def test_a_bridge_carries_the_light_that_a_selector_has_put_in_place_of_its_own():
    selector = Selector("trace x", "AN", port("B0"), ports("C9"))
    n = Bench("A0>B0", selectors=(selector,), bridges=(bridge("y", "B", source="A0", C8=""),))
    n.light(lost="AB")
    read(n, C9=("x", 8))
    assert n.table == table("C9>B0 C9>C8")


def test_a_selector_watches_its_inputs_only_while_no_light_comes_on_its_link():
    n = tail_end()
    assert n.light(lost="C", defects="A").watches is None
    assert n.next_step().light(lost="A").watches == ports("B9 C9")
    assert n.light().watches is None
    assert n.next_step().light(regained="A").watches == ()


@pytest.mark.parametrize(
    ("first", "second", "taken", "began"),
    [
        (("x", 8), ("x", 20), "B9", 8),
        (("w", 8), ("x", 20), "C9", 20),
        (("y", 20), ("x", 8), "C9", 20),
        ((None, 0.5), ("x", 1), "C9", DETECT),
    ],
)
def test_a_selector_takes_the_first_input_with_its_own_label_once_that_is_clear(first, second, taken, began):
    n = tail_end()
    n.light(lost="A")
    effects = read(n, B9=first, C9=second)
    assert (n.table, times(effects)) == (table(f"{taken}>x"), {port("x"): (began, began + PROCESS + SWITCH)})


def test_a_selector_waits_for_its_better_input_to_report():
    n = tail_end()
    n.light(lost="A")
    assert not read(n, C9=("x", 8)).changes


def test_a_selector_leaves_an_input_that_anothers_light_has_overwritten():
    n = tail_end()
    n.light(lost="A")
    read(n, B9=("x", 8), C9=(None, 2))
    effects = read(n.next_step(), B9=("y", 6))
    assert (n.table, times(effects)) == (table("A0>x"), {port("x"): (6, 6 + PROCESS + SWITCH)})


@pytest.mark.parametrize(("sequence", "taken"), [(4, "B9"), (5, "B9"), (6, "C9")])
def test_a_reading_that_was_overtaken_is_ignored(sequence, taken):
    n = tail_end(None)
    read(n, 5, B9=("x", 8), C9=("x", 8))
    read(n, sequence, B9=(None, 9))
    assert n.table == table(f"{taken}>x")


@pytest.mark.parametrize("late", [False, True], ids=["before the repair", "after it"])
def test_readings_from_an_earlier_cut_are_not_trusted(late):
    n = tail_end()
    n.light(lost="A")
    read(n, B9=("x", 8))
    n.next_step().light(regained="A")
    if late:
        read(n, B9=("x", 1))
    n.next_step().light(lost="A")
    assert n.table == table("A0>x")


def test_a_restarted_node_keeps_its_selection_and_says_again_what_it_marks_and_watches():
    n = tail_end(bridges=(bridge("y", "A", B8=""),))
    n.light(lost="A")
    read(n, B9=(None, 2), C9=("x", 8))
    for begin in (n.restart, n.resync):
        begin()
        effects = n.wake()
        assert (n.table, effects.marks, effects.watches) == (
            table("C9>x y>B8"),
            ((port("B8"), "trace y"),),
            ports("B9 C9"),
        )


def test_a_bridge_is_timed_from_the_latest_news_though_that_was_delivered_first():
    n = Bench(bridges=(bridge("x", "A", every=False, B9="DE", C9=""),))
    n.notice("D", down="DE", ms=6)
    assert times(n.light(lost="A")) == {port("C9"): (6, 6 + PROCESS + SWITCH)}


def test_a_bridge_from_an_earlier_step_takes_its_new_source_when_that_is_selected():
    selector = Selector("trace x", "AN", port("B0"), ports("C9"))
    n = Bench("A0>B0", selectors=(selector,), bridges=(bridge("y", "B", source="A0", C8=""),))
    n.light(lost="AB", ms=30)
    effects = n.next_step().light(sights=(TraceReading(port("C9"), "trace x", 8),), ms=8)
    assert times(effects) == dict.fromkeys(ports("B0 C8"), (8, 8 + PROCESS + SWITCH))


def test_selectors_that_switch_at_one_instant_are_one_batch_and_one_that_stays_is_not_in_it():
    selectors = tuple(Selector(f"trace {id}", "AN", port(id), ports(f"B{at}")) for at, id in enumerate("wxyz"))
    n = Bench("A0>w A1>x A2>y A3>z", selectors=selectors, timing=replace(TIMING, extra_switch_ms=0.5))
    n.light(lost="A")
    effects = read(n, B0=("w", 8), B1=("x", 8), B2=(None, 8), B3=("z", 9))
    assert [ms - PROCESS - SWITCH for _, ms in map(times(effects).get, ports("w x z"))] == [8.5, 8.5, 9]


def test_a_bridge_that_is_taken_down_does_not_slow_the_one_that_is_put_up():
    n = Bench(
        bridges=(bridge("x", "A", B7="", B8=""), bridge("y", "C", B9="")), timing=replace(TIMING, extra_switch_ms=1)
    )
    n.light(lost="A")
    assert times(n.next_step().light(lost="C", regained="A"))[port("B9")] == (DETECT, DETECT + PROCESS + SWITCH)
