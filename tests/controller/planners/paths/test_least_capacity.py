"""Bounds, joint routing and the time limit, judged by brute force and by the tracer."""

import random
from collections import Counter
from itertools import product

import pytest

from backhoe.formats import load_demands, load_network
from backhoe.studies.sweep import sweep
from backhoe_controller.plan.model import connections_of, working_load
from backhoe_controller.planners.paths import static
from backhoe_controller.schemes import dedicated, shared_path
from tests.controller.planners.paths.span_networks import disjoint_pairs, random_demand, random_network, spare_needed
from tests.controller.planners.paths.watching import seeds


def optimum(plan, demands, mas, *, joint):
    """The least spare on the plan's working routes, or the least total on any. None if there are too many ways."""
    network, routes = plan.network, {c.demand: c.route for c in plan.connections}
    ways = [
        [connections_of(d, one, (other,)) for one, other in disjoint_pairs(network, d) if joint or one == routes[d.id]]
        for d in demands
        if d.id in routes
    ]
    if not ways or len(list(zip(range(400), product(*ways), strict=False))) == 400:
        return None
    designs = ([c for group in design for c in group] for design in product(*ways))
    return min(spare_needed(network, cs, mas).total() + joint * working_load(network, cs).total() for cs in designs)


@pytest.mark.parametrize(("mas", "routing"), [(None, "shortest"), (2, "shortest"), (1, "shortest"), (None, "joint")])
@seeds(10, 60)
def test_no_bound_exceeds_the_optimum_and_most_are_near_it(mas, routing, seeds):
    joint, sums = routing == "joint", Counter()
    for seed in seeds:
        draw = random.Random(seed)
        network = random_network(draw)
        demands = [random_demand(draw, network, n) for n in range(4)]
        plan = shared_path.plan(network, demands, mas=mas, routing=routing, metric=("hops", "km")[seed % 4 == 3])
        if (least := optimum(plan, demands, mas, joint=joint)) is not None:
            achieved = plan.spare.total() + joint * plan.working.total()
            assert plan.bound <= least <= achieved
            assert plan.optimal == (plan.bound == achieved)
            sums.update(bound=plan.bound, least=least)
    assert sums["bound"] > 0.9 * sums["least"] > 0


def test_dedicated_backups_are_proven_least_unless_full_fibres_push_them_aside():
    gaps = set()
    for seed in range(30):
        draw = random.Random(seed)
        network = random_network(draw, (None, 4)[seed % 2])
        demands = [random_demand(draw, network, n) for n in range(5)]
        plan = dedicated.plan(network, demands)
        if (least := optimum(plan, demands, 1, joint=False)) is not None:
            assert plan.bound == least and plan.optimal == (plan.spare.total() == least)
            gaps.add((seed % 2, plan.optimal))
    assert gaps == {(0, True), (1, True), (1, False)}


@seeds(5, 25)
def test_joint_routing_is_never_worse_and_still_survives_every_span(seeds):
    saved = 0
    for seed in seeds:
        draw = random.Random(seed)
        network = random_network(draw, (None, 12)[seed % 2])
        demands = [random_demand(draw, network, n) for n in range(10)]
        plain, joint = (shared_path.plan(network, demands, routing=way) for way in ("shortest", "joint"))
        totals = [(plan.working + plan.spare).total() for plan in (plain, joint)]
        assert totals[1] <= totals[0] and joint.rejected == plain.rejected
        assert joint.spare == spare_needed(network, joint.connections)
        assert max((joint.working + joint.spare).values(), default=0) <= (network.links[0].channels or 999)
        assert not sweep(joint, "span", workers=1).failed
        saved += totals[0] - totals[1]
    assert saved


def test_joint_routing_leaves_a_named_route_alone():
    network = load_network("cost239")
    named = load_demands(network, "links")[:8]
    assert [c.route for c in shared_path.plan(network, named, routing="joint").connections] == [d.route for d in named]


def test_the_papers_variant_and_a_plan_with_no_time_are_the_one_pass_rule():
    network = load_network("cost239")
    demands, one_pass = load_demands(network, "random:25"), shared_path.online(network)
    assert all(map(one_pass.admit, demands))
    for options in ({"variant": "paper"}, {"time_limit": 1e-4}):
        plan = shared_path.plan(network, demands, **options)
        assert plan.connections == one_pass.plan().connections and 0 < plan.bound < plan.spare.total()
    assert shared_path.plan(network, demands).spare.total() < one_pass.usage()[1]


@pytest.mark.parametrize("mas", [None, 2])
def test_admitting_in_bulk_gives_the_same_plan(mas, monkeypatch):
    for seed in range(10):
        draw = random.Random(seed)
        network = random_network(draw, (None, 7)[seed % 2])
        demands = [random_demand(draw, network, n) for n in range(10)]
        plans = []
        for least in (0, 999):
            monkeypatch.setattr(static, "_BULK", least)
            plans.append(shared_path.plan(network, demands, mas=mas, variant="paper"))
        assert plans[0] == plans[1]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "best_of_200_orders"), [("france", 850), ("dfn-bwin", 94), ("germany50", 760)])
def test_a_plan_needs_two_percent_less_spare_than_the_best_random_order(name, best_of_200_orders):
    """`python benchmarks/shared_path.py sndlib` works the baselines out."""
    network = load_network(f"sndlib/{name}")
    plan = shared_path.plan(network, load_demands(network, "random:200"))
    assert 0.9 * plan.spare.total() < plan.bound <= plan.spare.total() <= 0.98 * best_of_200_orders
    assert plan.spare == spare_needed(network, plan.connections)
