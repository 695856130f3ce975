"""Runs Backhoe or its tests from a checkout, on a machine that has only Python.

    python3 quickstart.py run arpanet --cut 1:2    any backhoe command
    python3 quickstart.py test                     the quick tests; further arguments go to pytest

The first use makes `.venv` and installs into it. Later ones install again only if `pyproject.toml` has changed.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = str(VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))


def install(extras: str) -> None:
    stamp = VENV / f"installed{extras}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing Backhoe into {VENV} ...", file=sys.stderr)
    try:
        if not os.path.exists(PYTHON) or subprocess.run([PYTHON, "-m", "pip", "-V"], capture_output=True).returncode:
            venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
        # Compiling every module of every dependency would take longer than the install itself.
        pip = [PYTHON, "-m", "pip", "install", "--quiet", "--no-compile", "--editable", f"{ROOT}{extras}"]
        subprocess.run(pip, check=True, stdout=sys.stderr)
    except subprocess.CalledProcessError:
        sys.exit("error: the install failed. On Debian and Ubuntu, Python needs the package python3-venv.")
    stamp.write_text(wanted)


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("error: Backhoe needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        install("[test]")
        os.chdir(ROOT)
        command = [
            PYTHON,
            "-m",
            "pytest",
            "--numprocesses=auto",
            "--maxprocesses=8",
            "--dist=worksteal",
            *arguments[1:],
        ]
    else:
        install("")
        command = [PYTHON, "-P", "-m", "backhoe", *arguments]
    if os.name == "nt":
        sys.exit(subprocess.call(command))
    os.execv(PYTHON, command)


if __name__ == "__main__":
    main(sys.argv[1:])
