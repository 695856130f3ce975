"""The end-to-end schemes on real agents, judged by the tracer."""

import random
from dataclasses import replace

import pytest

from backhoe.lab.virtual.lab import VirtualLab
from backhoe.studies.reproduce.path_examples import sketch, span_network
from backhoe.studies.sweep import sweep
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.model.messages import CONTROLLER
from backhoe_wdm.model.network import Demand
from backhoe_wdm.model.targets import Target
from tests.controller.planners.paths.span_networks import random_demand
from tests.controller.planners.paths.watching import (
    REACTIVE,
    assert_books_are_true,
    assert_never_flickered,
    light,
    random_plan,
    seeds,
    undisturbed,
)
from tests.support import jittered, plan_of


@pytest.mark.parametrize("scheme", ["dedicated", "shared-path"])
@pytest.mark.parametrize(("disjoint", "failures"), [("span", "span"), ("link", "single"), ("node", "node")])
def test_every_accepted_demand_survives_every_single_failure(scheme, disjoint, failures):
    for seed in range(10):
        plan = random_plan(random.Random(seed), scheme, {"disjoint": disjoint}, channels=(None, 6)[seed % 2])
        lab = VirtualLab(plan)
        kind, names = {"span": ("span", plan.network.spans), "single": ("link", plan.network.link)}.get(
            failures, ("node", plan.network.node)
        )
        for name in names:
            with lab.trial():
                outcome = lab.cut(Target(kind, name))
            doomed = {c.id for c in plan.connections if kind == "node" and name in (c.source, c.target)}
            assert (set(outcome.lost_connections), outcome.misconnected) == (doomed, 0)


def test_link_disjoint_backups_fall_with_a_shared_span_and_a_pool_one_short_is_caught():
    assert sweep(plan_of(span_network(), "shared-path", "mesh", disjoint="link"), "span").failed
    plan = plan_of("cost239", "shared-path", "random:20")
    assert not sweep(plan, "single").failed
    fibre = next(iter(plan.pool))
    assert sweep(replace(plan, pool={**plan.pool, fibre: plan.pool[fibre] - 1}), "single").failed


def test_one_plus_one_sends_no_message_and_switches_only_the_ends():
    outcome = VirtualLab(plan_of("cost239", "dedicated")).cut("London:Paris")
    assert (outcome.lost, outcome.reconfigured_nodes, outcome.messages.signalling, outcome.messages.inband) == (
        0,
        2,
        0,
        0,
    )


@pytest.mark.parametrize(
    ("reprovision", "sample"),
    [
        *((name, 12) for name in ("none", "mbr", "gbr")),
        *(pytest.param(name, None, marks=pytest.mark.slow) for name in ("none", "mbr", "gbr")),
    ],
)
def test_only_reprovisioning_survives_every_ordered_pair_of_cuts_on_cost239(reprovision, sample):
    demands = "random:15" if sample else "links"
    result = sweep(plan_of("cost239", "shared-path", demands, reprovision=reprovision), "double", sample=sample)
    assert (result.survived == result.cases, result.misconnected) == (reprovision != "none", 0)


@pytest.mark.parametrize(("scheme", "options"), REACTIVE)
@seeds(2, 20)
def test_cuts_and_repairs_never_disturb_other_traffic_and_end_where_they_began(scheme, options, seeds):
    for seed in seeds:
        draw = random.Random(seed)
        plan = random_plan(draw, scheme, options, channels=(None, 6)[seed % 2])
        lab, cut, lost = jittered(plan, seed), [], ()
        for _ in range(6):
            if cut and draw.random() < 0.4:
                outcome = lab.repair(cut.pop(draw.randrange(len(cut))))
            else:
                cut.append(Target("span", draw.choice(list(plan.network.spans))))
                kept = undisturbed(lab, lost, cut[-1:])
                outcome = lab.cut(cut[-1])
                assert_never_flickered(lab, kept)
            assert_books_are_true(lab, outcome)
            lost = outcome.lost_connections
        outcome = lab.repair(*cut)
        if options.get("revertive", True):
            assert (outcome.lost, lab.controller.plan) == (0, plan)


def test_the_outcome_reports_what_reprovisioning_did():
    lab = VirtualLab(plan_of("cost239", "shared-path", "mesh", reprovision="mbr"))
    before = lab.controller.plan
    figures = lab.cut("London:Paris").reprovisioning
    after, link = lab.controller.plan, lab.find(["London:Paris"])[0].id
    assert figures["unprotected"] == sum(link in c.route + c.backups[0] for c in before.connections)
    assert figures["unprotected"] <= figures["reprovisioned"] < figures["unprotected"] + figures["vulnerable"]
    assert figures["vulnerability"] == figures["vulnerable"] / 55
    assert (figures["success_rate"], figures["vulnerability_after"]) == (1, 0)
    assert figures["added_capacity"] == after.spare.total() - before.spare.total()


def test_the_integer_program_proves_the_least_capacity():
    added = {}
    for method in ("mbr", "gbr", "gbr-ilp"):
        lab = VirtualLab(plan_of("cost239", "shared-path", "random:6", reprovision=method, time_limit=120))
        figures = lab.cut(Target("link", lab.controller.plan.connections[0].route[0])).reprovisioning
        added[method] = figures["added_capacity"]
    assert figures["optimal"] and added["gbr-ilp"] <= added["gbr"] <= added["mbr"]
    assert lab.cut(Target("link", lab.controller.plan.connections[0].backups[0][0])).lost == 0


@pytest.mark.parametrize("method", ["gbr", pytest.param("gbr-ilp", marks=pytest.mark.slow)])
def test_the_papers_global_methods_protect_everything_again(method):
    lab = VirtualLab(plan_of("cost239", "shared-path", "random:6", reprovision=method, variant="paper", time_limit=60))
    link = lab.controller.plan.connections[0].route[0]
    figures = lab.cut(Target("link", link)).reprovisioning
    assert (figures["success_rate"], figures["unprotected_after"], figures["vulnerability_after"]) == (1, 0, 0)
    for other in lab.network.link:
        with lab.trial():
            lab.stop(CONTROLLER)
            assert lab.cut(Target("link", other)).lost == 0


@pytest.mark.parametrize("revertive", [True, False])
def test_only_a_revertive_repair_moves_the_traffic(revertive):
    lab = VirtualLab(plan_of("cost239", "shared-path", reprovision="mbr", revertive=revertive))
    at_first = light(lab)
    lab.cut("London:Paris")
    detoured = light(lab)
    lab.repair("London:Paris")
    assert light(lab) == (at_first if revertive else detoured) and at_first != detoured


def test_restoration_reserves_nothing_and_needs_the_controller():
    plan = plan_of("cost239", "restoration")
    lab = VirtualLab(plan)
    assert not plan.spare
    with lab.trial():
        outcome = lab.cut("London:Paris")
    assert (outcome.restored, outcome.reprovisioning["rerouted"]) == (1, 1)
    lab.stop(CONTROLLER)
    assert lab.cut("London:Paris").lost == 1


@pytest.mark.parametrize("restore", [False, True])
def test_restore_finds_a_route_when_the_backup_is_broken(restore):
    plan = find_scheme("shared-path").plan(
        sketch("AB AC CB AD DE EB"), [Demand("A", "B", id="c")], {"restore": restore}
    )
    lab = VirtualLab(plan)
    lab.cut("A:C")
    assert lab.cut("A:B").lost == (not restore)


@pytest.mark.parametrize(("scheme", "options"), REACTIVE)
@seeds(2, 15)
def test_a_restarted_controller_goes_on_from_the_middle_of_a_failure(scheme, options, seeds):
    for seed in seeds:
        draw = random.Random(seed)
        plan = random_plan(draw, scheme, options, channels=(None, 6)[seed % 2])
        lab, cut = VirtualLab(plan), [Target("link", link) for link in draw.sample(list(plan.network.link), 3)]
        for target in cut:
            kept = undisturbed(lab, lab.cut(target).lost_connections, ())
            lab.stop(CONTROLLER)
            assert_books_are_true(lab, lab.start(CONTROLLER))
            assert kept.items() <= light(lab).items()
        outcome = lab.repair(*cut)
        assert_books_are_true(lab, outcome)
        if options.get("revertive", True) and scheme != "restoration" and not seed % 2:
            assert not sweep(lab.controller.plan, "span").failed


@pytest.mark.parametrize(
    ("scheme", "options"), [("none", {}), ("dedicated", {}), ("shared-path", {}), *REACTIVE[:2], ("restoration", {})]
)
@seeds(2, 15)
def test_demands_come_and_go_in_a_running_lab_even_while_a_link_is_cut(scheme, options, seeds):
    for seed in seeds:
        draw = random.Random(seed)
        plan = random_plan(draw, scheme, options, channels=8)
        lab, target = VirtualLab(plan), Target("link", draw.choice(list(plan.network.link)))
        outcome = lab.cut(target)
        for number in range(8, 20):
            carried, kept = lab.controller.plan.connections, undisturbed(lab, outcome.lost_connections, ())
            if carried and draw.random() < 0.5:
                name = draw.choice(carried).demand
                kept = {end: path for end, path in kept.items() if end[1].name.partition(".")[0] != name}
                outcome = lab.remove(name)
            else:
                outcome = lab.add(random_demand(draw, plan.network, number))
            assert_never_flickered(lab, kept)
            assert_books_are_true(lab, outcome)
        assert lab.repair(target).lost == 0
        for name in {connection.demand for connection in lab.controller.plan.connections}:
            lab.remove(name)
        assert not any(lab.conductor.tables.values()) and not lab.controller.plan.spare


@pytest.mark.parametrize("leaves", ["1", "2"])
def test_a_pool_that_shrinks_under_a_cut_keeps_the_channel_still_in_use(leaves):
    demands = [Demand("A", "B", id=name) for name in "12"]
    lab = VirtualLab(find_scheme("shared-path").plan(sketch("AB AC CB"), demands))
    lab.cut("A:B")
    assert lab.remove(leaves).lost == 0
    in_use = [out.channel for out in lab.conductor.tables["A"] if out.name == "AC"]
    assert [list(one.pool) for one in lab.agents["A"].program.neighbours if one.link == "AC"] == [in_use]
