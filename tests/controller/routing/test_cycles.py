import random

import networkx as nx
from hypothesis import given

from backhoe.formats import load_network
from backhoe_controller.planners.cycles.growing import grow
from backhoe_controller.routing.cycles import arcs, closed, list_cycles, reverse, shortest_through
from tests.controller.planners.cycles.claims import examples, instances
from tests.support import network_of


@given(instances())
@examples(30)
def test_listed_cycles_are_those_that_networkx_finds(instance):
    network, _ = instance
    graph = nx.Graph((link.id, end) for link in network.links for end in (link.a, link.b))
    expected = [sorted(v for v in cycle if v in network.link) for cycle in nx.simple_cycles(graph)]
    listed = list_cycles(network, 10_000)
    assert sorted(sorted(cycle.links) for cycle in listed) == sorted(expected)
    assert list_cycles(network, 10_000, longest=3) == [cycle for cycle in listed if len(cycle.links) <= 3]
    for cycle in listed:
        assert reverse(cycle) == closed(network, cycle.nodes[0], cycle.links[::-1])


def test_listing_gives_up_when_there_are_too_many():
    assert list_cycles(load_network("sndlib/germany50"), 500) is None


def test_a_trail_that_passes_a_node_twice_offers_each_stretch_between_two_visits():
    network = network_of("X A", "A B", "B X", "X C", "C D", "D X", "A C")
    bow_tie = closed(network, "X", ("X-A", "A-B", "B-X", "X-C", "C-D", "D-X"))
    offered = {fibre: bow_tie.stretch(*stretch) for fibre, stretch in arcs(network, bow_tie)}
    assert offered["X-A", "A"] == ("A-B", "B-X")
    assert offered["A-C", "A"] == ("A-B", "B-X", "X-C")
    assert ("X-A", "X") not in offered


def test_growing_gives_a_longer_simple_cycle_off_the_links_to_avoid():
    network = load_network("cost239")
    first, last = network.links[0].id, network.links[-1].id
    start = shortest_through(network, first, [last])
    grown, _ = grow(network, start, dict.fromkeys(network.link, 1), {last}, random.Random(0))
    assert len(set(grown.nodes)) == len(grown.links) > len(start.links)
    assert last not in grown.links
