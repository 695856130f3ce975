import copy
import random
from collections import Counter
from dataclasses import replace

import pytest

from backhoe.formats import load_demands, load_network
from backhoe_controller.plan.model import connections_of, working_load
from backhoe_controller.planners.paths.graph import Graph
from backhoe_controller.planners.paths.ledger import ChannelLedger
from backhoe_controller.planners.paths.pairs import Request
from backhoe_controller.schemes import dedicated, none, shared_path
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Demand
from tests.controller.planners.paths.span_networks import (
    disjoint_pairs,
    random_demand,
    random_network,
    sketch,
    spare_needed,
)


@pytest.mark.parametrize("disjoint", ["span", "link", "node"])
@pytest.mark.parametrize("scheme", [dedicated, shared_path])
def test_a_demand_is_rejected_only_when_brute_force_finds_no_pair(scheme, disjoint):
    verdicts = Counter()
    for seed in range(120):
        draw = random.Random(seed)
        network = random_network(draw)
        provisioner = scheme.online(network, disjoint=disjoint)
        for number in range(4):
            demand = random_demand(draw, network, number)
            pairs, admitted = disjoint_pairs(network, demand, disjoint), provisioner.admit(demand)
            assert admitted == bool(pairs)
            if admitted:
                newest = provisioner.plan().connections[-1]
                assert (newest.route, *newest.backups) in pairs
            verdicts[admitted] += 1
    assert min(verdicts[True], verdicts[False]) > 20


@pytest.mark.parametrize("mas", [None, 2])
def test_on_finite_channels_a_request_is_blocked_only_when_no_pair_fits(mas):
    blocked_though_disjoint = 0
    for seed in range(25):
        draw = random.Random(seed)
        network = random_network(draw, channels=4)
        provisioner, held = shared_path.online(network, mas=mas), []
        for number in range(12):
            demand, before = random_demand(draw, network, number), provisioner.plan().connections
            if provisioner.admit(demand):
                held.append(demand.id)
            else:
                for route, backup in disjoint_pairs(network, demand):
                    after = before + connections_of(demand, route, (backup,))
                    assert max((working_load(network, after) + spare_needed(network, after, mas)).values()) > 4
                    blocked_though_disjoint += 1
            if held and draw.random() < 0.3:
                provisioner.release(held.pop(draw.randrange(len(held))))
            plan = provisioner.plan()
            assert plan.spare == spare_needed(network, plan.connections, mas)
            assert max((plan.working + plan.spare).values(), default=0) <= 4
            assert provisioner.usage() == (plan.working.total(), plan.spare.total())
    assert blocked_though_disjoint > 100


def test_each_remedy_frees_traps_and_the_exact_search_frees_the_rest():
    freed = Counter()
    for seed in range(400):
        draw = random.Random(seed)
        network = random_network(draw)
        graph, demand = Graph(network), random_demand(draw, network, "d")
        request = Request(ChannelLedger(graph), demand)
        first = request.working()
        if request.backup(first) or not (pairs := disjoint_pairs(network, demand)):
            continue
        remedies = {
            "flow": request.by_flow(),
            "basic": request.by_flow(graph.basic_links.__contains__),
            "bypass": request.by_bypass(first),
        }
        worked = [name for name, paths in remedies.items() if any(map(request.backup, paths))]
        freed.update(worked or ["exact"])
        assert len(request.exact(first)[0]) == min(len(route) for route, _ in pairs)
    assert set(freed) >= {"flow", "basic", "exact"}


def test_bypass_frees_a_trap_in_which_every_link_is_express():
    network = sketch("S1:ab 12:cd 2D:ef S3:gh 34:hi 42:ij 15:kl 56:lm 6D:mn X1:ace XD:bdf")
    graph = Graph(network)
    request = Request(ChannelLedger(graph), Demand("S", "D"))
    trapped = graph.path("S", ("S1", "12", "2D"))
    assert not request.backup(trapped) and not request.by_flow(graph.basic_links.__contains__)
    assert [graph.route(path) for path in request.by_bypass(trapped) if request.backup(path)] == [
        ("S3", "34", "42", "2D"),
        ("S1", "15", "56", "6D"),
    ]


@pytest.mark.parametrize("mas", [None, 3])
def test_a_tightened_plan_holds_just_what_it_needs_within_the_channels(mas):
    for seed in range(12):
        draw = random.Random(seed)
        network = random_network(draw, channels=9)
        plan = shared_path.plan(network, [random_demand(draw, network, n) for n in range(10)], mas=mas)
        assert plan.spare == spare_needed(network, plan.connections, mas)
        assert max((plan.working + plan.spare).values(), default=0) <= 9


def test_tightening_beats_one_pass_and_is_repeatable():
    network = load_network("usnet")
    demands = load_demands(network, "random:60")
    one_pass = shared_path.online(network)
    assert all(one_pass.admit(demand) for demand in demands)
    plan = shared_path.plan(network, demands)
    assert plan.spare.total() < 0.95 * one_pass.usage()[1]
    assert plan == shared_path.plan(network, demands)


def test_huge_demands_beside_small_ones_do_not_overflow_the_soft_maximum():
    network = load_network("cost239")
    demands = list(load_demands(network, "random:30"))
    demands[0] = replace(demands[0], channels=3000)
    plan = shared_path.plan(network, demands)
    assert plan.spare == spare_needed(network, plan.connections)


@pytest.mark.parametrize("name", ["none", "dedicated", "shared-path", "restoration"])
def test_a_provisioner_goes_on_from_an_adopted_plan_and_a_copy_goes_its_own_way(name):
    draw, network, scheme = random.Random(1), load_network("cost239"), find_scheme(name)
    plan = scheme.plan(network, [random_demand(draw, network, n) for n in range(12)])
    provisioner = scheme.online(network)
    provisioner.adopt(plan)
    twin = copy.deepcopy(provisioner)
    for number in range(12):
        twin.release(str(number))
    assert (twin.usage(), twin.plan().connections, twin.plan().pool) == ((0, 0), (), {})
    assert provisioner.plan() == replace(plan, scheme="", options={})


def test_new_demands_keep_off_links_that_are_down():
    network = sketch("AB AC CB AD DB")
    provisioner = shared_path.online(network)
    assert provisioner.admit(Demand("A", "B", id="1"), frozenset({"AB"}))
    (connection,) = provisioner.plan().connections
    assert {connection.route, *connection.backups} == {("AC", "CB"), ("AD", "DB")}
    assert not provisioner.admit(Demand("A", "B", id="2"), frozenset({"AB", "AC"}))
    assert not none.online(network).admit(Demand("A", "B", id="3", route=("AB",)), frozenset({"AB"}))


def test_hop_km_prices_length_as_well_as_hops():
    network = sketch("AB AC CB AD DB")
    network = replace(network, links=(replace(network.links[0], km=1000), *network.links[1:]))
    routes = [shared_path.plan(network, [Demand("A", "B", id="c")], hop_km=km).connections[0].route for km in (None, 0)]
    assert [len(route) for route in routes] == [1, 2]


@pytest.mark.parametrize(
    "option",
    [{"mas": "0"}, {"disjoint": "duct"}, {"policy": "best"}, {"hop_km": "nan"}, {"routes": "0"}, {"radius": "-1"}],
)
def test_bad_options_are_named(option):
    with pytest.raises(BadInput, match=next(iter(option))):
        find_scheme("shared-path").options(option)


@pytest.mark.parametrize("scheme", [none, dedicated, shared_path])
def test_metric_chooses_what_is_short_and_routes_how_many_are_tried(scheme):
    network = sketch("AB AC CB AD DE EB AF FG GB", channels=1)
    network = replace(network, links=(replace(network.links[0], km=1000), *network.links[1:]))
    demands = [Demand("A", "B", id=name) for name in "12"]
    assert [scheme.plan(network, demands, metric=way).connections[0].route for way in ("hops", "km")] == [
        ("AB",),
        ("AC", "CB"),
    ]
    assert [scheme.plan(network, demands, routes=count).rejected for count in (1, 4)] == [("2",), ()]


def test_only_backhoes_variant_frees_a_trap_that_the_printed_remedies_miss():
    missed = 0
    for seed in range(400):
        draw = random.Random(seed)
        network = random_network(draw)
        demand = random_demand(draw, network, "d")
        if not dedicated.online(network, variant="paper").admit(demand):
            missed += dedicated.online(network).admit(demand)
    assert missed


def test_a_plan_keeps_the_very_connections_that_did_not_change():
    network = load_network("cost239")
    first, *others = load_demands(network, "random:5")
    provisioner = shared_path.online(network)
    assert all(map(provisioner.admit, others))
    before = provisioner.plan().connections
    provisioner.admit(first)
    assert all(old is new for old, new in zip(before, provisioner.plan().connections[:-1], strict=True))
