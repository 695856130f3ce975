import itertools
from collections import Counter

import pytest
from hypothesis import given

from backhoe.lab.design import Design
from backhoe.studies.sweep import sweep
from backhoe_controller.routing.cycles import list_cycles
from backhoe_wdm.model.network import Demand, Link
from tests.controller.planners.cycles.claims import examples, instances, over_each_link, planned
from tests.support import network_of, plan_of

SQUARE = network_of("A B", "B C", "C D", "D A", "A C")


def test_a_recovery_switches_two_nodes_and_needs_no_signalling():
    plan = Design("cost239", "p-cycle", optics="ideal").plan()
    result = sweep(plan, "single", signalling=False)
    assert (result.survived, result.misconnected) == (26, 0)
    assert (result.spread("reconfigured_nodes").max, result.spread("signalling").max) == (2, 0)
    assert (plan.spare.total(), plan.optimal, plan.bound) == (22, True, 22)


def test_a_straddling_link_gets_two_channels_from_one_copy():
    demands = [*over_each_link(SQUARE), Demand("A", "C", id="second")]
    plan = planned("p-cycle", SQUARE, demands)
    assert (plan.spare.total(), plan.optimal) == (8, True)
    assert sweep(plan, "single").survived == 5


def test_one_way_traffic_gets_one_way_cycles():
    assert planned("p-cycle", SQUARE, [Demand("A", "B", one_way=True, id="d")]).spare.total() == 3


@pytest.mark.parametrize("time_limit", [1e-9, 10])
def test_a_full_link_is_protected_as_a_straddling_link(time_limit):
    network = network_of("A B", Link("full", "B", "C", channels=1), "C A", "B D", "D C")
    plan = planned("p-cycle", network, [Demand("A", "B", id="ab"), Demand("B", "C", id="bc")], time_limit=time_limit)
    assert not plan.unprotected and "full" not in {fibre.link for fibre in plan.spare}


@given(instances(nodes=5, links=7, limits=False, spans=False))
@examples(25)
def test_the_spare_is_the_least_that_brute_force_finds(instance):
    network, demands = instance
    plan = planned("p-cycle", network, [Demand(d.source, d.target, id=d.id) for d in demands[:3]], time_limit=600)
    load = Counter({fibre.link: n for fibre, n in plan.working.items() if fibre.link not in plan.unprotected})

    def protected(cycle):
        ends_on = (link.id for link in network.links if link.a in cycle.nodes and link.b in cycle.nodes)
        return Counter({link: 1 if link in cycle.links else 2 for link in ends_on})

    gives = {cycle: protected(cycle) for cycle in list_cycles(network, 1000)}
    # A cycle has two links or more, so a cheaper design has fewer than spare / 4 of them.
    designs = (d for n in range(plan.spare.total() // 4 + 1) for d in itertools.combinations_with_replacement(gives, n))
    cheap = (d for d in designs if 2 * sum(len(c.links) for c in d) <= plan.spare.total())
    least = min(2 * sum(len(c.links) for c in d) for d in cheap if not load - sum(map(gives.get, d), Counter()))
    assert (plan.spare.total(), plan.optimal) == (least, True)


@pytest.mark.slow
def test_generated_cycles_protect_a_mesh_of_demands_but_prove_nothing():
    plan = plan_of("national", "p-cycle", "mesh")
    assert sweep(plan, "single").survived == 44
    assert not plan.optimal and 0 < plan.bound < plan.spare.total()
