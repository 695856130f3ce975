"""The search's table of spare, against the rule that sizes finished plans."""

import random
from collections import Counter
from dataclasses import replace

from hypothesis import given
from hypothesis import strategies as st

from backhoe_controller.capacity.solver import Solver
from backhoe_controller.capacity.spare import pool_for
from backhoe_controller.planners.links.anneal import anneal
from backhoe_controller.planners.links.table import SpareTable
from tests.strategies import networks, quick
from tests.support import plan_of

MODES = st.sampled_from([("method1", {}), ("method2", {}), ("method3", {}), ("method3", {"prune": False})])
DEMANDS = st.sampled_from(["mesh", "random:6", "random:9:one-way"])


def pool_of(table):
    return +Counter({fibre: table.need[n >> table.shift] for n, fibre in enumerate(table.graph.fibres)})


@quick
@given(networks(), MODES, DEMANDS, st.booleans())
def test_the_table_holds_the_pool_before_and_after_a_search(network, mode, demands, duct):
    if duct:
        shared = [replace(link, spans=("duct",)) for link in network.links[:3]]
        network = replace(network, links=(*shared, *network.links[3:]))
    plan = plan_of(network, mode[0], demands, **mode[1])
    table = SpareTable(plan, plan.network)
    start = table.score
    assert pool_of(table) == plan.pool
    best = anneal(table, Solver(0.05), random.Random(0))
    again = SpareTable(table.chosen(), plan.network)
    assert again.score == best <= start
    assert pool_of(again) == pool_for(again.plan)


def test_the_table_counts_node_detours_and_the_traffic_for_a_dead_node():
    for scheme in ("method1", "method2", "method3"):
        plan = plan_of("njlata", scheme, "mesh", protect="node")
        assert pool_of(SpareTable(plan, plan.network)) == plan.pool


def test_a_spliced_detour_that_is_stranded_at_a_dead_node_is_pruned_as_in_the_pool():
    plan = plan_of("cost239", "method3", "random:40:one-way", protect="node")
    table = SpareTable(plan, plan.network)
    anneal(table, Solver(0.2), random.Random(9))
    again = SpareTable(table.chosen(), plan.network)
    assert pool_of(again) == pool_for(again.plan)
