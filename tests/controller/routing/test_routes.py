import math
import random
from itertools import combinations_with_replacement

import networkx as nx
import numpy as np
from hypothesis import given

from backhoe_controller.routing.many import ManySearches
from backhoe_controller.routing.routes import most_disjoint_pair, route_shortest, shortest_route, shortest_routes
from backhoe_wdm.model.fibre_graph import FibreGraph, path_price
from backhoe_wdm.model.network import Demand, Link
from tests.strategies import networks, quick
from tests.support import network_of


@quick
@given(networks(most_nodes=6, most_links=9))
def test_no_pair_of_routes_shares_less_or_is_shorter(network):
    graph = nx.MultiGraph([(link.a, link.b, link.id, {}) for link in network.links])
    graph.add_nodes_from(network.node)
    routes = [tuple(key for *_, key in path) for path in nx.all_simple_edge_paths(graph, "n0", "n1")]
    pair = most_disjoint_pair(network, "n0", "n1")
    assert set(pair) <= set(routes)
    assert bool(pair) == bool(routes)

    def badness(first, second):
        return len(set(first) & set(second)), len(first) + len(second)

    if routes:
        assert badness(pair[0], pair[-1]) == min(badness(*both) for both in combinations_with_replacement(routes, 2))


def test_a_demand_goes_round_a_full_link_and_is_rejected_when_all_are():
    network = network_of(*(Link(a + b, a, b, channels=1) for a, b in ("AB", "BC", "CA")))
    connections, rejected = route_shortest(network, [Demand("A", "B", id=id) for id in "xyz"])
    assert [connection.route for connection in connections] == [("AB",), ("CA", "BC")]
    assert rejected == ("z",)


@quick
@given(networks(most_nodes=6, most_links=9))
def test_routes_come_cheapest_first_and_none_is_missed(network):
    def cost(link, node):
        return 1 + (network.links.index(link) * 7 + (node == link.a)) % 4

    def total(route):
        return sum(cost(network.link[link], node) for link, node in network.fibres_along("n0", route))

    avoid = {link.id for link in network.links[:1]}
    graph = nx.MultiGraph([(link.a, link.b, link.id, {}) for link in network.links[1:]])
    graph.add_nodes_from(network.node)
    routes = [tuple(key for *_, key in path) for path in nx.all_simple_edge_paths(graph, "n0", "n1")]
    found = list(shortest_routes(network, "n0", "n1", cost, avoid))
    assert sorted(found) == sorted(routes)
    assert list(map(total, found)) == sorted(map(total, routes))
    assert shortest_route(network, "n0", "n1", cost, avoid) == (found[0] if found else None)


def test_a_steered_search_finds_the_very_same_path_even_among_ties():
    grid = nx.grid_2d_graph(13, 13)
    graph = FibreGraph(network_of(*(Link(f"{a}{b}", str(a), str(b)) for a, b in grid.edges)))
    draw, found = random.Random(0), set()
    for _ in range(100):
        prices = [draw.choice((1, 1, 2, 3.5, math.inf, math.inf)) for _ in graph.fibres]
        price = prices.__getitem__
        ends = draw.randrange(169), draw.randrange(169)
        plain = graph.shortest(*ends, price)
        assert plain == graph.shortest(*ends, price, least=1)
        found.add(plain is not None)
    assert found == {True, False}


@quick
@given(networks(most_nodes=8, most_links=14))
def test_searches_made_all_at_once_find_the_very_same_paths(network):
    graph, draw = FibreGraph(network), random.Random(0)
    ends = [draw.sample(range(len(graph.node)), 2) for _ in range(20)]
    prices = [[draw.choice((0.1, 0.2, 0.3, 1, math.inf)) for _ in graph.fibres] for _ in ends]
    found = ManySearches(graph).shortest(ends, np.array(prices).T)
    for pair, listed, (cost, path) in zip(ends, prices, found, strict=True):
        assert (path or None) == graph.shortest(*pair, listed.__getitem__)
        assert math.isclose(cost, path_price(path, listed.__getitem__) if path else math.inf)


@quick
@given(networks(most_nodes=8, most_links=14))
def test_costs_from_several_starts_are_the_least_and_stay_whole(network):
    graph, draw = FibreGraph(network), random.Random(0)
    prices = [draw.choice((0, 10**18 + 1, 10**18 + 2, math.inf)) for _ in graph.fibres]
    starts = {"n0": 3, "n1": 10**18}
    oracle = nx.MultiDiGraph(("start", node, {"weight": cost}) for node, cost in starts.items())
    for fibre, link, price in zip(graph.fibres, graph.links, prices, strict=True):
        if price < math.inf:
            oracle.add_edge(fibre.source, link.other(fibre.source), weight=price)
    costs = graph.costs_from(starts, prices.__getitem__)
    assert {"start": 0} | costs == nx.single_source_dijkstra_path_length(oracle, "start")
    assert {type(cost) for cost in costs.values()} == {int}
