"""What every pool of workers offers, and the pool that is only this process."""

import traceback
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from backhoe_wdm.errors import BackhoeError

Function = Callable[[Any], Any]


class Pool(Protocol):
    """Numbered lanes, each of which runs one job at a time."""

    lanes: int
    pinned: bool
    """Whether a lane is always the same process, so that what a function keeps between jobs is there for the next."""

    def start(self, lane: int, function: Function, job: Any) -> None:
        """Begin `function(job)` in an idle lane. The function is sent again only if it is not the lane's last one."""

    def finished(self) -> tuple[int, Any]:
        """Wait for any job, and return its lane and its result.

        Raises what the job raised, or `Unreachable` if the workers are lost.
        """

    def close(self) -> None:
        """Drop the jobs that are still running, and let the workers go."""


class ThisProcess:
    """A `Pool` of one lane, which does each job when its result is asked for."""

    lanes = 1
    pinned = True

    def start(self, lane: int, function: Function, job: Any) -> None:
        """Hold the job."""
        self._function, self._job = function, job

    def finished(self) -> tuple[int, Any]:
        """Do the job."""
        return 0, self._function(self._job)

    def close(self) -> None:
        """There is nothing to let go."""


class Reply(NamedTuple):
    """What a worker sends back. A job's own error travels as a value, to tell it from a fault of the workers."""

    result: Any = None
    error: Exception | None = None

    @classmethod
    def of(cls, work: Callable[[], Any]) -> "Reply":
        """Do the work, and keep what it returns or raises."""
        try:
            return cls(work())
        except Exception as error:
            if not isinstance(error, BackhoeError):
                error.add_note(f"In a worker:\n{traceback.format_exc()}")
            return cls(error=error)

    def unwrap(self) -> Any:
        """Return the result, or raise the error."""
        if self.error:
            raise self.error
        return self.result
