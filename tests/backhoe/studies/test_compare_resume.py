"""`compare --resume`. tests/release has the files of earlier releases."""

import json

import pytest

from backhoe.lab.design import Design
from backhoe.studies import checkpoint
from backhoe.studies.availability import survey
from backhoe.studies.availability.hazard import Hazard
from backhoe.studies.compare import compare_schemes
from backhoe.studies.compare.jobs import Planner
from backhoe_wdm.errors import BadInput, Unreachable
from backhoe_wdm.model.timing import Timing
from tests.backhoe.studies.test_resume import after
from tests.support import network_of

NETWORK = network_of("A B", "B C", "C D", "D A", "A C", "B D", "A E", "E B", "D F")


def compared(schemes=("none", "dedicated"), km=900, **more):
    settings = {"sample": 30, "states": 10, "vary": "switch_ms=1,2", "hazard": Hazard(), "workers": 1, "warn": print}
    result = compare_schemes(Design(NETWORK, demands="mesh", link_km=km), schemes, **settings | more)
    return result.to_json() | {"seconds": 0}


def planning_noted(monkeypatch):
    planned, plan = [], Planner.__call__
    monkeypatch.setattr(Planner, "__call__", lambda self, entry: planned.append(entry.label) or plan(self, entry))
    return planned


@pytest.mark.parametrize("calls", [pytest.param(4, marks=pytest.mark.slow), 30])
@pytest.mark.parametrize("error", [pytest.param(KeyboardInterrupt, marks=pytest.mark.slow), Unreachable])
def test_an_interrupted_comparison_resumes_to_the_same_result(calls, error, tmp_path, monkeypatch):
    if error is KeyboardInterrupt:  # which keeps only what the clock has saved
        monkeypatch.setattr(checkpoint.Checkpoint, "note", checkpoint.Checkpoint.save)
    path, whole, rest = tmp_path / "kept.json", [], []
    with pytest.raises(error):
        compared(resume=path, progress=after(calls, error))
    assert compared(resume=path, progress=lambda *_: rest.append(1)) == compared(progress=lambda *_: whole.append(1))
    assert 0 < len(rest) <= len(whole) - calls


@pytest.mark.parametrize(
    "scheme",
    ["shared-path", *(pytest.param(s, marks=pytest.mark.slow) for s in ("method1", "p-cycle", "sppp", "restoration"))],
)
def test_an_interrupted_scheme_goes_on_with_the_plan_in_the_file(scheme, tmp_path, monkeypatch):
    path, whole = tmp_path / "kept.json", compared([scheme], vary=None)
    with pytest.raises(Unreachable, match="run the same command to resume"):
        compared([scheme], vary=None, resume=path, progress=after(3, Unreachable))
    planned = planning_noted(monkeypatch)
    assert compared([scheme], vary=None, resume=path) == whole and not planned


def test_a_finished_scheme_is_not_planned_again_and_another_may_join(tmp_path, monkeypatch):
    compared(["none"], resume=(path := tmp_path / "kept.json"))
    planned = planning_noted(monkeypatch)
    both = compared(resume=path)
    assert planned == ["dedicated"] and both == compared()


def test_a_later_requirement_takes_a_finished_scheme_through_more_states(tmp_path, monkeypatch):
    monkeypatch.setattr(survey, "FINER", ((20, 60), (40, 60)))
    settings = {"schemes": ["none"], "vary": None, "resume": tmp_path / "kept.json", "hazard": Hazard(100)}
    limit = {"availability": 1 - compared(**settings)["rows"][0]["downtime"]["worst_minutes"] / 525_600}
    with pytest.raises(Unreachable):
        compared(**settings, require=limit, progress=after(3, Unreachable))
    result = compared(**settings, require=limit)
    assert result["rows"][0]["downtime"]["states_tried"] > result["states_tried"]
    assert result == compared(**settings | {"resume": None}, require=limit)


def test_a_file_of_other_work_is_refused_and_left_as_it_is(tmp_path):
    path = tmp_path / "kept.json"
    compared(["none"], resume=path, sample=2)
    kept = path.read_text()
    for other in ({"sample": 3}, {"timing": Timing(setup="pipelined")}, {"km": 800}):
        with pytest.raises(BadInput, match="other options"):
            compared(["none"], resume=path, **{"sample": 2} | other)
    assert path.read_text() == kept


@pytest.mark.parametrize("damage", [{"done": 999}, {"round": 9}, {"round": -1}, {"document": {"network": 1}}])
def test_a_damaged_record_is_refused(damage, tmp_path):
    compared(["none"], vary=None, resume=(path := tmp_path / "kept.json"))
    document = json.loads(path.read_text())
    (record,) = document["records"].values()
    record.update(damage)
    path.write_text(json.dumps(document))
    with pytest.raises(BadInput, match="is not a comparison's checkpoint"):
        compared(["none"], vary=None, resume=path)
