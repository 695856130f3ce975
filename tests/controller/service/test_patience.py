"""When the controller acts: what it waits for, and what it sends again."""

import pytest

from backhoe.lab.steps.record import Cue
from backhoe.lab.virtual.lab import VirtualLab
from backhoe.studies.reproduce.path_examples import sketch
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_controller.service.core import Controller
from backhoe_wdm.model.events import Resync, Timer
from backhoe_wdm.model.interference import Interference
from backhoe_wdm.model.messages import CONTROLLER, Install, Receipt
from backhoe_wdm.model.network import Demand, Link
from backhoe_wdm.model.timing import Timing, ns
from tests.support import handled_by, network_of, plan_of

LONG = network_of(*(Link(ends, *ends, km=2000) for ends in ("AB", "AC", "CB")))  # light takes 10 ms a link
ONE = [Demand("A", "B", id="d")]


def lab_of(network, scheme, demands=ONE, timing=Timing(), **options):
    return VirtualLab(find_scheme(scheme).plan(network, demands, options), timing)


def of_kind(kind, effects):
    return [effect for effect in effects if isinstance(effect, kind)]


def rounds(handled):
    """The times at which the controller sent programs."""
    return [one.ms for one in handled if of_kind(Install, one.effects)]


@pytest.mark.parametrize(("target", "heard_ms"), [("A:B", 0.5 + 5), ("fibre:A:B", 0.5 + 0.1 + 10 + 5)])
def test_it_plans_as_soon_as_both_ends_of_a_link_have_spoken(target, heard_ms):
    handled = handled_by(lab := lab_of(LONG, "restoration"))
    assert lab.cut(target).lost == 0
    assert rounds(handled) == pytest.approx([heard_ms, heard_ms + 5])


def test_traffic_on_the_lit_fibre_is_not_rerouted_before_its_end_has_spoken():
    lab = lab_of(LONG, "restoration", [Demand("B", "A", one_way=True, id="back")])
    handled = handled_by(lab)
    assert (lab.cut("fibre:A:B").affected, rounds(handled)) == (0, [])


@pytest.mark.parametrize(("known", "waits_ms"), [(True, 0), (False, 0.1 + 10)])
def test_it_waits_for_a_silent_end_no_longer_than_its_alarm_would_take(known, waits_ms):
    lab = lab_of(LONG, "restoration")
    lab.stop("A")
    if known:
        lab.set_signalling(True)  # a resync, which names the roles that are stopped
    handled = handled_by(lab)
    began = lab.cut("A:B").at_ms
    assert rounds(handled)[0] - began == pytest.approx(0.5 + 5 + waits_ms)


@pytest.mark.parametrize("switch_ms", [1, 10, 200])
def test_it_plans_again_only_when_the_nodes_own_recovery_is_over(switch_ms):
    lab = lab_of(sketch("AB AC CB AD DE EB"), "shared-path", timing=Timing(switch_ms=switch_ms), reprovision="mbr")
    handled = handled_by(lab)
    outcome = lab.cut("link:AB")
    assert (outcome.restored, len(outcome.outages)) == (1, 1) and rounds(handled)[0] > outcome.recovery_ms
    assert lab.controller.plan.connections[0].backups == (("AC", "CB"), ("AD", "DE", "EB"))


def test_it_does_not_wait_for_a_recovery_when_only_a_backup_is_cut():
    handled = handled_by(lab := lab_of(sketch("AB AC CB AD DE EB"), "shared-path", reprovision="mbr"))
    lab.cut("link:AC")
    assert rounds(handled) == [5.5, 10.5]


def test_reprovisioning_does_not_slow_the_recovery_that_it_follows():
    labs = [VirtualLab(plan_of("njlata", "shared-path", "mesh", reprovision=method)) for method in ("none", "mbr")]
    plain, reprovisioned = (lab.cut("0:1") for lab in labs)
    assert reprovisioned.reprovisioning["reprovisioned"] and plain.outages
    assert (reprovisioned.outages, reprovisioned.phases) == (plain.outages, plain.phases)


def test_a_second_round_waits_for_a_new_plan_that_is_due():
    demands = [*ONE, Demand("B", "X", id="other")]
    lab = lab_of(sketch("AB AC CB AD DE EB BX BY YX"), "shared-path", demands, reprovision="mbr")
    handled = handled_by(lab)
    # The second cut's alarms come at 7.5 ms, between the rounds at 5.5 and 10.5.
    outcome = lab.play([Cue("cut", lab.find(["link:AC"])), Cue("cut", lab.find(["link:BX"]), ns(2))])
    (outage,), (first, second, *_) = outcome.outages, rounds(handled)
    assert first == 5.5 and second > outage.to_ms > 10.5
    lab.stop(CONTROLLER)
    assert lab.cut("link:AB").lost == 0  # the new backup has reached the nodes all the same


def test_a_program_is_sent_again_until_its_receipt_comes():
    controller = Controller(find_scheme("none").plan(LONG, ONE), Timing(retry_ms=30))
    sent = controller.handle(0, Resync(unreliable=("control",)))
    install, timer = of_kind(Install, sent)[0], of_kind(Timer, sent)[0]
    again, next_timer = controller.handle(timer.at, timer)
    assert (again.at, again.to, again.program, next_timer.at) == (ns(30), install.to, install.program, ns(60))
    receipt = Receipt("control", install.to, CONTROLLER, None, ns(35), 0, install.subject, install.sequence)
    assert controller.handle(ns(40), receipt) == [Timer(timer.subject, None)]
    assert controller.handle(next_timer.at, next_timer) == []


def test_lost_programs_make_a_restoration_later_and_leave_nothing_dark():
    lab, lost_programs = lab_of(LONG, "restoration"), 0
    with lab.trial():
        undisturbed = lab.cut("A:B").recovery_ms
    for seed in range(20):
        with lab.trial():
            lab.interfere(Interference(drop=0.3, seed=seed, planes=("control",)))
            handled = handled_by(lab)
            outcome = lab.cut("A:B")
            assert outcome.lost == 0 and outcome.recovery_ms >= undisturbed
            assert {node: agent.program for node, agent in lab.agents.items()} == lab.controller.programs
        lost_programs += any(
            isinstance(one.event, Install) and one.event.at > one.event.first_sent and outcome.recovery_ms > one.ms
            for one in handled
        )
    assert lost_programs


def test_a_node_that_was_cut_off_gets_its_program_when_the_way_is_open_again():
    timing = Timing(control_network="in-fibre", controller_at="A")
    lab = lab_of(sketch("AB BC CD"), "none", timing=timing)
    lab.cut("link:BC")
    assert lab.add(Demand("C", "D", id="far")).lost_connections == ("far",)
    assert lab.agents["D"].program.version < lab.controller.programs["D"].version
    assert lab.repair("link:BC").lost == 0
    assert {node: agent.program for node, agent in lab.agents.items()} == lab.controller.programs
