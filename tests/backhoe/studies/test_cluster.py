"""Each study gives on a Dask cluster what it gives here, even if a worker is killed in mid-run."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import warnings

import pytest

import backhoe
from backhoe.cli import run
from backhoe.formats import load_network
from backhoe.lab.design import Design
from backhoe.studies.availability.hazard import Hazard
from backhoe.studies.checkpoint import Checkpoint
from backhoe.studies.compare import compare_schemes
from backhoe.studies.sweep import sweep
from backhoe.studies.traffic import Traffic, run_traffic
from tests.mosquitto import free_port
from tests.support import plan_of

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*could not be lit")]
distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster():
    with distributed.LocalCluster(host="127.0.0.1", dashboard_address=None, n_workers=2, threads_per_worker=2) as made:
        yield made


def timeless(result):
    return result.to_json() | {"seconds": 0}


def a_sweep(**where):
    return sweep(plan_of("national", planner="shortest"), "double", **where)


def a_comparison(**where):
    schemes = ["none", "method1", "method3", "dedicated", "restoration"]
    design = Design("njlata", link_km=80)
    return compare_schemes(design, schemes, sample=150, hazard=Hazard(), warn=warnings.warn, **where)


def some_traffic(**where):
    return run_traffic(Traffic(load_network("cost239"), channels=8, requests=3000), range(20, 100, 10), **where)


@pytest.mark.parametrize("study", [a_sweep, a_comparison, some_traffic])
def test_a_cluster_that_loses_a_worker_gives_the_same_result(cluster, study):
    victims = [next(iter(cluster.workers.values())).pid]

    def kill_one(*_):
        if victims:
            os.kill(victims.pop(), signal.SIGKILL)

    spread = study(scheduler=cluster.scheduler_address, progress=kill_one)
    assert not victims
    assert timeless(spread) == timeless(study(workers=1))


def test_a_cluster_needs_no_copy_of_a_scheme_file(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # the workers stay where they were
    (tmp_path / "mine.py").write_text("from backhoe_controller.schemes.restoration import online, plan\n")
    for study in (
        lambda **where: backhoe.sweep("njlata", "mine.py", **where),
        lambda **where: backhoe.compare("njlata", ["method1", "mine.py"], sample=30, **where),
        lambda **where: backhoe.traffic("njlata", "mine.py", [10, 20], channels=4, requests=500, **where),
    ):
        assert timeless(study(scheduler=cluster.scheduler_address)) == timeless(study(workers=1))


def test_a_cluster_with_no_workers_is_waited_for_but_not_in_silence():
    with distributed.LocalCluster(host="127.0.0.1", dashboard_address=None, n_workers=0) as cluster:
        cluster.adapt(maximum=1)
        with pytest.warns(UserWarning, match="has no workers"):
            assert backhoe.sweep("njlata", scheduler=cluster.scheduler_address).survived == 23


def test_a_scheduler_that_does_not_answer_is_named():
    address = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(backhoe.Unreachable, match=address):
        backhoe.sweep("njlata", scheduler=address)


@pytest.mark.parametrize("place", ["u:secret@127.0.0.1:x", "secret@127.0.0.1:1", "127.0.0.1", "127.0.0.1:70000"])
def test_a_malformed_address_is_refused_before_any_connection(place, monkeypatch, capsys):
    monkeypatch.setattr(distributed, "Client", lambda *_, **__: pytest.fail("it has tried to connect"))
    assert run(["sweep", "njlata", "--scheduler", f"tcp://{place}"]) == 2
    error = capsys.readouterr().err
    assert "takes a host and a port" in error and "secret" not in error


@contextlib.contextmanager
def dask(*arguments):
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    with subprocess.Popen(
        [*command, "--dashboard-address", "127.0.0.1:0"], stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            assert any("Scheduler at" in line or "Registered to" in line for line in process.stderr)
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize(
    "study", ["sweep national --failures double", "compare national --scheme method3 --scheme none --sample 600"]
)
def test_losing_the_scheduler_is_exit_3_and_the_work_is_resumed(study, tmp_path, capfd, monkeypatch):
    port, note = free_port(), Checkpoint.note
    command, address = [*study.split(), "--json", "--workers", "1"], f"tcp://127.0.0.1:{port}"
    resume = ["--resume", str(tmp_path / "kept.json")]
    with dask("scheduler", "--port", str(port)) as scheduler, dask("worker", address, "--no-nanny", "--nthreads", "1"):
        notes = iter(range(12))
        monkeypatch.setattr(Checkpoint, "note", lambda *_: next(notes, None) is None and scheduler.kill())
        assert run([*command, *resume, "--scheduler", address]) == 3
    out, error = capfd.readouterr()
    assert out == "" and "Traceback" not in error
    assert f"lost the Dask scheduler at {address}. The work so far is saved" in error
    assert re.search(r'"cases": [1-9]', (tmp_path / "kept.json").read_text())
    monkeypatch.setattr(Checkpoint, "note", note)
    assert run([*command, *resume]) == run(command) == 0
    resumed, whole = (json.loads(line) | {"seconds": 0} for line in capfd.readouterr().out.splitlines())
    assert resumed == whole
