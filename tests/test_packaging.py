"""What a user installs, used away from the checkout."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import need

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
def test_the_wheel_and_a_git_url_each_run_the_main_job(tmp_path):
    need("git")
    if not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")

    def call(*command):
        return subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.PIPE, text=True).stdout

    call(sys.executable, "-m", "venv", "venv")
    pip, backhoe = tmp_path / "venv/bin/pip", tmp_path / "venv/bin/backhoe"
    call(pip, "wheel", "--quiet", "--no-deps", "--wheel-dir", "dist", ROOT)
    for source in (next((tmp_path / "dist").glob("*.whl")), f"git+{ROOT.as_uri()}"):
        call(pip, "install", "--quiet", "--no-compile", source)
        cuts = ("--cut", "Frankfurt:Koblenz", "--cut", "Giessen:Siegen")
        outcome = json.loads(call(backhoe, "run", "sndlib/germany50", "--scheme", "method3", *cuts, "--json"))
        assert (outcome["restored"], outcome["lost"]) == (2, 0)
        assert json.loads(call(backhoe, "plan", "arpanet", "--json"))["working"] == 64
        call(pip, "uninstall", "--quiet", "--yes", "backhoe-wdm")
