import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from backhoe.studies.workers import map_jobs
from backhoe_wdm.errors import BadInput, Unreachable


def test_results_come_in_the_order_of_the_jobs_from_several_processes():
    found = list(map_jobs(lambda n: (sum(range(n)), os.getpid()), [300_000, *range(100)], workers=3))
    assert [total for total, _ in found] == [sum(range(n)) for n in (300_000, *range(100))]
    assert len({pid for _, pid in found} - {os.getpid()}) == 3


def test_a_jobs_error_reaches_the_caller_with_the_place_where_it_arose():
    with pytest.raises(ZeroDivisionError) as raised:
        list(map_jobs(lambda n: 1 / n, [1, 0, 2], workers=2))
    assert "1 / n" in raised.value.__notes__[0]
    with pytest.raises(BadInput, match="--workers"):
        list(map_jobs(abs, [1], workers=0))


def test_a_worker_that_dies_is_reported():
    with pytest.raises(Unreachable, match="worker process died"):
        list(map_jobs(lambda n: n or os.kill(os.getpid(), signal.SIGKILL), [1, 0, 2], workers=2))


@pytest.mark.slow
def test_the_manuals_example_needs_no_main_guard_where_processes_are_spawned(tmp_path):
    (example,) = re.findall(r"```python\n(.*?)```", (Path(__file__).parents[3] / "docs/compare.md").read_text(), re.S)
    spawning = "import multiprocessing, os\nmultiprocessing.set_start_method('spawn')\ndel os.fork\n"
    two_cores = "import backhoe.studies.workers as workers\nworkers.cores = lambda: 2\nprint('started')\n"
    (script := tmp_path / "script.py").write_text(spawning + two_cores + example)
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("started") == 1 and "downtime_mean_minutes" in done.stdout and "backup cut" in done.stdout
