"""Resume files of sweeps. Those that earlier releases wrote are in tests/release."""

import json

import pytest

import backhoe
from backhoe.cli import run
from backhoe.lab.design import Design
from backhoe.studies import checkpoint
from backhoe.studies.sweep import run_sweep
from backhoe.studies.sweep_setup import SweepSetup
from backhoe_controller.schemes.catalog.scheme import Scheme
from backhoe_wdm.errors import BadInput, Unreachable
from backhoe_wdm.model.timing import Timing
from tests.support import network_of, plan_of

LINKS = ("A B", "B C", "C D", "D A", "A C", "B D", "A E", "E B", "D F")
NETWORK = network_of(*LINKS)
DESIGN = Design(NETWORK, "dedicated", demands="mesh")


def timeless(result):
    return result.to_json() | {"seconds": 0}


def a_sweep(subject=DESIGN, failures="double", progress=None, **more):
    return run_sweep(SweepSetup.of(subject, failures, **more), progress=progress)


def after(calls, error):
    made = iter(range(calls))

    def progress(*_):
        if next(made, None) is None:
            raise error

    return progress


@pytest.fixture
def path(tmp_path):
    return tmp_path / "kept.json"


@pytest.mark.parametrize("error", [KeyboardInterrupt, Unreachable])
def test_an_interrupted_sweep_resumes_to_the_same_result(error, path, monkeypatch):
    if error is KeyboardInterrupt:  # which keeps only what the clock has saved
        monkeypatch.setattr(checkpoint.Checkpoint, "note", checkpoint.Checkpoint.save)
    whole, rest = [], []
    with pytest.raises(error):
        a_sweep(resume=path, progress=after(9, error))
    resumed = a_sweep(resume=path, progress=lambda *_: rest.append(1))
    assert timeless(resumed) == timeless(a_sweep(progress=lambda *_: whole.append(1)))
    assert 0 < len(rest) <= len(whole) - 9


@pytest.mark.parametrize(
    ("scheme", "more"),
    [
        ("method3", {"mode": "400G"}),
        ("p-cycle", {"conversion": "regenerator"}),
        ("shared-path", {"options": {"reprovision": "mbr"}, "demands": "random:12"}),
        ("restoration", {"mode": "300G"}),
    ],
)
def test_the_file_holds_the_plan_so_nothing_is_planned_again(scheme, more, path, monkeypatch):
    design, which = Design("njlata", scheme, link_km=400, **more), {"sample": 48}
    whole = a_sweep(design, **which)
    with pytest.raises(Unreachable, match="run the same command to resume"):
        a_sweep(design, resume=path, progress=after(3, Unreachable), **which)
    monkeypatch.delattr(Scheme, "plan")
    assert timeless(a_sweep(design, resume=path, **which)) == timeless(whole)


@pytest.mark.parametrize(
    "other",
    [
        {"sample": 3},
        {"failures": "simultaneous"},
        {"timing": Timing(setup="pipelined")},
        {"subject": Design(NETWORK, "none", demands="mesh")},
        {"subject": Design(NETWORK, "dedicated", demands="links")},
        {"subject": Design(NETWORK, "dedicated", {"disjoint": "node"}, demands="mesh")},
        {"subject": Design(NETWORK, "dedicated", demands="mesh", link_km=900)},
        {"subject": Design(network_of(*LINKS, "E F"), "dedicated", demands="mesh")},
        {"subject": plan_of(NETWORK, "method1")},
    ],
)
def test_a_file_of_another_sweep_is_refused_and_left_as_it_is(other, path):
    a_sweep(resume=path, sample=2)
    kept = path.read_text()
    with pytest.raises(BadInput, match="another plan or other options"):
        a_sweep(resume=path, **{"sample": 2} | other)
    assert path.read_text() == kept


def test_a_file_that_is_no_resume_file_is_refused_and_left_as_it_is(path):
    a_sweep(resume=path, sample=2)
    kept = path.read_text()
    edited = json.loads(kept)
    del edited["plan"]["links"]
    planless = json.dumps(edited | {"plan": None})
    texts = ("", "[1]", "A B", kept[:-9], json.dumps(edited), planless, '{"sweep": "a", "tally": {}}', '{"format": 3}')
    for text in texts:
        path.write_text(text)
        with pytest.raises(BadInput, match="is not a sweep's checkpoint"):
            a_sweep(resume=path, sample=2)
        assert path.read_text() == text


def test_the_cases_of_a_file_with_no_outages_are_run_again(path):
    whole = a_sweep(resume=path, sample=20)
    earlier = json.loads(path.read_text()) | {"format": 2}
    del earlier["tally"]["sums"][-1], earlier["tally"]["peaks"][-1], earlier["tally"]["failed_gaps_ms"]
    path.write_text(json.dumps(earlier))
    with pytest.raises(BadInput, match="another plan or other options"):
        a_sweep(failures="overlapping", resume=path, sample=20)
    with pytest.warns(match="its cases are run again"):
        assert timeless(a_sweep(resume=path, sample=20)) == timeless(whole)


def test_a_resume_file_runs_no_scheme_that_it_names(tmp_path, monkeypatch, path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.py").write_text("open('ran', 'w')")
    backhoe.sweep(NETWORK, "restoration", resume=path, workers=1)
    document = json.loads(path.read_text())
    document["plan"]["scheme"] = "s.py"
    path.write_text(json.dumps(document | {"plan_sha256": checkpoint.digest(document["plan"])}))
    assert backhoe.sweep(NETWORK, "restoration", resume=path, workers=1).to_json()["scheme"] == "restoration"
    assert not (tmp_path / "ran").exists()


def test_a_sweep_that_is_refused_makes_no_file(path):
    assert run(["sweep", "cost239", "--controller-at", "Nowhere", "--resume", str(path)]) == 2
    assert not path.exists()
