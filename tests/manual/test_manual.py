"""What the manual shows a command printing is what it prints."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.manual.transcripts import Command, File, steps_of

ROOT = Path(__file__).parents[2]
PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if "```console" in page.read_text()]


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_command_prints_what_the_page_shows(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    wrong = []
    for step in steps_of(page.read_text()):
        if isinstance(step, File):
            (tmp_path / step.name).write_text(step.text)
            continue
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        done = subprocess.run(["bash", "-o", "pipefail", "-c", step.line], cwd=tmp_path, env=environment, **output)
        if missing := step.mismatch(done.stdout):
            wrong.append(f"$ {step.line}\n{done.stdout[-4000:]}does not have: {missing}")
        elif done.returncode and not step.shown_failing:
            wrong.append(f"$ {step.line}\n{done.stdout[-4000:]}ends with status {done.returncode}")
    assert not wrong, "\n\n".join(wrong)


def test_a_page_is_read_as_files_and_commands():
    page = "<!-- file: a.txt -->\n```\nA B\n```\n\n```console\n$ one \\\n  two\nout\n$ three\n```\n```sh\n$ no\n```\n"
    assert list(steps_of(page)) == [File("a.txt", "A B\n"), Command("one \\\n  two", "out\n"), Command("three", "")]


@pytest.mark.parametrize(
    ("shown", "mismatch"),
    [
        ("234 survived in ... s\n...", None),
        ("...\nlast  line", None),
        ("318 survived in ... s\n...", "318 survived in ... s"),
        ("234 survived in ... s\nlast line", "last line"),
        ("...\nmiddle", "(the end of the output)"),
    ],
)
def test_a_wrong_figure_or_a_missing_line_is_caught(shown, mismatch):
    assert Command("", shown).mismatch("234 survived in 0.2 s\nmiddle\n\nlast line\n") == mismatch
