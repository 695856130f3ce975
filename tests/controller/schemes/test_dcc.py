import networkx as nx
import pytest

from backhoe.studies.sweep import sweep
from tests.support import plan_of


def assert_double_cover(plan):
    assert plan.spare == plan.working
    assert all(len(set(cycle.links)) == len(cycle.links) for cycle in plan.cycles)
    result = sweep(plan, "single")
    assert (result.survived, result.spread("reconfigured_nodes").max) == (len(plan.network.links), 2)


def test_a_planar_network_is_covered_by_its_faces():
    plan = plan_of("sndlib/polska", "dcc")
    assert_double_cover(plan)
    assert len(plan.cycles) == 18 - 12 + 2 and "faces" in plan.notes[0]


@pytest.mark.parametrize("graph", [nx.petersen_graph(), nx.complete_graph(5), nx.complete_bipartite_graph(3, 3)])
def test_a_search_covers_the_others(graph):
    plan = plan_of(graph, "dcc", time_limit=600)
    assert_double_cover(plan)
    assert "search" in plan.notes[0]


def test_when_none_is_found_the_plan_says_so():
    plan = plan_of("arpanet", "dcc", time_limit=1e-9)
    assert len(plan.unprotected) == 32 and not plan.cycles
    assert "no double cycle cover was found" in plan.notes[0]
