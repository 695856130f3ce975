"""The plugin, as a user's own project meets it."""

import asyncio
import os
import socket
import subprocess
import sys

import pytest

from backhoe import Lab

TESTS = """
import pytest

pytestmark = [pytest.mark.asyncio, pytest.mark.lab("ring.txt")]

@pytest.mark.lab(scheme="dedicated")
async def test_passes(lab, lab_events):
    assert lab_events == []
    assert (await lab.cut("A:B")).down == ("A-B",)
    await lab.stop_role("C")

async def test_fails(lab):
    assert (await lab.cut("B:C")).lost == 1

@pytest.mark.lab("ring.txt", "none", signalling=False)
async def test_another_scheme(lab):
    assert ((await lab.cut("A:B")).lost, (await lab.state()).signalling) == (1, False)

@pytest.mark.lab("rnig.txt")
async def test_a_slip(lab):
    pass
"""


def pytest_in(folder, *options):
    (folder / "test_mine.py").write_text(TESTS)
    command = [sys.executable, "-m", "pytest", "-rs", "--strict-markers", *options]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout


def test_a_failed_test_prints_the_trace_and_a_slip_is_one_line(tmp_path):
    (tmp_path / "ring.txt").write_text("A B\nB C\nC A\n")
    said = pytest_in(tmp_path, "--lab-mode=virtual")
    assert "1 failed, 2 passed, 1 error" in said
    trace = said.split("Backhoe's messages and switches")[1]
    assert "cut B:C" in trace and "B sees loss of light on B-C" in trace and "switch      A: " in trace
    assert "cut A:B" not in trace
    assert 'rnig.txt: no such file. Did you mean "ring.txt"?' in said and "BadInput" not in said


@pytest.mark.slow
def test_the_broker_comes_from_the_environment_and_its_password_is_not_shown(tmp_path, monkeypatch):
    (tmp_path / "ring.txt").write_text("A B\nB C\nC A\n")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("BACKHOE_BROKER", f"mqtt://u:s3cret@127.0.0.1:{closed.getsockname()[1]}")
        said = pytest_in(tmp_path, "--showlocals")
    assert "4 errors" in said and "cannot reach the broker" in said and "s3cret" not in said


STRANGERS_PLUGIN = """
import pytest

@pytest.fixture
def lab(request):
    config = request.config
    return config.getoption("--lab-name"), config.getoption("--lab-mode"), config.getini("lab_mode")

def pytest_addoption(parser):
    parser.addoption("--lab-name", default="chemistry")
    parser.addoption("--lab-mode", type=int, default=1)
    parser.addini("lab_mode", "wet or dry")
"""


@pytest.mark.parametrize(
    ("file", "options", "expected"),
    [
        ("stranger.py", ["-p", "stranger", "--lab-name", "optics", "--lab-mode=3"], ("optics", 3, "wet")),
        pytest.param("conftest.py", ["--lab-name=optics"], ("optics", 1, "wet"), marks=pytest.mark.slow),
        pytest.param("deep/conftest.py", [], ("chemistry", 1, "wet"), marks=pytest.mark.slow),
    ],
)
def test_a_project_with_the_same_names_of_its_own_is_left_alone(tmp_path, file, options, expected):
    (tmp_path / "deep").mkdir()
    (tmp_path / file).write_text(STRANGERS_PLUGIN)
    (tmp_path / "pytest.ini").write_text("[pytest]\nlab_mode = wet\nfilterwarnings = error:::backhoe\n")
    (tmp_path / "deep/test_theirs.py").write_text(f"def test_theirs(lab):\n    assert lab == {expected!r}\n")
    python = os.environ.get("BACKHOE_TEST_PYTHON", sys.executable)  # .ci/brokers names one that has pytest 7
    done = subprocess.run([python, "-m", "pytest", *options], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "1 passed" in done.stdout and "backhoe" in done.stdout.split("plugins:")[1].splitlines()[0]


@pytest.mark.slow
async def test_the_same_tests_run_against_a_running_lab(tmp_path, mosquitto):
    (tmp_path / "ring.txt").write_text("A B\nB C\nC A\n")
    async with Lab(tmp_path / "ring.txt", "dedicated", broker=mosquitto, name="plugin") as lab:
        await lab.cut("C:A")
        options = ["--lab-mode=stack", "--lab-broker", mosquitto, "--backhoe-name=plugin"]
        said = await asyncio.to_thread(pytest_in, tmp_path, *options)
        assert "1 failed, 1 passed, 1 skipped, 1 error" in said
        assert 'the running lab "plugin" has the scheme dedicated, not none' in said
        assert (await lab.state()).cuts == ()


def test_the_plugin_loads_nothing_else_of_the_project():
    code = "import sys, backhoe.pytest_plugin; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    roots = ("backhoe", "pydantic", "aiomqtt")
    assert [module for module in sorted(modules) if module.startswith(roots)] == ["backhoe", "backhoe.pytest_plugin"]
