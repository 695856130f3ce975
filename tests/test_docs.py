"""The manual names only what exists, and its examples do what their pages say."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import backhoe
from backhoe.cli import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def python_in(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths_lead_somewhere(page):
    text = page.read_text()
    for link, _, anchor in (target.partition("#") for target in re.findall(r"\]\((?!http)([^)]+)\)", text)):
        target = page.parent / link if link else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    paths = re.findall(r"\b(?:backhoe|backhoe_wdm|benchmarks|controller|node_agent)/[\w/]+\.py", text)
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_the_table_of_commands_has_every_command_and_no_other():
    table = (ROOT / "docs" / "commands.md").read_text().split("\n\n")[2]
    named = {name for row in table.splitlines() for name in re.findall(r"`([a-z]+)", row.split("|")[1])}
    assert named == {name for names in COMMANDS.values() for name in names}


def test_the_tutorial_ends_with_the_example():
    assert python_in("own-scheme.md")[-1] == (ROOT / "examples" / "polite.py").read_text()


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
