"""A connection is lit again as soon as a route of its own is, whatever came before."""

import random

import pytest

from backhoe.lab.virtual.lab import VirtualLab
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.model.messages import CONTROLLER
from backhoe_wdm.model.network import Demand
from backhoe_wdm.model.targets import Target
from tests.controller.planners.paths.span_networks import sketch
from tests.controller.planners.paths.watching import REACTIVE, assert_books_are_true, random_plan, seeds

ONE = [Demand("A", "B", id="c")]


def lab_of(links, demands=ONE, scheme="shared-path", channels=None, **options):
    return VirtualLab(find_scheme(scheme).plan(sketch(links, channels), demands, options))


def restart(lab):
    lab.stop(CONTROLLER)
    return lab.start(CONTROLLER)


@pytest.mark.parametrize("restarted", [False, True])
@pytest.mark.parametrize("mended", ["AB", "AC"])
@pytest.mark.parametrize("together", [False, True])
@pytest.mark.parametrize("options", [{"revertive": False}, {"reprovision": "mbr"}, {"reprovision": "gbr"}])
def test_the_repair_of_either_route_lights_a_dark_connection(options, together, mended, restarted):
    lab = lab_of("AB AC CB", **options)
    outcomes = [lab.cut("link:AB", "link:AC")] if together else [lab.cut("link:AB"), lab.cut("link:AC")]
    assert outcomes[-1].lost == 1
    if restarted:
        restart(lab)
    assert lab.repair(f"link:{mended}").lost == 0


def test_the_repair_of_a_reprovisioned_backup_lights_it_too():
    lab = lab_of("AB AC CB AD DE EB", reprovision="mbr")
    assert [lab.cut(f"link:{link}").lost for link in ("AB", "AC", "DE")] == [0, 0, 1]
    restart(lab)
    assert lab.repair("link:DE").lost == 0


@pytest.mark.parametrize("scheme", ["shared-path", "restoration"])
def test_a_connection_that_has_left_its_home_comes_back_without_the_controller(scheme):
    lab = lab_of("AB AC CB", scheme=scheme, revertive=False)
    lab.cut("link:AB")
    lab.cut("link:AC")
    lab.stop(CONTROLLER)
    assert lab.repair("link:AC").lost == 0


def test_no_other_connection_takes_the_last_channels_of_a_dark_one():
    demands = [Demand("A", "B", id="1"), Demand("D", "B", id="2")]
    lab = lab_of("AB AC CB DB DC", demands, "restoration", channels=1, revertive=False)
    assert lab.cut("link:AB").lost == 0
    assert lab.cut("link:AC").lost_connections == ("1",)
    assert lab.cut("link:DB").lost_connections == ("1", "2")
    assert lab.repair("link:AC").lost_connections == ("2",)


def test_a_restarted_controller_comes_back_to_the_first_plan():
    lab = lab_of("AB AC CB AD DE EB", reprovision="mbr")
    first = lab.controller.plan
    lab.cut("link:AC")
    assert lab.controller.plan.connections != first.connections
    restart(lab)
    lab.repair("link:AC")
    assert (lab.controller.plan.connections, lab.controller.plan.pool) == (first.connections, first.pool)


@pytest.mark.parametrize(("scheme", "options"), REACTIVE)
@seeds(1, 12)
def test_nothing_is_lost_once_all_is_repaired_even_on_full_fibres(scheme, options, seeds):
    for seed in seeds:
        draw = random.Random(seed)
        plan = random_plan(draw, scheme, options, channels=(4, 6, None)[seed % 3])
        lab, cut = VirtualLab(plan), []
        for _ in range(10):
            link = draw.choice(plan.network.links)
            target = draw.choice([Target("link", link.id), Target.of_fibre(draw.choice(link.fibres))])
            if draw.random() < 0.2:
                outcome = restart(lab)
            elif cut and draw.random() < 0.35:
                outcome = lab.repair(cut.pop(draw.randrange(len(cut))))
            else:
                cut.append(target)
                outcome = lab.cut(target)
            assert_books_are_true(lab, outcome)
        assert lab.repair(*(Target("link", link) for link in plan.network.link)).lost == 0


@pytest.mark.parametrize(("scheme", "options"), [("restoration", {}), ("shared-path", {"reprovision": "mbr"})])
def test_a_one_way_connection_moves_only_when_its_own_fibre_is_cut(scheme, options):
    demands = [Demand("A", "B", 1, True, "there"), Demand("B", "A", 1, True, "back"), Demand("A", "B", id="both")]
    lab = lab_of("AB AC CB", demands, scheme, revertive=False, **options)
    outcome = lab.cut("fibre:A:B")
    assert (outcome.affected, outcome.lost) == (2, 0)
    assert {c.id: c.route for c in lab.controller.plan.connections} == {"there": (), "back": ("AB",), "both": ()}
