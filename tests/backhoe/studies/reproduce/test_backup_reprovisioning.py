from dataclasses import replace

import pytest

from backhoe.lab.virtual.lab import VirtualLab
from backhoe.report.reproduction import save_reproductions
from backhoe.studies.reproduce import backup_reprovisioning, reproduce
from backhoe.studies.reproduce.backup_reprovisioning import capacity
from backhoe.studies.reproduce.backup_reprovisioning.runs import Setting, cut_each, measure, snapshots_of
from backhoe.studies.reproduce.backup_reprovisioning.testbeds import ReprovisioningSizes, network_of
from backhoe.studies.reproduce.results import Effort
from backhoe_controller.planners.paths import reprovision
from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.targets import Target

LIGHT = Setting("T1", 30, snapshots=1, cuts=3)


def points(*settings):
    found = measure(Effort(workers=1), settings)
    return [{figure: found[setting][figure].mean for figure in found[setting].samples} for setting in settings]


def used_fibres(plan, count):
    return [fibre for fibre, _ in plan.working.most_common(count)]


@pytest.mark.parametrize("model", ["one fibre", "both fibres"])
def test_the_figures_are_those_of_a_lab(model):
    (plan,) = snapshots_of(LIGHT)
    options = {"mas": 5, "reprovision": "mbr", "revertive": False, "variant": "paper"}
    lab, fibres = VirtualLab(replace(plan, scheme="shared-path", options=options)), used_fibres(plan, 3)
    for fibre, figures in zip(fibres, cut_each(plan, replace(LIGHT, model=model), fibres), strict=True):
        with lab.trial():
            outcome = lab.cut(Target.of_fibre(fibre) if model == "one fibre" else Target("link", fibre.link))
        assert outcome.restored and not outcome.lost
        for key in ("vulnerability", "capacity_ratio", "success_rate"):
            assert figures[key] == pytest.approx(outcome.reprovisioning[key], abs=1e-4)


def test_with_the_fibres_apart_a_cut_strikes_only_the_paths_on_its_own_fibre():
    setting = replace(LIGHT, model="fibres apart")
    (plan,) = snapshots_of(setting)
    fibres, along = used_fibres(plan, 5), plan.network.fibres_along
    for fibre, figures in zip(fibres, cut_each(plan, setting, fibres), strict=True):
        struck = [c for c in plan.connections if fibre in (*along(c.source, c.route), *along(c.source, c.backups[0]))]
        assert figures["unprotected"] == len(struck) / len(plan.connections)


def test_vulnerability_grows_with_sharing_and_reprovisioning_removes_it():
    alone, shared = points(replace(LIGHT, load=60, mas=1), replace(LIGHT, load=60))
    assert alone["vulnerability"] == 0 < shared["selected"] < shared["vulnerability"]
    assert (shared["success_rate"], shared["vulnerability_after"]) == (1, 0)


def test_gbr_tries_as_many_orders_as_the_tables_say(monkeypatch):
    (plan,) = snapshots_of(LIGHT)
    sizes, fill = [], reprovision._fill
    monkeypatch.setattr(reprovision, "_fill", lambda book, some: (sizes.append(len(some)), fill(book, some)))
    list(cut_each(plan, replace(LIGHT, reprovision="gbr", orders=4), used_fibres(plan, 1)))
    assert sizes == [len(plan.connections)] * 4


def test_the_stand_in_for_t3_has_the_paper_s_size_and_no_bridge():
    network = network_of("T3")
    assert (len(network.nodes), len(network.links), len(Cuts(network).bridges)) == (50, 100, 0)


@pytest.mark.slow
def test_the_paper_s_findings_hold_on_usnet():
    busy = Setting("T1", 200, snapshots=1, cuts=12)
    mv, chance, full = points(busy, replace(busy, policy="random"), replace(busy, load=450))
    assert mv["selected"] < chance["selected"]
    assert full["success_rate"] < mv["success_rate"] and 0 < full["vulnerability_after"] < full["vulnerability"]
    few = replace(busy, cuts=2, extra_channels=True)
    mbr, gbr = points(few, replace(few, reprovision="gbr", orders=3))
    assert gbr["capacity_ratio"] < mbr["capacity_ratio"]


@pytest.mark.slow
def test_one_fibre_cuts_give_the_printed_capacity_ratio_and_link_cuts_do_not():
    one = Setting("T1", 300, snapshots=3, cuts=12, extra_channels=True)
    gaps = [p["capacity_ratio"] - capacity.TABLE_3[300][0] for p in points(one, replace(one, model="both fibres"))]
    assert abs(gaps[0]) < 0.01 < gaps[1]


@pytest.mark.slow
def test_a_tiny_run_gives_every_table_and_decides_nothing_that_is_close(monkeypatch, tmp_path):
    monkeypatch.setattr(backup_reprovisioning, "USUAL", ReprovisioningSizes(2, 1, 1, 1, 1, (50,), (1, 5), (0,), 0.1))
    monkeypatch.setattr(capacity, "TABLE_3", {60: capacity.TABLE_3[60]})
    result = reproduce("backup-reprovisioning", Effort(workers=1))
    titles = {table.title.partition(":")[0] for table in result.tables}
    assert titles >= {"Table I", "Table II", "Table III", *(f"Fig. {number}" for number in range(4, 12))}
    assert [f.verdict for f in result.findings if "to within 0.01" in f.claim] == ["inconclusive"]
    save_reproductions([result], Effort(), tmp_path / "curves.svg")
    assert "GBR, Backhoe" in (tmp_path / "curves.svg").read_text()
