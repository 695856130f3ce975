"""A smooth stand-in for the channels that each fibre must hold.

A fibre must hold the maximum of its link vector, and a maximum hides every near miss: the one-pass rule sees no cost
in filling a vector to the brim. A soft maximum, log-sum-exp, puts a price on that.
"""

import math

import numpy as np

from backhoe_controller.planners.paths.vectors import Floats, Integers, LinkVectors, Load, Placement, down_columns, each

_PER_HOP = 1e-6  # keeps a backup from wandering where sharing is free
_LARGEST_EXPONENT = 300.0
_MANY_RISKS = 200  # beyond this it is quicker to correct a column's sum than to add it up again
_SAFE_EXPONENT = 20.0  # beyond this such a correction would lose the sum's digits


def _exp(power: float) -> float:
    return math.exp(max(-_LARGEST_EXPONENT, min(power, _LARGEST_EXPONENT)))


class SoftMaximum:
    """The terms `exp(hardness * need)` of the link vectors, scaled by each one's peak so that they cannot overflow.

    While it is in use, backups must be entered through it. `largest` is the most channels that any demand has.
    """

    def __init__(self, vectors: LinkVectors, hardness: float, largest: int) -> None:
        self._vectors, self.hardness, self._peak = vectors, hardness, vectors.held()
        extent = int(self._peak.max()) + largest
        self._table = each(_exp, hardness * np.arange(-extent, 2 * extent + 1))
        self._place = extent - self._peak  # where each account's need of zero is in the table
        self._terms = self._table.take(vectors.need + self._place)
        self._flat = self._terms.reshape(-1)
        self._crowding = self._crowding_of(np.arange(len(self._peak))) if vectors.mas else 0.0 * self._peak
        self._total = down_columns(self._terms) + self._crowding
        self._corrects = len(self._terms) > _MANY_RISKS and hardness * largest < _SAFE_EXPONENT and not vectors.mas
        self._before: tuple[Floats, Floats] = (self._total, self._total)

    def _crowding_of(self, accounts: Integers) -> Floats:
        """The limit on sharing acts as one more risk, which every backup adds to."""
        shared = self._vectors.sharers[accounts] / (self._vectors.mas or 1)
        return each(_exp, self.hardness * (shared - self._peak[accounts]))

    def enter(self, choice: Placement, sign: int = 1) -> None:
        """Enter a backup, or with sign -1 strike it out."""
        vectors, accounts, cells = self._vectors, choice.accounts, choice.cells
        self._before = old, total = self._flat.take(cells), self._total[accounts]
        self._flat[cells] = new = self._table.take(vectors.enter(choice, sign) + self._place[accounts], mode="clip")
        if self._corrects:
            total = np.maximum(total - down_columns(old), 0) + down_columns(new)
        else:
            total = down_columns(self._terms.take(accounts, axis=1))
        if vectors.mas:
            self._crowding[accounts] = crowding = self._crowding_of(accounts)
            total += crowding
        self._total[accounts] = total

    def put_back(self, choice: Placement) -> None:
        """Enter the backup that was struck out last. This is quicker than `enter`."""
        if self._vectors.mas:
            self.enter(choice)
        else:
            self._vectors.enter(choice)
            self._flat[choice.cells], self._total[choice.accounts] = self._before

    def prices(self, load: Load) -> Floats:
        """Return how much the load's backup would raise each account's soft maximum, times the hardness."""
        size, mas = load.demand.channels, self._vectors.mas
        share = (_exp(self.hardness * size) - 1) * down_columns(self._terms.take(load.risks, axis=0))
        if mas:
            share += (_exp(self.hardness * size / mas) - 1) * self._crowding
        prices: Floats = self._vectors.weight * (each(math.log1p, share / self._total) + _PER_HOP)
        return prices
