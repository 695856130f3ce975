"""Every file that a release stored opens whole, and its programs still run. `record.py` made the files."""

import json
import shlex
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
import yaml

import backhoe
from backhoe import formats
from backhoe.cli import run
from backhoe.dashboard.board import Board
from backhoe.lab.design import Design
from backhoe.lab.live.finding import find_broker
from backhoe.lab.observe.event_log import read_log
from backhoe.lab.observe.narration import narrate
from backhoe_wdm.physics.equipment import find_timing
from tests.release.record import COMPARED, RESUMED

HERE = Path(__file__).parent
RELEASES = ("383a359", "47c0811")
SWEEPS = {f"47c0811/{file}": line for file, line in RESUMED.items() if line.startswith("sweep")} | {
    "383a359/resume.json": RESUMED["resume.json"],
    "383a359/njlata-resume.json": "sweep njlata --scheme shared-path --failures double --workers 1",
}


def stored(pattern):
    return sorted(path.relative_to(HERE).as_posix() for name in RELEASES for path in (HERE / name).glob(pattern))


def differences(released, now, at=""):
    """Where `now` lacks or changes something of `released`. New keys are welcome."""
    if isinstance(released, dict) and isinstance(now, dict):
        for key in released:
            yield from differences(released[key], now.get(key, "<missing>"), f"{at}.{key}")
    elif isinstance(released, list) and isinstance(now, list) and len(released) == len(now):
        for number, pair in enumerate(zip(released, now, strict=True)):
            yield from differences(*pair, f"{at}[{number}]")
    elif now != (pytest.approx(released, rel=1e-9) if isinstance(released, float) else released):
        yield f"{at}: {released!r} became {now!r}"


def timeless(result):
    return {key: value for key, value in result.items() if key != "seconds"}


@pytest.fixture
def enter(monkeypatch):
    """Goes into the folder of a stored file's release, and gives the file's name there."""

    def entered(file):
        release, _, name = file.partition("/")
        monkeypatch.chdir(HERE / release)
        return name

    return entered


@pytest.fixture
def ask(capsys):
    def asked(line, status=0):
        assert run([*shlex.split(line), "--json"]) == status, capsys.readouterr().err
        out, error = capsys.readouterr()
        return json.loads(out or "null"), error

    return asked


def test_a_difference_is_noticed():
    released = {"a": [1, {"b": 2.5}], "c": None}
    assert not list(differences(released, {"a": [1, {"b": 2.5, "new": 0}], "c": None}))
    assert len(list(differences(released, {"a": [2, {"b": 2.501}]}))) == 3


@pytest.mark.parametrize("file", stored("network.*"))
def test_a_network_opens_whole(enter, file):
    reading, source = formats.read_network(enter(file)), formats.load_network("source.yaml")
    assert not reading.warnings
    assert set(reading.network.nodes) == set(source.nodes)
    assert {link.id: link for link in reading.network.links} == source.link
    assert reading.network.demands == source.demands


@pytest.mark.parametrize("file", stored("plans/*"))
def test_a_plan_opens_whole_and_runs(enter, ask, file):
    released = yaml.safe_load(Path(name := enter(file)).read_text("utf-8"))
    now, remarks = ask(f"plan {name}")
    assert not formats.read_plan(name).warnings, remarks
    for key in ("format", "versions"):  # these are of whoever writes the file
        released.pop(key, None)
    assert not list(differences(released, now))
    assert backhoe.sweep(name, workers=1).misconnected == 0


@pytest.mark.parametrize("file", stored("plans/*"))
def test_a_plan_keeps_its_optics_though_its_links_have_lengths(enter, file):
    optics = yaml.safe_load(Path(name := enter(file)).read_text("utf-8"))["network"].get("optics", {})
    assert Design(name).plan().network.optics.source == optics.get("source", "ideal")


@pytest.mark.parametrize("file", stored("by-hand.yaml"))
def test_a_plan_that_was_written_by_hand_passes(enter, ask, file):
    assert ask(f"sweep {enter(file)} --workers 1 --check")[0]["passed"]


@pytest.mark.parametrize("file", [log for log in stored("*.jsonl") if "results" not in log])
def test_a_log_is_told_and_replays(enter, file):
    events = list(read_log(name := enter(file), pytest.fail))
    written = Counter(json.loads(line)["event"] for line in Path(name).read_bytes().splitlines()[1:])
    assert Counter(event.topic for event in events) >= written  # today's shapes take more events
    news = ("plant/command", "plant/outcome", "/switched")
    assert all(narrate(event) for event in events if event.topic.endswith(news) and not event.retained)
    *_, cut, repair = Board.of_log(name, pytest.fail).mirror.steps
    assert (cut.outcome.passed, cut.outcome.action, repair.outcome.action) == (name != "loss.jsonl", "cut", "repair")
    assert (cut.after.tables != cut.before.tables) == cut.outcome.passed and cut.before.tables == repair.after.tables


@pytest.mark.parametrize("file", stored("scenario.yaml"))
def test_a_scenario_passes(enter, ask, file):
    assert ask(f"scenario {enter(file)} --virtual")[0]["passed"]


def test_a_timing_file_opens_whole(enter):
    released = yaml.safe_load(Path(name := enter("47c0811/timing.yaml")).read_text())
    assert released.pop("format") == 1 and find_timing(name) == backhoe.Timing(**released)


@pytest.mark.parametrize("file", SWEEPS)
def test_a_sweep_that_was_left_half_done_is_finished(enter, ask, tmp_path, file):
    resume = Path(shutil.copy(enter(file), tmp_path))
    before, line = resume.read_bytes(), f"{SWEEPS[file]} --resume {shlex.quote(str(resume))}"
    result, said = ask(line)
    assert 0 < json.loads(before)["tally"]["cases"] < result["cases"]
    assert timeless(result) == timeless(ask(SWEEPS[file])[0]) and "its cases are run again" in said
    assert Path(f"{resume}.old").read_bytes() == before
    again, said = ask(line)
    assert again == result and "run again" not in said


@pytest.mark.parametrize(
    ("file", "line"),
    [
        ("383a359/njlata-resume.json", "sweep cost239 --failures double"),
        ("383a359/njlata-resume.json", "sweep njlata"),
        ("383a359/resume.json", "sweep network.yaml --failures triple"),
        ("47c0811/discs-resume.json", "sweep network.yaml --failures disc --radius 30"),
        ("47c0811/discs-resume.json", "sweep network.yaml"),
        ("47c0811/comparison-resume.json", "sweep network.yaml"),
        ("47c0811/comparison.json", "sweep network.yaml"),
        ("47c0811/resume.json", COMPARED),
    ],
)
def test_the_file_of_a_plainly_different_study_is_left_as_it_is(enter, ask, tmp_path, file, line):
    resume = Path(shutil.copy(name := enter(file), tmp_path))
    assert str(resume) in ask(f"{line} --resume {shlex.quote(str(resume))}", status=2)[1]
    assert resume.read_bytes() == Path(name).read_bytes() and list(tmp_path.iterdir()) == [resume]


@pytest.mark.slow
def test_a_comparison_that_was_left_half_done_is_finished(enter, ask, tmp_path):
    resume = shutil.copy(enter("47c0811/comparison-resume.json"), tmp_path)
    assert timeless(ask(f"{COMPARED} --resume {shlex.quote(resume)}")[0]) == timeless(ask(COMPARED)[0])


@pytest.mark.slow
@pytest.mark.parametrize("file", stored("comparison.json"))
def test_a_comparison_opens_in_pandas(enter, file):
    frame, rows = backhoe.dataframe(name := enter(file)), json.loads(Path(name).read_bytes())["rows"]
    assert list(frame["double_survived"]) == [row["double"]["survived"] for row in rows]
    assert len(backhoe.dataframe(name, "worst_cuts")) == sum(len(row["worst_cuts"]) for row in rows)


@pytest.mark.slow
@pytest.mark.parametrize("file", stored("results.jsonl"))
def test_the_result_of_each_command_opens_in_pandas(enter, tmp_path, file):
    for line in map(json.loads, Path(enter(file)).read_text().splitlines()):
        (saved := tmp_path / "result.json").write_text(json.dumps(line["result"]))
        frame = backhoe.dataframe(saved)
        assert len(frame), line["command"]
        if line["command"].startswith("sweep"):
            assert list(frame["recovery_ms_max"]) == [line["result"]["recovery_ms"]["max"]]


@pytest.mark.parametrize("file", stored("logins.json"))
def test_logins_are_read(enter, monkeypatch, file):
    monkeypatch.setenv("BACKHOE_LOGINS", enter(file))
    monkeypatch.delenv("BACKHOE_BROKER", raising=False)
    broker = find_broker(None, "lab")
    assert (broker.host, broker.port, broker.username, broker.password) == ("127.0.0.1", 18830, "harness", "example-0")


@pytest.mark.slow
@pytest.mark.parametrize("place", ["virtual", "live"])
@pytest.mark.parametrize("file", stored("program.py"))
def test_a_program_that_uses_the_public_names_still_runs(enter, tmp_path, file, place):
    done = subprocess.run([sys.executable, "-B", enter(file), tmp_path, place], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert list(tmp_path.glob("*.svg"))  # which each program writes near its end
