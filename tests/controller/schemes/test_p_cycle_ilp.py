import itertools
from dataclasses import replace

import pytest

from backhoe.formats import load_demands
from backhoe.studies.sweep import sweep
from backhoe_controller.plan.model import Cover, Segment
from backhoe_controller.routing.cycles import arcs, both_ways, list_cycles
from backhoe_wdm.model.network import Demand
from tests.controller.planners.cycles.claims import assert_within_channels, losses, planned
from tests.support import network_of, plan_of

FOUR = network_of("A B", "A C", "A D", "B C", "B D", "C D")
SIX = network_of("0 1", "0 2", "0 3", "1 2", "1 4", "1 5", "2 3", "2 4", "3 4", "3 5", "4 5")


def worst_load(plan):
    return max((plan.working + plan.spare).values())


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
def test_five_connections_on_six_nodes_are_proven_and_beat_the_heuristics(seed):
    demands, spare = load_demands(SIX, "random:5:one-way", seed), {}
    for signalling in (False, True):
        plan = planned("p-cycle-ilp", SIX, demands, signalling=signalling, time_limit=60)
        spare[signalling] = plan.spare.total()
        assert plan.optimal and plan.bound == spare[signalling]
        assert all(
            plan.bound <= planned(s, SIX, demands, signalling=signalling).spare.total() for s in ("sppp", "sfpp")
        )
        assert not plan.unprotected and not list(losses(plan, cuts=2))
    assert spare[True] <= spare[False]


@pytest.mark.slow
def test_sharing_that_needs_signalling_fails_without_it():
    demands = load_demands(SIX, "random:5:one-way", 1)
    quiet, told = (planned("p-cycle-ilp", SIX, demands, signalling=on, time_limit=60) for on in (False, True))
    assert told.spare.total() < quiet.spare.total()
    assert not sweep(told, "double").failed
    assert sweep(replace(told, signalling=False), "double").failed


def designs(plan, spare):
    """Every way to give each lightpath two segments, on cycles with `spare` hops in all."""
    shapes = both_ways(list_cycles(plan.network, 100))
    offers = {shape: dict(arcs(plan.network, shape)) for shape in shapes}
    wanted = [(c.id, fibre) for c in plan.connections for fibre in c.fibres(plan.network)]
    for count in range(2, spare // 3 + 1):
        for chosen in itertools.combinations_with_replacement(shapes, count):
            if sum(len(shape.links) for shape in chosen) == spare:
                laid = [(replace(shape, id=f"c{n}"), offers[shape]) for n, shape in enumerate(chosen)]
                options = [list(covers(laid, *key)) for key in wanted]
                for picked in itertools.product(*options):
                    yield replace(plan, cycles=tuple(cycle for cycle, _ in laid), covers=picked)


def covers(laid, connection, fibre):
    offered = [(cycle, offers[fibre]) for cycle, offers in laid if fibre in offers]
    for (one, first), (other, second) in itertools.combinations(offered, 2):
        if set(one.stretch(*first)).isdisjoint(other.stretch(*second)):
            yield Cover(connection, *fibre, (Segment(one.id, *first), Segment(other.id, *second)))


@pytest.mark.parametrize("ends", ["AB CD", "AB AC", "AB BA", "AB AB", pytest.param("AB BC CA", marks=pytest.mark.slow)])
def test_the_tracer_passes_no_cheaper_design(ends):
    demands = [Demand(a, b, one_way=True, id=f"d{n}") for n, (a, b) in enumerate(ends.split())]
    plan = planned("p-cycle-ilp", FOUR, demands, time_limit=60)
    assert plan.optimal
    for spare in range(6, plan.spare.total() + 1):
        works = any(not next(losses(design, cuts=2), None) for design in designs(plan, spare))
        assert works == (spare == plan.spare.total())


def test_max_load_spreads_what_capacity_piles_up():
    demands = [Demand("0", "1", 2, one_way=True, id="a"), Demand("0", "2", one_way=True, id="b")]
    network = network_of(*(f"{a} {b}" for a, b in itertools.combinations("01234", 2)))
    thrifty = planned("p-cycle-ilp", network, demands, time_limit=60)
    level = planned("p-cycle-ilp", network, demands, objective="max-load", time_limit=60)
    assert level.optimal and level.bound == worst_load(level) == 2 < worst_load(thrifty)
    assert not sweep(level, "double").failed


@pytest.mark.parametrize(("channels", "unprotected"), [(2, False), (1, True)])
def test_channel_limits_hold_and_what_finds_no_room_is_listed(channels, unprotected):
    network = replace(FOUR, links=tuple(replace(link, channels=channels) for link in FOUR.links))
    demands = [Demand("A", "B", one_way=True, id="a"), Demand("A", "C", one_way=True, id="b")]
    plan = planned("p-cycle-ilp", network, demands, time_limit=60)
    assert_within_channels(plan)
    assert bool(plan.unprotected) == unprotected and not list(losses(plan, cuts=2))


def test_out_of_time_it_gives_its_best_with_a_bound():
    plan = plan_of("arpanet", "p-cycle-ilp", time_limit=0.5)
    assert not plan.optimal and 0 < plan.bound < plan.spare.total() <= plan_of("arpanet", "sppp").spare.total()


def test_once_the_limit_is_spent_nothing_follows_the_first_design(monkeypatch):
    first = plan_of("cost239", "sppp", "random:30")
    monkeypatch.delattr("backhoe_controller.schemes.sfpp.online")
    monkeypatch.delattr("backhoe_controller.planners.cycles.exact.all_rings")
    assert plan_of("cost239", "p-cycle-ilp", "random:30", time_limit=1e-9).cycles == first.cycles
