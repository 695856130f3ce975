"""A second cut at each instant of the first one's recovery."""

import json
import shlex
from dataclasses import replace
from itertools import permutations

import pytest

import backhoe
from backhoe.cli import run
from backhoe.lab.design import Design
from backhoe.lab.steps.record import Cue
from backhoe.lab.virtual.lab import VirtualLab
from backhoe.plant.outcome import total
from backhoe.studies.live_sweep import sweep_live
from backhoe.studies.overlapping import gaps_after
from backhoe.studies.sweep import outcomes, run_sweep, sweep
from backhoe.studies.sweep_setup import SweepSetup
from backhoe_controller.schemes.catalog.finding import scheme_names
from backhoe_wdm.model.network import Link
from backhoe_wdm.model.targets import Target
from backhoe_wdm.model.timing import in_ms
from tests.support import network_of, plan_of

MESH = network_of(*(Link(a + b, a, b, 100 + 7 * at) for at, (a, b) in enumerate(("AB", "AC", "AD", "BC", "BD", "CD"))))


def timeless(result):
    return result.to_json() | {"seconds": 0}


def test_the_gaps_are_the_instants_of_the_first_recovery():
    triangle = network_of(*(Link(a + b, a, b, 100) for a, b in ("AB", "BC", "CA")))
    lab = VirtualLab(plan_of(triangle))
    # The cut; it is seen; the alarms arrive; and then three nodes switch, with a set-up on a link between each two.
    assert list(map(in_ms, gaps_after(lab, Target("link", "AB")))) == [0, 0.5, 5.5, 10.6, 11.1, 21.2, 21.7, 31.8]
    assert not lab.plant.damage.down and lab.observer is None


def test_the_cases_are_every_ordered_pair_at_each_gap_and_once_settled():
    cases = SweepSetup.of(plan_of(MESH), "overlapping").cases
    gaps = dict(zip(cases.targets, cases.gaps, strict=True))
    assert [(cases.case(n), cases.gap(n)) for batch in cases.batches() for n in batch] == [
        (pair, gap) for pair in permutations(cases.targets, 2) for gap in (*gaps[pair[0]], None)
    ]


@pytest.mark.parametrize("scheme", ["method1", "method3", "sfpp"])
def test_a_scheme_for_two_cuts_survives_them_at_every_gap(scheme):
    plan = plan_of(MESH, scheme)
    swept, settled = sweep(plan, "overlapping"), sweep(plan, "double")
    assert swept.passed and swept.survived == swept.cases > 5 * settled.cases
    assert swept.darkest_ms >= settled.darkest_ms > 0


def test_reprovisioning_guards_against_a_second_cut_only_once_it_is_done():
    plan = plan_of(MESH, "shared-path", reprovision="mbr")
    swept = sweep(plan, "overlapping", sample=60)
    assert sweep(plan, "double").passed and swept.failures and None not in swept.failed_gaps_ms


def test_workers_and_a_resumed_sweep_give_the_same(tmp_path):
    plan, which = plan_of(MESH, "shared-path"), {"sample": 100, "seed": 3}
    whole = sweep(plan, "overlapping", **which)

    def interrupt(tally, _):
        if tally.cases > 30:
            raise backhoe.Unreachable("lost.")

    with pytest.raises(backhoe.Unreachable):
        sweep(plan, "overlapping", **which, resume=tmp_path / "r.json", progress=interrupt)
    resumed = sweep(plan, "overlapping", **which, resume=tmp_path / "r.json", workers=2)
    assert replace(resumed, seconds=0) == replace(whole, seconds=0)
    assert whole.cases == 100 and any(whole.failed_gaps_ms)


@pytest.mark.slow
@pytest.mark.parametrize(("scheme", "options"), [("shared-path", {}), ("method3", {"revertive": False})])
async def test_a_live_sweep_gives_the_same(scheme, options):
    plan = plan_of(MESH, scheme, **options)
    live, virtual = (SweepSetup.of(plan, "overlapping", sample=12) for _ in range(2))
    assert timeless(await sweep_live(live)) == timeless(run_sweep(virtual))


def test_a_failed_case_and_the_longest_outage_replay_with_their_gaps(capsys):
    def ask(line, status=0):
        assert run([*shlex.split(line), "--json"]) == status
        return json.loads(capsys.readouterr().out)

    subject = "cost239 --scheme shared-path --us-per-km 4.8971"
    swept = ask(f"sweep {subject} --failures overlapping --sample 40 --workers 1 --explain 6 --check", 1)
    assert [case["gap_ms"] for case in swept["explained"]] == swept["failed_gaps_ms"][:6]
    assert any("--gap-ms" in case["replay"] for case in swept["explained"])
    for case in swept["explained"]:
        again = ask(case["replay"].removeprefix("backhoe "))
        assert again["losses"] == case["losses"] != [] and again["replay"] == case["replay"]
    (first, second), gap_ms = swept["worst_outage"].values()
    again = ask(f"run {subject} --cut {first} --cut {second} --gap-ms {gap_ms} --virtual")
    assert again["outage_ms"] == swept["outage_ms"]["max"]


@pytest.mark.slow
@pytest.mark.parametrize("scheme", scheme_names())
def test_a_swept_case_is_a_plain_run_of_the_same_cuts(scheme):
    quick = {"planner": "shortest"} if scheme == "method3" else {}
    plan = Design("sndlib/germany50", scheme, quick, "network", optics="ideal").plan()
    swept_lab, hit = VirtualLab(plan), 0
    for failures, sample in (("double", 3), ("overlapping", 3)):
        cases = SweepSetup.of(plan, failures, sample=sample).cases
        for number, swept in zip(cases.numbers, outcomes(swept_lab, cases, cases.numbers), strict=True):
            (first, second), gap, lab = cases.history(number), cases.gap(number), VirtualLab(plan)
            if gap is None:
                plain = lab.cut(*first), lab.cut(*second)
            else:
                plain = (lab.play([Cue("cut", first), Cue("cut", second, after=gap)]),)
            assert [replace(cut, wall_ms=0) for cut in swept] == [replace(cut, wall_ms=0) for cut in plain]
            assert swept_lab.conductor.tables == lab.conductor.tables
            hit += total(plain).affected
    assert hit
