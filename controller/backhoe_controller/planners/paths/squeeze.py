"""Takes spare channels away one at a time, and reroutes the backups that then overflow until all fit again.

An overflow that lasts grows dearer with each step, so that a backup will at last push others aside rather than stay.
That gets out of the corners in which rerouting one backup at a time has nothing more to gain. The weights of the
lower bound keep the search near the plans that could meet that bound.
"""

import math
import random
from collections.abc import Iterator

import numpy as np

from backhoe_controller.planners.paths.vectors import Floats, LinkVectors, Placement, down_columns

_PER_HOP = 0.01
_GUIDANCE = 30.0
_TRADE_EVERY = 3  # steps
_FORGET_EVERY = 50


class Squeeze:
    """Changes `vectors` and `choices`, the backups by the ids of their demands, as it goes. It does not know `mas`.

    `guide` holds the bound's weight for each cell of the link vectors, or is None.
    """

    def __init__(
        self, vectors: LinkVectors, choices: dict[str, Placement], guide: Floats | None, draw: random.Random
    ) -> None:
        self._vectors, self._choices, self._draw = vectors, choices, draw
        self._allowed = vectors.held()
        self._penalty = np.ones(vectors.need.shape)
        self._guide = _GUIDANCE * guide if guide is not None else np.zeros(vectors.need.shape)
        self._running: dict[int, list[str]] = {}  # the demands that run each risk
        for name, choice in choices.items():
            for risk in choice.load.risks.tolist():
                self._running.setdefault(risk, []).append(name)

    def steps(self) -> Iterator[bool]:
        """Take steps for ever. Yields True whenever all the backups fit, and False after each rerouting."""
        vectors, step = self._vectors, 0
        while True:
            overflows = np.flatnonzero(vectors.need > self._allowed)
            if not len(overflows):
                yield True
                self._allowed = vectors.held()
                self._allowed[(self._loss() / vectors.weight).argmin()] -= 1
                continue
            self._reroute(*divmod(int(overflows[self._draw.randrange(len(overflows))]), len(self._allowed)))
            self._penalty.reshape(-1)[overflows] += 1
            step += 1
            if not step % _TRADE_EVERY:
                self._trade()
            if not step % _FORGET_EVERY:
                self._penalty = 1 + 0.9 * (self._penalty - 1)
            yield False

    def _loss(self) -> Floats:
        """For each account, the penalty of the overflows that one channel fewer would bring."""
        loss = down_columns(self._penalty * (self._vectors.need >= self._allowed))
        loss[self._allowed == 0] = math.inf
        return loss

    def _trade(self) -> None:
        """Move a channel to the account that wants it most, from the one that would miss it least."""
        vectors = self._vectors
        gain = down_columns(self._penalty * (vectors.need > self._allowed))
        taker, loss = gain.argmax(), self._loss()
        loss[taker] = math.inf
        loss[vectors.weight < 0.999 * vectors.weight[taker]] = math.inf
        if gain[taker] > loss[giver := loss.argmin()]:
            self._allowed[taker] += 1
            self._allowed[giver] -= 1

    def _reroute(self, risk: int, account: int) -> None:
        vectors, choices = self._vectors, self._choices
        name = self._draw.choice([name for name in self._running[risk] if account in choices[name].accounts.tolist()])
        old = choices[name]
        load, size = old.load, old.load.demand.channels
        vectors.enter(old, -1)
        overflow = np.minimum(np.maximum(vectors.need.take(load.risks, axis=0) + (size - self._allowed), 0), size)
        prices = self._penalty.take(load.risks, axis=0) * overflow + size * self._guide.take(load.risks, axis=0)
        backup, _ = vectors.search(load, down_columns(prices) + _PER_HOP)
        if backup and backup != old.backup:
            choices[name] = vectors.choice(load, backup)
        vectors.enter(choices[name])
