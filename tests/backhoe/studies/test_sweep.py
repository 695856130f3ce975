from collections import Counter
from dataclasses import asdict
from itertools import combinations, permutations
from statistics import fmean

import pytest

import backhoe
from backhoe.lab.virtual.lab import VirtualLab
from backhoe.plant.outcome import total
from backhoe.studies.cases import Cases
from backhoe.studies.live_sweep import sweep_live
from backhoe.studies.sweep import outcomes, sweep
from backhoe.studies.sweep_setup import SweepSetup
from backhoe.studies.tally import Tally
from backhoe_wdm.model.network import Link
from tests.support import network_of, plan_of


@pytest.fixture(scope="module")
def plan():
    return plan_of("njlata", planner="shortest")


def timeless(tally):
    return Tally.to_json(tally) | {"seconds": 0}


@pytest.mark.parametrize(("failures", "pairs"), [("double", permutations), ("simultaneous", combinations)])
def test_the_cases_are_every_pair_once(plan, failures, pairs):
    cases = Cases.of(plan.network, failures)
    assert sorted(cases.case(n) for batch in cases.batches() for n in batch) == sorted(pairs(cases.targets, 2))


@pytest.mark.parametrize(
    ("scheme", "options"), [("method2", {}), ("sppp", {}), ("dedicated", {}), ("shared-path", {"reprovision": "mbr"})]
)
def test_undoing_a_cut_gives_what_a_new_lab_would(scheme, options):
    plan = plan_of("njlata", scheme, "random:20", **options)
    cases, expected = Cases.of(plan.network, "double", sample=40), Tally()
    for number in cases.numbers:
        lab = VirtualLab(plan)
        expected.count(tuple(lab.cut(target) for target in cases.case(number)))
    assert timeless(sweep(plan, "double", sample=40)) == timeless(expected)


@pytest.mark.parametrize("scheme", ["method3", "shared-path", "restoration"])
def test_the_outage_of_a_case_is_that_of_its_cuts_together(scheme):
    plan = plan_of("njlata", scheme, "random:20")
    cases = Cases.of(plan.network, "triple", sample=60)
    outages = [total(cuts).outage_ms for cuts in outcomes(VirtualLab(plan), cases, cases.numbers)]
    swept = sweep(plan, "triple", sample=60)
    assert swept.spread("outage_ms").max == max(filter(None, outages)) > swept.spread("recovery_ms").max
    assert swept.spread("outage_ms").mean == pytest.approx(fmean(filter(None, outages)), abs=0.001)


def test_two_processes_give_what_one_does(plan):
    assert timeless(sweep(plan, "double", sample=200, workers=2)) == timeless(sweep(plan, "double", sample=200))


def test_the_triples_are_every_three_links_once_in_an_order_that_the_seed_decides(plan):
    cases, other = (Cases.of(plan.network, "triple", seed=seed) for seed in (0, 1))
    triples = list(map(cases.case, cases.numbers))
    assert sorted(map(sorted, triples)) == sorted(map(sorted, combinations(cases.targets, 3)))
    assert triples != list(map(other.case, other.numbers))
    orders = Counter(tuple(sorted(triple).index(target) for target in triple) for triple in triples)
    assert len(orders) == 6 and min(orders.values()) > len(triples) / 8


def test_a_triple_gives_what_three_cuts_in_a_new_lab_would(plan):
    cases, expected = Cases.of(plan.network, "triple", sample=30), Tally()
    for number in cases.numbers:
        lab = VirtualLab(plan)
        expected.count(tuple(lab.cut(target) for target in cases.case(number)))
    assert timeless(sweep(plan, "triple", sample=30)) == timeless(expected)


def test_three_cuts_lose_a_full_mesh_of_four_only_where_they_isolate_a_node():
    mesh = network_of(*(f"{a} {b}" for a, b in combinations("ABCD", 2)))
    swept = backhoe.sweep(mesh, "restoration", "triple", workers=1)
    assert (swept.cases, swept.survivable, swept.survived, swept.spread("lost").max) == (20, 16, 16, 3)


@pytest.mark.parametrize(("scheme", "survived"), [("method3", 6), ("dedicated", 6), ("none", 0)])
def test_each_fibre_is_a_case(scheme, survived):
    swept = backhoe.sweep(network_of("A B", "B C", "C A"), scheme, "fibre", workers=1)
    assert (swept.cases, swept.survivable, swept.survived, swept.misconnected) == (6, 6, survived, 0)
    assert survived or swept.failed[:2] == [["fibre:A:B"], ["fibre:B:A"]]


def test_the_worst_disc_is_the_one_that_loses_most():
    plan = plan_of("cost239", "none", "mesh")
    cases, swept = Cases.of(plan.network, "disc", radius=80), sweep(plan, "disc", radius=80)
    lost = [cut.lost for (cut,) in outcomes(VirtualLab(plan), cases, cases.numbers)]
    again = VirtualLab(plan).cut(*swept.worst.targets)
    assert (again.lost, again.down) == (max(lost), swept.worst.down) and max(lost) > min(lost)


def test_the_phases_are_those_of_the_slowest_recovery():
    swept = sweep(plan_of("njlata", "restoration"), "double", sample=40, timing=backhoe.Timing(compute_ms=7))
    assert sum(asdict(swept.phases).values()) == pytest.approx(swept.spread("recovery_ms").max, abs=0.005)
    assert swept.phases.detection == 0.5 and swept.phases.correlation >= 7


@pytest.mark.slow
@pytest.mark.parametrize(("failures", "radius"), [("fibre", None), ("triple", None), ("disc", 60)])
async def test_a_live_sweep_tells_the_same_story(failures, radius):
    plan, which = plan_of("cost239"), {"sample": 4, "radius": radius}
    assert timeless(await sweep_live(SweepSetup.of(plan, failures, **which))) == timeless(
        sweep(plan, failures, **which)
    )


def test_python_takes_the_times_and_the_optics_as_keywords():
    triangle = network_of(*(Link(a + b, a, b, 100) for a, b in ("AB", "BC", "CA")))
    assert backhoe.sweep(triangle, setup="pipelined", workers=1).spread("recovery_ms").max == 11.8
    dim = backhoe.sweep(plan_of(triangle), optics="estimate", required_db=60, workers=1)
    assert (dim.spread("degraded").max, dim.to_json()["optics"]["required_db"]) == (3, 60)
    with pytest.raises(backhoe.BadInput, match='Did you mean "setup"'):
        backhoe.sweep(triangle, set_up="pipelined")
