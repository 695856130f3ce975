"""Bridges onto structures that are already connected, and the selectors at their far end."""

import pytest

from backhoe_wdm.model.events import Watch
from backhoe_wdm.model.program import Bridge, Copy, Selector
from tests.node_agent.bench import (
    EXTRA,
    HOLD_OFF,
    HOLDS_OFF,
    ONE_BY_ONE,
    PROCESS,
    SWITCH,
    WAIT,
    WAITS,
    Bench,
    link,
    port,
    ports,
    table,
)


def bridge(id, cut, every=True, source=None, **copies):
    """Keywords name the outputs, and the links that rule each out."""
    copies = tuple(Copy(port(out), tuple(unless.split())) for out, unless in copies.items())
    return Bridge(f"trace {id}", link("N" + cut), port(source or id), copies, every)


def tail_end(**program):
    """While A's link is dark, N takes x from B9 or C9."""
    return Bench("A0>x", selectors=(Selector("trace x", "AN", port("x"), ports("B9 C9")),), **program)


def one_plus_one(**program):
    """N always gets x from both A0 and B9."""
    n = Bench("A0>x", selectors=(Selector("trace x", None, port("x"), ports("A0 B9")),), **program)
    n.read(A0="x", B9="x")
    return n


def test_a_bridge_overwrites_a_cycle_with_marked_light_until_the_repair():
    n = Bench("C9>B9", bridges=(bridge("x", "A", B9=""),))
    assert n.light(lost="A").switched == {port("B9"): PROCESS + SWITCH}
    assert (n.table, n.marks) == (table("x>B9"), {port("B9"): "trace x"})
    n.light(regained="A")
    assert (n.table, n.marks) == (table("C9>B9"), {})


@pytest.mark.parametrize(("older", "newer"), ["AC", "CA"])
def test_of_two_cuts_that_want_one_cycle_the_older_keeps_it(older, newer):
    n = Bench(bridges=(bridge("old", older, B9=""), bridge("new", newer, B9="")))
    n.light(lost=older)
    n.light(lost=newer)
    assert n.table == table("old>B9")
    n.light(regained=older)
    assert n.table == table("new>B9")


def test_without_notices_a_bridge_feeds_every_copy_that_it_does_not_see_to_be_broken():
    n = Bench(bridges=(bridge("x", "A", B8="DE", C9="CN", B9=""),))
    n.notice("D", down="DE")
    n.light(lost="AC")
    assert n.table == table("x>B8 x>B9")


def test_with_notices_a_bridge_feeds_only_the_first_copy_that_is_whole():
    n = Bench(bridges=(bridge("x", "A", every=False, B9="DE", C9="EF"),))
    n.light(lost="A")
    assert n.table == table("x>B9")
    for down, up, fed in ("DE", "", "x>C9"), ("EF", "", ""), ("", "DE EF", "x>B9"):
        n.notice("E", down, up)
        assert n.table == table(fed)


def test_only_the_bridges_that_are_new_add_to_the_switching_time():
    n = Bench(bridges=(bridge("x", "A", B7=""), bridge("y", "C", B8="", B9="", B10="")), timing=ONE_BY_ONE)
    n.light(lost="A")
    assert n.light(lost="C").switched == dict.fromkeys(ports("B8 B9 B10"), PROCESS + SWITCH + 2 * EXTRA)


def test_a_bridge_carries_the_light_that_a_selector_has_put_in_place_of_its_own():
    selector = Selector("trace x", "AN", port("B0"), ports("C9"))
    n = Bench("A0>B0", selectors=(selector,), bridges=(bridge("y", "B", source="A0", C8=""),))
    n.light(lost="AB")
    assert n.read(C9="x").switched == dict.fromkeys(ports("B0 C8"), PROCESS + SWITCH)
    assert n.table == table("C9>B0 C9>C8")


def test_a_selector_watches_its_inputs_only_while_no_light_comes_on_its_link():
    n = tail_end()
    assert not n.light(lost="C", defect="A").of(Watch)
    assert n.light(lost="A").of(Watch) == [Watch(n.now + PROCESS, ports("B9 C9"), ())]
    assert not n.light(regained="C").of(Watch)
    assert n.light(regained="A").of(Watch) == [Watch(n.now + PROCESS, (), ports("B9 C9"))]


@pytest.mark.parametrize(("first", "taken"), [("x", "B9"), ("w", "C9"), ("y", "C9"), (None, "C9")])
def test_a_selector_takes_the_first_input_with_its_own_label_once_that_is_clear(first, taken):
    n = tail_end()
    n.light(lost="A")
    assert not n.read(C9="x").switched
    assert (n.read(B9=first).switched, n.table) == ({port("x"): PROCESS + SWITCH}, table(f"{taken}>x"))


def test_a_selector_leaves_an_input_that_anothers_light_has_overwritten():
    n = tail_end(timing=HOLDS_OFF)
    n.light(lost="A")
    n.read(after=HOLD_OFF, B9="x", C9=None)
    assert n.table == table("B9>x")
    n.read(B9="y")
    assert n.table == table("A0>x")


@pytest.mark.parametrize(("sequence", "taken"), [(4999, "A0"), (5000, "A0"), (5001, "B9")])
def test_a_reading_that_was_overtaken_is_ignored(sequence, taken):
    n = one_plus_one()
    n.read(sequence=5000, A0="x")
    n.read(sequence=sequence, A0=None)
    assert n.table == table(f"{taken}>x")


def test_readings_from_an_earlier_cut_are_not_trusted():
    n = tail_end()
    n.light(lost="A")
    n.read(B9="x")
    n.light(regained="A")
    n.read(B9="x")
    n.light(lost="A")
    assert n.table == table("A0>x")


@pytest.mark.parametrize("begin", [Bench.restart, Bench.resync])
def test_in_a_resync_a_node_keeps_its_selection_and_says_again_what_it_marks_and_watches(begin):
    n = tail_end(bridges=(bridge("y", "A", B8=""),))
    n.light(lost="A")
    n.read(B9=None, C9="x")
    n.marks, n.watched = {}, {port("A7")}
    begin(n)
    assert (n.table, n.marks, n.watched) == (table("C9>x y>B8"), {port("B8"): "trace y"}, {*ports("B9 C9")})


def test_a_new_program_changes_what_is_bridged_watched_and_selected():
    n = tail_end()
    n.light(lost="A")
    n.read(B9="x")
    n.install(bridges=(bridge("y", "A", B8=""),))
    assert n.table == table("B9>x y>B8")
    n.install(selectors=())
    assert (n.table, n.watched) == (table("A0>x y>B8"), set())


def test_a_one_plus_one_selector_leaves_a_dark_input_only_after_the_hold_off():
    n = one_plus_one(timing=HOLDS_OFF)
    n.read(A0=None)
    n.read(A0="x")
    assert not n.wait(HOLD_OFF).switched
    n.read(A0=None)
    assert n.wait(HOLD_OFF).switched == {port("x"): HOLD_OFF + PROCESS + SWITCH}


def test_a_one_plus_one_selector_goes_back_once_its_working_input_has_stayed_lit_for_the_whole_wait():
    n = one_plus_one(timing=WAITS)
    for seen in (None, "x", None):
        n.read(A0=seen)
    assert (n.table, n.timers) == (table("B9>x"), {})
    n.read(A0="x")
    assert (n.wait(WAIT).switched, n.table) == ({port("x"): WAIT + PROCESS + SWITCH}, table("A0>x"))


def test_a_one_plus_one_selector_that_waits_goes_back_at_once_if_the_standby_fails():
    n = one_plus_one(timing=WAITS)
    for reading in {"A0": None}, {"A0": "x"}, {"B9": None}:
        n.read(**reading)
    assert n.table == table("A0>x")


def test_a_connection_that_is_being_set_up_has_no_wait_to_serve():
    n = Bench("A0>x", WAITS, selectors=(Selector("trace x", None, port("x"), ports("A0 B9")),))
    n.read(A0=None, B9="x")
    n.read(A0="x")
    assert n.table == table("A0>x")


def test_a_non_revertive_selector_stays_through_a_restart_until_the_operator_takes_it_back():
    n = one_plus_one(revertive=False)
    n.read(A0=None)
    n.restart()
    n.read(A0="x", B9="x")
    assert (n.table, n.timers) == (table("B9>x"), {})
    n.resync(revert=True)
    n.read(A0="x", B9="x")
    assert n.table == table("A0>x")


def waiting_ends():
    """A's link is mended. N still bridges y on to the cycle from C9 to B9, and takes x from the one from B8."""
    selector = Selector("trace x", "AN", port("x"), ports("B8"))
    n = Bench("A0>x C9>B9", WAITS, selectors=(selector,), bridges=(bridge("y", "A", B9=""), bridge("z", "C", B9="")))
    n.light(lost="A")
    n.read(B8="x")
    n.light(regained="A")
    assert (n.table, n.watched) == (table("B8>x y>B9"), {*ports("B8 C9")})
    return n


def test_a_bridge_and_a_selector_wait_to_restore():
    n = waiting_ends()
    assert n.wait(WAIT).switched == dict.fromkeys(ports("x B9"), WAIT + PROCESS + SWITCH)
    assert (n.table, n.watched) == (table("A0>x C9>B9"), set())


@pytest.mark.parametrize(("seen", "fed"), [(None, "y"), ("y", "y"), ("other", "C9")])
def test_a_waiting_bridge_gives_way_to_the_light_of_another_cut(seen, fed):
    n = waiting_ends()
    n.read(C9=seen)
    assert n.table == table(f"B8>x {fed}>B9")


def test_a_new_cut_here_takes_the_cycle_from_a_waiting_bridge_and_a_waiting_selector_leaves_a_dark_input():
    n = waiting_ends()
    n.light(lost="C")
    n.read(B8=None)
    assert n.table == table("A0>x z>B9")


def test_a_bridge_feeds_both_copies_while_the_better_one_waits_to_restore():
    n = Bench("A8>B9 A9>C9", WAITS, bridges=(bridge("x", "A", every=False, B9="DE", C9=""),))
    n.notice("E", down="DE")
    n.light(lost="A")
    n.notice("E", up="DE")
    assert n.table == table("x>B9 x>C9")
    n.wait(WAIT)
    assert n.table == table("x>B9 A9>C9")


@pytest.mark.parametrize(("noise", "taken"), [(9.0, "C8"), (11.0, "B8")])
def test_the_tail_end_then_keeps_the_other_copy_if_that_is_good(noise, taken):
    n = Bench("A0>x", WAITS, selectors=(Selector("trace x", "AN", port("x"), ports("B8 C8")),), noise_limit=10.0)
    n.notice("E", down="DE")
    n.light(lost="A")
    n.read(noise=noise, B8=None, C8="x")
    n.notice("E", up="DE")
    n.read(B8="x")
    assert n.table == table(f"{taken}>x")


def test_a_waiting_bridge_stops_when_its_own_light_goes_dark():
    n = Bench("C0>A0 C9>B9", WAITS, bridges=(bridge("x", "A", source="C0", B9=""),))
    n.light(lost="A")
    n.light(regained="A")
    assert n.marks == {port("B9"): "trace x"}
    n.light(lost="C")
    assert (n.table, n.marks) == (table("C0>A0 C9>B9"), {})


@pytest.mark.parametrize(("noise", "taken"), [(9.0, "B8"), (11.0, "A0")])
def test_a_tail_end_that_cannot_see_the_repair_leaves_noisy_light_once_its_own_is_back(noise, taken):
    n = Bench("A0>x", WAITS, selectors=(Selector("trace x", None, port("x"), ports("B8")),), noise_limit=10.0)
    n.read(noise=noise, A0=None, B8="x")
    assert n.table == table("B8>x")
    n.read(A0="own")
    assert n.table == table(f"{taken}>x")


@pytest.mark.parametrize(("noise", "taken"), [(6.9, "B8"), (7.0, "A0")])
def test_a_selector_does_not_wait_on_light_that_is_too_noisy(noise, taken):
    n = Bench("A0>x", WAITS, selectors=(Selector("trace x", "AN", port("x"), ports("B8"), 3.0),), noise_limit=10.0)
    assert n.light(lost="A").of(Watch)[0].noise
    n.read(noise=noise, B8="x")
    n.light(regained="A")
    assert n.table == table(f"{taken}>x")


@pytest.mark.parametrize(("channel", "taken"), [("B300", "B300"), ("B8", "A300"), ("B400", "A300")])
def test_nor_on_light_of_another_wavelength(channel, taken):
    selector = Selector("trace x", "AN", port("C300"), ports(channel))
    n = Bench("A300>C300", WAITS, selectors=(selector,), continuous=True)
    n.light(lost="A")
    n.read(**{channel: "x"})
    n.light(regained="A")
    assert n.table == table(f"{taken}>C300")


def test_a_bridge_does_not_wait_for_a_link_that_is_nothing_to_it():
    n = Bench(timing=WAITS, bridges=(bridge("x", "A", every=False, B9="DE", C9=""),))
    n.notice("E", down="DE YZ")
    n.light(lost="A")
    n.notice("E", up="DE")
    n.notice("E", up="YZ")
    n.wait(WAIT - 1)
    assert n.table == table("x>B9")
