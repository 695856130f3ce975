"""`objective=capacity` and `routing=joint`: cheaper plans that survive as much, and bounds that hold."""

import time
from dataclasses import replace
from itertools import permutations, product
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from backhoe.lab.design import Design
from backhoe.studies.sweep import sweep
from backhoe_controller.capacity import clock
from backhoe_controller.capacity.spare import link_pool
from backhoe_controller.plan.model import connections_of, working_load
from backhoe_controller.routing.routes import shortest_routes
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_controller.schemes.catalog.scheme import BY_THE_CLOCK
from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.network import Demand, Link
from backhoe_wdm.model.optics import Optics
from tests.strategies import networks, quick
from tests.support import network_of, plan_of

METHODS = ["method1", "method2", "method3"]
slow = pytest.mark.slow
SMALL = {
    "four all joined": network_of("A B", "A C", "A D", "B C", "B D", "C D"),
    "a square, crossed, with a tail": network_of("A B", "B C", "C D", "D A", "A C", "D E"),
    "a triangle with a side doubled": network_of("A B", "B C", "C A", Link("x", "A", "B")),
}


@pytest.fixture(autouse=True)
def no_clock(monkeypatch):
    """Only counted work ends a search, so that a busy machine gives the same plans."""
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: 0.0))


def total(plan):
    return plan.working.total() + plan.spare.total()


def surviving_backups(network, scheme):
    """Every choice of backups that survives all survivable pairs."""
    cuts = Cuts(network)
    options = {}
    for link in network.links:
        routes = list(shortest_routes(network, link.a, link.b, avoid=[link.id]))
        pairs = [(p, q) for p, q in permutations(routes, 2) if all(cuts.splits([link.id, f]) for f in {*p} & {*q})]
        if routes:
            options[link.id] = pairs if pairs and scheme != "method3" else [(route,) for route in routes]
    for chosen in product(*options.values()):
        backups = dict(zip(options, chosen, strict=True))
        mutual = ([e, f] for e in backups for f in backups[e][0] if e in backups[f][0])
        if scheme != "method3" or all(map(cuts.splits, mutual)):
            yield backups


def least_spare(network, connections, scheme, choices):
    working = working_load(network, connections)
    return min(sum(link_pool(network, working, b, splice=scheme != "method1").values()) for b in choices)


@pytest.mark.parametrize("one_way", [False, pytest.param(True, marks=slow)])
@pytest.mark.parametrize("scheme", [pytest.param(s, marks=[] if s == "method3" else slow) for s in METHODS])
@pytest.mark.parametrize("name", [pytest.param(name, marks=slow if "four" in name else []) for name in SMALL])
def test_the_search_comes_near_the_optimum_of_a_small_network_and_the_bound_is_below_it(name, scheme, one_way):
    network = SMALL[name]
    demands = [
        Demand(link.a, link.b, channels, one_way, link.id, (link.id,))
        for link, channels in zip(network.links, (5, 1, 2, 7, 3, 1), strict=False)
    ]
    plan = find_scheme(scheme).plan(network, demands, {"objective": "capacity", "time_limit": 0.4})
    optimum = least_spare(network, plan.connections, scheme, surviving_backups(network, scheme))
    assert optimum / 2 < plan.bound <= optimum <= plan.spare.total() <= 1.1 * optimum
    assert plan.optimal == (plan.bound == plan.spare.total())


@pytest.mark.parametrize("one_way", [False, True])
@slow
def test_the_joint_bound_is_below_the_optimum_over_all_routes(one_way):
    network = SMALL["a square, crossed, with a tail"]
    demands = [Demand("B", "D", 3, one_way, "x"), Demand("A", "E", 1, one_way, "y"), Demand("C", "A", 2, one_way, "z")]
    plan = find_scheme("method3").plan(network, demands, {"routing": "joint", "time_limit": 0.4})
    choices, totals = list(surviving_backups(network, "method3")), []
    for routes in product(*(shortest_routes(network, d.source, d.target) for d in demands)):
        connections = [c for demand, route in zip(demands, routes, strict=True) for c in connections_of(demand, route)]
        totals.append(
            working_load(network, connections).total() + least_spare(network, connections, "method3", choices)
        )
    assert plan.bound_on == "total"
    assert plan.working.total() < plan.bound <= min(totals) == total(plan)


@slow
@settings(quick, max_examples=10)
@given(networks(), st.sampled_from(METHODS), st.sampled_from(["mesh", "random:4", "random:9:one-way"]), st.booleans())
def test_each_cheaper_plan_survives_what_the_one_before_it_did(network, scheme, demands, nodes):
    steps = ({}, {"objective": "capacity"}, {"routing": "joint"})
    protect = "node" if nodes else "link"
    plans = [plan_of(network, scheme, demands, protect=protect, time_limit=0.1, **step) for step in steps]
    results = [sweep(plan, "double") for plan in plans]
    assert not any(result.misconnected for result in results)
    if not results[0].failures:
        assert not any(result.failures for result in results)
        assert total(plans[0]) >= total(plans[1]) >= total(plans[2]) >= plans[2].bound
        assert plans[1].bound <= plans[1].spare.total()


@slow
@pytest.mark.parametrize("scheme", ["method1", "method3"])
def test_capacity_saves_spare_and_joint_routing_saves_more(scheme):
    steps = ({}, {"objective": "capacity"}, {"routing": "joint"})
    hops, capacity, joint = (plan_of("njlata", scheme, "mesh", time_limit=0.5, **step) for step in steps)
    assert capacity.connections == hops.connections
    assert total(hops) > total(capacity) > total(joint)
    assert sweep(joint, "double").survived == 500


@slow
@pytest.mark.filterwarnings("ignore:A demand gets one channel")
@pytest.mark.parametrize(
    ("network", "demands", "plain_annealing"),
    [("sndlib/nobel-us", "network", 1314), ("sndlib/janos-us", "mesh", 6738), ("cost239", "mesh", 320)],
)
def test_the_default_limit_beats_plain_annealing(network, demands, plain_annealing):
    plan = Design(network, "method3", {"objective": "capacity"}, demands, optics="ideal").plan()
    assert plan.bound < plan.spare.total() < plain_annealing


def test_the_same_seed_gives_the_same_plan():
    one, two = (plan_of("cost239", "method2", "mesh", seed=3, routing="joint", time_limit=0.15) for _ in range(2))
    assert one == two


def test_a_clock_that_has_struck_still_gives_a_whole_plan(monkeypatch):
    monkeypatch.setattr(clock, "time", time)
    plan = plan_of("njlata", "method3", "mesh", routing="joint", time_limit=1e-9)
    assert plan.pool == plan_of("njlata", "method3", "mesh").pool
    assert plan.working.total() <= plan.bound < total(plan)


@slow
def test_a_route_that_the_user_gave_stays_and_the_plan_is_made_to_fit_the_links():
    network = Design("cost239").read()[0]
    network = replace(network, links=tuple(replace(link, channels=12) for link in network.links))
    demands = list(Design(network, demands="mesh").read()[1])
    given = list(shortest_routes(network, demands[0].source, demands[0].target))[5]
    demands[0] = replace(demands[0], route=given)
    before = find_scheme("method3").plan(network, demands)
    plan = find_scheme("method3").plan(network, demands, {"routing": "joint", "time_limit": 0.5})
    assert plan.connections[0].route == given
    assert max((plan.working + plan.spare).values()) <= 12
    assert "Too few channels" in before.notes[0]
    assert plan.notes == (BY_THE_CLOCK.format(0.5),)
    assert not sweep(plan, "double").failed


def test_a_plan_that_cannot_fit_stays_as_it_was_and_has_no_bound():
    network = network_of(*(replace(link, channels=2) for link in SMALL["four all joined"].links))
    plan = plan_of(network, objective="capacity", time_limit=0.05)
    assert (plan.backups, plan.bound) == (plan_of(network).backups, None)
    assert "No plan was found that fits" in plan.notes[0]


@pytest.mark.parametrize("scheme", METHODS)
def test_a_cheaper_backup_still_keeps_off_its_links_span(scheme):
    ducted = (Link("ab", "A", "B", spans=("duct",)), Link("ac", "A", "C", spans=("duct",)))
    network = network_of(*ducted, "C B", "A D", "D E", "E B", "C E", "D B")
    plan = plan_of(network, scheme, "mesh", routing="joint", time_limit=0.1)
    assert not plan.unprotected
    assert sweep(plan, "span", check=True).passed


@pytest.mark.parametrize("options", [{"objective": "capacity"}, {"routing": "joint"}], ids=str)
def test_a_demand_beyond_a_link_that_is_too_noisy_is_rejected(options):
    network = SMALL["a square, crossed, with a tail"]
    links = tuple(replace(link, gsnr_db=5 if link.id == "D-E" else 30) for link in network.links)
    network = replace(network, links=links, optics=Optics("estimate"))
    plan = find_scheme("method3").plan(network, [Demand("A", "B", id="lit"), Demand("A", "E", id="dark")], options)
    assert plan.rejected == ("dark",) and sweep(plan, "single").survived == len(links)
