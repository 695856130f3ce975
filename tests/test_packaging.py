"""What a user installs, used away from the checkout."""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.support import need

ROOT = Path(__file__).parents[1]


# People in this field have modules of these names. Theirs must not stand in for Backhoe's, nor Backhoe's for theirs.
THEIRS = ("controller", "topologies", "wdm", "node_agent", "broker_config")
SCRIPT = f"""
import asyncio, json, multiprocessing, sys
import {", ".join(THEIRS)}
import backhoe

async def cut():
    async with backhoe.Lab("cost239") as lab:
        return await lab.cut("London:Paris")

if __name__ == "__main__":
    multiprocessing.set_start_method(sys.argv[1])
    swept = backhoe.sweep("arpanet", "method3", "double", workers=2)
    print(json.dumps([[module.OWNER for module in ({", ".join(THEIRS)})], asyncio.run(cut()).restored, swept.survived]))
"""


@pytest.fixture(scope="module")
def venv(tmp_path_factory):
    folder = tmp_path_factory.mktemp("venv")
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    return folder / "bin"


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_backhoe_works_beside_the_users_own_modules(venv, source, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)

    def call(program, *arguments):
        command = [venv / program, *arguments]
        return subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.PIPE, text=True).stdout

    if source == "wheel":
        call("pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", "dist", ROOT)
        (package,) = (tmp_path / "dist").glob("*.whl")
        assert {name.split("/")[0] for name in zipfile.ZipFile(package).namelist() if "dist-info" not in name} == {
            *("backhoe", "backhoe_agent", "backhoe_controller", "backhoe_wdm")
        }
    else:
        need("git")
        if not (ROOT / ".git").exists():
            pytest.skip("not a git checkout")
        package = f"git+{ROOT.as_uri()}"
    call("pip", "uninstall", "--quiet", "--yes", "backhoe-wdm")
    call("pip", "install", "--quiet", "--no-compile", package)

    for name in THEIRS:
        (tmp_path / f"{name}.py").write_text("OWNER = 'user'\n")
    (tmp_path / "script.py").write_text(SCRIPT)
    for start_method in ("fork", "spawn"):
        assert json.loads(call("python", "script.py", start_method)) == [["user"] * len(THEIRS), 1, 992]

    cuts = ("--cut", "Frankfurt:Koblenz", "--cut", "Giessen:Siegen")
    outcome = json.loads(call("backhoe", "run", "sndlib/germany50", "--scheme", "method3", *cuts, "--json"))
    assert (outcome["restored"], outcome["lost"]) == (2, 0)
    assert json.loads(call("python", "-m", "backhoe", "plan", "arpanet", "--json"))["working"] == 64

    call("backhoe", "examples")
    assert {"polite.py", "test_recovery.py"} <= {path.name for path in (tmp_path / "examples").iterdir()}
    call("backhoe", "scenario", "examples/two_cuts.yaml", "--virtual")
