import json
import math

import pytest

import backhoe
from backhoe.cli import run
from backhoe.report.reproduction import save_reproductions, text_rows
from backhoe.studies.reproduce import double_link_recovery, fiber_span_protection, reproduce
from backhoe.studies.reproduce.estimates import Estimate, every
from backhoe.studies.reproduce.results import Cell, Effort, Finding, Reproduction, Table, cell, cells, if_shown
from backhoe_wdm.errors import BadInput

CURVE = Table(
    "Fig. 1", "<ring>", "stand-in", ("load", "ours"), {"1": cells([1.04], [1.5]), "2": [Cell(0, 2000)]}, curve="lost, %"
)


def test_a_figure_stands_beside_the_printed_one():
    assert text_rows(CURVE) == [["1", "1 (1.5)"], ["2", "0 (2,000)"]]


def test_the_reason_is_given_only_for_a_difference():
    agrees, differs = (Finding("Claim.", holds, "Evidence.", "Reason.") for holds in (True, False))
    assert (agrees.verdict, str(agrees)) == ("agrees", "Claim. Evidence.")
    assert (differs.verdict, str(differs)) == ("differs", "Claim. Evidence. Reason.")


def test_a_cell_shows_its_interval_the_printed_figure_and_backhoe_s():
    row = [cell(Estimate(1.234, 0.26), 2, Estimate(0.96, 0.1)), cell(Estimate.of([3]), backhoe=0)]
    assert text_rows(Table("", "", "stand-in", ("", "a", "b"), {"x": row})) == [["x", "1.2 ±0.3 (2) [1]", "3 [0]"]]


def test_a_cause_that_no_experiment_showed_is_called_unknown():
    reasons = [Finding("Claim.", False, "", if_shown(shown, "Cause.")).reason for shown in (True, False, None)]
    assert reasons == ["Cause.", "The cause is not known.", "The cause is not known."]


@pytest.mark.parametrize("trap", [False, True])
def test_an_inconclusive_finding_gives_no_cause(trap):
    finding = Finding("Claim.", None, "Evidence.", "Reason.", trap)
    assert (finding.verdict, str(finding)) == ("inconclusive", "Claim. Evidence.")


@pytest.mark.parametrize(("count", "t"), [(2, 12.706), (10, 2.262), (12, 2.201), (30, 2.045), (122, 1.980)])
def test_an_interval_is_student_s(count, t):
    found = Estimate.of([4, 6] * (count // 2))
    assert (found.mean, found.ci95) == pytest.approx((5, t / math.sqrt(count - 1)), rel=1e-3)


def test_overlapping_intervals_decide_nothing():
    five = Estimate(5, 1)
    assert [five.below(Estimate(mean, 1)) for mean in (2.5, 3.5, 6.5, 7.5)] == [False, None, None, True]
    assert [five.within(*band) for band in ((3, 7), (4.5, 7), (3, 5.5), (6.5, 7), (0, 3))] == [
        True,
        None,
        None,
        False,
        False,
    ]
    assert Estimate.of([5]).within(0, 1000) is None
    assert [every(parts) for parts in ([True], [True, None], [None, False], [])] == [True, None, False, None]


def test_a_reproduction_is_written_as_a_page_a_chart_and_a_table(tmp_path):
    paper = Reproduction("paper", "Someone", (CURVE,), (Finding("Claim.", False, "Evidence."),))
    for kind in ("html", "svg", "json"):
        save_reproductions([paper], Effort(seed=5), tmp_path / f"out.{kind}")
    assert "&lt;ring&gt; (stand-in)" in (tmp_path / "out.html").read_text()
    assert "ours, printed" in (tmp_path / "out.svg").read_text()
    frame = backhoe.dataframe(tmp_path / "out.json")
    assert (list(frame.printed), list(frame.seed), list(frame.network)) == ([1.5, 2000], [5, 5], ["<ring>"] * 2)
    assert json.loads((tmp_path / "out.json").read_text())["versions"].keys() >= {"python", "ortools"}
    with pytest.raises(BadInput, match="no curves"):
        save_reproductions([Reproduction("paper", "Someone", (), ())], Effort(), tmp_path / "out.png")


def test_an_unknown_paper_is_named(capsys):
    assert run(["reproduce", "ldcl"]) == 2
    assert 'Did you mean "ldccl"' in capsys.readouterr().err


def verdict(result, claim):
    (found,) = (finding.verdict for finding in result.findings if finding.claim.startswith(claim))
    return found


@pytest.mark.slow
def test_the_double_link_tables_are_those_of_a_sweep_of_each_variant(capsys, monkeypatch):
    monkeypatch.setattr(double_link_recovery, "CHOI_NETWORKS", {"njlata": "published"})
    assert run(["reproduce", "double-link-recovery", "--json", "--workers", "1"]) == 0
    result = json.loads(capsys.readouterr().out)
    figures = {(row["row"], row["column"]): row for row in result["rows"] if row["table"].startswith("Table II:")}
    shortest = figures["III shortest", "survived"]
    swept = backhoe.sweep("njlata", "method3", "double", options={"planner": "shortest"})
    assert (shortest["measured_backhoe"], shortest["printed"], shortest["basis"]) == (swept.survived, 484, "published")
    first = figures["I", "survived"]
    assert first["measured"] < first["measured_backhoe"] == first["printed"] == 500
    findings = result["papers"][0]["findings"]
    assert findings[0]["verdict"] == "differs" and "keeps one backup" in findings[0]["why"]
    assert [finding["verdict"] for finding in findings if finding["trap"]] == ["confirmed"] * 3


@pytest.mark.slow
def test_ldccl_protects_every_link_and_backhoe_s_variant_needs_no_more_spare():
    result = reproduce("ldccl", Effort(workers=1))
    assert verdict(result, "LDCCL protects every link") == "agrees"
    spare = [f for f in result.figures() if (f["row"], f["column"]) == ("LDCCL, every link", "spare links")]
    assert len(spare) == 3 and all(f["measured_backhoe"] <= min(f["measured"], f["printed"]) for f in spare)


@pytest.mark.slow
def test_express_links_save_more_where_links_are_shorter(monkeypatch):
    monkeypatch.setattr(fiber_span_protection, "USUAL_DEMANDS", 40)
    monkeypatch.setattr(fiber_span_protection, "STAND_INS", ("usnet",))
    result = reproduce("fiber-span-protection", Effort(workers=1))
    assert verdict(result, "The worked examples") == verdict(result, "Backups that are only link-disjoint") == "agrees"
    *_, saved, saved_when_scaled = result.tables[-1].rows["super-express"]
    assert saved.measured < saved_when_scaled.measured
