"""Protections written in full: how they share the traffic out, and what is refused."""

from dataclasses import replace

import pytest

from backhoe.lab.virtual.lab import VirtualLab
from backhoe.schemes import BadInput, Connection, Cycle, Fibre, Mode, Plan, Protection, Segment, Stretch, pool_for
from backhoe_controller.plan.check import well_formed
from backhoe_controller.plan.compile import Compiled
from backhoe_controller.plan.lighting import Leg, Lighting, Use
from backhoe_controller.plan.numbering import number
from backhoe_wdm.model.timing import Timing
from tests.support import network_of, plan_of

K4 = network_of("A B", "A C", "A D", "B C", "B D", "C D")
THROUGH, TO = Connection("through", "A", "C", ("A-B", "B-C")), Connection("to", "A", "B", ("A-B",))
ROUND_B = Protection(None, Stretch("A", ("A-B", "B-C")), (("A-D", "C-D"),))
RING = Cycle("r", ("A", "D", "C"), ("A-D", "C-D", "A-C"))
AB = Fibre("A-B", "A")


def lost(plan, *cuts):
    lab = VirtualLab(replace(plan, pool=pool_for(plan)))
    return set([lab.cut(cut) for cut in cuts][-1].lost_connections)


def riders(plan):
    return {p.name: p.connections for p in plan.all_protections if p.stretch.head == "A"}


def test_a_named_connection_comes_first_then_the_longest_stretch_then_the_links_backup():
    own = Protection(("mine",), Stretch("A", ("A-B",)), (("A-C", "B-C"),))
    connections = (THROUGH, TO, replace(THROUGH, id="mine"))
    plan = Plan(K4, connections, {"A-B": (("A-D", "B-D"),)}, protections=(ROUND_B, own))
    assert riders(plan) == {
        "mine round link A-B from A": ("mine",),
        "link A-B + B-C from A": ("through",),
        "link A-B from A": ("to",),
    }


def test_replacing_a_short_form_changes_the_protections():
    plan = plan_of(K4, "method3")
    assert {p.mode for p in plan.all_protections} == {Mode(splice=True)}
    assert {p.mode for p in replace(plan, splice=False, signalling=True).all_protections} == {Mode(notices=True)}
    assert replace(plan, backups={}).all_protections == ()


def test_a_lightpath_that_cannot_be_lit_is_left_out_of_its_detour():
    plan = Plan(K4, (THROUGH, TO), {"A-B": (("A-D", "B-D"),)})
    unlit = Lighting(unlit=frozenset([Leg("to", "A", ("A-B",))]))
    assert riders(replace(plan, lighting=unlit)) == {"link A-B from A": ("through",)}


def test_a_detour_of_two_links_carries_transit_traffic_round_a_dead_node():
    plan = Plan(K4, (THROUGH, TO), protections=(ROUND_B, ROUND_B.reverse(K4)))
    assert lost(plan, "node:B") == {"to"}


def test_a_bridge_of_two_links_carries_transit_traffic_round_a_dead_node():
    bridge = Protection(("through",), ROUND_B.stretch, (Segment("r", 0, 2),), Mode("bridge"))
    plan = Plan(K4, (replace(THROUGH, one_way=True),), cycles=(RING,), protections=(bridge,))
    assert lost(plan, "node:B") == lost(plan, "A:B") == set()
    assert lost(plan, "B:C") == {"through"}


def test_a_standby_can_protect_part_of_a_route():
    long = Connection("c", "D", "C", ("A-D", "A-B", "B-C"), one_way=True)
    plan = Plan(K4, (long,), protections=(Protection(("c",), ROUND_B.stretch, (("A-C",),), Mode("standby", "any")),))
    assert (lost(plan, "A:B"), lost(plan, "B:C"), lost(plan, "A:D")) == (set(), set(), {"c"})


def test_every_dedicated_backup_is_lit_even_where_two_share_a_fibre():
    plan = Plan(K4, (replace(TO, backups=(("A-C", "B-C"), ("A-C", "C-D", "B-D")), dedicated=True),))
    assert plan.spare[Fibre("A-C", "A")] == 2
    assert (lost(plan, "A:B", "B:C"), lost(plan, "A:B", "A:C")) == (set(), {"to"})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stretch": ("A-B",)}, "must be Stretch"),
        ({"stretch": Stretch("A", ())}, "must have a link"),
        ({"stretch": Stretch("A", ("B-C",))}, "is broken"),
        ({"routes": (("A-D",),)}, 'ends at node "D"'),
        ({"routes": ()}, "has no routes"),
        ({"routes": (("A-B", "B-C"),)}, "whose cut calls for it"),
        ({"connections": ("to",)}, "does not travel that stretch"),
        ({"connections": ("nobody",)}, "not the id of a connection"),
        ({"connections": ("through", "through")}, "given twice"),
        ({"mode": "detour"}, "must be a Mode"),
        ({"mode": Mode("tunnel")}, "mechanism must be"),
        ({"mode": Mode("standby")}, "exactly one connection"),
        ({"mode": Mode("standby", splice=True)}, "only a detour"),
        ({"mode": Mode("bridge", "any")}, "only its first link"),
        ({"mode": Mode("bridge"), "connections": ("through",)}, "only Segment"),
        ({"mode": Mode("bridge"), "connections": ("through",), "routes": (Segment("r", 0, 1),)}, "does not run from"),
    ],
)
def test_a_malformed_protection_is_refused(change, message):
    plan = Plan(K4, (THROUGH, TO), cycles=(RING,), protections=[ROUND_B])
    assert well_formed(plan, K4).protections == (ROUND_B,)
    with pytest.raises(BadInput, match=message):
        well_formed(replace(plan, protections=(replace(ROUND_B, **change),)), K4)


@pytest.mark.parametrize(
    ("lighting", "message"),
    [
        (Lighting(frozenset([Use("working", "to", Fibre("B-C", "B"))])), "not a channel of the plan"),
        (Lighting(regenerator_pool={"X": 1}), "must give node ids"),
        (Lighting(channels={Use("working", "to", AB): -1}), "has no channel -1"),
        (Lighting(channels={Use("working", "to", AB): 3}, pool_channels={AB: (3,)}), "given out 2 times"),
    ],
)
def test_lighting_that_does_not_fit_is_refused(lighting, message):
    with pytest.raises(BadInput, match=message):
        well_formed(Plan(K4, (THROUGH, TO), lighting=lighting), K4)


def test_named_channels_keep_their_numbers_and_the_rest_take_the_lowest_free():
    lighting = Lighting(channels={Use("working", "to", AB): 0}, pool_channels={AB: (1,)})
    numbering = number(Plan(K4, (THROUGH, TO), pool={AB: 2}, lighting=lighting))
    assert (numbering.fixed["working", "to", AB, 0], numbering.fixed["working", "through", AB, 0]) == (0, 2)
    assert numbering.pools[AB] == (1, 3)


def test_regenerators_are_taken_from_the_pool_before_the_fixed_ones():
    first, last = Use("working", "a", AB), Use("working", "b", AB)
    lighting = Lighting(frozenset([first, last]), {"A": 1, "B": 2})
    assert lighting.with_sites({"A": 2}) == Lighting(frozenset([first, last]), {"B": 2})
    assert lighting.with_sites({"A": 1, "B": 3}) == Lighting(frozenset([first]), {"B": 3})


def test_a_connection_that_names_no_demand_is_known_to_the_controller_by_its_own_id():
    compiled = Compiled(Plan(K4, (replace(TO, backups=(("A-C", "B-C"),)),), signalling=True), Timing())
    (out,), (back,) = (compiled.programs[end].detours for end in "AB")
    assert (compiled.detours[out.id].demand, compiled.detours[out.id].opposite) == ("to", back.id)
