"""Joint routing and the bounds, against every routing of small networks."""

import itertools
from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import pytest
from hypothesis import given

from backhoe.lab.design import Design
from backhoe.studies.sweep import sweep
from backhoe_controller.capacity import clock
from backhoe_controller.capacity.solver import Solver
from backhoe_controller.plan.protection import Stretch
from backhoe_controller.planners.cycles import link_cycles
from backhoe_controller.planners.cycles.bounds import spare_bound
from backhoe_controller.routing.routes import shortest_routes
from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.network import Demand
from tests.controller.planners.cycles.claims import assert_within_channels, examples, instances, planned
from tests.support import network_of


def total(plan):
    return plan.working.total() + plan.spare.total()


def rank(plan):
    bridges = Cuts(plan.network).bridges
    return sum(n for fibre, n in plan.working.items() if fibre.link not in bridges) - len(plan.covers), total(plan)


def test_a_longer_route_is_taken_where_it_saves_a_whole_cycle():
    ring = network_of("A B", "B C", "C D", "D A")
    demands = [Demand("A", "B", id="one"), Demand("A", "B", id="two")]
    shortest, joint = (planned("p-cycle", ring, demands, routing=routing) for routing in ("shortest", "joint"))
    assert (total(shortest), total(joint)) == (2 * (2 + 8), 2 * (4 + 4))
    assert (joint.bound, joint.bound_on, joint.optimal) == (16, "total", True)
    assert sweep(joint, "single", check=True).passed


def test_a_demand_keeps_its_own_route():
    ring = network_of("A B", "B C", "C D", "D A")
    demands = [Demand("A", "B", id=id, route=("A-B",)) for id in "xy"]
    plan = planned("p-cycle", ring, demands, routing="joint")
    assert (total(plan), plan.bound, plan.optimal) == (20, 20, True)


@given(instance=instances(nodes=7, links=12, demands=7))
@examples(8)
def test_joint_routing_is_never_worse(instance):
    shortest, joint = (planned("p-cycle", *instance, routing=r, time_limit=60) for r in ("shortest", "joint"))
    assert_within_channels(joint)
    assert joint.rejected == shortest.rejected and joint.bound <= total(joint)
    assert rank(joint) <= rank(shortest)


@pytest.mark.slow
@pytest.mark.parametrize("listed", [True, False])
@given(instance=instances(nodes=5, links=7, demands=6, limits=False, spans=False))
@examples(10)
def test_the_joint_bound_is_never_above_the_best_of_all_routings(listed, instance):
    network, demands = instance[0], [replace(d, one_way=instance[1][0].one_way) for d in instance[1][:2]]
    demands = [d for d in demands if next(shortest_routes(network, d.source, d.target), None)]
    totals = []
    for routes in itertools.product(*(list(shortest_routes(network, d.source, d.target)) for d in demands)):
        plan = planned("p-cycle", network, [replace(d, route=r) for d, r in zip(demands, routes, strict=True)])
        assert plan.optimal
        totals.append(total(plan))
    with pytest.MonkeyPatch.context() as patch:
        if not listed:
            patch.setattr(link_cycles, "list_cycles", lambda *_: None)
        joint = planned("p-cycle", network, demands, routing="joint")
    assert joint.bound <= min(totals)


@given(instance=instances(nodes=7, links=11, demands=8, limits=False, spans=False))
@examples(12)
def test_the_bound_that_lists_no_cycle_is_never_above_the_optimum(instance):
    plan = planned("p-cycle", *instance, time_limit=600)
    need = Counter(Stretch(cover.head, (cover.link,)) for cover in plan.covers)
    assert plan.optimal and spare_bound(plan.network, need, Solver(600)) <= plan.spare.total()


@pytest.mark.slow
def test_on_usnet_the_bounds_are_near_and_joint_routing_saves(monkeypatch):
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: 0.0))  # a busy machine must not matter
    options = ({"routing": routing, "time_limit": 5} for routing in ("shortest", "joint"))
    shortest, joint = (Design("usnet", "p-cycle", each, "mesh", optics="ideal").plan() for each in options)
    assert 0.85 * shortest.spare.total() < shortest.bound < shortest.spare.total()
    assert 0.9 * total(joint) < joint.bound <= total(joint) < total(shortest)
    assert sweep(joint, "single", check=True).passed
