"""A time limit, counted in work so that the same seed gives the same plan on any machine."""

import time

_USUAL_SECONDS = 10.0


class Allowance:
    """What is left of `seconds` for planning on a network of so many `links`. Work is counted in path searches.

    On a slow machine the processor's clock ends the work, once it has taken `backstop` times the seconds.

    Attributes:
        patience: How hard to try, against the usual time limit. A method that could go on for ever scales with it.
        cells: How many cells of a matrix can be worked through in the time of one search.
    """

    def __init__(self, seconds: float, links: int, backstop: float = 2.0) -> None:
        self._each = each = 90e-6 + 0.6e-6 * links
        self.patience = min(seconds / _USUAL_SECONDS, 1e6)
        self.cells = each / 14e-9
        self._searches = seconds / each
        self._deadline = time.thread_time() + backstop * seconds

    @property
    def searches(self) -> int:
        """How many more searches there is time for."""
        return max(0, int(min(self._searches, 1e12))) if self.clock_allows() else 0

    def clock_allows(self, searches: float = 0) -> bool:
        """Whether the clock would not yet have struck after so many searches. A plan changes only if it would."""
        return time.thread_time() + searches * self._each < self._deadline

    def reserve(self, steps: int) -> None:
        """Bring the backstop forward, to leave time for steps that must follow. A step is about a microsecond."""
        self._deadline -= steps * 1e-6

    def spend(self, searches: float) -> None:
        """Charge for searches that had to be made, whatever was left."""
        self._searches -= searches

    def take(self, searches: float, keep: int = 0) -> bool:
        """Charge for these searches and return True, or return False if there is no time for them, or for `keep`."""
        if max(searches, keep) > self.searches:
            return False
        self._searches -= searches
        return True
