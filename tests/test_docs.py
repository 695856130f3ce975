"""The tutorial and the Python example do what their pages say."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import backhoe

ROOT = Path(__file__).parents[2]


def python_in(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)


def test_the_tutorial_ends_with_the_example():
    assert python_in("own-scheme.md")[-1] == (ROOT / "examples" / "polite.py").read_text()


@pytest.mark.slow
def test_each_step_of_the_tutorial_survives_what_it_says(tmp_path):
    claims = re.findall(r"It survives (\d+) of (?:the )?(\d+)", (ROOT / "docs" / "own-scheme.md").read_text())
    for source, failures, claim in zip(python_in("own-scheme.md"), ("single", "double", "double"), claims, strict=True):
        (file := tmp_path / "mine.py").write_text(source)
        swept = backhoe.sweep("arpanet", str(file), failures)
        assert (str(swept.survived), str(swept.cases)) == claim


@pytest.mark.slow
async def test_the_python_example_runs_inside_an_event_loop_as_in_a_notebook(capsys):
    (example,) = python_in("compare.md")
    exec(example, {})
    out = capsys.readouterr().out
    assert "downtime_mean_minutes" in out and "backup cut" in out
    lab = await backhoe.Lab("njlata", virtual=True)
    assert backhoe.dataframe(await lab.cut("0:1")).restored[0] == 1
    await lab.close()


@pytest.mark.slow
@pytest.mark.parametrize(("page", "printed"), [("traffic.md", "blocking_ci95"), ("networks.md", ""), ("python.md", "")])
def test_the_other_python_examples_run(page, printed, tmp_path):
    (example,) = python_in(page)
    done = subprocess.run([sys.executable, "-c", example], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert printed in done.stdout
