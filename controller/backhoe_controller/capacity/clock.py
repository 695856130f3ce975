"""The seconds that planning has taken. They are counted from the work done, unless the user gives a `time_limit`."""

import time

USUAL_SECONDS = 10.0
"""Without a `time_limit`, a scheme does the work that a usual machine does in about this time."""

IN_HAND = 0.05
"""The share of the seconds that is kept in hand, since no search stops at once."""


class Clock:
    """Tells how many of the `seconds` for one plan are gone.

    It is `real` only if there is a `time_limit`, and that is not to be `counted`. Otherwise it moves only when work is
    charged to it, so it reads the same at the same point of planning however slow or busy the machine is.
    """

    def __init__(self, time_limit: float | None, *, counted: bool = False) -> None:
        self.seconds = time_limit or USUAL_SECONDS
        self.real = time_limit is not None and not counted
        self._began = time.monotonic() if self.real else 0.0
        self._charged = 0.0

    @property
    def now(self) -> float:
        """The seconds since planning began."""
        return time.monotonic() - self._began if self.real else self._charged

    def charge(self, seconds: float) -> None:
        """Count work that takes a usual machine about so long."""
        self._charged += seconds
