"""A pool on a Dask cluster."""

import contextlib
import logging
import queue
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from typing import Any

from backhoe.studies.workers.pool import Function, Reply
from backhoe_wdm.errors import BadInput, Unreachable

_PATIENCE_SECONDS = 4  # for the scheduler to answer, at the start and after a broken connection
_LANES_A_THREAD = 4  # so that a worker has its next job at hand


class Cluster:
    """A `Pool` whose jobs the Dask scheduler at `address` places. Dask runs a job again if its worker dies.

    Raises `BadInput` if Dask is not installed or the address is malformed, and `Unreachable` if nothing answers there.
    """

    pinned = False

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise BadInput("--scheduler needs Dask: pip install 'backhoe-wdm[dask]'.") from None
        _check_address(address)
        self._address = address
        try:
            self._client = Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
        except OSError:
            raise Unreachable(f"no Dask scheduler answers at {address}.") from None
        except ValueError as error:
            raise BadInput(f"--scheduler {address}: {error}") from None
        self._functions: dict[int, tuple[Function, Any]] = {}  # each lane's last function, and its future
        self._running: dict[int, Any] = {}
        self._priority = 0
        self._done: queue.SimpleQueue[int] = queue.SimpleQueue()
        # Dask logs a traceback for each try at a lost scheduler. The loss is reported once, as `Unreachable`.
        self._logs = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched")]
        for log in self._logs:
            log.addFilter(self._has_no_traceback)
        with self._watching():
            threads = sum(self._client.nthreads().values())
        if not threads:  # no error, since an adaptive cluster starts workers only once there is work
            warnings.warn(f"the Dask scheduler at {address} has no workers. Waiting for one.", stacklevel=1)
        self.lanes = _LANES_A_THREAD * max(2, threads)

    def start(self, lane: int, function: Function, job: Any) -> None:
        """Submit the job. Lanes that run the same function share one copy of it on the cluster."""
        with self._watching():
            shared = next((future for known, future in self._functions.values() if known is function), None)
            if shared is None:
                # A task rather than scattered data, so that the scheduler can make it again if its worker dies.
                shared = self._client.submit(_Carrier(function), pure=False)
            self._functions[lane] = function, shared
            # Oldest first, because results are counted, and so saved, only in order.
            self._priority -= 1
            self._running[lane] = self._client.submit(_call, shared, _Carrier(job), pure=False, priority=self._priority)
            self._running[lane].add_done_callback(lambda _: self._done.put(lane))

    def finished(self) -> tuple[int, Any]:
        """Wait for any job. A client that has given its scheduler up calls nobody back, so it is looked at as well."""
        with self._watching():
            while True:
                try:
                    lane = self._done.get(timeout=0.5)
                    break
                except queue.Empty:
                    if self._client.status == "closed":
                        raise ConnectionError from None
            reply: Reply = self._running.pop(lane).result()()
        return lane, reply.unwrap()

    def close(self) -> None:
        """Leave the cluster, which drops this client's jobs."""
        with contextlib.suppress(OSError, CancelledError):
            self._client.close()
        for log in self._logs:
            log.removeFilter(self._has_no_traceback)

    def _has_no_traceback(self, record: logging.LogRecord) -> bool:
        return not record.exc_info

    @contextlib.contextmanager
    def _watching(self) -> Iterator[None]:
        """Jobs return their own errors, so whatever Dask raises is a fault of the cluster."""
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise Unreachable(f"lost the Dask scheduler at {self._address}.") from None
            cause = f"{type(error).__name__}: {error}".partition("\n")[0]
            raise Unreachable(f"the Dask cluster at {self._address} could not run a job: {cause}") from error


def _check_address(address: str) -> None:
    """Dask would try a malformed address for seconds. The error leaves it out, since it may hold a password."""
    from distributed.comm.addressing import parse_address, parse_host_port

    try:
        scheme, place = parse_address(address)
        sound = scheme == "inproc" or ("@" not in place and 0 < parse_host_port(place)[1] < 2**16)
    except (ValueError, TypeError):
        sound = False
    if not sound:
        raise BadInput("--scheduler takes a host and a port, with no login, such as tcp://127.0.0.1:8786.")


class _Carrier:
    """Keeps Dask from reading meaning into the tuples and strings inside a value."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __call__(self) -> Any:
        return self._value


def _call(function: Function, job: _Carrier) -> _Carrier:
    return _Carrier(Reply.of(lambda: function(job())))
