"""A plan changes in two rounds, and neither disturbs the light of a connection that stays."""

from dataclasses import replace

import pytest

from backhoe_controller.service.patience import Patience
from backhoe_controller.service.rounds import first_round
from backhoe_wdm.model.network import Link, Network, Node
from backhoe_wdm.model.ports import REGENERATOR, Port
from backhoe_wdm.model.program import Detour, Handling, Program
from backhoe_wdm.model.timing import Timing, ns
from backhoe_wdm.model.walk import Walk

WEST, EAST, REGENERATED = Port("AB", 0), Port("BC", 0), Port(REGENERATOR, 0)
THROUGH_A_REGENERATOR = Program("B", 1, ((EAST, REGENERATED), (REGENERATED, WEST)))


def test_a_regenerator_that_still_feeds_an_output_goes_only_in_the_second_round():
    assert first_round(THROUGH_A_REGENERATOR, Program("B", 3, ((EAST, WEST),)), 2) is None


def test_it_goes_in_the_first_round_with_its_output():
    assert first_round(THROUGH_A_REGENERATOR, Program("B", 3), 2).cross_connects == ()


@pytest.mark.parametrize(("extra_ms", "on_detours", "waits_ms"), [(0, 9, 0), (2, 0, 8), (2, 3, 8), (2, 9, 16)])
def test_the_second_round_waits_for_the_largest_batch_that_a_node_may_be_switching(extra_ms, on_detours, waits_ms):
    network = Network("pair", (Node("A"), Node("B")), (Link("AB", "A", "B", 100),))
    clients = tuple(Port(f"c{number}") for number in range(on_detours))
    detour = Detour("d", (), (Walk(("A", "B"), ("AB",)),), clients, clients, Handling())
    five = tuple((Port(f"x{number}"), Port("AB", number)) for number in range(5))
    programs = {"A": Program("A", 1, detours=(detour,)), "B": Program("B", 1, five)}
    patience = Patience(network, Timing(extra_switch_ms=extra_ms), programs.values())
    assert patience.to_switch(programs, {"B": replace(programs["B"], cross_connects=())}) == ns(waits_ms)
