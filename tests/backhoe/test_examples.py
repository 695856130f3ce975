import subprocess
import sys
from pathlib import Path

import pytest

from backhoe.cli import run

EXAMPLES = Path(__file__).parents[2] / "examples"
SCENARIOS = [str(path) for path in sorted(EXAMPLES.glob("*.yaml")) if "\nsteps:" in path.read_text()]


@pytest.mark.parametrize("place", [["--virtual"], pytest.param([], marks=pytest.mark.slow)], ids=["virtual", "live"])
def test_the_scenarios_pass(place, capsys):
    assert run(["scenario", *SCENARIOS, *place]) == 0
    assert capsys.readouterr().out.endswith(f"scenarios: {len(SCENARIOS)} passed, 0 failed\n")


@pytest.mark.slow
def test_the_tests_pass_with_the_installed_plugin():
    done = subprocess.run(
        [sys.executable, "-m", "pytest", EXAMPLES / "test_recovery.py"], capture_output=True, text=True
    )
    assert "4 passed" in done.stdout


@pytest.mark.slow
def test_the_script_shows_the_contrast():
    done = subprocess.run([sys.executable, EXAMPLES / "follow_a_cut.py"], capture_output=True, text=True, check=True)
    first, third, cycle = done.stdout.splitlines()
    assert ", 0 signalling" not in first and ", 0 signalling" in third
    assert cycle.endswith("switched: London, Paris")
