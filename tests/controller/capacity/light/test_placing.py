"""Plans under real optics, judged by the agents and the tracer."""

import random
from dataclasses import replace
from itertools import combinations

import pytest

from backhoe.lab.design import Design
from backhoe.lab.virtual.lab import VirtualLab
from backhoe.studies.sweep import sweep
from backhoe_controller.capacity.light.placing import SHORT_OF_PAIRS, light
from backhoe_controller.plan.model import Plan, connections_of
from backhoe_controller.plan.numbering import uses
from backhoe_wdm.model.network import Demand, Link
from backhoe_wdm.model.optics import Optics
from backhoe_wdm.model.targets import Target
from tests.support import network_of

TWO_CUTS = ["method1", "method2", "method3", "sppp", "sfpp"]
ONE_CUT = ["p-cycle", "ldccl", "dcc", "dedicated", "shared-path", "restoration"]
NOISE, CONTINUITY = {"optics": "estimate"}, {"conversion": "regenerator"}


def prism(sides=3, seed=0, channels=None, sites=None):
    """Two rings joined by rungs, so that any two cuts leave it whole. Light reaches about three of its links."""
    rng = random.Random(seed)
    pairs = [(f"{ring}{n}", f"{ring}{(n + 1) % sides}") for ring in "ab" for n in range(sides)]
    pairs += [(f"a{n}", f"b{n}") for n in range(sides)]
    network = network_of(*(Link(f"{a}-{b}", a, b, rng.randint(600, 2000), channels) for a, b in pairs))
    return replace(network, nodes=tuple(replace(n, regenerators=(sites or {}).get(n.id)) for n in network.nodes))


def planned(network, scheme, **optics):
    return Design(network, scheme, demands="mesh", **optics).plan(lambda _: None)


def failing(plan, scheme):
    kinds = ("single", "double", "simultaneous") if scheme in TWO_CUTS else ("single",)
    return any(sweep(plan, kind).failures for kind in kinds)


def lost_in_single_cuts(plan):
    lab, lost = VirtualLab(plan), set()
    for link in plan.network.link:
        with lab.trial():
            outcome = lab.cut(Target("link", link))
            assert not outcome.misconnected and not outcome.squelched
            lost.update(outcome.lost_connections)
    return lost


@pytest.mark.parametrize("scheme", TWO_CUTS + ONE_CUT)
def test_a_lit_plan_survives_what_its_scheme_claims(scheme):
    plan = planned(prism(), scheme, **NOISE, **CONTINUITY)
    assert not (plan.rejected or SHORT_OF_PAIRS in plan.notes)
    assert not plan.unprotected or scheme == "restoration"
    assert not failing(plan, scheme)


@pytest.mark.parametrize("scheme", ["method3", "p-cycle", "dedicated", "shared-path"])
@pytest.mark.parametrize("optics", [NOISE, CONTINUITY], ids=["noise", "continuity"])
def test_an_ideal_plan_does_not(scheme, optics):
    assert sweep(Design(planned(prism(4), scheme, optics="ideal"), **optics).plan(), "single").failures


@pytest.mark.slow
@pytest.mark.parametrize("scheme", TWO_CUTS + ONE_CUT[:-1])
@pytest.mark.parametrize("optics", [NOISE, CONTINUITY], ids=["noise", "continuity"])
def test_every_regenerator_is_needed(scheme, optics):
    plan = planned(prism(3 if scheme in TWO_CUTS else 4), scheme, **optics)
    assert not failing(plan, scheme)
    for node, count in plan.lighting.sites.items():
        fewer = plan.lighting.with_sites({node: count - 1})
        gone = {(use.role, use.owner) for use in plan.lighting.regenerated - fewer.regenerated}
        # A regenerator goes with that of the opposite direction, which may be the only one of them that is needed.
        both = {use for use in fewer.regenerated if use.fibre.source == node and (use.role, use.owner) in gone}
        assert failing(replace(plan, lighting=replace(fewer, regenerated=fewer.regenerated - both)), scheme), node


@pytest.mark.slow
@pytest.mark.parametrize("optics", [NOISE, CONTINUITY], ids=["noise", "continuity"])
def test_transit_traffic_is_lit_round_a_failed_node(optics):
    plan = planned(prism(), "p-cycle", options={"protect": "node", "time_limit": 2}, **optics)
    assert plan.lighting.sites and not sweep(plan, "node").failures and not sweep(plan, "single").failures


def test_a_working_route_gets_as_few_as_any_placement():
    for seed in range(3):
        rng = random.Random(seed)
        links = [Link(f"l{n}", f"n{n}", f"n{n + 1}", rng.randint(300, 3000)) for n in range(7)]
        network = replace(network_of(*links), optics=Optics("estimate"))
        plan = light(Plan(network, connections_of(Demand("n0", "n7", one_way=True, id="d"), tuple(network.link)))).plan
        assert not VirtualLab(plan).cut().lost
        for fewer in combinations(uses(plan), plan.lighting.sites.total() - 1):
            lighting = replace(plan.lighting, regenerated=frozenset(fewer))
            assert VirtualLab(replace(plan, lighting=lighting)).cut().lost


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["method3", "p-cycle", "dedicated", "shared-path"])
@pytest.mark.parametrize("optics", [NOISE, CONTINUITY], ids=["noise", "continuity"])
@pytest.mark.parametrize("most", [0, 6])
def test_within_a_limit_exactly_the_unprotected_are_lost(scheme, optics, most):
    plan = planned(prism(4), scheme, regenerators=most, **optics)
    assert plan.connections and plan.lighting.sites.total() <= most
    assert lost_in_single_cuts(plan) == set(plan.unprotected)


@pytest.mark.parametrize("scheme", ["method3", "p-cycle", "dedicated", "shared-path"])
def test_light_is_regenerated_early_for_a_site_that_holds_none(scheme):
    busiest = planned(prism(4), scheme, **NOISE).lighting.sites.most_common(1)[0][0]
    plan = planned(prism(4, sites={busiest: 0}), scheme, **NOISE)
    assert busiest not in plan.lighting.sites and not plan.rejected
    assert lost_in_single_cuts(plan) == set(plan.unprotected) == set()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_plan_says_so_if_sites_without_room_cost_it_a_pair_of_cuts(seed):
    plan = planned(prism(seed=seed, sites={"a0": 0, "b1": 0}), "method2", **NOISE)
    assert bool(sweep(plan, "double").failures) == bool(plan.unprotected or SHORT_OF_PAIRS in plan.notes)


def test_a_demand_that_nothing_can_light_is_rejected_and_gets_no_spare():
    network = network_of(
        Link("ab", "A", "B", 100), Link("bc", "B", "C", 100), Link("ca", "C", "A", 100), Link("cd", "C", "D", 9000)
    )
    plan, ideal = planned(network, "method3", **NOISE), planned(replace(network, links=network.links[:3]), "method3")
    assert len(plan.rejected) == 3 and plan.spare == ideal.spare


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["method3", "shared-path", "sppp"])
def test_full_fibres_cost_regenerators_but_no_protection(scheme):
    ideal = planned(prism(), scheme)
    channels = max((ideal.working + ideal.spare).values())
    plan = planned(prism(channels=channels), scheme, **CONTINUITY)
    assert not plan.rejected and not failing(plan, scheme)
    assert (
        max(n for pool in (plan.lighting.channels.values(), *plan.lighting.pool_channels.values()) for n in pool)
        < channels
    )


def test_a_static_plan_needs_fewer_wavelengths_than_first_fit():
    plan = planned(network_of(*(f"n{n} n{(n + 1) % 13}" for n in range(13))), "none", **CONTINUITY)
    taken = set()
    for connection in plan.connections:
        fibres = list(connection.fibres(plan.network))
        channel = next(n for n in range(999) if taken.isdisjoint((fibre, n) for fibre in fibres))
        taken.update((fibre, channel) for fibre in fibres)
    assert not plan.lighting.sites
    assert max(plan.working.values()) - 1 <= max(plan.lighting.channels.values()) < max(n for _, n in taken)
