"""A pool of processes on this machine.

The pools of the standard library give a job to whichever process is free. Here the caller chooses the process, because
one that has built a lab for a plan should be given that plan's cases.
"""

import contextlib
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Iterator
from multiprocessing.connection import Connection, wait
from types import ModuleType
from typing import Any

from backhoe.studies.workers.pool import Function, Reply
from backhoe_wdm.errors import Unreachable

_DIED = "a worker process died. Try again with --workers 1."


class Processes:
    """A `Pool` with one process for each lane. A lane's process starts with its first job."""

    pinned = True

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        # Forking hands over the first function, and any lab that it holds, without copying. It is safe only on Linux.
        forks = sys.platform == "linux" and multiprocessing.get_start_method(allow_none=True) in (None, "fork")
        self._context: Any = multiprocessing.get_context("fork" if forks else "spawn")
        self._processes: list[multiprocessing.Process] = []
        self._pipes: dict[int, Connection] = {}
        self._functions: dict[int, Function] = {}

    def start(self, lane: int, function: Function, job: Any) -> None:
        """Send the job down the lane's pipe. The lane is idle, so its process is reading and this cannot block."""
        try:
            if lane not in self._pipes:
                self._launch(lane, function)
            self._pipes[lane].send((None if function is self._functions[lane] else function, job))
        except ConnectionError:
            raise Unreachable(_DIED) from None
        self._functions[lane] = function

    def finished(self) -> tuple[int, Any]:
        """Wait until a pipe has a reply, or has closed because its process died."""
        ready = wait(self._pipes.values())
        lane = next(lane for lane, pipe in self._pipes.items() if pipe in ready)
        pipe = self._pipes[lane] = self._pipes.pop(lane)  # to the back, so that no lane waits for ever
        try:
            reply: Reply = pipe.recv()
        except (EOFError, OSError):
            raise Unreachable(_DIED) from None
        return lane, reply.unwrap()

    def close(self) -> None:
        """End the processes."""
        for process in self._processes:
            process.kill()
        for process in self._processes:
            process.join()
        for pipe in self._pipes.values():
            pipe.close()

    def _launch(self, lane: int, function: Function) -> None:
        ours, theirs = self._context.Pipe()
        process = self._context.Process(target=_serve, args=(theirs, function), daemon=True)
        with theirs, _script_hidden() if self._context.get_start_method() == "spawn" else contextlib.nullcontext():
            process.start()
        self._processes.append(process)
        self._pipes[lane], self._functions[lane] = ours, function


@contextlib.contextmanager
def _script_hidden() -> Iterator[None]:
    """Keep a spawned process from running the user's script again, which is why scripts need a `__main__` guard.

    Workers run only Backhoe's code and schemes, so they need nothing from the script.
    """
    script = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


def _serve(pipe: Connection, function: Function) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    threading.Thread(target=_die_with_parent, daemon=True).start()

    def work() -> Any:
        nonlocal function
        new, job = pickle.loads(order)
        function = new or function
        return function(job)

    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            order = pipe.recv_bytes()
            pipe.send(Reply.of(work))


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
