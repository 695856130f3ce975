from dataclasses import replace

import pytest
from hypothesis import given

from backhoe.lab.virtual.lab import VirtualLab
from backhoe.studies.sweep import sweep
from backhoe_controller.planners.cycles.node_cycles import NodeCycles, PackedCycle
from backhoe_wdm.model.network import Demand
from tests.controller.planners.cycles.claims import assert_within_channels, examples, instances, losses, planned
from tests.support import network_of, plan_of

WHEEL = network_of("A B", "B C", "C D", "D A", "H A", "H B", "H C", "H D")


def avoidable_when_a_node_dies(plan):
    lab = VirtualLab(plan)
    for node in plan.network.node:
        with lab.trial():
            outcome = lab.cut(f"node:{node}")
            assert not (outcome.misconnected or outcome.squelched or outcome.messages.signalling)
            if outcome.avoidable:
                yield node


def through_the_hub(*ends):
    return [Demand(a, b, one_way=True, id=a + b, route=(f"H-{a}", f"H-{b}")) for a, b in ends]


def test_transit_traffic_gets_round_a_dead_node_only_if_asked():
    demands = through_the_hub("AC", "BD")
    assert list(avoidable_when_a_node_dies(planned("p-cycle", WHEEL, demands))) == ["H"]
    plan = planned("p-cycle", WHEEL, demands, protect="node", time_limit=1)
    assert not list(avoidable_when_a_node_dies(plan)) and not list(losses(plan, cuts=1))


def test_a_cycle_that_took_every_stretch_that_it_passes_would_lose_traffic(monkeypatch):
    def careless(self, cycle, worth, first=None):
        return PackedCycle(cycle, tuple(sorted(b.stretch for b in self.bypasses(cycle) if b.stretch in worth)))

    monkeypatch.setattr(NodeCycles, "_packed", careless)
    plan = planned("p-cycle", WHEEL, through_the_hub("AC", "BD", "CA", "DB"), protect="node", time_limit=1)
    assert list(avoidable_when_a_node_dies(plan)) == ["H"]


def test_a_node_that_nothing_can_go_round_is_named_and_its_links_are_still_protected():
    bow_tie = network_of("A B", "B M", "M A", "M C", "C D", "D M")
    plan = planned("p-cycle", bow_tie, [Demand("A", "C", id="d")], protect="node")
    assert plan.notes == ("No cycle can take some transit traffic round these nodes: M.",)
    assert not plan.unprotected and not list(losses(plan, cuts=1))


def test_a_full_link_is_gone_round_by_a_cycle_that_keeps_off_it():
    links = [replace(link, channels=1 if link.id.startswith("H") else 9) for link in WHEEL.links]
    demands = [replace(demand, one_way=False) for demand in through_the_hub("AC")]
    plan = planned("p-cycle", network_of(*links), demands, protect="node", time_limit=1)
    assert_within_channels(plan)
    assert not plan.unprotected and not list(avoidable_when_a_node_dies(plan)) and not list(losses(plan, cuts=1))


@pytest.mark.parametrize("routing", ["shortest", "joint"])
@given(instance=instances(nodes=8, links=14, demands=10, limits=False))
@examples(6)
def test_no_dead_node_loses_traffic_that_could_be_saved(routing, instance):
    plan = planned("p-cycle", *instance, protect="node", routing=routing, time_limit=0.5)
    assert not list(avoidable_when_a_node_dies(plan))
    assert plan.bound <= plan.spare.total() + (routing == "joint") * plan.working.total()


@pytest.mark.slow
def test_a_mesh_of_demands_on_usnet_survives_every_node_and_every_link():
    plan = plan_of("usnet", "p-cycle", "mesh", protect="node", time_limit=3)
    assert all(sweep(plan, failures, check=True).passed for failures in ("node", "single", "fibre"))
