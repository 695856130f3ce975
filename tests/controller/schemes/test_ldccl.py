import itertools

import networkx as nx
import pytest
from hypothesis import given

from backhoe.studies.sweep import sweep
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Demand, Link
from tests.controller.planners.cycles.claims import examples, instances, over_each_link, planned
from tests.support import network_of, plan_of


def spare_links(plan):
    return len({fibre.link for fibre in plan.spare})


def worst_backup(plan):
    return max(cover.segments[0].hops for cover in plan.covers)


def protected_links_connect(plan):
    graph = nx.Graph((link.a, link.b) for link in plan.network.links if link.id not in plan.unprotected)
    return len(graph) == len(plan.network.nodes) and nx.is_connected(graph)


@pytest.mark.parametrize(
    ("network", "links"),
    [
        ("sndlib/germany50", 51),
        ("sndlib/nobel-eu", 29),
        ("sndlib/polska", 12),
        ("njlata", 12),
        ("arpanet", 20),
        ("national", 24),
    ],
)
def test_every_link_is_protected_on_the_fewest_links(network, links):
    plan = plan_of(network, "ldccl", time_limit=600)
    assert (spare_links(plan), plan.optimal, plan.bound, plan.unprotected) == (links, True, links, ())
    result = sweep(plan, "single")
    assert (result.survived, result.misconnected) == (len(plan.network.links), 0)
    assert [result.spread(figure).max for figure in ("reconfigured_nodes", "signalling", "inband")] == [2, 0, 0]


def test_where_no_trail_passes_every_node_the_rest_are_named_and_routed_round():
    plan = plan_of("sndlib/cost266", "ldccl", "mesh")
    assert plan.optimal and len(plan.unprotected) == 2
    [left_out] = set.intersection(*({plan.network.link[x].a, plan.network.link[x].b} for x in plan.unprotected))
    riders = [c for c in plan.connections if set(c.route) & set(plan.unprotected)]
    assert len(riders) == 36 and all(left_out in (c.source, c.target) for c in riders)
    assert plan.notes[-1] == f"Demands that ride on an unprotected link: {', '.join(c.id for c in riders)}."


def test_busy_links_get_enough_copies():
    plan = plan_of("njlata", "ldccl", "mesh")
    assert len(plan.cycles) > 2 and sweep(plan, "single").survived == 23


def test_a_link_with_too_little_room_becomes_a_chord():
    network = network_of(Link("thin", "A", "B", channels=3), "B C", "C D", "D A", "A C", "B D")
    plan = planned("ldccl", network, over_each_link(network, channels=2))
    assert not plan.unprotected and "thin" not in {fibre.link for fibre in plan.spare}


def test_a_demand_keeps_its_own_route_over_an_unprotected_link():
    network = network_of("A B", "B C", "C A", "C D", "D E", "E C", "A E")
    plan = planned(
        "ldccl", network, [Demand("A", "E", id="free"), Demand("A", "E", id="own", route=("A-E",))], max_hops=2
    )
    assert [c.route for c in plan.connections] == [("C-A", "E-C"), ("A-E",)]


@pytest.mark.parametrize(
    ("network", "hops", "protected"), [("national", 5, 41), ("njlata", 4, 22), ("arpanet", 10, 29)]
)
def test_short_cycles_protect_as_much_as_the_papers(network, hops, protected):
    plan = plan_of(network, "ldccl", max_hops=hops, time_limit=600)
    assert worst_backup(plan) <= hops and protected_links_connect(plan)
    assert sweep(plan, "single").survived == len(plan.network.links) - len(plan.unprotected) >= protected


@pytest.mark.slow
def test_the_hops_objective_finds_the_least_limit_that_stays_connected():
    plan = plan_of("arpanet", "ldccl", objective="hops", time_limit=600)
    tighter = plan_of("arpanet", "ldccl", max_hops=worst_backup(plan) - 1, time_limit=600)
    assert protected_links_connect(plan) and not protected_links_connect(tighter)
    assert any("do not join every node" in note for note in tighter.notes)


def test_two_short_cycles_are_joined_where_that_protects_a_chord():
    triangles = ["A B", "B X", "X A", "X C", "C D", "D X", "B E", "E F", "F B", "D G", "G H", "H D"]
    network = network_of(*triangles, Link("chord", "A", "C", channels=1))
    plan = planned("ldccl", network, over_each_link(network), max_hops=5)
    assert not plan.unprotected and worst_backup(plan) <= 5
    assert sorted(len(cycle.links) for cycle in plan.cycles) == [3, 3, 3, 3, 6, 6]


def test_max_hops_must_be_positive():
    with pytest.raises(BadInput, match="max_hops"):
        plan_of("njlata", "ldccl", max_hops=0)


@given(instances(nodes=8, links=10, limits=False, spans=False))
@examples(25)
def test_brute_force_protects_no_more_and_uses_no_fewer(instance):
    network, _ = instance

    def score(links):
        graph = nx.MultiGraph((link.a, link.b) for link in links)
        parts = list(nx.connected_components(graph))
        return sum(not any({link.a, link.b} <= part for part in parts) for link in network.links), len(links)

    def even(links):
        ends = [end for link in links for end in (link.a, link.b)]
        return not any(ends.count(end) % 2 for end in ends)

    subsets = (s for n in range(len(network.links) + 1) for s in itertools.combinations(network.links, n))
    plan = planned("ldccl", network, over_each_link(network), time_limit=600)
    assert plan.optimal and (len(plan.unprotected), spare_links(plan)) == min(map(score, filter(even, subsets)))
