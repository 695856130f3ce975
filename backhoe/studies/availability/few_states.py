"""Lists every state with three or more cables down, for a network that has few enough."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, permutations

from backhoe.studies.availability.hazard import MINUTES_A_YEAR, ManyDown

ALL_ORDERS = 2100
"""States are cut in every order, from three cables upwards, for as long as that takes no more cases than this."""

_NEGLIGIBLE_MINUTES = 1e-9  # a year: 60 ns


@dataclass(frozen=True)
class FewStates:
    """The states with from three to `most` of so many `cables` down. States with more are too rare to count.

    Those with up to `every_order` cables are cut in every order. A larger one is cut once with each cable last.
    """

    cables: int
    most: int
    every_order: int

    @classmethod
    def of(cls, odds: Sequence[float], limit: int, all_orders: int = ALL_ORDERS) -> "FewStates | None":
        """Return the states of the cables with these odds, or None if they take more than `limit` cases."""
        count, most = len(odds), ManyDown.LEAST - 1
        while MINUTES_A_YEAR * ManyDown(odds, most + 1).probability > _NEGLIGIBLE_MINUTES:
            most += 1
            if cls(count, most, ManyDown.LEAST).cases > limit:
                return None
        deep = ManyDown.LEAST
        while deep < most and cls(count, deep + 1, deep + 1).cases <= all_orders:
            if cls(count, most, deep + 1).cases > limit:
                break
            deep += 1
        return cls(count, most, deep)

    @property
    def states(self) -> int:
        """How many there are."""
        return sum(math.comb(self.cables, size) for size in self._sizes)

    @property
    def cases(self) -> int:
        """How many orders of cutting are tried in all."""
        return sum(math.comb(self.cables, size) * self.orders(size) for size in self._sizes)

    def orders(self, size: int) -> int:
        """Return how many orders are tried of a state with so many cables down."""
        return math.factorial(size) if size <= self.every_order else size

    def listed(self) -> list[tuple[int, ...]]:
        """Return each case as the positions of its cables, in the order of cutting."""
        chance = random.Random(0)

        @cache  # so that each case is one cut more than some other
        def some_order(state: tuple[int, ...]) -> tuple[int, ...]:
            return state and ending(state, chance.choice(state))

        def ending(state: tuple[int, ...], last: int) -> tuple[int, ...]:
            return *some_order(tuple(cable for cable in state if cable != last)), last

        found: list[tuple[int, ...]] = []
        for size in self._sizes:
            for state in combinations(range(self.cables), size):
                found += permutations(state) if size <= self.every_order else (ending(state, last) for last in state)
        return sorted(found)

    @property
    def _sizes(self) -> range:
        return range(ManyDown.LEAST, self.most + 1)
