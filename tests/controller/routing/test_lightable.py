import random
from dataclasses import replace

import pytest

from backhoe.lab.design import Design
from backhoe.studies.sweep import sweep
from backhoe_controller.routing.routes import lightable_route, route_shortest, shortest_route
from backhoe_controller.schemes.catalog.scheme import built_in_names
from backhoe_wdm.model.network import Demand, Link, Network, Node
from backhoe_wdm.model.optics import Optics
from backhoe_wdm.physics.reach import Reach
from tests.controller.planners.paths.span_networks import all_routes, random_network
from tests.support import network_of

REAL = Optics("estimate")


def lit(*links, sites=()):
    """Links such as ("AB", 20): from A to B, with a GSNR of 20 dB. Only `sites` may hold regenerators."""
    nodes = dict.fromkeys("".join(name for name, _ in links))
    return Network(
        "lit",
        tuple(Node(node, regenerators=None if node in sites else 0) for node in nodes),
        tuple(Link(name, *name, gsnr_db=db) for name, db in links),
        optics=REAL,
    )


def test_a_route_within_reach_is_found_whenever_there_is_one():
    moved = 0
    for seed in range(150):
        draw = random.Random(seed)
        plain = random_network(draw)
        network = replace(
            plain, links=tuple(replace(x, gsnr_db=draw.uniform(12, 24)) for x in plain.links), optics=REAL
        )
        reach, route = Reach(network), lightable_route(network, "0", "3")
        assert reach.feasible(route) == any(map(reach.feasible, all_routes(network, "0", "3")))
        moved += route != shortest_route(network, "0", "3")
    assert moved > 20


def test_of_the_routes_within_reach_a_short_one_is_taken_and_not_the_quietest():
    network = lit(("AB", 10), ("AC", 20), ("CB", 20), ("AD", 30), ("DE", 30), ("EB", 30))
    (connection,), _ = route_shortest(network, [Demand("A", "B", id="c")])
    assert connection.route == ("AC", "CB")


def test_a_route_beyond_reach_goes_by_a_site_that_may_regenerate_it():
    links = (("AC", 16), ("CB", 16), ("AD", 15.5), ("DE", 30), ("EB", 15.5))
    assert lightable_route(lit(*links, sites="D"), "A", "B") == ("AD", "DE", "EB")
    assert lightable_route(lit(*links, sites="CD"), "A", "B") == lightable_route(lit(*links), "A", "B") == ("AC", "CB")


@pytest.mark.parametrize("scheme", sorted(set(built_in_names()) - {"none"}))
def test_no_backup_takes_a_link_that_is_too_noisy_to_light(scheme):
    ring = (Link(a + b, a, b, 100) for a, b in ("AB", "BC", "CD", "DE", "EA"))
    network = network_of(*ring, Link("far", "C", "A", 6000), Link("spur", "E", "F", 6000))
    asked = Demand("A", "B"), Demand("A", "C"), Demand("A", "C", id="x", route=("far",)), Demand("A", "F", id="y")
    plan = Design(replace(network, demands=asked), scheme).plan()
    assert plan.rejected == ("x", "y") and plan.network.links == network.links
    assert sweep(plan, "single").survived == 7
