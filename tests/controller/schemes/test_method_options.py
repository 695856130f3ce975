"""The options of Methods I, II and III: planes, fibre switching, the paper's variant, nodes and real optics."""

from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from backhoe.lab.design import Design
from backhoe.lab.virtual.lab import VirtualLab
from backhoe.studies.sweep import sweep
from backhoe_controller.capacity.spare import pool_for
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Demand, Link
from backhoe_wdm.model.timing import Timing
from tests.strategies import networks, quick
from tests.support import network_of, plan_of

METHODS = ["method1", "method2", "method3"]
slow = pytest.mark.slow
BUNDLED = ["arpanet", "cost239", "national", "usnet"]
WHEEL = network_of("A B", "B C", "C D", "D E", "E A", "H A", "H C", "H D")
TRIANGLE = network_of(*(Link(a + b, a, b, km=100) for a, b in ("AB", "BC", "CA")))


@pytest.mark.parametrize("scheme", METHODS)
@pytest.mark.parametrize("network", ["njlata", *(pytest.param(n, marks=slow) for n in BUNDLED)])
def test_every_cut_of_one_fibre_is_survived(network, scheme):
    result = sweep(plan_of(network, scheme, "random:40:one-way"), "fibre", check=True)
    assert result.passed
    assert (result.survived, result.misconnected) == (result.cases, 0)


@pytest.mark.parametrize("scheme", METHODS)
def test_a_signalled_set_up_is_counted_and_fails_without_signalling(scheme):
    inband, signalled = (plan_of(TRIANGLE, scheme, setup=setup) for setup in ("inband", "signalled"))
    messages = [sweep(plan, "single").spread("signalling").max for plan in (inband, signalled)]
    assert messages[1] - messages[0] == 4  # two hops, each way
    assert [sweep(plan, "single", signalling=False).survived for plan in (inband, signalled)] == [3, 0]


def test_a_fibre_switch_moves_five_channels_as_fast_as_one():
    def recovery(channels, switching):
        plan = find_scheme("method3").plan(TRIANGLE, [Demand("A", "B", channels, id="d")], {"switching": switching})
        return VirtualLab(plan, timing=Timing(extra_switch_ms=1)).cut("A:B").recovery_ms

    assert recovery(1, "channel") == recovery(5, "fibre") < recovery(5, "channel")


@slow
def test_whole_fibres_are_not_pruned_and_still_survive_every_pair():
    plan = plan_of("njlata", switching="fibre")
    assert plan.pool == plan_of("njlata", prune=False).pool
    assert sweep(plan, "double").survived == 500


def test_the_papers_single_backup_loses_pairs_that_two_would_survive():
    # B has two links, so A-B has no two disjoint backups. Its shortest one is lost with A-C.
    network = network_of("A B", "B C", "A C", "A D", "D C", "A E", "E C")
    paper, ours = (plan_of(network, "method1", variant=variant) for variant in ("paper", "backhoe"))
    assert (len(paper.backups["A-B"]), len(ours.backups["A-B"])) == (1, 2)
    assert ["A:B", "A:C"] in sweep(paper, "double").failed
    assert not sweep(ours, "double").failed


def test_the_papers_spare_follows_its_three_rules():
    # a and b are on each other's backup, a is on c's too, and c is on none.
    network = network_of(*(Link(id, "A", "B", km=km) for id, km in (("a", 1), ("b", 2), ("c", 3))))
    plan = plan_of(network, variant="paper", planner="shortest")
    assert {fibre.link: spare for fibre, spare in plan.pool.items()} == {"a": 2, "b": 2}


@slow
def test_the_papers_200_percent_loses_pairs_and_the_plan_says_so():
    plan = plan_of("njlata", variant="paper")
    assert (plan.prune, max(plan.pool.values())) == (False, 2)
    assert "too little" in plan.notes[0]
    assert sweep(plan, "double").survived < sweep(replace(plan, pool=pool_for(plan)), "double").survived


@quick
@given(networks(most_links=14))
def test_the_printed_madpa_protects_all_but_the_bridges(network):
    plan = plan_of(network, variant="paper")
    result = sweep(plan, "single")
    assert result.survived == result.survivable == len(network.links) - len(plan.unprotected)


def test_the_printed_rules_leave_no_mutual_pair_among_four_nodes_all_joined():
    backups = plan_of(network_of("A B", "A C", "A D", "B C", "B D", "C D"), variant="paper").backups
    assert not [(e, f) for e in backups for f in backups[e][0] if e in backups[f][0]]


@pytest.mark.parametrize("option", [{"objective": "capacity"}, {"routing": "joint"}, {"protect": "node"}])
def test_the_papers_variant_refuses_what_the_paper_does_not_have(option):
    with pytest.raises(BadInput, match=f"{next(iter(option))}=.*variant=paper"):
        plan_of(TRIANGLE, variant="paper", **option)


@pytest.mark.parametrize("scheme", METHODS)
@pytest.mark.parametrize("network", [pytest.param(WHEEL, id="wheel"), pytest.param("usnet", marks=slow)])
def test_node_protection_carries_transit_traffic_round_any_node(network, scheme):
    plan = plan_of(network, scheme, "mesh", protect="node")
    for failures in ("node", "single"):
        result = sweep(plan, failures, check=True)
        assert result.passed
        assert (result.spread("signalling").max == 0) == (scheme == "method3")
    assert not sweep(plan_of(network, scheme, "mesh"), "node", check=True).passed


@slow
@pytest.mark.parametrize("scheme", METHODS[:2])
def test_node_protection_with_notices_still_survives_two_links(scheme):
    plan = plan_of("njlata", scheme, "random:25", protect="node")
    assert not sweep(plan, "double").failed


def test_method3_names_the_pairs_that_its_node_detours_cannot_survive():
    plan = plan_of(WHEEL, "method3", "mesh", protect="node")
    named = {frozenset(pair.split(" and ")) for pair in plan.notes[0].partition(": ")[2].rstrip(".").split("; ")}
    assert named == {frozenset(link.replace(":", "-") for link in case) for case in sweep(plan, "double").failed}


@slow
@quick
@given(networks(), st.sampled_from(METHODS), st.sampled_from(["mesh", "random:9:one-way"]))
def test_node_protection_loses_nothing_that_could_be_carried(network, scheme, demands):
    plan = plan_of(network, scheme, demands, protect="node")
    for failures in ("node", "single"):
        result = sweep(plan, failures)
        assert (result.spread("avoidable").max, result.misconnected) == (0, 0)


@pytest.mark.parametrize("scheme", METHODS)
@pytest.mark.parametrize("options", [{}, {"protect": "node"}, {"routing": "joint", "time_limit": 0.1}])
def test_backups_keep_off_links_that_cannot_be_lit_and_prefer_quiet_ones(scheme, options):
    quiet = (Link(a + b, a, b, km=50) for a, b in ("AB", "AC", "CD", "DB", "AE", "EF", "FB", "CE", "DF"))
    network = network_of(*quiet, Link("dark", "A", "B", gsnr_db=3), Link("loud", "A", "B", gsnr_db=14))
    plan = Design(network, scheme, options, "mesh", optics="estimate").plan()
    used = Counter(link for routes in plan.backups.values() for route in routes for link in route)
    assert not used["dark"]
    assert options.get("routing") or "loud" not in plan.backups["AB"][0]
    assert not sweep(plan, "double").spread("degraded").max
