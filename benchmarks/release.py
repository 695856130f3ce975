"""Runs a script under this checkout's Python and under the release's, which `BACKHOE_RELEASE` names."""

import os
import subprocess
import sys
import tempfile


def release_python() -> str:
    """The Python of an environment that has the release to measure against. Ends the run if none is named."""
    if "BACKHOE_RELEASE" not in os.environ:
        sys.exit("set BACKHOE_RELEASE to the python of an environment that has the release; see docs/performance.md")
    return os.environ["BACKHOE_RELEASE"]


def environment(python: str) -> dict[str, str]:
    """The variables to run this Python with. `PYTHONPATH` may name the checkout, so the release gets none."""
    return os.environ | ({} if python == sys.executable else {"PYTHONPATH": ""})


def figures(python: str, script: str, *arguments: object) -> list[float]:
    """The numbers that a script prints. It runs in an empty folder, so that the release cannot import the checkout."""
    with tempfile.TemporaryDirectory() as elsewhere:
        command = [python, "-W", "ignore", "-c", script, *map(str, arguments)]
        return [
            float(figure) for figure in subprocess.check_output(command, cwd=elsewhere, env=environment(python)).split()
        ]
