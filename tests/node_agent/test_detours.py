"""Detours at their head end, and at the nodes that splice and prune them."""

from dataclasses import replace

import pytest

from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.program import Handling
from tests.node_agent.bench import (
    DELAY,
    DETECT,
    PROCESS,
    SIGNALLED,
    SWITCH,
    Bench,
    detour,
    neighbours,
    port,
    ports,
    sent,
    table,
    times,
    walk,
)

HEEDS, SPLICES = Handling(notices=True), Handling(splice=True)
UNPRUNED = Handling(splice=True, prune=False)
ROUND_B = neighbours(B={"bypasses": (walk("NCB"), walk("NAB"))})


def test_a_head_end_starts_a_detour_when_it_sees_the_cut_and_ends_it_on_repair():
    n = Bench("x>A0", detours=(detour("x", "NA", "NBA"),))
    effects = n.light(lost="A")
    assert (n.table, times(effects)) == (table("x>A0 x>B5"), {port("B5"): (DETECT, DETECT + PROCESS + SWITCH)})
    assert sent(effects, "B").labels == (n.label("x", "NBA", "B5", DETECT + PROCESS + SWITCH + DELAY["B"], hop=1),)
    effects = n.next_step().light(regained="A")
    assert (n.table, sent(effects, "B").released_ms) == (table("x>A0"), DETECT + PROCESS + DELAY["B"])


def test_a_detour_with_no_trigger_is_always_up():
    assert Bench(detours=(detour("x", "", "NBA", handling=SPLICES),)).table == table("x>B5")


def test_a_cut_elsewhere_leaves_a_lit_detour_alone():
    n = Bench(detours=(detour("x", "NA", "NBA"),))
    n.light(lost="A")
    effects = n.next_step().light(lost="C")
    assert (effects.changes, sent(effects, "B")) == ([], None)


@pytest.mark.parametrize(("handling", "after"), [(HEEDS, "x>C5"), (Handling(), "x>B5")])
def test_a_head_end_leaves_a_route_on_notice_of_a_cut_only_if_the_detour_heeds_notices(handling, after):
    n = Bench(detours=(detour("x", "NA", "NBA", "NCA", handling=handling),))
    n.light(lost="A")
    n.next_step().notice("B", down="AB")
    assert n.table == table(after)
    n.next_step().light(lost="BC")
    assert n.table == {}


def test_each_detour_of_a_link_is_started_once_and_by_its_own_rules():
    deaf, both = detour("deaf", "DE", "NBF"), detour("both", "DE EF", "NBF", handling=HEEDS)
    n = Bench(detours=(deaf, both, detour("one", "EF", "NBF", handling=HEEDS)))
    said = sent(n.notice("E", down="DE EF"), "B")
    assert [label.detour for label in said.labels] == ["detour both", "detour one"]


def test_a_detour_is_not_started_for_a_fibre_that_is_said_to_be_lit():
    n = Bench(detours=(detour("out", "DE", "NBF", handling=HEEDS), detour("back", "ED EF", "NCF", handling=HEEDS)))
    n.notice("E", down="DE", lit=(Fibre("DE", "D"),))
    assert n.table == table("back>C5")
    n.next_step().notice("D", down="DE")
    assert n.table == table("back>C5")
    effects = n.notice("E", down="DE", ms=9)
    assert (n.table, times(effects)[port("B5")][0]) == (table("back>C5 out>B5"), 9)


@pytest.mark.parametrize("order", ["AC", "CA"])
def test_a_detour_that_starts_here_carries_the_light_that_another_lands_here(order):
    n = Bench("A0>B0", detours=(detour("d", "NB", "NCB", sources="A0"),))
    for event in order:
        n.light(lost="B") if event == "A" else n.tell("C", n.label("e", "ACN", "C1", lands="B0"))
    assert n.table == table("C1>B0 C1>C5")
    n.next_step().tell("C")
    assert n.table == table("A0>B0 A0>C5")


def test_a_lightpath_that_no_longer_reaches_a_bypassed_node_is_not_landed_by_its_detour():
    n = Bench("A0>B0 x>B1", detours=(detour("d", "NB", "NCB", sources="A0 x", lands="p q"),), bypassed=True)

    def lands(effects):
        return [out.name for out in sent(effects, "C").labels[0].lands]

    assert lands(n.light(lost="B", defects="A")) == ["p", "q"]
    assert lands(n.next_step().light(lost="A")) == ["", "q"]
    assert not sent(n.tell("C", n.label("dark", "ACN", "", lands="B0"), n.label("on", "ACND", "C2", lands="B0")), "C")
    assert lands(n.tell("C", n.label("e", "ACN", "C1", lands="B0"))) == ["p", "q"]


def test_light_that_is_not_to_be_landed_is_not():
    n = Bench()
    n.tell("A", replace(n.label("d", "BAN", "A1 A2"), lands=(port("x")._replace(name=""), port("y"))))
    assert n.table == table("A2>y")


@pytest.mark.parametrize(("label_ms", "began"), [(1, DETECT), (4, 4)])
def test_a_cut_just_ahead_is_spliced_once_both_the_label_and_the_news_are_there(label_ms, began):
    n = Bench(neighbours=ROUND_B)
    n.light(lost="B")
    effects = n.tell("A", n.label("x", "ANBD", "A1", label_ms, skipped="AD", handling=SPLICES))
    (label,) = sent(effects, "C").labels
    assert (label.walk, label.skipped, n.table) == (walk("ANCBD"), ("AD", "BN"), table("A1>C5"))
    assert times(effects) == {port("C5"): (began, began + PROCESS + SWITCH)}


def test_a_detour_that_does_not_splice_stops_at_the_cut():
    n = Bench(neighbours=ROUND_B)
    n.light(lost="B")
    assert not n.tell("A", n.label("x", "ANB", "A1")).sends


@pytest.mark.parametrize(("steps", "way"), [(["C", "B"], "DEANAB"), (["BC"], "DEANAB"), (["B", "C"], "DEANACB")])
def test_a_bypass_avoids_a_cut_as_old_as_its_own_and_splices_a_later_one(steps, way):
    n = Bench(neighbours=neighbours(B={"bypasses": (walk("NCB"), walk("NAB"))}, C={"bypasses": (walk("NAC"),)}))
    for lost in steps:
        n.next_step().light(lost=lost)
    assert sent(n.tell("A", n.label("x", "DEANB", "A1", handling=UNPRUNED)), "A").labels[0].walk == walk(way)


def test_with_every_route_cut_a_splicing_head_end_still_tries_the_first():
    n = Bench(detours=(detour("x", "NA", "NBA", "NCA", handling=replace(SPLICES, notices=True)),))
    n.notice("A", down="AB AC")
    assert sent(n.next_step().light(lost="A"), "B").labels[0].skipped == ("AN",)


@pytest.mark.parametrize("bypasses", [(), (walk("NBC"),)])
def test_a_label_stops_where_a_cut_link_has_no_bypass_or_only_one_that_leads_back(bypasses):
    n = Bench(neighbours=neighbours(B={"bypasses": (walk("NCB"),)}, C={"bypasses": bypasses}))
    n.light(lost="BC")
    assert not n.tell("A", n.label("x", "ANB", "A1", handling=SPLICES)).sends


@pytest.mark.parametrize(("later", "preset"), [(True, 5), (False, 0)])
def test_a_fibre_that_was_looped_back_in_an_earlier_step_needs_no_switching_up_to_its_far_end(later, preset):
    n = Bench(neighbours=ROUND_B)
    n.light(lost="B")
    n.step += later
    effects = n.tell("A", n.label("x", "DEANB", "A1", handling=replace(SPLICES, whole_fibre=True)))
    assert sent(effects, "C").labels[0].preset == preset


@pytest.mark.parametrize(("preset", "switch_ms"), [(0, SWITCH), (1, SWITCH), (2, 0)])
def test_a_node_on_a_looped_back_fibre_takes_no_time_to_switch(preset, switch_ms):
    n = Bench()
    assert times(n.tell("A", n.label("x", "ANBC", "A1", preset=preset))) == {port("B5"): (4, 4 + PROCESS + switch_ms)}


@pytest.mark.parametrize("spliced", [True, False])
def test_beyond_a_cut_a_splicing_detour_is_held_until_it_rejoins_or_the_hold_off_ends(spliced):
    n = Bench()
    n.tell("A", n.label("x", "DANB", "A1", skipped="BD", handling=SPLICES))
    effects = n.next_step().light(lost="A")
    assert (n.table, sent(effects, "B"), effects.wake) == (table("A1>B5"), None, True)
    assert n.tell("B", n.label("other", "BNC", "")).wake
    if spliced:
        assert not n.tell("C", n.label("x", "DACNB", "C1", skipped="BD AN", handling=SPLICES)).wake
    assert not n.wake().wake
    assert n.table == table("C1>B5" if spliced else "")


def visits(n, handling, way="ANBDBNC"):
    """The two labels of a detour that leaves N for B and is spliced back through N."""
    first = n.label("x", way[: way.index("B") + 1] + "EC", "A1", skipped="AC", handling=handling)
    return first, n.label("x", way, "B1", 20, hop=way.rindex("N"), skipped="AC BE", handling=handling)


@pytest.mark.parametrize("way", ["ANBNC", "ANBDBNC", "DANBNC"])
def test_the_node_at_the_neck_of_a_loop_prunes_it(way):
    n = Bench()
    first, again = visits(n, SPLICES, way)
    n.tell("A", first, n.label("other", first.walk.nodes, "A2", 5, skipped="AC", handling=SPLICES))
    assert n.table == table("A1>B5 A2>B6")
    effects = n.next_step().tell("B", replace(again, step=n.step))
    assert (n.table, times(effects)[port("C5")]) == (table("A1>C5 A2>B6"), (20, 20 + PROCESS + SWITCH))
    assert [label.ports for label in sent(effects, "B").labels] == [(), ports("B6")]
    n.confirm(sent(effects, "B"))
    n.next_step().tell("B")
    assert n.table == table("A1>B5 A2>B6")


def test_a_node_on_a_pruned_loop_passes_the_label_on_dark_and_without_switching():
    n = Bench()
    effects = n.tell("A", n.label("x", "DANBAE", "A1", skipped="DE AF", handling=SPLICES))
    assert n.table == {}
    assert [(label.ports, label.ms) for label in sent(effects, "B").labels] == [((), 4 + PROCESS + DELAY["B"])]


def test_an_unpruned_detour_keeps_its_loop():
    n = Bench()
    for sender, label in zip("AB", visits(n, UNPRUNED), strict=True):
        n.tell(sender, label)
    assert n.table == table("A1>B5 B1>C5")


@pytest.mark.parametrize(
    ("other", "why"),
    [
        ({"detour": "detour w"}, "another detour"),
        ({"detour": "detour y"}, "another detour"),
        ({"skipped": ("AD", "BE")}, "round another link"),
        ({"skipped": ("AB", "BE")}, "round another link"),
        ({"walk": walk("ANCDBNC")}, "by another route"),
        ({"walk": walk("ANADBNC")}, "by another route"),
    ],
)
def test_a_label_is_pruned_only_by_its_own_continuation(other, why):
    n = Bench()
    first, again = visits(n, SPLICES)
    n.tell("A", first)
    n.tell("B", replace(again, **other))
    assert n.table[port("B5")] == port("A1"), why


def test_a_looped_label_whose_first_visit_is_gone_carries_no_light():
    n = Bench()
    _, again = visits(n, SPLICES)
    n.tell("A", *(n.label(id, "ANB", "A2", handling=SPLICES) for id in "wy"), n.label("x", "DEANB", "A3"))
    n.tell("C", n.label("x", "CNA", "C1"))
    assert sent(n.tell("B", again), "C").labels[0].ports == ()


def test_an_unpruned_detour_that_crosses_a_fibre_twice_has_a_channel_for_each_time():
    n = Bench()
    first = n.label("x", "ANBD", "A1", skipped="AD", handling=UNPRUNED)
    n.tell("A", first)
    n.tell("C", n.label("x", "ANBCNBED", "C1", 20, hop=4, skipped="AD BD", handling=UNPRUNED))
    assert n.table == table("A1>B5 C1>B6")


@pytest.mark.parametrize(
    ("handling", "skipped", "lit"),
    [(UNPRUNED, "BD DE", ""), (UNPRUNED, "BD", "A1>B5"), (UNPRUNED, "", "A1>B5"), (SPLICES, "BD DE", "A1>B5")],
)
def test_a_dark_label_puts_out_a_less_spliced_one_only_if_the_detour_is_unpruned(handling, skipped, lit):
    n = Bench()
    n.tell("A", n.label("x", "DANB", "A1", skipped="BD", handling=handling))
    n.tell("C", n.label("x", "DCNB", "", skipped=skipped, handling=handling))
    assert n.table == table(lit)


@pytest.mark.parametrize(("handling", "stays"), [(SIGNALLED, "x>B5"), (Handling(), "")])
def test_with_signalling_off_a_head_end_stays_on_a_signalled_detour_while_that_is_whole(handling, stays):
    n = Bench(detours=(detour("x", "NA", "NBA", handling=handling),))
    n.light(lost="A")
    n.resync(signalling=False)
    n.wake()
    effects = n.next_step().light(regained="A")
    assert (n.table, bool(sent(effects, "B"))) == (table(stays), not stays)
    n.next_step().light(lost="B")
    assert n.table == {}


def test_a_head_end_stays_until_signalling_is_back_and_every_agent_runs():
    n = Bench(detours=(detour("x", "NA", "NBA", handling=SIGNALLED),))
    n.light(lost="A")
    n.resync(signalling=False)
    n.wake()
    n.next_step().light(regained="A")
    for resync in (n.resync, n.restart):
        assert sent(resync(offline=("B",)), "B").labels[0].hop == 1
        assert not n.wake().sends
        assert n.table == table("x>B5")
    n.resync()
    n.wake()
    assert n.table == {}


def test_a_stopped_agent_alone_does_not_keep_a_head_end_on_its_detour():
    n = Bench(detours=(detour("x", "NA", "NBA", handling=SIGNALLED),))
    n.light(lost="A")
    n.restart(offline=("C",))
    n.wake()
    n.next_step().light(regained="A")
    assert n.table == {}


def test_a_lightpath_that_is_regenerated_here_is_dark_if_the_regenerators_input_is():
    n = Bench(
        "A0>R0 R0>B0 C0>A0 C1>R1 R1>B1",
        detours=(detour("d", "NB", "NCB", sources="R0 R1", lands="p q"),),
        bypassed=True,
    )
    assert [out.name for out in sent(n.light(lost="AB"), "C").labels[0].lands] == ["", "q"]
    n.install(detours=(detour("d", "NB", "NCB", sources="A0 C0", lands="p q"),))
    assert [out.name for out in sent(n.resync(), "C").labels[0].lands] == ["", "q"]


def test_a_detour_that_was_lit_in_an_earlier_step_takes_landed_light_when_that_comes():
    n = Bench("A0>B0", detours=(detour("d", "NB", "NCB", sources="A0"),))
    n.light(lost="B", ms=30)
    n.next_step().light(defects="A")
    n.install(ms=2)
    effects = n.tell("C", n.label("e", "ACN", "C1", lands="B0"))
    assert times(effects) == dict.fromkeys(ports("B0 C5"), (4, 4 + PROCESS + SWITCH))


def test_a_label_in_transit_leaves_the_detours_that_start_here_alone():
    n = Bench(detours=(detour("x", "NC", "NBA", "NBC"),))
    n.light(lost="C")
    n.next_step().tell("A", n.label("y", "ANB", "A1"))
    n.next_step().tell("A")
    assert n.table == table("x>B5")


@pytest.mark.parametrize(
    ("sources", "home", "after"),
    [
        ("z", "", "z>B5 y>C5"),
        (None, "", "x>B5 y>C5"),
        ("z w", "", "z>B6 w>B7 y>C5"),
        (None, "v>B5", "v>B5 y>C5"),
    ],
    ids=["another source", "withdrawn", "wider", "its channel is given to a working route"],
)
def test_a_head_end_that_must_stay_follows_a_new_program_as_far_as_its_channels_allow(sources, home, after):
    other = detour("y", "NA", "NCA", handling=SIGNALLED)
    n = Bench(detours=(other, detour("x", "NA", "NBA", handling=SIGNALLED)), neighbours=neighbours((5, 6, 7)))
    n.light(lost="A")
    n.resync(signalling=False)
    n.wake()
    changed = [detour("x", "NA", "NBA", sources=sources, handling=SIGNALLED)] if sources else []
    n.next_step().install(detours=(other, *changed), cross_connects=tuple(table(home).items()))
    assert n.table == table(after)


def test_a_head_end_does_not_stay_on_more_channels_than_its_detour_now_has():
    n = Bench(detours=(detour("x", "NA", "NBA", sources="x y", handling=SIGNALLED),), neighbours=neighbours((5, 6, 7)))
    n.light(lost="A")
    n.resync(signalling=False)
    n.wake()
    n.next_step().install(detours=(detour("x", "NA", "NCA", handling=SIGNALLED),))
    assert n.table == table("x>C5")


@pytest.mark.parametrize(("sources", "after"), [("x", "x>B5"), ("x y", "x>C5 y>C6")])
def test_a_head_end_that_must_stay_takes_a_new_route_only_if_the_old_one_is_too_narrow(sources, after):
    n = Bench(detours=(detour("x", "NA", "NBA", handling=SIGNALLED),))
    n.light(lost="A")
    n.resync(signalling=False)
    n.wake()
    n.next_step().install(detours=(detour("x", "NA", "NCA", sources=sources, handling=SIGNALLED),))
    assert n.table == table(after)


def test_a_transit_node_does_not_stay_on_a_signalled_detour():
    n = Bench()
    n.resync(offline=("B",))
    n.wake()
    n.tell("A", n.label("x", "ANB", "A1", handling=SIGNALLED))
    n.next_step().tell("A", plane="signalling")
    n.light()
    assert n.table == {}


def test_a_head_end_times_a_release_from_the_news_that_called_for_it():
    n = Bench(detours=(detour("x", "DE", "NBA", handling=HEEDS),))
    n.notice("E", down="DE")
    n.next_step().tell("A", released_ms=40.0)
    assert sent(n.notice("E", up="DE", delays={"DE": {"N": 2.0}}), "B").released_ms == 6 + PROCESS + DELAY["B"]


def test_a_transit_node_that_is_told_of_no_release_times_its_own_from_the_list():
    n = Bench()
    n.light(lost="C", ms=30)
    n.tell("A", n.label("x", "ANB", "A1"))
    assert sent(n.next_step().tell("A", ms=8), "B").released_ms == 8 + PROCESS + DELAY["B"]


def test_a_dark_label_that_gets_its_light_is_timed_from_then():
    n = Bench()
    n.tell("A", n.label("x", "DANB", ""))
    n.next_step().tell("C", n.label("y", "CNB", "C1", ms=2))
    assert sent(n.tell("A", n.label("x", "DANB", "A1", 9)), "B").ms == 9 + PROCESS + SWITCH + DELAY["B"]


@pytest.mark.parametrize(("first", "second"), ["BC", "CB"])
def test_a_head_end_that_changes_route_times_the_new_one_from_the_news(first, second):
    n = Bench(detours=(detour("x", "NA", f"N{first}A", f"N{second}A", handling=HEEDS),))
    n.light(lost="A")
    effects = n.next_step().notice("A", down="A" + first, ms=4, delays={"A" + first: {"N": 2.0}})
    assert times(effects)[port(second + "5")] == (6, 6 + PROCESS + SWITCH)


def test_later_news_in_the_same_step_does_not_recall_a_label_that_has_left_its_head_end():
    n = Bench(detours=(detour("x", "NA", "NBA"),))
    n.light(lost="A")
    assert sent(n.light(lost="C", ms=90), "B") is None


@pytest.mark.parametrize("others", [0, 1])
def test_a_detour_that_was_spliced_here_is_withdrawn_from_its_bypass(others):
    n = Bench(neighbours=ROUND_B)
    n.light(lost="B")
    staying = [n.label("y", "BAN", "A2", lands="y")][:others]
    n.tell("A", n.label("x", "ANB", "A1", handling=SPLICES), *staying)
    n.next_step().tell("A", *staying)
    assert n.table == table("A2>y" * others)


@pytest.mark.parametrize("order", ["BC", "CB"])
def test_a_first_visit_is_pruned_by_the_most_spliced_of_its_continuations(order):
    n = Bench()
    n.tell("A", n.label("x", "ANBE", "A1", skipped="AE", handling=SPLICES))
    labels = {
        "B": n.label("x", "ANBDBNAE", "", hop=5, skipped="AE BE", handling=SPLICES),
        "C": n.label("x", "ANBDCNCE", "", hop=5, skipped="AE BE BD", handling=SPLICES),
    }
    for sender in order:
        n.tell(sender, labels[sender])
    assert n.table[port("C5")] == port("A1")
    assert port("B5") not in n.table


@pytest.mark.parametrize("other", "wy")
def test_two_detours_that_are_spliced_alike_are_pruned_apart(other):
    n = Bench()
    first = n.label("x", "ANBEC", "A1", skipped="AC CD", handling=SPLICES)
    n.tell("A", first)
    n.tell("B", n.label(other, "ANBNC", "", hop=3, skipped="AC CD BE", handling=SPLICES))
    assert n.table == table("A1>B5")


@pytest.mark.parametrize("before", "CF")
def test_a_looped_label_takes_no_light_from_a_visit_that_came_another_way(before):
    n = Bench()
    n.tell("A", n.label("x", before + "AN", "A1"))
    assert sent(n.tell("B", visits(n, SPLICES, "DANBNC")[1]), "C").labels[0].ports == ()


def test_a_detour_ends_when_its_fibre_is_said_to_be_lit_after_all():
    n = Bench(detours=(detour("x", "DE", "NBF", handling=HEEDS),))
    n.notice("E", down="DE")
    n.notice("E", down="DE", lit=(Fibre("DE", "D"),), sequence=1)
    assert n.table == {}
