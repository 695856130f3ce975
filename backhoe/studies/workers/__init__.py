"""Runs independent jobs here, on this machine's cores, or on a Dask cluster. The results are the same either way."""

import multiprocessing
import os
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from itertools import chain, islice
from typing import Any, TypeVar

from backhoe.studies.workers.pool import Pool, ThisProcess
from backhoe_wdm.errors import BadInput

Job = TypeVar("Job")
Result = TypeVar("Result")

_AHEAD = 16  # results for each lane that may wait for an earlier one


def cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def open_pool(workers: int | None = None, scheduler: str | None = None, *, alone: bool = False) -> closing[Pool]:
    """Return a pool to use in a `with` block: the cluster at `scheduler`, or else `workers` processes.

    `workers=None` is one for each core. `alone` says that there is too little work to start a process for.
    Raises `BadInput` for fewer than one worker, and `Unreachable` for a silent scheduler.
    """
    if workers is not None and not (isinstance(workers, int) and workers >= 1):
        raise BadInput(f"--workers must be a whole number, 1 or more, not {workers!r}.")
    if scheduler:
        from backhoe.studies.workers.cluster import Cluster

        return closing(Cluster(scheduler))
    in_a_worker = multiprocessing.current_process().daemon  # which starts no pool of its own
    if alone or in_a_worker or (workers or cores()) == 1:
        return closing(ThisProcess())
    from backhoe.studies.workers.processes import Processes

    return closing(Processes(workers or cores()))


def map_jobs(
    function: Callable[[Job], Result], jobs: Iterable[Job], workers: int | None = None, scheduler: str | None = None
) -> Generator[Result, None, None]:
    """Yield `function(job)` for each job, in the order of the jobs, with only a few jobs in hand at a time.

    `function` goes to each worker once, so it may be an object that carries a plan and keeps a lab between jobs. It
    must pickle, and must not come from the script that is running. Raises as `open_pool` and `Pool.finished` do.
    """
    jobs = iter(jobs)
    first = list(islice(jobs, 2))
    with open_pool(workers, scheduler, alone=len(first) < 2) as pool:
        waiting = enumerate(chain(first, jobs))
        idle = list(range(pool.lanes))
        running: dict[int, int] = {}
        results: dict[int, Any] = {}
        due = 0
        while True:
            for place, job in islice(waiting, len(idle) if len(results) < _AHEAD * pool.lanes else 0):
                running[lane := idle.pop()] = place
                pool.start(lane, function, job)
            if due in results:
                yield results.pop(due)
                due += 1
            elif running:
                lane, result = pool.finished()
                results[running.pop(lane)] = result
                idle.append(lane)
            else:
                return
