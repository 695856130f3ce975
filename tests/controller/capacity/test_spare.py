"""Spare sizing, and the rule for which route is in use. Both are held against what the agents really do."""

from collections import Counter
from dataclasses import replace
from itertools import permutations

import pytest

from backhoe.lab.virtual.lab import VirtualLab
from backhoe_controller.capacity.in_use import RouteRule, cuts_of
from backhoe_controller.capacity.spare import link_pool, pool_for
from backhoe_controller.plan.model import Connection, Cover, Cycle, Plan, Segment
from backhoe_controller.plan.protection import Mode, Protection, Stretch
from backhoe_wdm.model.network import Fibre, Link
from backhoe_wdm.model.targets import Target
from tests.support import network_of, plan_of

K4 = network_of("A B", "A C", "A D", "B C", "B D", "C D")
WHEEL = network_of("A B", "B C", "C D", "D E", "E A", "A H", "B H", "C H", "D H", "E H")


def load(text):
    """Channels by fibre, from a text such as "AC2 CB2"."""
    return {Fibre("-".join(sorted(word[:2])), word[0]): int(word[2:]) for word in text.split()}


def taken(plan, *steps):
    """The nodes along each way round that is in use, with a mark after one that does not arrive."""
    uses = RouteRule(plan).after(cuts_of(plan.network, *(step.split() for step in steps)))
    return ["".join(use.walk.nodes) + "!" * (not use.arrives) for use in uses]


def one_way(route, id="c", **more):
    links = tuple("-".join(sorted(route[at : at + 2])) for at in range(len(route) - 1))
    return Connection(id, route[0], route[-1], links, True, id, **more)


def test_each_direction_of_a_backup_is_sized_for_its_own_load():
    assert link_pool(K4, load("AB3 BA1"), {"A-B": [("A-C", "B-C")]}, splice=False) == load("AC3 CB3 BC1 CA1")


def test_the_two_heaviest_links_on_a_fibre_add_up():
    backups = {"A-B": [("A-H", "B-H")], "E-A": [("E-H", "A-H")], "C-H": [("B-C", "A-B", "A-H")]}
    working = {Fibre("A-B", "A"): 2, Fibre("E-A", "A"): 4, Fibre("C-H", "C"): 1}
    assert link_pool(WHEEL, working, backups, splice=False)[Fibre("A-H", "A")] == 6


def test_a_span_of_three_links_needs_room_for_all_three():
    ducted = [Link(id, "A", "B", spans=("duct",)) for id in "xyz"]
    network = network_of(*ducted, "A C", "B C")
    working, backups = {Fibre(id, "A"): 1 for id in "xyz"}, dict.fromkeys("xyz", (("A-C", "B-C"),))
    assert link_pool(network, working, backups, splice=False) == load("AC3 CB3")


def test_a_head_end_takes_its_second_route_only_if_it_knows_that_the_first_is_cut():
    plan = Plan(K4, (one_way("AB"),), {"A-B": (("A-C", "B-C"), ("A-D", "B-D"))})
    assert taken(plan) == taken(plan, "B-C") == []
    assert taken(plan, "A-B") == ["ACB"]
    assert taken(plan, "A-B", "A-C") == taken(replace(plan, signalling=True), "A-B", "B-C") == ["ADB"]
    assert taken(plan, "A-B", "B-C") == ["AC!"]
    assert taken(plan, "A-B A-C A-D") == ["A!"]


def test_a_later_cut_is_spliced_and_an_earlier_one_is_avoided():
    backups = {"A-B": (("A-C", "B-C"), ("A-D", "B-D")), "B-C": (("B-D", "A-D", "A-C"),)}
    plan = Plan(K4, (one_way("AB"),), backups, splice=True, prune=False, signalling=True)
    assert taken(plan, "A-B", "B-C") == ["ACADB"]
    assert taken(replace(plan, prune=True), "A-B", "B-C") == ["ADB"]
    assert taken(plan, "B-C", "A-B") == taken(plan, "A-B B-C") == ["ADB"]


def test_links_on_each_others_backup_are_gone_round_only_once():
    plan = Plan(K4, (one_way("AB"),), {"A-B": (("A-C", "B-C"),), "B-C": (("A-B", "A-C"),)}, splice=True, prune=False)
    (use,) = RouteRule(plan).after(cuts_of(K4, ["A-B"], ["B-C"]))
    assert (use.walk.nodes, use.arrives, use.blocked) == (("A", "C", "A"), False, ("B-C", "A-B"))


def test_one_dark_fibre_moves_one_direction_of_a_link_and_both_of_a_route():
    both = Connection("c", "A", "B", ("A-B",))

    def heads(plan, fibre):
        return [use.walk.nodes[0] for use in RouteRule(plan).after({fibre: 0})]

    assert heads(Plan(K4, (both,), {"A-B": (("A-C", "B-C"),)}), Fibre("A-B", "B")) == ["B"]
    assert heads(Plan(K4, (replace(both, backups=(("A-C", "B-C"),)),)), Fibre("A-B", "B")) == ["A", "B"]
    assert heads(Plan(K4, (one_way("AB", backups=(("A-C", "B-C"),)),)), Fibre("A-B", "B")) == []


def test_a_standby_takes_the_first_copy_that_arrives_without_any_notice():
    plan = Plan(K4, (one_way("AB", backups=(("A-C", "B-C"), ("A-D", "B-D")), dedicated=True),))
    assert (taken(plan, "A-B"), taken(plan, "A-B B-C"), taken(plan, "A-B B-C B-D")) == (["ACB"], ["ADB"], ["AC!"])


def test_a_bridge_overwrites_what_passes_its_hop_and_the_older_cut_keeps_a_hop():
    cycle = Cycle("r", ("A", "B", "C", "D", "E"), ("A-B", "B-C", "C-D", "D-E", "E-A"))
    network = network_of("A B", "B C", "C D", "D E", "E A", "A C", "A D", "B D")
    riders = {"AC": (0, 2), "AD": (0, 3), "BD": (1, 2)}
    covers = tuple(Cover(id, "-".join(id), id[0], (Segment("r", *place),)) for id, place in riders.items())
    plan = Plan(network, tuple(one_way(id, id) for id in riders), cycles=(cycle,), covers=covers)
    assert taken(plan, "A-C", "B-D") == ["AB!", "BCD"]
    assert taken(plan, "A-D", "A-C") == ["A!", "ABCD"]
    assert taken(plan, "A-D A-C") == ["A!", "A!"]


def test_a_node_failure_is_sized_with_the_detours_that_cannot_arrive():
    round_b = Protection(None, Stretch("A", ("A-B", "B-C")), (("A-D", "C-D"),), Mode())
    plan = Plan(
        K4, (one_way("ABC", "through"), one_way("AB", "to")), {"A-B": (("A-D", "B-D"),)}, protections=(round_b,)
    )
    dead = cuts_of(K4, ["A-B", "B-C", "B-D"])
    assert pool_for(plan, [dead]) == load("AD2 DC1")
    assert pool_for(plan) == load("AD2 DC1 DB1")


def test_end_to_end_backups_share_what_no_one_span_needs_twice():
    connections = one_way("AB", "x", backups=(("A-D", "B-D"),)), one_way("AC", "y", backups=(("A-D", "C-D"),))
    assert pool_for(Plan(K4, connections)) == load("AD1 DB1 DC1")
    ducted = replace(K4, links=tuple(replace(link, spans=("duct",)) for link in K4.links[:2]) + K4.links[2:])
    assert pool_for(Plan(ducted, connections)) == load("AD2 DB1 DC1")


@pytest.mark.parametrize(
    ("scheme", "options"),
    [
        ("method1", {}),
        ("method2", {}),
        ("method3", {"planner": "shortest"}),
        ("method3", {"prune": False}),
        ("p-cycle", {}),
        ("sppp", {}),
    ],
)
def test_the_rule_foretells_what_the_agents_do_after_every_pair_of_cuts(scheme, options):
    plan = plan_of(WHEEL, scheme, **options)
    rule, lab, worst = RouteRule(plan), VirtualLab(plan), Counter()
    for pair in permutations(WHEEL.link, 2):
        uses = rule.after(cuts_of(WHEEL, *([link] for link in pair)))
        with lab.trial():
            lost = [lab.cut(Target("link", link)) for link in pair][-1].lost_connections
        assert set(lost) == {id for use in uses if not use.arrives for id in use.protection.connections}, pair
        worst |= Counter(fibre for use in uses if use.arrives and not use.segment for fibre in use.fibres)
    assert worst == +Counter(plan.pool)


@pytest.mark.parametrize("scheme", ["method1", "method3", "p-cycle", "dedicated", "shared-path"])
def test_the_rule_foretells_what_is_lost_when_single_fibres_are_cut(scheme):
    plan = plan_of(K4, scheme, "random:8:one-way")
    if plan.pool:
        plan = replace(plan, pool={fibre: 20 for link in K4.links for fibre in link.fibres})
    rule, lab = RouteRule(plan), VirtualLab(plan)
    for pair in permutations((fibre for link in K4.links for fibre in link.fibres), 2):
        uses = rule.after({fibre: place for place, fibre in enumerate(pair)})
        with lab.trial():
            lost = [lab.cut(Target.of_fibre(fibre)) for fibre in pair][-1].lost_connections
        assert set(lost) == {id for use in uses if not use.arrives for id in use.protection.connections}, pair
