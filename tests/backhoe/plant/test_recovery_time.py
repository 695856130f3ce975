"""A loss is never a fast recovery."""

import json

import pytest

import backhoe
from backhoe.cli import run
from backhoe.lab.design import Design
from backhoe.lab.virtual.lab import VirtualLab
from backhoe.plant.outcome import Outcome, total
from tests.support import plan_of

ONE_BACKUP = "network: {links: [[A, B], [B, C], [C, A]]}\nlinks:\n  - {a: A, b: B, backups: [[A, C, B]]}\n"


@pytest.fixture
def one_backup(tmp_path):
    (file := tmp_path / "one-backup.yaml").write_text(ONE_BACKUP)
    return file


def test_a_step_that_restores_nothing_has_no_recovery_time(one_backup):
    outcome = VirtualLab(Design(one_backup).plan()).cut("B:C")
    assert (outcome.affected, outcome.recovery_ms, outcome.phases) == (1, None, None)
    assert Outcome.from_json(json.loads(json.dumps(outcome.to_json()))) == outcome


@pytest.mark.parametrize(
    ("cuts", "recovery_ms"),
    [
        (["A:B"], 31.6),
        (["B:C", "B:C"], None),  # the second interrupts nothing
        (["A:B", "B:C"], None),  # the second takes away what the first restored
    ],
)
def test_several_cuts_have_a_recovery_time_only_if_something_stays_restored(one_backup, cuts, recovery_ms):
    lab = VirtualLab(Design(one_backup).plan())
    whole = total([lab.cut(cut) for cut in cuts])
    assert whole.recovery_ms == recovery_ms and (whole.phases is None) == (recovery_ms is None)


def test_a_sweep_takes_the_mean_of_the_cases_that_recovered(one_backup):
    swept = backhoe.sweep(one_backup, workers=1).to_json()
    assert (swept["cases"], swept["recovered"], swept["recovery_ms"]) == (3, 1, {"mean": 31.6, "max": 31.6})


def test_a_sweep_in_which_nothing_recovers_meets_no_bound():
    swept = backhoe.sweep("cost239", "none", workers=1)
    assert (swept.to_json()["recovery_ms"], swept.phases) == ({"mean": None, "max": None}, None)
    assert not swept.spread("recovery_ms").max < 50


@pytest.mark.parametrize(
    ("scheme", "expect", "why"),
    [
        ("none", "recovery_ms: '< 50'", "no connection was restored"),
        ("none", "recovery_ms: '!= 7'", "no connection was restored"),
        ("none", "lost: 1, phases: {switching: '< 50'}", "no connection was restored"),
        ("method3", "recovery_ms: '< 50'", None),
    ],
)
def test_a_bound_on_a_connection_that_never_recovers_fails(tmp_path, capsys, scheme, expect, why):
    text = f"network: cost239\nscheme: {scheme}\nsteps:\n- {{cut: 'London:Paris', expect: {{{expect}}}}}\n"
    (file := tmp_path / "s.yaml").write_text(text)
    assert run(["scenario", str(file), "--virtual"]) == (1 if why else 0)
    assert (why or "1 passed") in capsys.readouterr().out


@pytest.mark.parametrize(("expect", "status"), [("", 1), (", lost: 1", 0)])
def test_a_limit_holds_for_every_connection_unless_the_step_expects_a_loss(tmp_path, capsys, expect, status):
    network = "network: {links: [[A, B], [B, C], [C, A], [C, D], [D, A]]}\n"
    (tmp_path / "plan.yaml").write_text(network + "links: [{a: A, b: B, backups: [[A, C, B]]}]\n")
    step = f"{{cut: ['A:B', 'C:D'], expect: {{recovery_ms: '< 50'{expect}}}}}"
    (file := tmp_path / "s.yaml").write_text(f"network: plan.yaml\nsteps:\n- {step}\n")
    assert run(["scenario", str(file), "--virtual"]) == status
    assert ("c4 never recovered" in capsys.readouterr().out) == bool(status)


@pytest.mark.parametrize("scheme", ["method3", "dedicated", "restoration"])
def test_each_restored_connection_has_its_own_recovery_time(scheme):
    lab, spreads = VirtualLab(plan_of("njlata", scheme, "mesh")), []
    for link in lab.network.link:
        with lab.trial():
            outcome = lab.cut(f"link:{link}")
            times = {outage.connection: outage.to_ms for outage in outcome.outages if outage.to_ms is not None}
            assert times.keys() == {*outcome.affected_connections} - {*outcome.lost_connections}
            assert max(times.values(), default=0) == pytest.approx(outcome.recovery_ms, abs=0.001)
            spreads.append(len(set(times.values())))
    assert (max(spreads) > 1) == (scheme != "method3")  # a link detour moves all its connections at once
