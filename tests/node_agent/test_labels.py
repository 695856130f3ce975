"""What one node does with the labels that reach it: channels, cross-connects, times, and the labels passed on."""

import random
from dataclasses import replace
from functools import partial
from itertools import permutations

import pytest

from backhoe_wdm.model.messages import Labels
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.program import Handling
from backhoe_wdm.model.timing import Timing
from tests.node_agent.bench import (
    DELAY,
    DETECT,
    PROCESS,
    SIGNAL,
    SIGNALLED,
    SWITCH,
    TIMING,
    Bench,
    neighbours,
    port,
    ports,
    sent,
    table,
    times,
    walk,
)

ONE_CHANNEL = neighbours(pool=(5,))
TO_B = PROCESS + DELAY["B"]


@pytest.fixture(params=[(), (0,)], ids=["plain", "with a regenerator"])
def node(request):
    """Detours can share a regenerator, so a node that has one works its whole table out for each message."""
    return partial(Bench, regenerators=request.param)


@pytest.mark.parametrize(("handling", "handle_ms"), [(Handling(), PROCESS), (SIGNALLED, PROCESS + SIGNAL)])
def test_a_transit_node_connects_spare_channels_and_then_passes_the_label_on(node, handling, handle_ms):
    n = node()
    label = n.label("x", "ANB", "A1 A2", handling=handling)
    effects = n.tell("A", label)
    assert n.table == table("A1>B5 A2>B6")
    assert times(effects) == dict.fromkeys(ports("B5 B6"), (4, 4 + handle_ms + SWITCH))
    ms = 4 + handle_ms + SWITCH + DELAY["B"]
    onward = replace(label, hop=2, ports=ports("B5 B6"), ms=ms)
    assert effects.sends == [Labels(handling.plane, "N", "B", n.step, ms, "BN", 1, (onward,), news=1)]
    assert not effects.wake


def test_a_pipelined_label_goes_on_before_the_switch_is_set(node):
    n = node(timing=replace(TIMING, setup="pipelined"))
    assert sent(n.tell("A", n.label("x", "ANB", "A1")), "B").labels[0].ms == 4 + TO_B


def test_a_label_goes_on_later_than_it_came_even_if_nothing_takes_time(node):
    n = node(timing=Timing(0, 0, 0, 0, 0), neighbours=tuple(replace(one, delay_ms=0) for one in neighbours()))
    assert 4 < sent(n.tell("A", n.label("x", "ANB", "A1")), "B").labels[0].ms < 4.001


def test_the_tail_end_lands_the_light_and_goes_home_when_the_label_is_withdrawn(node):
    n = node("B0>x B1>y")
    effects = n.tell("A", n.label("d", "BAN", "A1 A2", lands="x y"))
    assert (n.table, effects.sends) == (table("A1>x A2>y"), [])
    assert times(effects) == dict.fromkeys(ports("x y"), (4, 4 + PROCESS + SWITCH))
    effects = n.next_step().tell("A", ms=6)
    assert n.table == table("B0>x B1>y")
    assert times(effects) == dict.fromkeys(ports("x y"), (6, 6 + PROCESS + SWITCH))


def test_a_label_with_no_light_is_passed_on_but_connects_nothing(node):
    n = node("B0>x")
    effects = n.tell("A", n.label("through", "ANB", ""), n.label("ending", "BAN", "", lands="x"))
    assert n.table == table("B0>x")
    assert [label.ports for label in sent(effects, "B").labels] == [()]


def test_a_detour_gets_all_the_channels_that_it_wants_or_none(node):
    n = node()
    effects = n.tell("A", n.label("wide", "ANB", "A1 A2 A3", ms=3), n.label("narrow", "ANB", "A4"))
    assert n.table == table("A4>B5")
    assert [label.ports for label in sent(effects, "B").labels] == [(), ports("B5")]


@pytest.mark.parametrize("order", ["AC", "CA"])
@pytest.mark.parametrize(("first", "second"), ["xy", "yx"])
def test_the_last_channel_goes_to_the_label_that_came_first_in_modelled_time(node, order, first, second):
    n = node(neighbours=ONE_CHANNEL)
    labels = {"A": n.label(first, "ANB", "A1", ms=3), "C": n.label(second, "CNB", "C1", ms=9)}
    for sender in order:
        n.tell(sender, labels[sender])
    assert n.table == table("A1>B5")


def test_channels_are_numbered_in_modelled_time_whatever_the_order_of_delivery(node):
    for order in permutations(range(3)):
        n, said = node(neighbours=neighbours(pool=(5, 6, 7))), {"A": [], "C": []}
        labels = [n.label("z", "ANB", "A1", ms=2), n.label("y", "CNB", "C1", ms=3), n.label("x", "ANB", "A2", ms=4)]
        for label in map(labels.__getitem__, order):
            said[label.walk.nodes[0]].append(label)
            n.tell(label.walk.nodes[0], *said[label.walk.nodes[0]])
        assert n.table == table("A1>B5 C1>B6 A2>B7"), order


def test_a_label_that_has_waited_since_an_earlier_step_is_served_before_a_new_one(node):
    n = node(neighbours=ONE_CHANNEL)
    holder, old = n.label("holder", "ANB", "A1"), n.label("old", "ANB", "A2", ms=30)
    n.tell("A", holder, old)
    n.next_step().tell("C", n.label("new", "CNB", "C1", ms=2))
    assert n.table == table("A1>B5")
    effects = n.confirm(sent(n.tell("A", old, ms=6), "B"))
    assert n.table == table("A2>B5")
    free = 6 + 2 * TO_B + SWITCH
    assert times(effects) == {port("B5"): (free, free + PROCESS + SWITCH)}


def test_a_second_detour_leaves_the_first_as_it_is(node):
    n = node()
    first = n.label("x", "ANB", "A1", ms=30)
    before = sent(n.tell("A", first), "B")
    effects = n.next_step().tell("A", first, n.label("y", "ANB", "A2", ms=2), ms=2)
    after = sent(effects, "B")
    assert times(effects) == {port("B6"): (2, 2 + PROCESS + SWITCH)}
    assert (after.labels[0], after.news, after.sequence, after.ms) == (before.labels[0], 1, 2, 2 + SWITCH + TO_B)


def test_each_set_up_and_each_release_counts_as_one_message(node):
    n = node(neighbours=neighbours(pool=range(5, 12)))
    labels = [n.label(id, "ANB", f"A{channel}") for channel, id in enumerate("uvwxyz")]
    assert sent(n.tell("A", *labels[:4]), "B").news == 4
    assert sent(n.next_step().tell("A", *labels[3:]), "B").news == 3 + 2


def test_a_list_that_is_overtaken_or_repeated_changes_nothing(node):
    n = node()
    n.tell("A", n.label("x", "ANB", "A1"), sequence=7)
    for late in ({"sequence": 6}, {"sequence": 7}, {"sequence": 9, "step": n.step - 1}):
        assert not n.tell("A", **late).sends
        assert n.table == table("A1>B5")
    n.next_step().tell("A", sequence=1)
    assert n.table == {}


def test_a_detour_that_comes_in_on_another_channel_keeps_its_channel_out(node):
    n = node()
    n.tell("A", n.label("x", "ANB", "A1"))
    effects = n.next_step().tell("A", n.label("x", "ANB", "A2", ms=6))
    assert (n.table, effects.sends) == (table("A2>B5"), [])
    assert times(effects) == {port("B5"): (6, 6 + PROCESS + SWITCH)}


def test_a_detour_that_changes_route_further_on_is_passed_on_without_switching(node):
    n = node()
    n.tell("A", n.label("x", "ANBD", "A1"))
    effects = n.next_step().tell("A", n.label("x", "ANBED", "A1", ms=6), ms=6)
    (label,) = sent(effects, "B").labels
    assert (effects.changes, label.walk, label.ms) == ([], walk("ANBED"), 6 + TO_B)


@pytest.mark.parametrize(
    "change", [{"lands": ports("other")}, {"skipped": ("DE",)}, {"handling": Handling(notices=True)}], ids=str
)
def test_whatever_changes_in_a_label_is_passed_on_with_its_old_time(node, change):
    n = node()
    label = n.label("x", "ANB", "A1")
    (before,) = sent(n.tell("A", label), "B").labels
    after = sent(n.next_step().tell("A", replace(label, **change), ms=6), "B")
    assert (after.labels, after.news, after.ms) == ((replace(before, **change),), 0, 6 + TO_B)


def test_a_detour_that_widens_gets_channels_for_its_new_width(node):
    n = node(neighbours=neighbours(pool=(5, 6, 7)))
    n.tell("A", n.label("x", "ANB", "A1"))
    n.next_step().tell("A", n.label("x", "ANB", "A1 A2"))
    assert n.table == table("A1>B6 A2>B7")


@pytest.mark.parametrize("order", ["AC", "CA"])
@pytest.mark.parametrize(("beyond", "out"), [("B", "B5"), ("", "x")])
def test_where_two_labels_of_a_detour_meet_the_light_follows_the_newer(node, order, beyond, out):
    n = node()
    labels = {
        "A": n.label("d", "DAN" + beyond, "A1", ms=9, lands="x"),
        "C": n.label("d", "DCN" + beyond, "C1", ms=3, lands="x"),
    }
    for sender in order:
        n.tell(sender, labels[sender])
    assert n.table == table(f"A1>{out}")
    n.tell("A")
    assert n.table == table(f"C1>{out}")


def test_each_plane_has_a_list_of_its_own(node):
    n = node()
    n.tell("A", n.label("x", "ANB", "A1"))
    said = sent(n.tell("A", n.label("y", "ANB", "A2", ms=5, handling=SIGNALLED)), "B")
    assert (said.plane, said.sequence, [label.detour for label in said.labels]) == ("signalling", 1, ["detour y"])
    said = sent(n.next_step().tell("A", plane="inband"), "B")
    assert (said.plane, said.labels, n.table) == ("inband", (), table("A2>B6"))
    said = sent(n.tell("C", n.label("z", "CNB", "", handling=SIGNALLED)), "B")
    assert (said.plane, said.released_ms) == ("signalling", None)


def test_a_release_is_passed_on_and_confirmed_to_the_node_before(node):
    n = node()
    n.tell("A", n.label("x", "ANB", "A1"))
    n.next_step().light()
    effects = n.tell("A", ms=8, released_ms=6, sequence=9)
    assert times(effects) == {port("B5"): (8, 8 + PROCESS + SWITCH)}
    assert effects.sends == [
        Labels("inband", "N", "B", n.step, 8 + TO_B, "BN", 2, (), news=1, released_ms=6 + TO_B),
        Labels("inband", "N", "A", n.step, 8 + PROCESS + DELAY["A"], "AN", 1, (), news=0, confirms=(n.step, 9)),
    ]
    assert not n.confirm(effects.sends[0]).sends


@pytest.mark.parametrize(("handling", "handle_ms"), [(Handling(), PROCESS), (SIGNALLED, PROCESS + SIGNAL)])
def test_a_released_channel_is_lit_again_only_once_the_next_node_has_confirmed(node, handling, handle_ms):
    n = node(neighbours=ONE_CHANNEL)
    set_up = sent(n.tell("A", n.label("x", "DEANB", "A1", handling=handling)), "B")
    release = sent(n.next_step().tell("A", plane=handling.plane, ms=8, released_ms=6), "B")
    assert sent(n.tell("C", n.label("y", "CNB", "C1", ms=7, handling=handling)), "B").labels[0].ports == ()
    n.confirm(set_up)
    assert n.table == {}
    effects = n.confirm(release)
    done = 6 + 2 * (handle_ms + DELAY["B"]) + SWITCH + handle_ms + SWITCH
    assert (n.table, times(effects)) == (table("C1>B5"), {port("B5"): (7, done)})
    assert (sent(effects, "B").ms, sent(effects, "B").released_ms) == (done + DELAY["B"], None)


def test_a_channel_that_was_free_is_taken_before_one_that_was_just_released(node):
    n = node()
    n.tell("A", n.label("x", "ANB", "A1"))
    n.next_step().tell("A", n.label("y", "ANB", "A2"))
    assert n.table == table("A2>B6")


def test_a_release_that_was_confirmed_in_an_earlier_step_costs_no_time(node):
    n = node()
    n.tell("A", n.label("x", "ANB", "A1"))
    n.confirm(sent(n.next_step().tell("A"), "B"))
    assert times(n.next_step().tell("C", n.label("y", "CNB", "C1"))) == {port("B5"): (4, 4 + PROCESS + SWITCH)}


def test_a_release_whose_answer_was_lost_is_asked_about_again_when_the_channel_is_wanted(node):
    n = node(neighbours=ONE_CHANNEL)
    n.tell("A", n.label("x", "ANB", "A1", handling=SIGNALLED))
    n.next_step().tell("A", plane="signalling")
    effects = n.next_step().tell("C", n.label("y", "CNB", "C1", ms=0.5), ms=0.5)
    (again,) = [said for said in effects.sends if said.plane == "signalling"]
    assert (n.table, again.news, again.released_ms) == ({}, 0, SIGNAL + TO_B)
    assert times(n.confirm(again)) == {port("B5"): (0.5, 0.5 + PROCESS + SWITCH)}


def test_a_detour_that_comes_back_in_the_same_step_has_its_channel_at_once(node):
    n = node()
    n.tell("A", n.label("x", "ANB", "A1 A2"))
    n.next_step().tell("A")
    effects = n.tell("C", n.label("x", "ACNB", "C1 C2"))
    assert (n.table, sent(effects, "B").released_ms) == (table("C1>B5 C2>B6"), None)


def test_labels_die_with_their_fibre_and_do_not_come_back_with_it(node):
    n = node()
    n.tell("A", n.label("x", "ANB", "A1"))
    effects = n.next_step().light(lost="A")
    assert (n.table, sent(effects, "B").released_ms, effects.wake) == ({}, DETECT + TO_B, False)
    n.tell("A", n.label("x", "ANB", "A1"))  # it was on its way when the fibre was cut
    n.next_step().light(regained="A")
    assert n.table == {}


def test_a_label_that_outruns_the_news_of_a_repair_is_kept_until_that_comes(node):
    n = node()
    n.light(lost="A")
    n.next_step().tell("A", n.label("x", "ANB", "A1"))
    assert n.table == {}
    n.light(regained="A")
    assert n.table == table("A1>B5")


def test_a_detour_stops_at_a_cut_link_and_goes_on_when_that_is_mended(node):
    n = node()
    n.light(lost="B")
    effects = n.next_step().tell("A", n.label("x", "ANB", "A1", ms=30))
    assert (n.table, effects.sends) == ({}, [])
    effects = n.next_step().light(regained="B")
    assert times(effects) == {port("B5"): (DETECT, DETECT + PROCESS + SWITCH)}
    assert sent(effects, "B").ms == DETECT + SWITCH + TO_B


def test_the_tail_end_stays_on_a_link_that_still_brings_light(node):
    n = node("B0>x")
    n.light(defects="B")
    n.tell("A", n.label("d", "BAN", "A1", lands="x", handling=Handling(link="BN")))
    assert (n.table, n.agent.dark) == (table("B0>x"), (Fibre("BN", "N"),))
    n.next_step().light(lost="B")
    assert (n.table, n.agent.dark, n.agent.down) == (table("A1>x"), (Fibre("BN", "B"),), {"BN": n.step - 1})


def test_a_pool_that_grows_serves_a_detour_that_had_no_room(node):
    n = node(neighbours=ONE_CHANNEL)
    n.tell("A", n.label("x", "ANB", "A1"), n.label("y", "ANB", "A2"))
    n.next_step().install(neighbours=neighbours())
    assert n.table == table("A1>B5 A2>B6")


def test_the_labels_of_one_message_are_switched_as_one_batch():
    n = Bench(timing=replace(TIMING, extra_switch_ms=0.5), neighbours=neighbours(pool=range(5, 12)))
    batch = n.label("x", "DFANB", "A1 A2"), n.label("y", "DEANC", "A3"), n.label("dark", "ANB", "")
    whole = n.label("whole", "ANC", "A5 A6", ms=8, handling=Handling(whole_fibre=True))
    n.tell("B", n.label("other", "DBNA", "B1"))
    done = {out: ms - began - PROCESS for out, (began, ms) in times(n.tell("A", *batch, whole)).items()}
    assert done == dict.fromkeys(ports("B5 B6 C5"), SWITCH + 2 * 0.5) | dict.fromkeys(ports("C6 C7"), SWITCH)
    assert {ms for _, ms in times(n.next_step().tell("A")).values()} == {4 + PROCESS + SWITCH + 4 * 0.5}


def test_an_old_label_that_reaches_a_node_late_is_served_before_a_new_one(node):
    n = node(neighbours=ONE_CHANNEL)
    old = n.label("old", "ANB", "A1", ms=30)
    n.next_step().tell("C", n.label("new", "CNB", "C1", ms=2))
    effects = n.tell("A", old, ms=6)
    assert (n.table, times(effects)) == (table("A1>B5"), {port("B5"): (6, 6 + PROCESS + SWITCH)})


def test_an_old_label_that_reaches_the_tail_end_late_is_landed_when_it_comes(node):
    n = node()
    old = n.label("d", "BAN", "A1", ms=30, lands="x")
    assert times(n.next_step().tell("A", old, ms=6)) == {port("x"): (6, 6 + PROCESS + SWITCH)}


def test_a_list_is_as_late_as_its_latest_label_and_each_label_keeps_its_own_time(node):
    n = node()
    late, early = n.label("x", "ANB", "A1", ms=30), n.label("y", "ANB", "A2", ms=2)
    effects = n.tell("A", late, early, n.label("z", "BAN", "A3", ms=9, lands="z"), ms=30)
    assert sent(effects, "B").ms == 30 + SWITCH + TO_B
    assert times(effects) == {port(out): (ms, ms + PROCESS + SWITCH) for out, ms in (("B5", 2), ("B6", 30), ("z", 9))}


@pytest.mark.parametrize("lists", [1, 2, 3, 4])
def test_an_answer_to_an_earlier_list_does_not_free_a_channel(node, lists):
    n = node(neighbours=ONE_CHANNEL)
    label = n.label("x", "ANB", "A1")
    n.tell("A", label)
    n.next_step()
    for number in range(lists):
        earlier = sent(n.tell("C", n.label(f"dark {number}", "CNB", "")), "B")
    release = sent(n.tell("A", n.label("y", "ANB", "A2")), "B")
    n.confirm(earlier)
    assert n.table == {}
    n.confirm(release)
    assert n.table == table("A2>B5")


@pytest.mark.parametrize(("plane", "left"), [("inband", "A2>B6 C1>B7"), ("signalling", "A1>B5 C1>B7")])
@pytest.mark.parametrize("way", ["", "D", "DE"])
def test_an_empty_list_withdraws_only_what_came_on_its_link_and_plane(node, plane, left, way):
    n = node(neighbours=neighbours(pool=(5, 6, 7)))
    n.tell("A", n.label("x", way + "ANB", "A1"))
    n.tell("A", n.label("y", way + "ANB", "A2", ms=5, handling=SIGNALLED))
    n.tell("C", n.label("z", way + "CNB", "C1", ms=6))
    n.next_step().tell("A", plane=plane)
    assert n.table == table(left)
    n.next_step().tell("C")
    assert n.table == table(left.split()[0])


def test_labels_from_a_labs_first_step_outlive_the_cut_of_another_link():
    n = Bench(step=0)
    n.step = 1
    n.tell("A", n.label("x", "ANB", "A1"))
    n.next_step().light(lost="C")
    assert n.table == table("A1>B5")


def test_a_whole_fibre_or_a_looped_back_one_adds_nothing_to_a_batch():
    n = Bench(timing=replace(TIMING, extra_switch_ms=0.5))
    whole = Handling(whole_fibre=True)
    labels = n.label("x", "ANB", "A1 A2"), n.label("y", "ANCD", "A3", handling=whole, preset=2)
    done = {out: ms - began - PROCESS for out, (began, ms) in times(n.tell("A", *labels)).items()}
    assert done == {port("B5"): SWITCH + 0.5, port("B6"): SWITCH + 0.5, port("C5"): 0}


@pytest.mark.parametrize(("sender", "ms"), [("A", 5), ("C", 4)])
def test_labels_that_come_at_another_time_or_on_another_link_are_another_batch(sender, ms):
    n = Bench(timing=replace(TIMING, extra_switch_ms=0.5))
    first, second = n.label("x", "DANB", "A1"), n.label("y", f"D{sender}NB", f"{sender}2", ms)
    n.tell("A", first)
    effects = n.tell(sender, *[first] * (sender == "A"), second)
    assert times(effects) == {port("B6"): (ms, ms + PROCESS + SWITCH)}


@pytest.mark.parametrize("seed", range(4))
def test_an_idle_regenerator_changes_nothing_that_a_node_does(seed):
    def play(n, draw):
        held, said = {(sender, plane): {} for sender in "ABC" for plane in (Handling(), SIGNALLED)}, []
        for number in range(40):
            (sender, handling), ms = draw.choice([*held]), draw.randrange(50) + number / 64
            if draw.random() < 0.3:
                n.next_step()
            labels, id = held[sender, handling], f"{sender}{handling.plane}{draw.randrange(2)}"
            if labels.pop(id, None) is None or draw.random() < 0.4:
                way = "DE"[: draw.randrange(3)] + sender + "N" + draw.choice(["", "B", "CF"])
                labels[id] = n.label(id, way, f"{sender}{number}", ms, lands=id.lower(), handling=handling)
            answer = {"confirms": (n.step, 99)} if draw.random() < 0.3 else {}
            effects = n.tell(sender, *labels.values(), ms=ms, plane=handling.plane, released_ms=ms / 2, **answer)
            lists = {(one.to, one.plane): (one.ms, one.news, sorted(map(str, one.labels))) for one in effects.sends}
            said.append((n.table, sorted(effects.changes), lists))
        return said

    assert play(Bench(), random.Random(seed)) == play(Bench(regenerators=(0,)), random.Random(seed))


@pytest.mark.parametrize("way", ["ANB", "DANB"])
@pytest.mark.parametrize(("again", "timed_from"), [(2, 4), (6, 4), (4 + SWITCH + TO_B, 4 + SWITCH + TO_B), (40, 40)])
def test_a_label_that_went_on_in_this_step_is_timed_anew_only_if_it_would_be_ahead_of_its_light(
    node, way, again, timed_from
):
    n = node()
    first = sent(n.tell("A", n.label("x", way, "A1", ms=4)), "B")
    said = sent(n.tell("A", n.label("x", way, "A2", ms=again)), "B") or first
    assert said.labels[0].ms == timed_from + SWITCH + TO_B


def test_a_list_that_goes_back_anyway_is_also_the_answer_to_a_release(node):
    n = node()
    n.tell("A", n.label("x", "ANB", "A1"))
    effects = n.next_step().tell("A", n.label("y", "DANAE", "A2"), released_ms=3.0, sequence=9)
    assert (sent(effects, "A").confirms, len(sent(effects, "A").labels)) == ((n.step, 9), 1)


def test_a_release_is_asked_about_though_other_detours_stay_on_the_fibre(node):
    n = node()
    n.tell("A", n.label("x", "ANB", "A1"))
    n.next_step().tell("C", n.label("y", "CNB", "C1"))
    assert sent(n.next_step().tell("A"), "B").released_ms == 4 + TO_B


def test_disconnections_are_a_batch_apart_from_the_connections_of_the_same_message():
    n = Bench(timing=replace(TIMING, extra_switch_ms=0.5), neighbours=neighbours(pool=(5, 6, 7)))
    n.tell("A", n.label("x", "ANB", "A1 A2 A3"))
    done = {
        out: ms - began - PROCESS
        for out, (began, ms) in times(n.next_step().tell("A", n.label("y", "ANC", "A4 A5"))).items()
    }
    assert done == dict.fromkeys(ports("B5 B6 B7"), SWITCH + 1) | dict.fromkeys(ports("C5 C6"), SWITCH + 0.5)
