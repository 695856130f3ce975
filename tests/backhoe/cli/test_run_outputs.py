"""`--log`, `--diagram`, `--map` and `--resume` destroy nothing."""

import os
from pathlib import Path

import pytest

from backhoe.cli import run
from backhoe.lab.observe.event_log import read_log

FILES = {
    "net.csv": "from,to,km\nA,B,100\nB,C,100\nC,A,100\n",
    "asked.csv": "from,to,channels\nA,B,1\n",
    "times.yaml": "switch_ms: 3\n",
    "s.py": "from backhoe.controller.schemes.dedicated import plan\n",
    "s.yaml": "network: net.csv\ndemands: asked.csv\ntiming: times.yaml\nscheme: s.py\nsteps: [{cut: 'A:B'}]\n",
    "slip.yaml": "network: net.csv\nsteps: [{cut: 'A:B'}, {cut: 'A:Z'}]\n",
    "old.jsonl": "an older log\n",
}
DESIGN = "net.csv --demands asked.csv --timing times.yaml --scheme s.py"
INPUTS = ("net.csv", "asked.csv", "times.yaml", "s.py")


@pytest.fixture
def refused(tmp_path, monkeypatch, capsys):
    """Runs a command that must end with status 2 and one line, and must change no file. Gives the line."""
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)

    def refusal(line):
        assert run(line.split()) == 2
        assert {name: Path(name).read_text() for name in FILES} == FILES
        (said,) = [line for line in capsys.readouterr().err.splitlines() if not line.startswith("note: ")]
        return said

    return refusal


@pytest.mark.parametrize("file", INPUTS)
@pytest.mark.parametrize(
    "line",
    [f"run {DESIGN} --virtual --log", f"sweep {DESIGN} --resume", "scenario s.yaml --virtual --allow-code --log"],
)
def test_no_input_is_written_over(refused, line, file):
    assert f"cannot write {file}: this command reads that file" in refused(f"{line} {file}")


@pytest.mark.parametrize(
    "line",
    [
        "run cost239 --timing times.yaml --virtual --diagram",
        "sweep cost239 --timing times.yaml --failures disc --radius 80 --map",
        "scenario s.yaml --virtual --allow-code --log",
    ],
)
def test_nor_is_one_under_another_name(refused, line):
    os.link("times.yaml", "times.svg")
    assert "cannot write times.svg: this command reads that file" in refused(f"{line} times.svg")


def test_nor_is_the_scenario_itself(refused):
    assert "cannot write slip.yaml" in refused("scenario slip.yaml --virtual --log slip.yaml")


@pytest.mark.parametrize(
    "line",
    ["run net.csv --virtual --diagram x.svg --log", "sweep cost239 --failures disc --radius 9 --map x.svg --resume"],
)
def test_one_output_does_not_replace_another(refused, line):
    assert "two options name that file" in refused(f"{line} ./x.svg") and not os.path.exists("x.svg")


@pytest.mark.parametrize(
    "line",
    [
        "scenario slip.yaml --virtual",
        "run net.csv --virtual --cut A:Z",
        "run net.csv --virtual --control-network in-fibre --controller-at Z",
    ],
)
def test_a_refused_start_leaves_an_older_log(refused, line):
    assert '"Z"' in refused(f"{line} --log old.jsonl")


@pytest.mark.parametrize("cut", [[], ["--cut", "A:B"]])
def test_a_run_replaces_an_older_log_whole(refused, cut):
    assert run(["run", "net.csv", "--virtual", *cut, "--log", "old.jsonl"]) == 0
    assert run(["run", "net.csv", "--virtual", *cut, "--log", "new.jsonl"]) == 0
    assert [event.topic for event in read_log("old.jsonl")] == [event.topic for event in read_log("new.jsonl")]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no device is always full")
@pytest.mark.parametrize("option", ["--log", pytest.param("--diagram", marks=pytest.mark.slow)])
def test_a_failed_write_is_one_line_that_names_the_file(refused, option):
    os.symlink("/dev/full", "full.svg")
    assert "cannot write full.svg: No space left" in refused(f"run net.csv --virtual --cut A:B {option} full.svg")
