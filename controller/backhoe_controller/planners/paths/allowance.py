"""A time limit, counted in work so that the same seed gives the same plan on any machine."""

from backhoe_controller.capacity.clock import IN_HAND, USUAL_SECONDS, Clock


class Allowance:
    """What is left of a `clock` for planning on a network of so many `links`. Work is counted in path searches.

    The clock ends the work sooner if it reaches `backstop` times its seconds, less those that are reserved.

    Attributes:
        patience: How hard to try, against the usual time limit. A method that could go on for ever scales with it.
        cells: How many cells of a matrix can be worked through in the time of one search.
    """

    def __init__(self, clock: Clock, links: int, backstop: float = 1 - IN_HAND) -> None:
        self._clock, seconds = clock, clock.seconds
        self._each = each = 90e-6 + 0.6e-6 * links
        self.patience = min(seconds / USUAL_SECONDS, 1e6)
        self.cells = each / 14e-9
        self._searches = seconds / each
        self._deadline = backstop * seconds

    @property
    def searches(self) -> int:
        """How many more searches there is time for."""
        return max(0, int(min(self._searches, 1e12))) if self.clock_allows() else 0

    def clock_allows(self, searches: float = 0) -> bool:
        """Whether the clock would not yet have struck after so many searches."""
        return self._clock.now + searches * self._each < self._deadline

    def reserve(self, steps: int) -> None:
        """Bring the backstop forward, to leave time for steps that must follow. A step is about a microsecond."""
        self._deadline -= steps * 1e-6

    def spend(self, searches: float) -> None:
        """Charge for searches that had to be made, whatever was left."""
        self._searches -= searches
        self._clock.charge(searches * self._each)

    def take(self, searches: float, keep: int = 0) -> bool:
        """Charge for these searches and return True, or return False if there is no time for them, or for `keep`."""
        if max(searches, keep) > self.searches:
            return False
        self.spend(searches)
        return True
