import copy
import random
from dataclasses import replace

import pytest
from hypothesis import given

from backhoe.formats import load_demands, load_network
from backhoe.lab.design import Design
from backhoe.lab.virtual.lab import VirtualLab
from backhoe.studies.sweep import sweep
from backhoe_controller.planners.cycles.sharing import CycleSharing
from backhoe_controller.planners.cycles.ways import WaysRound
from backhoe_controller.schemes import sfpp
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.model.network import Demand
from tests.controller.planners.cycles.claims import assert_within_channels, examples, instances, losses, planned
from tests.support import network_of, plan_of

each_scheme = pytest.mark.parametrize("scheme", ["sppp", "sfpp"])
each_mode = pytest.mark.parametrize("signalling", [False, True])


def with_channels(network, channels):
    return replace(network, links=tuple(replace(link, channels=channels) for link in network.links))


@pytest.mark.slow
@each_mode
@pytest.mark.parametrize("scheme", ["sppp", "sfpp", "p-cycle-ilp"])
@pytest.mark.parametrize("network", ["cost239", "arpanet"])
@pytest.mark.parametrize("demands", ["random:20:one-way", "random:10"])
def test_every_pair_of_cuts_is_survived(scheme, network, demands, signalling):
    options = {"time_limit": 1} if scheme == "p-cycle-ilp" else {}
    plan = plan_of(network, scheme, demands, signalling=signalling, **options)
    for failures in ("double", "simultaneous"):
        result = sweep(plan, failures, signalling=signalling)
        assert (result.survived, result.misconnected) == (result.cases, 0)
        assert result.spread("reconfigured_transit_nodes").max == 0


def test_sfpp_needs_less_spare_than_sppp_on_cost239():
    designs = {s: Design("cost239", s, {"signalling": True}, "random:100", optics="ideal") for s in ("sppp", "sfpp")}
    spare = {scheme: design.plan().spare.total() for scheme, design in designs.items()}
    assert spare["sfpp"] < 0.9 * spare["sppp"]


def test_sfpp_lays_a_cycle_back_along_the_whole_route():
    network = load_network("cost239")
    plan = planned("sfpp", network, [max(load_demands(network, "mesh:one-way"), key=lambda d: hops(network, d))])
    route = plan.connections[0].route
    assert len(route) > 1 and any(set(route) <= set(cycle.links) for cycle in plan.cycles)


def hops(network, demand):
    return len(planned("none", network, [demand]).connections[0].route)


@each_scheme
def test_a_two_link_cut_is_listed_only_if_a_survivable_pair_is_lost(scheme):
    network = network_of("A M", "M B", "A C", "A D", "B C", "B D", "C D")
    ends_inside = planned(scheme, network, [Demand("A", "M", id="d")])
    crosses = planned(scheme, network, [Demand("A", "B", id="d", route=("A-M", "M-B"))])
    assert (ends_inside.unprotected, sweep(ends_inside, "double").failed) == ((), [])
    assert crosses.unprotected == ("A-M", "M-B") and len(sweep(crosses, "double").failed) == 2


@each_scheme
@each_mode
def test_a_refusal_changes_nothing_and_releases_free_everything(scheme, signalling):
    network, draw = with_channels(load_network("cost239"), 10), random.Random(0)
    online = find_scheme(scheme).online(network, {"signalling": signalling})
    held, refused = [], 0
    for demand in load_demands(network, "random:60"):
        before = online.plan()
        if online.admit(demand):
            held.append(demand.id)
        else:
            refused += 1
            assert online.plan() == before
        if held and draw.random() < 0.3:
            online.release(held.pop(draw.randrange(len(held))))
        plan = online.plan()
        assert_within_channels(plan)
        assert online.usage() == (plan.working.total(), plan.spare.total()) and not plan.unprotected
    for demand in held:
        online.release(demand)
    assert refused and online.usage() == (0, 0) and not online.plan().cycles


@each_scheme
@each_mode
@given(instance=instances(nodes=6, links=12, demands=14))
@examples(4)
def test_protection_holds_through_releases_and_adoption(scheme, signalling, instance):
    network, demands = instance
    first, online = (find_scheme(scheme).online(network, {"signalling": signalling}) for _ in range(2))
    held = [demand for demand in demands[::2] if first.admit(demand)]
    online.adopt(first.plan())
    assert set(online.plan().cycles) == set(first.plan().cycles) and online.usage() == first.usage()
    for demand in demands[1::2]:
        online.admit(demand)
        if held:
            online.release(held.pop().id)
    assert_within_channels(online.plan())
    assert not list(losses(online.plan(), cuts=2))


@each_scheme
def test_a_demand_admitted_during_a_cut_keeps_off_the_link(scheme):
    network = load_network("cost239")
    link = network.links[0]
    online = find_scheme(scheme).online(network)
    assert not online.admit(Demand(link.a, link.b, id="pinned", route=(link.id,)), frozenset({link.id}))
    assert online.admit(Demand(link.a, link.b, id="d"), frozenset({link.id}))
    plan = online.plan()
    assert link.id not in {fibre.link for fibre in plan.working + plan.spare}
    lab = VirtualLab(plan)
    lab.cut(f"link:{link.id}")
    assert lab.cut(f"link:{plan.connections[0].route[0]}").restored == 1


@each_scheme
def test_protection_that_a_cut_made_weaker_is_listed(scheme):
    online = find_scheme(scheme).online(network_of("A B", "A C", "A D", "B C", "B D", "C D"))
    assert online.admit(Demand("A", "B", id="d"), frozenset({"A-C"}))
    assert online.plan().unprotected == ("A-B",)
    assert not list(losses(online.plan(), cuts=2))


@each_mode
@each_scheme
def test_weighing_offers_only_when_needed_gives_the_same_plan(scheme, signalling, monkeypatch):
    lazy, newest = plan_of("usnet", scheme, "random:60", signalling=signalling), CycleSharing.newest

    def weighed_afresh(sharing, fibre, count):
        sharing._epoch += 1
        return [offer for offer in newest(sharing, fibre, count) if sharing.terms(offer)]

    monkeypatch.setattr(CycleSharing, "newest", weighed_afresh)
    eager = plan_of("usnet", scheme, "random:60", signalling=signalling)
    assert (eager.cycles, eager.covers) == (lazy.cycles, lazy.covers)


@each_mode
@each_scheme
def test_a_copy_goes_on_as_the_original_would_and_leaves_it_alone(scheme, signalling):
    network = with_channels(load_network("usnet"), 24)
    demands = load_demands(network, "random:60")
    original = find_scheme(scheme).online(network, {"signalling": signalling})
    admitted = [demand.id for demand in demands[:30] if original.admit(demand)]
    twin, before = copy.deepcopy(original), original.plan()

    def changed(online):
        for name in admitted[::2]:
            online.release(name)
        for demand in demands[30:]:
            online.admit(demand)
        return online.plan(), online.usage()

    after = changed(twin)
    assert original.plan() == before != after[0]
    assert changed(original) == after


def test_the_long_cycle_is_the_same_as_if_its_wishes_were_met_one_by_one():
    network, draw = load_network("usnet"), random.Random(0)
    state = sfpp.online(network)
    for _ in range(300):
        ends = draw.sample(list(network.node), 2)
        wishes = [[state.sharing.mask(draw.sample(list(network.link), 4)) for _ in range(2)] for _ in range(3)]
        avoid = 0
        for masks in wishes:
            avoid |= next((mask for mask in masks if state.ways.way(*ends, avoid | mask)), 0)
        assert sfpp._way_back(state, *ends, 0, wishes) == state.ways.way(*ends, avoid)


def test_a_way_round_is_the_same_as_if_all_its_links_were_forbidden_at_once():
    network, draw = load_network("usnet"), random.Random(0)
    ways = WaysRound(network, frozenset(), {}, mind_spans=True)
    for number, link in enumerate(network.links):
        for _ in range(10):
            avoid = 1 << number | draw.getrandbits(len(network.links)) & draw.getrandbits(len(network.links))
            assert ways.way_round(link.fibres[0], avoid) == ways.way(link.a, link.b, avoid)
