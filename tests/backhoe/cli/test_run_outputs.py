"""`--log`, `--diagram`, `--map` and `--resume` destroy nothing."""

import os
from pathlib import Path

import pytest

from backhoe.cli import run
from backhoe.lab.observe.event_log import read_log

FILES = {
    "net.txt": "from,to,km\nA,B,100\nB,C,100\nC,A,100\n",
    "asked.txt": "from,to,channels\nA,B,1\n",
    "times.yaml": "switch_ms: 3\n",
    "s.py": "from backhoe_controller.schemes.dedicated import plan\n",
    "s.yaml": "network: net.txt\ndemands: asked.txt\ntiming: times.yaml\nscheme: s.py\nsteps: [{cut: 'A:B'}]\n",
    "slip.yaml": "network: net.txt\nsteps: [{cut: 'A:B'}, {cut: 'A:Z'}]\n",
    "old.jsonl": "an older log\n",
}
DESIGN = "net.txt --demands asked.txt --timing times.yaml --scheme s.py"
INPUTS = ("net.txt", "asked.txt", "times.yaml", "s.py")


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


def test_one_output_does_not_replace_another(refused):
    assert "two options name that file" in refused("run net.txt --virtual --diagram x.svg --log ./x.svg")
    assert "a resume file is JSON" in refused("sweep cost239 --failures disc --radius 9 --map x.svg --resume ./x.svg")
    assert not os.path.exists("x.svg")


@pytest.mark.parametrize(
    "line",
    [
        "scenario slip.yaml --virtual",
        "run net.txt --virtual --cut A:Z",
        "run net.txt --virtual --control-network in-fibre --controller-at Z",
    ],
)
def test_a_refused_start_leaves_an_older_log(refused, line):
    assert '"Z"' in refused(f"{line} --log old.jsonl")


@pytest.mark.parametrize("cut", [[], ["--cut", "A:B"]])
def test_a_run_replaces_an_older_log_whole(refused, cut):
    assert run(["run", "net.txt", "--virtual", *cut, "--log", "old.jsonl"]) == 0
    assert run(["run", "net.txt", "--virtual", *cut, "--log", "new.jsonl"]) == 0
    assert [event.topic for event in read_log("old.jsonl")] == [event.topic for event in read_log("new.jsonl")]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no device is always full")
@pytest.mark.parametrize(
    ("option", "name"), [("--log", "full.jsonl"), pytest.param("--diagram", "full.svg", marks=pytest.mark.slow)]
)
def test_a_failed_write_is_one_line_that_names_the_file(refused, option, name):
    os.symlink("/dev/full", name)
    assert f"cannot write {name}: No space left" in refused(f"run net.txt --virtual --cut A:B {option} {name}")
