"""Detours that are sent round a second cut where they meet it, held over beyond it, and pruned of their loops."""

from dataclasses import replace

import pytest

from backhoe_wdm.model.messages import Setup
from tests.node_agent.bench import (
    PROCESS,
    RECOVERY,
    SIGNAL,
    SPLICES,
    SWITCH,
    Bench,
    detour,
    label,
    neighbours,
    port,
    ports,
    table,
    walk,
)

UNPRUNED = replace(SPLICES, prune=False)
ROUND_B = neighbours(B={"bypasses": (walk("NCB"), walk("NAB"))})


@pytest.mark.parametrize("order", [1, -1])
def test_a_cut_just_ahead_is_spliced_until_it_is_mended(order):
    n = Bench(neighbours=ROUND_B)
    events = [lambda: n.light(lost="B"), lambda: n.setup("x", "ANBD", "A1", handling=SPLICES, skipped="AD")]
    _, done = (event() for event in events[::order])
    (onward,) = done.to("C").labels
    assert (onward.walk, onward.skipped, n.table) == (walk("ANCBD"), ("AD", "BN"), table("A1>C5"))
    n.confirm(n.light(regained="B").to("C"))
    assert n.table == table("A1>B5")


def test_a_signalled_splice_costs_signalling_time():
    n = Bench(neighbours=ROUND_B)
    n.setup("x", "ANB", "A1", handling=replace(SPLICES, plane="signalling"))
    assert n.light(lost="B").leaves("C") == PROCESS + SIGNAL + SWITCH


def test_a_detour_that_does_not_splice_stops_at_the_cut():
    n = Bench(neighbours=ROUND_B)
    n.light(lost="B")
    assert not n.setup("x", "ANB", "A1").said


@pytest.mark.parametrize(("cuts", "way"), [(["C", "B"], "DEANAB"), (["BC"], "DEANAB"), (["B", "C"], "DEANACB")])
def test_a_bypass_avoids_a_cut_as_old_as_its_own_and_splices_a_later_one(cuts, way):
    n = Bench(neighbours=neighbours(B={"bypasses": (walk("NCB"), walk("NAB"))}, C={"bypasses": (walk("NAC"),)}))
    for lost in cuts:
        n.light(lost=lost, after=1)
    assert n.setup("x", "DEANB", "A1", handling=UNPRUNED).to("A").labels[0].walk == walk(way)


@pytest.mark.parametrize(("down", "first"), [("AB", "C"), ("AB AC", "B")])
def test_a_splicing_head_end_avoids_older_cuts_and_with_every_route_cut_tries_the_first(down, first):
    n = Bench(detours=(detour("x", "NA", "NBA", "NCA", handling=replace(SPLICES, notices=True)),))
    n.notice("A", down=down)
    assert n.light(lost="A").to(first).labels[0].skipped == ("AN",)


@pytest.mark.parametrize("bypasses", [(), (walk("NBC"),)])
def test_a_label_stops_where_a_cut_link_has_no_bypass_or_only_one_that_leads_back(bypasses):
    n = Bench(neighbours=neighbours(B={"bypasses": (walk("NCB"),)}, C={"bypasses": bypasses}))
    n.light(lost="BC")
    assert not n.setup("x", "ANB", "A1", handling=SPLICES).said


def test_a_new_program_moves_a_splice_to_the_new_bypass():
    n = Bench(neighbours=ROUND_B)
    n.light(lost="B")
    n.setup("x", "DANB", "A1", handling=UNPRUNED)
    assert n.install(neighbours=neighbours(B={"bypasses": (walk("NAB"),)})).said == ["Release C", "Setup A"]


@pytest.mark.parametrize(("whole_fibre", "later", "preset"), [(True, 1, 5), (True, 0, 0), (False, 1, 0)])
def test_a_fibre_that_was_looped_back_before_a_detour_began_needs_switching_only_here(whole_fibre, later, preset):
    n = Bench(neighbours=ROUND_B)
    n.light(lost="B")
    handling, started = replace(SPLICES, whole_fibre=whole_fibre), n.now + 3 * SWITCH + later
    done = n.setup("x", "DEANB", "A1", handling=handling, started=started)
    assert (done.to("C").labels[0].preset, done.switched) == (preset, {port("C5"): PROCESS + SWITCH})


@pytest.mark.parametrize(("preset", "switch"), [(0, SWITCH), (1, SWITCH), (2, 0)])
def test_a_node_on_a_looped_back_fibre_takes_no_time_to_switch(preset, switch):
    assert Bench().setup("x", "ANBC", "A1", preset=preset).switched == {port("B5"): PROCESS + switch}


def held_over():
    """A detour has come from A, and that link is now cut."""
    n = Bench()
    n.setup("x", "DANB", "A1 A2", "p q", SPLICES, skipped="BD")
    assert (n.light(lost="A").said, n.table) == ([], table("A1>B5 A2>B6"))
    return n


def test_beyond_a_cut_a_detour_is_held_over_for_twice_what_a_recovery_should_take():
    n = held_over()
    assert not n.wait(2 * RECOVERY - 1)
    assert (n.wait(1).to("B").lit, n.table) == (False, {})


def test_a_detour_that_is_spliced_back_in_keeps_its_way_onward():
    n = held_over()
    done = n.setup("x", "DACNB", "C1 C2", "p q", SPLICES, skipped="BD AN")
    assert (n.table, done.to("B").gives_up, n.timers) == (table("C1>B5 C2>B6"), (), {})


def test_a_detour_that_comes_again_on_the_mended_link_is_no_longer_held_over():
    n = held_over()
    n.light(regained="A")
    n.setup("x", "DANBE", "A1 A2", "p q", SPLICES, skipped="DE")
    assert (n.table, n.timers) == (table("A1>B5 A2>B6"), {})


def test_a_detour_stays_held_over_while_it_only_passes_on_its_way_round():
    n = held_over()
    n.setup("x", "DABNCNB", "", "p q", SPLICES, skipped="BD AN")
    assert n.timers


def loop(n, way="ANBDBNC", handling=SPLICES, **changes):
    """A detour leaves N for B, and is spliced back through N. Return what its second visit brings."""
    n.setup("x", way[: way.index("B") + 1] + "EC", "A1", handling=handling, skipped="AC")
    again = {"id": "x", "handling": handling, "hop": way.rindex("N"), "skipped": "AC BE"} | changes
    return n.setup(again.pop("id"), again.pop("nodes", way), "B1", **again)


@pytest.mark.parametrize("way", ["ANBNC", "ANBDBNC", "DANBNC"])
def test_the_node_at_the_neck_of_a_loop_prunes_it_until_the_loop_is_gone(way):
    n = Bench()
    said = loop(n, way).to("B")
    assert (n.table, said.labels[0].ports, said.gives_up) == (table("A1>C5"), (), ports("B5"))
    n.confirm(said)
    n.confirm(n.release("x", "B1").to("C"))
    assert n.table == table("A1>B5")


def test_a_node_on_a_pruned_loop_passes_the_label_on_dark():
    n = Bench()
    assert n.setup("x", "DANBAE", "A1", handling=SPLICES, skipped="DE AF").to("B").labels[0].ports == ()
    assert n.table == {}


def test_an_unpruned_detour_keeps_its_loop():
    loop(n := Bench(), handling=UNPRUNED)
    assert n.table == table("A1>B5 B1>C5")


@pytest.mark.parametrize(
    "other", [{"id": "y"}, {"skipped": "AD BE"}, {"skipped": "AB BE"}, {"nodes": "ANCDBNC"}, {"nodes": "ANADBNC"}]
)
def test_a_label_is_pruned_only_by_its_own_continuation(other):
    loop(n := Bench(), **other)
    assert n.table[port("B5")] == port("A1")


@pytest.mark.parametrize("first", ["CAN", "FAN", "DEANB"])
def test_a_looped_label_takes_no_light_from_a_visit_that_came_another_way(first):
    n = Bench()
    n.setup("x", first, "A1", handling=SPLICES)
    assert n.setup("x", "DANBNC", "B1", handling=SPLICES, hop=4, skipped="AC BE").to("C").labels[0].ports == ()


@pytest.mark.parametrize("order", [1, -1])
def test_a_first_visit_is_pruned_by_the_most_spliced_of_its_continuations(order):
    n = Bench()
    n.setup("x", "ANBE", "A1", handling=SPLICES, skipped="AE")
    for nodes, skipped in [("ANBDBNAE", "AE BE"), ("ANBDCNCE", "AE BE BD")][::order]:
        n.setup("x", nodes, "", handling=SPLICES, hop=5, skipped=skipped)
    assert (n.table[port("C5")], n.table.get(port("B5"))) == (port("A1"), None)


def test_an_unpruned_detour_that_crosses_a_fibre_twice_has_a_channel_for_each_time():
    n = Bench()
    n.setup("x", "ANBD", "A1", handling=UNPRUNED, skipped="AD")
    done = n.setup("x", "ANBCNBED", "C1", handling=UNPRUNED, hop=4, skipped="AD BD")
    assert (n.table, len(done.to("B").labels)) == (table("A1>B5 C1>B6"), 2)
    n.confirm(n.release("x", "A1").to("B"))
    assert n.table == table("C1>B6")
    assert (n.release("x", "C1", lit=True).said, n.table) == (
        ["Release B", "Confirmation C"],
        {},
    )  # or it would deadlock


@pytest.mark.parametrize(
    ("handling", "skipped", "lit"), [(UNPRUNED, "BD DE", ""), (UNPRUNED, "", "A1>B5"), (SPLICES, "BD DE", "A1>B5")]
)
def test_a_dark_label_puts_out_a_less_spliced_one_only_if_the_detour_is_unpruned(handling, skipped, lit):
    n = Bench()
    n.setup("x", "DANB", "A1", handling=handling, skipped="BD")
    n.handle(n.message(Setup, "C", "to x", (label("DCNB", "", handling=handling, skipped=skipped),)))
    assert n.table == table(lit)


@pytest.mark.parametrize("order", ["AC", "CA"])
def test_each_arrival_that_is_held_over_has_a_timer_of_its_own(order):
    n = Bench()
    n.setup("x", "ANB", "A1", handling=UNPRUNED, skipped="AD")
    n.setup("x", "ANBCNBE", "C1", handling=UNPRUNED, hop=4, skipped="AD BD")
    for lost in order:
        n.light(lost=lost)
    n.wait(2 * RECOVERY - 1)
    assert (n.store.passages["to x"].held_over, len(n.table)) == ((order[1] + "N",), 1)
