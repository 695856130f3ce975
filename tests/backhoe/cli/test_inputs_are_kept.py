"""No command writes over a file that it read, or writes one format under the name of another."""

import os
import resource
import subprocess
import sys
from pathlib import Path

import pytest

LINKS = "from,to,km\nA,B,100\nB,C,100\nC,A,100\n"
NETWORK = "links: [[A, B, 100], [B, C, 100], [C, A, 100]]\n"
FILES = {
    "own-links.csv": LINKS,
    "own-demands.csv": "from,to,channels\nA,B,4\n",
    "net.yaml": NETWORK,
    "net.svg": NETWORK,  # a file's content gives its format
    "plan.yaml": "network: net.yaml\nlinks: [{a: A, b: B, backups: [[A, C, B]]}]\n",
    "wanted.json": '[{"source": "A", "target": "B"}]',
    "times.yaml": "switch_ms: 5\n",
    "steps.yaml": "network: net.yaml\ntiming: times.yaml\nsteps: [{cut: 'A:B'}]\n",
    "mine.py": "from backhoe.schemes import *\ndef plan(network, demands):\n"
    "    return Plan(network, route_shortest(network, demands)[0])\n",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)
    os.symlink("net.yaml", "soft.yaml")
    os.link("net.yaml", "hard.yaml")


@pytest.mark.parametrize(
    "line",
    [
        "plan own-links.csv --out own-links.csv",
        "plan net.yaml --out net.yaml",
        "plan net.yaml --out ./soft.yaml",
        "plan soft.yaml --out hard.yaml",
        "plan plan.yaml --out plan.yaml",
        "plan plan.yaml --out net.yaml",
        "plan net.yaml --plan plan.yaml --out plan.yaml",
        "plan net.yaml --demands wanted.json --out wanted.json",
        "compare own-links.csv --scheme none --workers 1 --out own-links.csv",
        "compare own-links.csv --scheme none --workers 1 --out own-demands.csv",
        "express own-links.csv --out own-links.csv",
        "convert own-links.csv own-links.csv",
        "convert own-links.csv own-demands.csv",
        "convert plan.yaml net.yaml",
        "show net.svg --out net.svg",
        "compose net.yaml --out net.yaml",
        "run net.yaml --virtual --cut A:B --log net.yaml",
        "run net.yaml --virtual --cut A:B --timing times.yaml --log times.yaml",
        "run net.yaml --virtual --cut A:B --scheme mine.py --log mine.py",
        "run net.svg --virtual --cut A:B --diagram net.svg",
        "sweep net.yaml --workers 1 --resume net.yaml",
    ],
)
def test_an_input_is_never_written_over(backhoe, line):
    status, _, error = backhoe(*line.split())
    assert {name: Path(name).read_text() for name in FILES} == FILES
    assert (status, error.count("error: ")) == (2, 1) and Path(line.split()[-1]).name in error


def test_an_earlier_output_may_be_replaced(backhoe):
    assert backhoe("plan", "net.yaml", "--out", "new.json")[0] == backhoe("sweep", "new.json")[0] == 0
    assert backhoe("plan", "net.yaml", "--out", "new.json")[0] == 0


@pytest.mark.parametrize("name", ["x.xlsx", "x.csv", "x.graphml", "x.gnpy.json"])
def test_a_plan_is_not_written_under_another_formats_name(backhoe, name):
    status, _, error = backhoe("plan", "net.yaml", "--out", name)
    assert (status, Path(name).exists()) == (2, False) and f"{name}: a plan is JSON or YAML" in error


@pytest.mark.parametrize("line", ["run net.yaml --virtual --log", "compose cost239 --out", "sweep net.yaml --resume"])
def test_nor_is_a_log_a_compose_file_or_a_resume_file(backhoe, line):
    status, _, error = backhoe(*line.split(), "x.xlsx")
    assert (status, Path("x.xlsx").exists()) == (2, False) and "not what that name says" in error


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    ["convert cost239 x.xlsx", "convert gabriel/200/0 x.xlsx", "convert cost239 x.gml", "plan usnet --out x.json"],
)
def test_a_file_that_cannot_be_finished_is_named_and_leaves_the_old_one(line):
    (file := Path(line.split()[-1])).write_text("old")
    done = subprocess.run(
        [sys.executable, "-B", "-m", "backhoe", *line.split()],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (512, 512)),
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (2, f"error: cannot write {file}: File too large\n")
    assert file.read_text() == "old" and not list(Path().glob(".*"))
