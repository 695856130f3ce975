import json
import sys

import pytest

from backhoe.cli import run
from backhoe.formats import load_network
from backhoe_wdm.model.network_document import network_to_document

# Two triangles joined by two links in one tunnel, and a spur.
WEAK = """links:
  - [A, B]
  - {a: B, b: C, spans: [rail]}
  - [C, A]
  - {a: A, b: X, spans: [tunnel]}
  - {a: B, b: Y, spans: [tunnel]}
  - [X, Y]
  - {a: Y, b: Z, spans: [rail]}
  - [Z, X]
  - [Z, "[red]spur"]
"""


@pytest.fixture
def backhoe(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "weak.yaml").write_text(WEAK)
    return lambda line: (run(line.split()), *capsys.readouterr())


def test_show_names_the_weak_points_and_the_assumptions(backhoe):
    status, out, _ = backhoe("show weak.yaml")
    assert status == 0
    assert "1 bridge: no scheme survives the cut of one\n  Z:[red]spur\n" in out
    assert "3 two-link cuts" in out and "  A:X, B:Y\n" in out
    assert "no way round: one cut takes every route\n  span:tunnel carries A:X, B:Y\n" in out
    assert "1 shared span with a way round\n  span:rail" in out
    assert "9 links of unknown length" in out


def test_show_json_is_the_network_document_and_all_adds_the_findings(backhoe):
    assert json.loads(backhoe("show njlata --json")[1]) == network_to_document(load_network("njlata"))
    findings = json.loads(backhoe("show weak.yaml --json --all")[1])["findings"]
    assert (findings["cut_nodes"], findings["shared_spans"][0]["splits"]) == (["Z"], True)


def test_show_draws_a_map(backhoe, tmp_path):
    assert backhoe("show weak.yaml --out map.svg")[0] == 0
    assert "on a shared span with no way round" in (tmp_path / "map.svg").read_text()


def test_warnings_go_to_standard_error_and_mistakes_exit_2(backhoe, tmp_path):
    (tmp_path / "loop.txt").write_text("A B\nB B\n")
    status, out, err = backhoe("show loop.txt --json")
    assert (status, len(json.loads(out)["links"])) == (0, 1) and "line 2: dropped a self-loop" in err
    assert backhoe("show weak.yml") == (2, "", 'error: weak.yml: no such file. Did you mean "weak.yaml"?\n')


def test_convert_says_what_is_lost_and_can_fix_demands(backhoe):
    assert "cannot hold 66 demands" in backhoe("convert sndlib/polska p.csv")[2]
    assert backhoe("convert sndlib/polska p.yaml --channel-rate 200")[0] == 0
    assert {(demand.channels, demand.traffic) for demand in load_network("p.yaml").demands} == {(1, None)}


def test_convert_does_not_write_over_its_source(backhoe, tmp_path):
    assert backhoe("convert weak.yaml ./weak.yaml")[0] == 2
    assert (tmp_path / "weak.yaml").read_text() == WEAK


def test_a_saved_plan_sweeps_like_the_scheme_that_made_it(backhoe):
    assert backhoe("plan njlata --scheme method2 --out plan.yaml")[0] == 0
    for source in ("plan.yaml", "njlata --plan plan.yaml"):
        status, out, _ = backhoe(f"sweep {source} --failures single --check --json")
        assert (status, json.loads(out)["survived"]) == (0, 23)


def test_convert_writes_a_topology_and_a_plans_requests_for_gnpy(backhoe, tmp_path):
    status, _, err = backhoe("convert weak.yaml topology.json --to gnpy --link-km 80")
    assert status == 0 and "a GNPy topology cannot hold 2 shared spans." in err
    assert "elements" in json.loads((tmp_path / "topology.json").read_text())
    assert backhoe("plan cost239 --scheme dedicated --out plan.json")[0] == 0
    assert json.loads(backhoe("convert plan.json all.requests.json --json")[1])["requests"] == 2 * 26
    assert "GNPy requests need a plan" in backhoe("convert cost239 no.requests.json")[2]
    assert 'Did you mean "geojson"?' in backhoe("convert cost239 no.json --to geojsn")[2]
    assert not list(tmp_path.glob("no.*"))


def test_running_a_command_does_not_put_its_module_in_the_place_of_the_function_run():
    assert run(["run", "--help"]) == 0
    assert sys.modules["backhoe.cli"].run is run
