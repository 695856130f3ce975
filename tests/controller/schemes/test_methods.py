"""Methods I, II and III, judged by the tracer."""

from dataclasses import replace
from itertools import combinations, permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from backhoe.studies.sweep import sweep
from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.network import Link
from backhoe_wdm.model.targets import find_target
from tests.strategies import networks, quick
from tests.support import jittered, network_of, plan_of

METHODS = ["method1", "method2", "method3"]
SURVIVABLE = {"arpanet": 992, "njlata": 500, "national": 1868, "sndlib/germany50": 7634}
QUICK = {("njlata", "links"), ("njlata", "mesh")}
slow = pytest.mark.slow


@pytest.mark.parametrize("scheme", METHODS)
@pytest.mark.parametrize(
    ("network", "demands"),
    [
        pytest.param(network, demands, marks=[] if (network, demands) in QUICK else slow)
        for network in SURVIVABLE
        for demands in ("links", "mesh")
    ],
)
def test_every_survivable_pair_of_cuts_is_survived(network, demands, scheme):
    plan = plan_of(network, scheme, demands)
    for failures, pairs in (("double", SURVIVABLE[network]), ("simultaneous", SURVIVABLE[network] // 2)):
        result = sweep(plan, failures)
        assert (result.survivable, result.survived, result.misconnected) == (pairs, pairs, 0)
    lab = jittered(plan, 1)
    for pair in combinations(plan.network.link, 2):
        with lab.trial():
            outcome = lab.cut(*(f"link:{link}" for link in pair))
        assert not outcome.misconnected and not (outcome.lost and outcome.survivable)


@quick
@given(networks(), st.sampled_from(["method1", "method2"]), st.sampled_from(["links", "mesh", "mesh:one-way"]))
def test_two_backups_survive_whatever_pair_leaves_the_network_whole(network, scheme, demands):
    lab = jittered(plan_of(network, scheme, demands), 0)
    cuts = Cuts(network)
    for first, second in permutations(network.link, 2):
        with lab.trial():
            lab.cut(f"link:{first}")
            outcome = lab.cut(f"link:{second}")
        assert not outcome.misconnected
        assert not outcome.lost or cuts.splits([first, second])


@pytest.mark.parametrize("planner", ["shortest", "madpa", "loopback"])
@pytest.mark.parametrize("network", ["arpanet", "njlata"])
def test_method3_fails_exactly_where_two_links_are_on_each_others_backup(network, planner):
    plan = plan_of(network, planner=planner)
    result = sweep(plan, "double")
    backup = {link: routes[0] for link, routes in plan.backups.items()}
    mutual = {(e, f) for e, route in backup.items() for f in route if e in backup[f]}
    failed = {tuple(find_target(plan.network, target).id for target in case) for case in result.failed}
    assert failed <= mutual
    assert result.cases - result.survived == len(mutual)


def test_madpa_beats_the_planners_made_for_one_cut():
    survived = {p: sweep(plan_of("njlata", planner=p), "double").survived for p in ("madpa", "shortest", "loopback")}
    assert survived["madpa"] == 500 > max(survived["shortest"], survived["loopback"])


@quick
@given(networks(), st.sampled_from(["negotiated", "madpa", "shortest", "loopback"]))
def test_every_planner_protects_all_but_the_bridges(network, planner):
    plan = plan_of(network, planner=planner)
    result = sweep(plan, "single")
    assert result.survived == result.survivable == len(network.links) - len(plan.unprotected)


def test_loopback_backups_fit_one_direction_for_each_link():
    plan = plan_of("arpanet", planner="loopback")
    network = plan.network
    cycles = [dict(network.fibres_along(link.a, (*plan.backups[link.id][0], link.id))) for link in network.links]
    leaves = dict(cycles.pop())
    while cycles:
        cycle = cycles.pop(next(at for at, cycle in enumerate(cycles) if cycle.keys() & leaves.keys()))
        agrees = {cycle[link] == leaves[link] for link in cycle if link in leaves}
        assert len(agrees) == 1
        leaves |= {link: node if True in agrees else network.link[link].other(node) for link, node in cycle.items()}


def test_pruning_keeps_spare_to_200_percent_and_without_it_more_is_needed():
    pruned, unpruned = plan_of("njlata"), plan_of("njlata", prune=False)
    assert max(pruned.pool.values()) == 2 < max(unpruned.pool.values())
    assert sweep(unpruned, "double").survived == 500
    assert sweep(replace(unpruned, pool=pruned.pool), "double").survived < 500


@pytest.mark.parametrize("scheme", [*(pytest.param(scheme, marks=slow) for scheme in METHODS[:2]), "method3"])
def test_one_spare_channel_fewer_is_caught(scheme):
    plan = plan_of("njlata", scheme)
    for fibre in list(plan.pool)[::15]:
        assert sweep(replace(plan, pool={**plan.pool, fibre: plan.pool[fibre] - 1}), "double").failed


def test_method3_needs_no_signalling_and_the_others_do():
    for scheme in METHODS:
        plan = plan_of("njlata", scheme)
        on, off = sweep(plan, "double"), sweep(plan, "double", signalling=False)
        assert (on.spread("signalling").max > 0) == (scheme != "method3")
        assert off.spread("signalling").max == off.misconnected == 0
        assert (off.survived == on.survived) == (scheme == "method3")


@pytest.mark.parametrize(
    "options", [{"scheme": "method1"}, {"scheme": "method2"}, {}, {"planner": "madpa"}, {"planner": "shortest"}]
)
def test_a_backup_keeps_off_its_links_span_or_the_link_is_listed(options):
    network = network_of(
        Link("ab", "A", "B", spans=("duct",)),
        Link("ac", "A", "C", spans=("duct",)),
        *("C B", "A D", "D E", "E B"),
        Link("bf", "B", "F", spans=("bridge",)),
        Link("fb", "B", "F", spans=("bridge",)),
    )
    plan = plan_of(network, **options)
    assert plan.unprotected == ("bf", "fb")
    result = sweep(plan, "span")
    assert result.survived == result.survivable == result.cases - 1


def test_spare_stays_within_the_channels_that_a_link_has():
    network = network_of(Link("ab", "A", "B", channels=1), "B C", "C A")
    plan = plan_of(network)
    assert all(plan.working[fibre] + plan.spare[fibre] == 1 for fibre in network.link["ab"].fibres)
    assert set(plan.unprotected) == {"B-C", "C-A"}
    assert sweep(plan, "single").survived == 1
