"""The tracer is believed over everyone else, so it is shown tables that are wrong."""

import random

import pytest

from backhoe.lab.virtual.lab import VirtualLab
from backhoe.plant.tracer import Fate, lightpaths
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.model.events import Connect
from backhoe_wdm.model.network import Demand, Link
from backhoe_wdm.model.ports import Port
from tests.support import network_of, plan_of


@pytest.fixture
def lab():
    return VirtualLab(plan_of(network_of("A B", "B C", "C A"), "none"))


def tamper(lab, *changes):
    clock = lab.conductor.clock
    for node, out, source in changes:
        clock.schedule(clock.now, node, node, Connect(clock.now, {out: source}), clock.now)
    return lab.settle()


def test_a_missing_cross_connect_is_a_loss(lab):
    outcome = tamper(lab, ("A", Port("A-B", 0), None))
    assert (outcome.lost_connections, outcome.misconnected, outcome.passed) == (("c1",), 0, False)


def test_light_that_is_still_squelched_once_all_are_in_step_is_misconnected_on_the_timeline_too(lab):
    lab.plant.transport.behind = frozenset("C")
    assert tamper(lab, ("B", Port("c1"), Port("B-C", 0))).squelched == 1
    lab.plant.transport.behind = frozenset()
    outcome, timeline = lab.settle(), lab.plant.verdict.timeline
    assert (outcome.squelched, outcome.misconnected, timeline.still_out()) == (0, 1, {"c1": Fate.MISCONNECTED})
    assert [change[1:] for change in timeline.changes()] == [("c1", Fate.MISCONNECTED)]


def test_another_clients_light_is_a_misconnection(lab):
    assert tamper(lab, ("B", Port("c1"), Port("B-C", 0))).misconnected == 1


def test_a_clients_own_light_sent_back_is_a_misconnection(lab):
    assert tamper(lab, ("A", Port("A-B", 0), Port("A-B", 0))).misconnected == 1


def test_a_loop_is_found(lab):
    ab = Port("A-B", 0)
    assert tamper(lab, ("A", ab, ab), ("B", ab, ab)).lost == 1
    assert lab.plant.tracer.fate(lab.plant.tracer.trace(("B", Port("c1"))), "A") is Fate.LOOPS


@pytest.mark.parametrize("scheme", ["method3", "sppp", "shared-path"])
def test_retracing_what_changed_agrees_with_tracing_everything(scheme):
    lab, draw = VirtualLab(plan_of("njlata", scheme, "mesh")), random.Random(5)
    plant, targets = lab.plant, [f"link:{link}" for link in lab.network.link] + ["node:3", "node:9"]
    for _ in range(60):
        with lab.trial():
            lab.cut(draw.choice(targets))
        mend = plant.damage.faults and draw.random() < 0.45
        outcome = lab.repair(draw.choice(list(plant.damage.faults))) if mend else lab.cut(draw.choice(targets))
        ends = lightpaths(lab.conductor.clients).items()
        fates = [(end[1].name, plant.tracer.fate(plant.tracer.trace(end), start)) for end, start in ends]
        lost = {connection for connection, fate in fates if fate is not Fate.ARRIVES}
        assert set(outcome.lost_connections) == lost


def test_a_link_stays_down_until_every_cut_on_it_is_mended():
    lab = VirtualLab(plan_of(network_of(Link("ab", "A", "B", spans=("s1", "s2")), Link("bc", "B", "C", spans=("s2",)))))
    lab.cut("span:s1", "span:s2")
    assert lab.repair("span:s2").down == ("ab",)
    assert lab.repair("A:B").down == ()


def test_cutting_twice_or_repairing_what_is_whole_is_harmless():
    lab = VirtualLab(plan_of("njlata", "method1"))
    lab.cut("0:1")
    for outcome in (lab.cut("1:0"), lab.repair("8:9")):
        assert (outcome.affected, outcome.lost, outcome.reconfigured_nodes, outcome.down) == (0, 0, 0, ("0-1",))


def test_a_node_failure_loses_its_own_connections_and_is_not_survivable():
    outcome = VirtualLab(plan_of("cost239")).cut("node:Vienna")
    assert (outcome.lost, outcome.survivable, outcome.passed) == (4, False, True)


def test_a_loss_is_avoidable_unless_the_cuts_part_its_two_ends():
    lab = VirtualLab(plan_of(network_of("A B", "B C", "C A", "C D", "D E", "E C"), "none"))
    assert lab.cut("A:B").avoidable == 1
    outcome = lab.cut("C:D", "C:E")
    assert (outcome.lost, outcome.avoidable_connections) == (3, ("c1",))


def test_a_trial_leaves_no_trace_in_the_verdict():
    lab = VirtualLab(plan_of(network_of("A B", "B C", "C A")))
    with lab.trial():
        tamper(lab, ("A", Port("A-B", 7), Port("c1")), ("B", Port("c1"), Port("A-B", 7)))
    lab.cut("A:B")
    with lab.trial():
        lab.cut("B:C")
    assert (lab.settle().lost, lab.settle().hops, lab.repair("A:B").hops) == (0, 2, 0)


@pytest.mark.parametrize("ends", ["AB", "BA"])
def test_a_one_way_connection_is_cut_off_whichever_way_it_runs(ends):
    lab = VirtualLab(find_scheme("none").plan(network_of("A B"), [Demand(*ends, one_way=True, id="d")]))
    outcome = lab.cut("A:B")
    assert (outcome.lost, outcome.avoidable) == (1, 0)
