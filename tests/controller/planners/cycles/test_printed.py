"""The schemes exactly as their papers print them."""

import itertools
from dataclasses import replace

import pytest

from backhoe.formats import load_demands, load_network
from backhoe.studies.sweep import sweep
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.model.network import Demand
from tests.controller.planners.cycles.claims import over_each_link, planned
from tests.support import network_of, plan_of

FOUR = network_of("A B", "A C", "A D", "B C", "B D", "C D")
SIX = network_of("0 1", "0 2", "0 3", "1 2", "1 4", "1 5", "2 3", "2 4", "3 4", "3 5", "4 5")


def assert_theorems_hold(plan):
    cycles = {cycle.id: cycle for cycle in plan.cycles}
    ways = [
        (cover, [(s.cycle, set(cycles[s.cycle].stretch(s.start, s.hops))) for s in cover.segments])
        for cover in plan.covers
    ]
    assert len(ways) == plan.working.total()
    assert all(one.isdisjoint(other) for _, ((_, one), (_, other)) in ways)
    for (first, ones), (second, others) in itertools.combinations(ways, 2):
        assert any(
            second.link not in one and first.link not in other and (cycle != its_cycle or one.isdisjoint(other))
            for (cycle, one), (its_cycle, other) in itertools.product(ones, others)
        )


@pytest.mark.parametrize("scheme", ["sppp", "sfpp"])
@pytest.mark.parametrize("network", ["cost239", "arpanet"])
def test_every_cover_and_every_sharing_is_as_theorems_1_and_2_ask(scheme, network):
    assert_theorems_hold(plan_of(network, scheme, "random:40", variant="paper"))


@pytest.mark.slow
def test_theorem_2_is_not_enough_without_signalling():
    def survived(**options):
        return not sweep(plan_of("cost239", "sfpp", "random:40", **options), "double").failed

    assert not survived(variant="paper") and survived(variant="paper", signalling=True)
    assert "Theorem 2" in plan_of("cost239", "sfpp", "random:4", variant="paper").notes[0]


def test_sfpp_lays_a_new_long_cycle_for_every_lightpath():
    demands = [Demand(a, b, one_way=True, id=a + b) for a, b in itertools.permutations("ABCD", 2)]
    paper, ours = (planned("sfpp", FOUR, demands, variant=variant) for variant in ("paper", "backhoe"))
    assert len(ours.cycles) < len(demands) < len(paper.cycles)


@pytest.mark.parametrize("scheme", ["sppp", "sfpp"])
def test_a_link_that_cannot_have_two_segments_is_refused(scheme):
    network, demands = network_of("A B", "B C", "C A"), [Demand("A", "B", id="d")]
    assert planned(scheme, network, demands, variant="paper").rejected == ("d",)
    assert not planned(scheme, network, demands).rejected


def test_a_cycle_must_come_back_along_the_link():
    links = [replace(link, channels=1) if link.id == "1-2" else link for link in SIX.links]
    network, demands = network_of(*links), [Demand("1", "2", id="d")]
    assert planned("sppp", network, demands, variant="paper").rejected == ("d",)
    assert not planned("sppp", network, demands).rejected


@pytest.mark.parametrize("scheme", ["sppp", "sfpp"])
def test_releases_free_everything_even_after_refusals_and_adoption(scheme):
    network = load_network("cost239")
    network = replace(network, links=tuple(replace(link, channels=8) for link in network.links))
    first, online = (find_scheme(scheme).online(network, {"variant": "paper", "signalling": True}) for _ in range(2))
    demands = load_demands(network, "random:50")
    held = [demand.id for demand in demands if first.admit(demand)]
    online.adopt(first.plan())
    assert 0 < len(held) < len(demands) and online.usage() == first.usage()
    for demand in held:
        online.release(demand)
    assert online.usage() == (0, 0)


def test_the_integer_program_alone_is_never_dearer_than_backhoes_stricter_sharing():
    demands = load_demands(SIX, "random:3:one-way", 1)
    paper, ours = (planned("p-cycle-ilp", SIX, demands, variant=v, time_limit=60) for v in ("paper", "backhoe"))
    assert paper.optimal and paper.bound == paper.spare.total() <= ours.spare.total()
    assert_theorems_hold(paper)


def test_the_integer_program_has_no_heuristic_to_fall_back_on():
    plan = plan_of("arpanet", "p-cycle-ilp", variant="paper", time_limit=1e-9)
    assert (plan.cycles, len(plan.unprotected), plan.optimal, plan.bound) == ((), 32, False, None)


def test_ldccl_protects_every_link_or_none():
    plan = plan_of("njlata", "ldccl", variant="paper", time_limit=600)
    assert not plan.unprotected and plan.spare.total() > plan_of("njlata", "ldccl", time_limit=600).spare.total()
    # No closed trail passes all three of X, Y and Z.
    theta = network_of("A X", "X B", "A Y", "Y B", "A Z", "Z B")
    paper, ours = (planned("ldccl", theta, over_each_link(theta), variant=v) for v in ("paper", "backhoe"))
    assert (len(paper.unprotected), len(ours.unprotected)) == (6, 2)
