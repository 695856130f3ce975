"""The two directions of a connection are regenerated at the same sites, and wide links cost nothing to light."""

import tracemalloc
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

from backhoe.lab.design import Design
from backhoe.studies.sweep import sweep
from backhoe_controller.schemes.catalog.scheme import built_in, built_in_names
from backhoe_wdm.model.network import Demand, Link
from tests.controller.capacity.light.test_placing import CONTINUITY, planned, prism
from tests.support import network_of


def one_way_only(plan, role):
    """The connections and sites that have a regenerator for just one direction."""
    cards = Counter((use.owner, use.fibre.source) for use in plan.lighting.regenerated if use.role == role)
    return [card for card, directions in cards.items() if directions != 2]


def ring(km, sides=7):
    names = "ABCDEFG"[:sides]
    return network_of(*(Link(a + b, a, b, km) for a, b in zip(names, names[1:] + "A", strict=True)))


@pytest.mark.parametrize("scheme", built_in_names())
def test_a_route_of_three_long_links_is_regenerated_at_one_site(scheme):
    plan = Design(replace(ring(1200), demands=(Demand("A", "D"),)), scheme).plan()
    sites = [use.fibre.source for use in plan.lighting.regenerated if use.role == "working"]
    assert sites and not one_way_only(plan, "working") and not one_way_only(plan, "standby")
    assert len(sites) == 2 or plan.cycles  # a bridge's way may need more


@pytest.mark.slow
@pytest.mark.parametrize("scheme", built_in_names())
@pytest.mark.parametrize("optics", [{}, {"regenerators": 9}, CONTINUITY, CONTINUITY | {"regenerators": 15}], ids=str)
@pytest.mark.parametrize("seed", range(2))
def test_every_two_way_connection_is_regenerated_at_the_same_sites_both_ways(scheme, optics, seed):
    network = prism(5, seed, channels=(None, 16)[seed], sites={"a0": 1, "b2": 3})
    options = {"time_limit": 0.3} if "time_limit" in built_in(scheme).defaults else {}
    plan = planned(network, scheme, options=options, **optics)
    assert not one_way_only(plan, "working") and not one_way_only(plan, "standby")
    assert plan.lighting.sites["a0"] <= 1 and plan.lighting.sites.total() <= optics.get("regenerators", 10**9)


def test_opposite_cycles_are_regenerated_at_the_same_sites():
    plan = Design(ring(900), "p-cycle", demands="links").plan()
    there, back = ({u.fibre.source for u in plan.lighting.regenerated if u.owner == c.id} for c in plan.cycles)
    assert there == back != set() and not sweep(plan, "single").failures


def test_a_scheme_of_ones_own_is_lit_by_default_with_the_backups_that_it_chose():
    polite = Path(__file__).parents[4] / "examples" / "polite.py"
    plan, ideal = (Design("usnet", polite, demands="links", optics=optics).plan() for optics in (None, "ideal"))
    assert (plan.backups, plan.pool) == (ideal.backups, ideal.pool)
    assert plan.lighting.sites and not sweep(plan, "single").failures


def test_a_site_with_room_for_one_direction_is_passed_over():
    line = network_of(*ring(1200).links[:3])
    line = replace(line, nodes=tuple(replace(node, regenerators={"B": 1}.get(node.id)) for node in line.nodes))
    assert Design(replace(line, demands=(Demand("A", "D"),)), "none").plan().lighting.sites == {"C": 2}


@pytest.mark.parametrize("scheme", built_in_names())
def test_a_billion_channels_and_regenerators_cost_what_no_limit_does(scheme):
    def swept(most):
        network = network_of(*(replace(link, channels=most) for link in ring(2200, 3).links))
        network = replace(network, nodes=tuple(replace(node, regenerators=most) for node in network.nodes))
        plan = Design(network, scheme, regenerators=most, **CONTINUITY).plan()
        return plan.spare, plan.lighting, sweep(plan, "single", workers=1).survived

    unlimited = swept(None)
    tracemalloc.start()
    try:
        wide, peak = swept(10**9), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert wide == unlimited and peak < 10**7  # one mask of a billion bits is 125 MB
