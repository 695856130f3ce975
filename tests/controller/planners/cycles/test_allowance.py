"""Under real optics, the schemes prefer what can be lit."""

from dataclasses import replace
from itertools import pairwise

import pytest

from backhoe.lab.design import Design
from backhoe.lab.optics import with_optics
from backhoe.studies.sweep import sweep
from backhoe_controller.capacity.light.placing import light
from backhoe_wdm.model.network import Demand, Link
from tests.controller.planners.cycles.claims import over_each_link, planned
from tests.support import network_of


def network_with(*routes):
    """A network from texts such as "A X B", each a chain of links, with the km of each link of the chain."""
    chains = ((text.split(), km) for text, km in routes)
    return network_of(*(Link(f"{a}-{b}", a, b, km) for nodes, km in chains for a, b in pairwise(nodes)))


@pytest.mark.parametrize(
    ("scheme", "options"),
    [("p-cycle", {}), ("p-cycle", {"protect": "node"}), ("sppp", {}), ("sfpp", {}), ("p-cycle-ilp", {})],
)
def test_more_hops_are_taken_where_they_save_a_regenerator(scheme, options):
    network = network_with(("A B", 100), ("A X B", 2000), ("A C D B", 100), ("A E F B", 100))
    demands, noisy = [Demand("A", "B", id="d")], with_optics(network, "estimate")
    blind = light(replace(planned(scheme, network, demands, **options), network=noisy)).plan
    plan = planned(scheme, noisy, demands, **options)
    assert blind.lighting.sites and not plan.lighting.sites
    assert not plan.optimal or plan.spare.total() == blind.spare.total()
    assert plan.bound is None or plan.bound <= blind.spare.total()
    assert sweep(plan, "single", check=True).passed


def test_a_link_with_no_quiet_way_round_is_protected_with_regenerators():
    network = with_optics(network_with(("A B", 100), ("A X B", 2000)), "estimate")
    plan = planned("p-cycle", network, [Demand("A", "B", id="d")])
    assert plan.lighting.sites and not plan.unprotected and sweep(plan, "single", check=True).passed


def test_with_no_regenerators_ldccl_gives_up_a_trail_that_is_too_long():
    petals = network_with(*((f"H {a} {b} H", 500) for a, b in ("AB", "CD", "EF", "GI")))
    network = with_optics(petals, "estimate", regenerators=0)
    plan = planned("ldccl", network, over_each_link(network))
    assert {len(cycle.links) for cycle in plan.cycles} == {3}
    assert not plan.unprotected and sweep(plan, "single", check=True).passed


@pytest.mark.slow
def test_p_cycles_on_germany50_need_no_regenerator_and_survive_every_cut():
    plan = Design("sndlib/germany50", "p-cycle", {"time_limit": 3}, "links", optics="estimate").plan()
    assert not plan.lighting.sites and sweep(plan, "single", check=True).passed
