"""Signalling and control that ride the fibres, and that cuts can partition."""

import pytest

from backhoe.lab.virtual.lab import VirtualLab
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.control_network import ControlNetwork
from backhoe_wdm.model.network import Demand
from backhoe_wdm.model.timing import Timing
from tests.support import network_of, plan_of

# Two triangles, joined by one link.
REGIONS = network_of("A B", "B C", "C A", "C D", "D E", "E F", "F D")
IN_FIBRE = Timing(control_network="in-fibre", controller_at="A")


def lab_of(scheme, timing=IN_FIBRE):
    return VirtualLab(find_scheme(scheme).plan(REGIONS, [Demand("E", "F", id="far")]), timing)


@pytest.mark.parametrize(("scheme", "lost"), [("restoration", 1), ("method3", 0), ("p-cycle", 0), ("shared-path", 0)])
def test_a_region_that_is_cut_off_from_the_controller_recovers_only_by_itself(scheme, lost):
    lab = lab_of(scheme)
    lab.cut("C:D")
    outcome = lab.cut("E:F")
    assert (outcome.lost, outcome.messages.control) == (lost, 0)
    assert lab.repair("C:D").lost == 0


def test_out_of_band_the_same_cuts_do_not_defeat_restoration():
    lab = lab_of("restoration", Timing())
    lab.cut("C:D")
    assert lab.cut("E:F").lost == 0


def test_the_way_to_the_controller_takes_time():
    near, far = (lab_of("restoration", timing).cut("E:F").recovery_ms for timing in (Timing(), IN_FIBRE))
    assert far == pytest.approx(near + 3 * 3 * 0.5)  # three hops there for the alarm, and back for each of two rounds


def test_each_hop_of_a_flood_is_counted():
    # Each of two notices leaves its origin on all 2 - 1 links that are left, and each other node on all but one.
    outcome = lab_of("method1").cut("E:F")
    assert outcome.messages.signalling == 2 * (2 * 6 - 5)
    assert lab_of("method1", Timing()).cut("E:F").messages.signalling == 2 * 5


def test_a_notice_does_not_pass_a_stopped_agent():
    ring = network_of("A B", "B C", "C D", "D E", "E F", "F G", "G A")
    for timing, lost in ((Timing(), 0), (IN_FIBRE, 1)):
        lab = VirtualLab(find_scheme("shared-path").plan(ring, [Demand("A", "D", one_way=True, id="d")]), timing)
        lab.stop("B")
        lab.stop("D")
        lab.cut("C:D")
        assert (not lab.conductor.tables["A"].keys() - dict(lab.agents["A"].program.cross_connects)) == bool(lost)


def test_parts_that_meet_again_tell_each_other_what_they_missed():
    ring = network_of("A B", "B C", "C D", "D E", "E F", "F G", "G A")
    lab = VirtualLab(find_scheme("shared-path").plan(ring, [Demand("A", "D", id="d")]), IN_FIBRE)
    lab.cut("G:A", "A:B")
    lab.cut("C:D")
    lab.repair("G:A")
    assert lab.repair("A:B").lost == 0  # A has learned that C-D is cut too, and stays on the backup


def test_the_controller_is_at_the_most_central_node_unless_one_is_named():
    line = network_of("A B", "B C", "C D", "D E")
    assert ControlNetwork(line, Timing(control_network="in-fibre")).controller_at == "C"
    with pytest.raises(BadInput, match='--controller-at: unknown node "Z"'):
        VirtualLab(plan_of(line), Timing(controller_at="Z"))
