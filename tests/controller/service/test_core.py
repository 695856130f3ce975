"""The running controller: it works on changes, pays for its computing, and loses nothing by a restart."""

import random
from dataclasses import replace

import pytest

from backhoe.lab.design import Design
from backhoe.lab.virtual.lab import VirtualLab
from backhoe_controller.plan.compile import Compiled
from backhoe_controller.plan.fixed import FixedNumbers
from backhoe_controller.plan.numbering import Numbering
from backhoe_wdm.model.messages import CONTROLLER
from backhoe_wdm.model.network import Demand, Fibre, Link
from backhoe_wdm.model.targets import Target
from backhoe_wdm.model.timing import Timing
from tests.support import network_of, plan_of

TRIANGLE = network_of("A B", "B C", "C A")
WHEEL = network_of(*(Link(a + b, a, b, gsnr_db=18.5) for a, b in zip("ABCDEABCDE", "BCDEAHHHHH", strict=True)))


class Scripted:
    """A reactive scheme that always answers with the same plan."""

    def __init__(self, answer):
        self.answer, self.seen = answer, []

    def react(self, situation):
        self.seen.append((situation.down, situation.dark))
        return {}

    def plan(self):
        return self.answer


def one_demand(scheme, network=TRIANGLE, **options):
    return plan_of(replace(network, demands=(Demand("A", "B", id="d"),)), scheme, **options)


@pytest.mark.parametrize(
    ("scheme", "options", "optics"),
    [
        ("restoration", {}, {}),
        ("restoration", {"revertive": False}, {}),
        ("shared-path", {"reprovision": "mbr", "restore": True}, {}),
        ("dedicated", {}, {}),
        ("sppp", {}, {}),
        ("restoration", {}, {"optics": "estimate"}),
        ("shared-path", {"reprovision": "mbr"}, {"optics": "estimate", "conversion": "regenerator"}),
    ],
)
def test_after_any_history_the_programs_are_those_of_the_whole_plan_compiled_afresh(scheme, options, optics):
    lab, draw = VirtualLab(Design(WHEEL, scheme, options, "random:6", **optics).plan()), random.Random(1)
    for _ in range(14):
        link, demands = Target("link", draw.choice(WHEEL.links).id), [c.demand for c in lab.controller.plan.connections]
        if draw.random() < 0.6:
            lab.repair(link) if link.id in lab.plant.damage.down else lab.cut(link)
        elif demands and draw.random() < 0.5:
            lab.remove(draw.choice(demands))
        else:
            lab.add(Demand(*draw.sample(sorted(WHEEL.node), 2), draw.choice((1, 2))))
        controller = lab.controller
        afresh = Compiled(controller.plan, controller.timing, controller.numbering)
        assert (afresh.numbering, afresh.clients) == (controller.numbering, lab.conductor.clients)
        assert afresh.programs == {node: replace(program, version=0) for node, program in controller.programs.items()}


def test_a_cut_compiles_only_the_demands_that_it_touches_and_leaves_the_rest_the_same_objects():
    lab = VirtualLab(plan_of(WHEEL, "restoration", "mesh"))
    lab.cut("C:D")
    parts, before = lab.controller._compiled.demands, lab.controller.programs
    outcome = lab.cut("A:B")
    compiled = {demand for demand, part in lab.controller._compiled.demands.items() if part is not parts[demand]}
    assert outcome.restored and compiled and compiled <= set(outcome.affected_connections)
    after = lab.controller.programs
    kept = [(old, new) for node in before for old in before[node].detours for new in after[node].detours if old == new]
    assert kept and all(old is new for old, new in kept)
    assert all(after[node].cross_connects is before[node].cross_connects for node in before)
    pairs = [pair for node in before for pair in zip(before[node].neighbours, after[node].neighbours, strict=True)]
    assert all((old is new) == (old == new) for old, new in pairs)
    assert all((before[node] is after[node]) == (before[node].version == after[node].version) for node in before)


def test_a_trial_leaves_no_report_behind():
    lab = VirtualLab(plan_of(WHEEL, "shared-path", "mesh"))
    lab.cut("C:D")
    with lab.trial():
        lab.cut("A:B")
    plain = VirtualLab(lab.controller.plan)
    plain.cut("C:D")
    assert lab.controller._reports.inventories == plain.controller._reports.inventories


def test_a_numbering_may_come_as_plain_mappings():
    plan = plan_of(WHEEL, "dedicated", "mesh")
    shifted = {use: 2 * channel + 1 for use, channel in Compiled(plan, Timing()).numbering.fixed.items()}
    assert dict(Compiled(plan, Timing(), Numbering(shifted)).numbering.fixed) == shifted
    assert FixedNumbers.of(shifted).in_order() == tuple(shifted[use] for use in sorted(shifted))


def test_restoration_pays_for_the_controllers_computing_and_a_planned_backup_does_not():
    def paid(scheme, **options):
        plan = one_demand(scheme, **options)
        slow, quick = (VirtualLab(plan, Timing(compute_ms=ms)).cut("A:B").recovery_ms for ms in (100, 0))
        return round(slow - quick, 6)

    assert (paid("restoration"), paid("shared-path", reprovision="mbr")) == (100, 0)


def test_a_scheme_is_told_which_fibres_are_dark():
    lab = VirtualLab(plan := one_demand("restoration"))
    lab.controller.share(scheme := Scripted(plan))
    lab.cut("fibre:B:C")
    lab.cut("fibre:C:B")
    lab.repair("fibre:B:C")
    there, back = Fibre("B-C", "B"), Fibre("B-C", "C")
    assert scheme.seen == [({"B-C"}, {there}), ({"B-C"}, {there, back}), ({"B-C"}, {back})]


@pytest.mark.parametrize("reprovision", ["mbr", "gbr"])
def test_a_repaired_backup_is_used_again_after_the_controller_restarts(reprovision):
    lab = VirtualLab(one_demand("shared-path", reprovision=reprovision))
    assert lab.cut("A:B", "C:A").lost == 1
    lab.start(CONTROLLER)
    assert lab.repair("C:A").lost == 0


def test_a_non_revertive_connection_is_lit_once_every_cut_is_repaired():
    lab = VirtualLab(one_demand("shared-path", revertive=False))
    assert (lab.cut("A:B").lost, lab.cut("C:A").lost, lab.repair("A:B", "C:A").lost) == (0, 1, 0)


def test_a_controller_that_starts_while_an_agent_is_stopped_restores_what_is_dark():
    lab = VirtualLab(one_demand("restoration", network_of("A B", "B C", "C A", "C D")))
    lab.stop(CONTROLLER)
    assert lab.cut("A:B").lost == 1
    lab.stop("D")
    assert lab.start(CONTROLLER).lost == 0


@pytest.mark.parametrize("cuts", [[], ["A:B"]], ids=["on its working route", "on a backup"])
def test_a_resync_without_signalling_moves_nothing_that_is_lit(cuts):
    lab = VirtualLab(one_demand("restoration", network_of("A B", "B C", "C A", "A D", "D E", "E B", "C X")))
    lab.cut(*cuts)
    plan = lab.controller.plan
    elsewhere = replace(plan.connections[0], route=(), backups=(("A-D", "D-E", "E-B"),))
    pool = {fibre: 1 for link in plan.network.links for fibre in link.fibres}
    lab.controller.share(Scripted(replace(plan, connections=(elsewhere,), pool=pool)))
    lab.stop(CONTROLLER)
    lab.cut("C:X")
    lab.conductor.came_back(CONTROLLER)  # it comes back with its memory, and has missed that cut
    assert lab.set_signalling(False).lost == 0 and lab.controller.plan is plan
    assert lab.set_signalling(True).lost == 0 and lab.controller.plan.connections == (elsewhere,)
