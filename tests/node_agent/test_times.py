"""Recovery times, each worked out by hand. On a link of 100 km, light takes 0.5 ms."""

from dataclasses import astuple, replace

import pytest

from backhoe.lab.virtual.lab import VirtualLab
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.model.network import Demand, Link
from backhoe_wdm.model.timing import Timing
from tests.support import network_of, plan_of


def network(*links):
    return network_of(*(Link(ends[:2], *ends[:2], float(ends[2:] or 100)) for ends in links))


TRIANGLE = network("AB", "BC", "CA")
LINE_AND_WAY_ROUND = network("AB", "BC", "CD", "AE200", "EF200", "FD200")


def lab_of(net, scheme, demands, timing=None, **options):
    demands = [replace(demand, id=f"d{n}") for n, demand in enumerate(demands)]
    return VirtualLab(find_scheme(scheme).plan(net, demands, options), Timing(**(timing or {})))


def a_to_b(scheme, channels=1, timing=None, target="A:B", one_way=True, **options):
    return lab_of(TRIANGLE, scheme, [Demand("A", "B", channels, one_way)], timing, **options).cut(target)


def assert_phases(outcome, *phases):
    assert outcome.lost == 0
    assert astuple(outcome.phases) == pytest.approx(phases)
    assert outcome.recovery_ms == pytest.approx(sum(phases))


@pytest.mark.parametrize(
    ("channels", "timing", "switching"),
    [
        (1, {}, 3 * 10.1 + 2 * 0.5),  # 31.8 ms in all: three nodes, one after another
        (5, {}, 3 * 10.1 + 2 * 0.5),
        (1, {"setup": "pipelined"}, 2 * 0.6 + 10.1),  # 11.8 ms
        (5, {"setup": "pipelined", "extra_switch_ms": 1}, 2 * 0.6 + 14.1),  # 15.8 ms
        (5, {"extra_switch_ms": 1}, 3 * 14.1 + 2 * 0.5),
        (1, {"signal_ms": 5}, 3 * 10.1 + 2 * 0.5),  # an in-band label is no signalling message
    ],
)
def test_a_link_detour(channels, timing, switching):
    assert_phases(a_to_b("method3", channels, timing), 0.5, 0, 0, switching)


def test_two_directions_that_meet_at_one_switch_are_two_batches():
    assert_phases(a_to_b("method3", 5, {"extra_switch_ms": 1}, one_way=False), 0.5, 0, 0, 3 * 14.1 + 2 * 0.5)


@pytest.mark.parametrize(("hold_off", "dark"), [(0, 43.9), (100, 143.9)])
def test_a_ring_of_four_is_dark_for_the_hold_off_and_then_each_node_and_fibre_in_turn(hold_off, dark):
    lab = lab_of(network("AB200", "BC200", "CD200", "DA200"), "method3", [Demand("A", "B")], {"hold_off_ms": hold_off})
    assert lab.cut("A:B").outage_ms == dark == pytest.approx(0.5 + hold_off + 4 * 10.1 + 3 * 1.0)
    assert not lab.repair("A:B").outages


def test_a_signalled_detour_pays_for_signalling_at_each_node():
    outcome = a_to_b("method3", timing={"signal_ms": 5, "setup": "pipelined"}, setup="signalled")
    assert_phases(outcome, 0.5, 0, 0, 2 * 5.6 + 15.1)


def test_a_whole_fibre_is_one_switch_however_many_channels_it_has():
    assert_phases(a_to_b("method3", 5, {"extra_switch_ms": 1}, switching="fibre"), 0.5, 0, 0, 3 * 10.1 + 2 * 0.5)


def test_a_fibre_that_is_looped_back_already_carries_a_second_detour_without_switching():
    def second_cut(switching):
        plan = plan_of(network("AB", "BC", "CA", "AD", "DC", "BE", "EF", "FA"), planner="shortest", switching=switching)
        pool = {fibre: 2 for link in plan.network.links for fibre in link.fibres}
        lab = VirtualLab(replace(plan, backups={"AB": (("CA", "BC"),), "CA": (("DC", "AD"),)}, pool=pool))
        lab.cut("C:A")
        return lab.cut("A:B")

    # A to B goes A-D-C-B. Node D is on the loopback of C-A.
    assert_phases(second_cut("channel"), 0.5, 0, 0, 4 * 10.1 + 3 * 0.5)
    assert_phases(second_cut("fibre"), 0.5, 0, 0, 3 * 10.1 + 0.1 + 3 * 0.5)


@pytest.mark.parametrize(("channels", "extra", "switch"), [(1, 0, 10.1), (5, 0, 10.1), (5, 1, 14.1)])
@pytest.mark.parametrize("setup", ["sequential", "pipelined"])
def test_a_cycle_is_bridged_at_one_end_and_selected_at_the_other(channels, extra, switch, setup):
    outcome = a_to_b("p-cycle", channels, {"extra_switch_ms": extra, "setup": setup})
    assert_phases(outcome, 0.5, 0, 0, switch + 2 * 0.5 + switch)


def test_a_standby_is_selected_once_the_darkness_has_reached_the_tail_end():
    lab = lab_of(LINE_AND_WAY_ROUND, "dedicated", [Demand("A", "D")])
    assert_phases(lab.cut("A:B"), 0.5, 0, 2 * 0.5, 10.1)


@pytest.mark.parametrize("signal", [0, 2])
def test_a_path_backup_waits_for_the_notice_from_the_nearer_end(signal):
    lab = lab_of(LINE_AND_WAY_ROUND, "shared-path", [Demand("A", "D")], {"signal_ms": signal})
    at_node = 0.1 + signal
    # D hears of A-B last: B sends the notice, and it takes two hops. The set-up then passes four nodes.
    assert_phases(lab.cut("A:B"), 0.5, 0, at_node + 2 * (at_node + 0.5), 4 * (10 + at_node) + 3 * 1.0)


def test_a_notice_goes_round_a_link_that_is_cut():
    net = network("AB", "BC", "CD", "AE200", "EF200", "FD200", "AG10", "GB10", "CH10", "HA10")
    demands = [Demand("A", "D", one_way=True, route=("AB", "BC", "CD"))]
    intact, damaged = lab_of(net, "shared-path", demands), lab_of(net, "shared-path", demands)
    damaged.cut("C:H")
    assert intact.cut("C:D").phases.notification == pytest.approx(0.1 + 2 * 0.15)  # by H
    assert damaged.cut("C:D").phases.notification == pytest.approx(0.1 + 0.6 + 2 * 0.15)  # by B and G


@pytest.mark.parametrize("compute", [0, 30])
def test_restoration_pays_for_the_alarm_the_computing_and_two_rounds_of_programs(compute):
    outcome = a_to_b("restoration", timing={"compute_ms": compute})
    assert_phases(outcome, 0.5, compute, 3 * 5, 3 * 10.1 + 2 * 0.5)


def test_the_upstream_end_of_one_dark_fibre_waits_for_the_remote_defect_indication():
    assert_phases(a_to_b("method3", target="fibre:A:B"), 0.5, 0, 0.1 + 0.5, 3 * 10.1 + 2 * 0.5)


def test_a_notice_of_one_dark_fibre_leaves_the_upstream_end_only_once_that_has_been_told():
    lab = lab_of(LINE_AND_WAY_ROUND, "shared-path", [Demand("A", "D", one_way=True)])
    assert lab.cut("fibre:B:C").phases.notification == pytest.approx(0.6 + 0.1 + 0.6)  # C to B in band, then B to A


def test_a_detour_waits_until_the_next_node_has_released_its_channel():
    demands = [Demand("A", "B", one_way=True), Demand("A", "B", one_way=True, route=("ab",))]
    net = network_of(*TRIANGLE.links, Link("ab", "A", "B", 100))
    plan = find_scheme("method3").plan(net, [replace(d, id=f"d{n}") for n, d in enumerate(demands)])
    way_round = (("CA", "BC"),)
    one_channel = dict.fromkeys(net.fibres_along("A", way_round[0]), 1)
    lab = VirtualLab(replace(plan, backups={"AB": way_round, "ab": way_round}, pool=one_channel))
    lab.cut("link:AB")
    assert lab.cut("link:ab").lost_connections == ("d1",)
    # A sees light at 1 ms, and its release goes to B. B and then C disconnect and confirm. Only then is it set up anew.
    outcome = lab.repair("link:AB")
    assert (outcome.lost, outcome.recovery_ms) == (0, pytest.approx(1 + 2 * 0.6 + 2 * 10.6 + 3 * 10.1 + 2 * 0.5))
