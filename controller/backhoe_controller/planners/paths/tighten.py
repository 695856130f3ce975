"""Reroutes backups so that they share more, and if asked working paths too."""

import math
import random
from collections.abc import Iterator

import numpy as np

from backhoe_controller.planners.paths.allowance import Allowance
from backhoe_controller.planners.paths.book import Book
from backhoe_controller.planners.paths.soft_maximum import SoftMaximum
from backhoe_controller.planners.paths.squeeze import Squeeze
from backhoe_controller.planners.paths.vectors import Floats, LinkVectors, Load, Placement
from backhoe_wdm.model.fibre_graph import Path, path_price

_ROUNDS, _FEWEST_ROUNDS = 20, 3
_SOFTEST, _HARDEST = 0.5, 7.0  # for a demand of the mean size
USUAL_SIZE = 2_500_000
"""Rounds x backups x links. Larger plans get fewer rounds."""
_JOINT_ROUTES = 6  # the working paths among which joint routing chooses, unless `routes` says how many
_DEAREST_STEP = 3  # in searches. A step goes through all the link vectors, so it does not pay on a large network.
_BETWEEN_LOOKS = 32  # backups between looks at the clock, which takes a system call
_FRUITLESS_STEPS = 2000  # of squeezing; fewer for a small plan


class Tightener:
    """Improves a copy of the book's backups within an allowance, and keeps the best that it has seen.

    No fibre may be short of spare channels to begin with, and none is at the end. The book is only trimmed.
    """

    def __init__(self, book: Book, draw: random.Random, allowance: Allowance) -> None:
        self._book, self._draw, self._allowance = book, draw, allowance
        book.ledger.trim()
        self.vectors = vectors = LinkVectors(book)
        self.choices = {
            b.demand.id: vectors.choice(vectors.load(b.demand, b.in_use), b.backup) for b in book if b.backup
        }
        self._order = list(self.choices)
        self._sizes = [choice.load.demand.channels for choice in self.choices.values()]
        self._workings: dict[str, list[Load]] = {}  # of the demands whose working path may move
        self._first_room = vectors.room.copy()
        self._least, self._best = self._cost(), dict(self.choices)

    def backups(self) -> dict[str, Path]:
        """Return the best backups, by the ids of their demands."""
        return {name: choice.backup for name, choice in self._best.items()}

    def workings(self) -> dict[str, Path]:
        """Return the working paths that go with the best backups."""
        return {name: choice.load.working for name, choice in self._best.items()}

    def _cost(self) -> float:
        """The cost of the spare, and of the working channels that moving working paths has added."""
        return self.vectors.cost(self.vectors.held() + self._first_room - self.vectors.room)

    def _keep_if_better(self, by: float = 0.0) -> bool:
        cost = self._cost()
        if better := cost < self._least - by:
            self._least, self._best = cost, dict(self.choices)
        return better

    def _return_to_best(self) -> None:
        for name, best in self._best.items():
            if (choice := self.choices[name]) is not best:
                self.vectors.enter(choice, -1)
                self._work(choice.load, -1)
                self._work(best.load)
                self.vectors.enter(best)
                self.choices[name] = best

    def _work(self, load: Load, sign: int = 1) -> None:
        if load.demand.id in self._workings:
            self.vectors.room[self.vectors.accounts(load.demand, load.working)] -= sign * load.demand.channels

    def _while_the_clock_allows(self) -> Iterator[str]:
        for done in range(0, len(self._order), _BETWEEN_LOOKS):
            if self._allowance.clock_allows():
                yield from self._order[done : done + _BETWEEN_LOOKS]

    def harden(self) -> None:
        """Rip up and reroute each backup in turn, for some rounds, under a soft maximum that hardens."""
        searches = sum(len(self._workings[name]) if name in self._workings else 1 for name in self._order)
        if not searches:
            return
        allowance, size = self._allowance, len(self._order) * len(self._book.graph.network.links)
        rounds = max(_FEWEST_ROUNDS, min(_ROUNDS, int(USUAL_SIZE * max(1.0, allowance.patience)) // size))
        # Time is kept for shortening, and after joint routing for the bound.
        rounds = min(
            rounds, allowance.searches // searches // 2 if self._workings else allowance.searches // searches - 1
        )
        for round_ in range(rounds):
            if not allowance.take(searches):
                break
            hardness = _SOFTEST * (_HARDEST / _SOFTEST) ** (round_ / (rounds - 1)) if rounds > 1 else _HARDEST
            soft = SoftMaximum(self.vectors, hardness / (sum(self._sizes) / len(self._sizes)), max(self._sizes))
            self._draw.shuffle(self._order)
            for name in self._while_the_clock_allows():
                self._reroute(name, soft)
            self._keep_if_better()
        self._return_to_best()

    def _reroute(self, name: str, soft: SoftMaximum) -> None:
        old = self.choices[name]
        soft.enter(old, -1)
        if name in self._workings:
            load, backup = self._cheapest_pair(old, soft)
        else:
            load, (backup, _) = old.load, self.vectors.search(old.load, soft.prices(old.load))
        if backup and (backup != old.backup or load is not old.load):
            self.choices[name] = self.vectors.choice(load, backup)
            soft.enter(self.choices[name])
        else:
            soft.put_back(old)

    def _cheapest_pair(self, old: Placement, soft: SoftMaximum) -> tuple[Load, Path]:
        """Choose among the demand's working paths, and move its working channels there."""
        vectors, demand = self.vectors, old.load.demand
        self._work(old.load, -1)
        least, best = math.inf, (old.load, old.backup)
        for load in self._workings[demand.id]:
            accounts = vectors.accounts(demand, load.working)
            cost = demand.channels * math.fsum(vectors.weight[accounts].tolist())
            if cost >= least or np.any(vectors.held(accounts) + demand.channels > vectors.room[accounts]):
                continue
            backup, price = vectors.search(load, soft.prices(load))
            cost += path_price(backup, price) / soft.hardness
            if backup and cost < least and self._as_easily_lit(old, load.working, backup):
                least, best = cost, (load, backup)
        self._work(best[0])
        return best

    def _as_easily_lit(self, old: Placement, working: Path, backup: Path) -> bool:
        count = self._book.graph.light.regenerators
        return count(working) <= count(old.load.working) and count(backup) <= count(old.backup)

    def free_working_paths(self) -> None:
        """From now on, let `harden` move each working path among the few shortest, unless its demand names it."""
        graph, count = self._book.graph, self._book.options.routes or _JOINT_ROUTES
        for name, (load, *_) in self.choices.items():
            if not load.demand.route and self._allowance.take(count * len(load.working) / 2):
                paths = graph.alternatives(*graph.ends(load.working), count)
                others = (self.vectors.load(load.demand, path) for path in paths if path != load.working)
                self._workings[name] = [load, *others]

    def squeeze(self, least: int, guide: Floats | None) -> bool:
        """Look for backups that fit into fewer channels, until that stops paying or they take only `least`.

        `guide` is as for `Squeeze`. Returns whether it found any. It does nothing with a limit on sharing, or on a
        very large network.
        """
        vectors, allowance, improved = self.vectors, self._allowance, False
        each = 1 + vectors.need.size / allowance.cells / 4
        if vectors.mas or not self.choices or each > _DEAREST_STEP * allowance.patience:
            return False
        fruitless = allowance.patience * min(len(self.choices) ** 2 / 10, _FRUITLESS_STEPS)
        left, trifle = fruitless, 1e-3 * float(vectors.weight.min())
        for fits in Squeeze(vectors, self.choices, guide, self._draw).steps():
            if fits and self._keep_if_better(trifle):
                left, improved = fruitless, True
            left -= 1
            if fits and vectors.held().sum() * vectors.fibres_each <= least:
                break
            if left < 0 or not allowance.take(each, keep=len(self._order)):
                break
        self._return_to_best()
        return improved

    def shorten(self) -> None:
        """Shorten each backup where that costs no channel."""
        if not self._allowance.take(len(self._order)):
            return
        vectors = self.vectors
        held = vectors.held()
        for name in self._while_the_clock_allows():
            old, kept = self.choices[name], held.copy()
            brimming = old.accounts[vectors.held_for(old) == held[old.accounts]]  # only these can come to hold less
            vectors.enter(old, -1)
            if len(brimming):
                held[brimming] = vectors.held(brimming)
            backup, _ = vectors.search(old.load, vectors.new_channels_price(old.load, held))
            new = vectors.choice(old.load, backup) if backup not in ((), old.backup) else old
            vectors.enter(new)
            held[new.accounts] = np.maximum(held[new.accounts], vectors.held_for(new))
            if new is not old and vectors.cost(held) > vectors.cost(kept):
                vectors.enter(new, -1)
                vectors.enter(old)
                new, held = old, kept
            self.choices[name] = new
        self._least, self._best = self._cost(), dict(self.choices)
