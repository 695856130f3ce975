"""How many copies of which cycles meet a set of needs on the least spare capacity.

A greedy plan comes first. The linear relaxation then says which cycles are worth having, and rounding it gives a good
plan where links carry many channels. The integer program needs only the cycles that could be part of a better one.
"""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Generic, Protocol

from backhoe_controller.capacity.solver import Solver, new_model
from backhoe_controller.planners.cycles.relaxation import Column, CycleRelaxation, Need
from backhoe_wdm.model.network import Fibre, Network

_GREEDY_ROUNDS = 12
_SEEDS_A_STEP = 3
_ENTERED_A_ROUND = 30
_FIRST_TRIED = 400
_DIVES = 30


class Candidates(Protocol[Need, Column]):
    """The cycles that may be laid, and what each would protect.

    Attributes:
        known: What one copy supplies, for each candidate met so far.
        complete: Whether `known` has every candidate that there is.
        unit: Every size is a multiple of this.
    """

    known: dict[Column, Counter[Need]]
    complete: bool
    unit: int

    def supply(self, column: Column) -> Counter[Need]:
        """Return the segments that one copy gives each need, and add the column to `known`."""

    def size(self, column: Column) -> int:
        """Return the channels that one copy takes."""

    def fibres(self, column: Column) -> list[Fibre]:
        """Return the fibres on which it takes them."""

    def shortest(self, seed: Need, worth: Mapping[Need, float], full: Collection[str]) -> list[Column]:
        """Return the shortest candidates that may meet `seed`, off the `full` links."""

    def grown(
        self, seed: Need, worth: Mapping[Need, float], full: Collection[str], draw: random.Random
    ) -> list[Column]:
        """Return `shortest`, and candidates grown from it to meet much of what is `worth` meeting."""

    def list_more(self) -> None:
        """Add to `known` the candidates that can be listed."""

    def promising(self, prices: Mapping[Need, float], full: Collection[str], draw: random.Random) -> Iterable[Column]:
        """Yield a few dozen candidates that may be worth more than their size at these prices."""


class Sizing(Generic[Need, Column]):
    """The search for the copies that meet as much of `need` as `room` allows, on the fewest channels."""

    def __init__(
        self,
        network: Network,
        candidates: Candidates[Need, Column],
        need: Mapping[Need, int],
        room: Mapping[Fibre, float],
        solver: Solver,
    ) -> None:
        self.candidates, self.need, self.room, self.solver = candidates, Counter(need), room, solver
        self._supply, self._size, self._fibres = candidates.supply, candidates.size, candidates.fibres
        self._draw = random.Random(solver.seed)
        # What a lightpath left uncovered costs: more than any plan's spare channels.
        self.penalty = 2 * len(network.nodes) * self.need.total() + 1

    def run(self, floor: int = 0) -> tuple[Counter[Column], int]:
        """Return the best copies found, and a bound on the `cost` of any plan made of the known candidates.

        It stops at once if its first plan has only `floor` spare channels, a number that no plan can beat.
        """
        best = self.greedy()
        if self.rank(best) == (0, floor):
            return best, floor
        for _ in range(_GREEDY_ROUNDS):
            if self.solver.left > 0.85:
                best = min(best, self.greedy(), key=self.rank)
        if self.solver.exhausted:
            return best, 0
        self.candidates.list_more()
        return self.improve(best)

    def unmet(self, copies: Mapping[Column, int]) -> Counter[Need]:
        """Return need less supply, negative where there is a surplus."""
        left = self.need.copy()
        for column, count in copies.items():
            for key, given in self._supply(column).items():
                left[key] -= given * count
        return left

    def rank(self, copies: Mapping[Column, int]) -> tuple[int, int]:
        """Return the need that the copies leave unmet, and their spare channels."""
        return (+self.unmet(copies)).total(), sum(self._size(column) * count for column, count in copies.items())

    def cost(self, copies: Mapping[Column, int]) -> int:
        """Return `rank` as one number."""
        short, spare = self.rank(copies)
        return short * self.penalty + spare

    def greedy(self, start: Mapping[Column, int] | None = None) -> Counter[Column]:
        """Return `start` with the cycles that it lacks: each the best for its size of a few grown from great needs.

        If the clock runs out, each need that is left simply gets copies of its shortest cycle.
        """
        copies = Counter(start or {})
        left, room = +self.unmet(copies), dict(self.room)
        limited = [fibre for fibre, free in room.items() if free < math.inf]
        for column, count in copies.items():
            for fibre in self._fibres(column):
                room[fibre] -= count

        def merit(column: Column) -> float:
            return sum(min(given, left[key]) for key, given in self._supply(column).items()) / self._size(column)

        while left:
            full = {fibre.link for fibre in limited if room[fibre] < 1}
            if hurried := not self.solver.seconds_left:
                seeds = [next(iter(left))]
                found = self.candidates.shortest(seeds[0], left, full)
            else:
                worth = {key: count**0.5 for key, count in left.items()}
                seeds = sorted(left, key=lambda key: -left[key] * self._draw.uniform(0.5, 1))[:_SEEDS_A_STEP]
                found = [column for seed in seeds for column in self.candidates.grown(seed, worth, full, self._draw)]
            self.solver.spend(len(room) // 2 + 15 * sum(map(self._size, found)) // self.candidates.unit)
            found = [c for c in found if merit(c) and all(room[fibre] >= 1 for fibre in self._fibres(c))]
            if not found:
                del left[seeds[0]]
                continue
            column = max(found, key=merit)
            used = [left[key] // given for key, given in self._supply(column).items() if left[key]]
            wanted = max(1, min(used), max(used) // (2 if hurried else 8))
            count = int(min(wanted, *(room[fibre] for fibre in self._fibres(column))))
            copies[column] += count
            for key, given in self._supply(column).items():
                left[key] -= given * count
                if left[key] <= 0:
                    del left[key]
            for fibre in self._fibres(column):
                room[fibre] -= count
        return self._trimmed(copies)

    def _trimmed(self, copies: Counter[Column]) -> Counter[Column]:
        """Without the copies that later cycles have made needless."""
        left = self.unmet(copies)
        for column in sorted(copies, key=self._size, reverse=True):
            supply = self._supply(column)
            needless = min([copies[column], *(max(0, -left[key]) // given for key, given in supply.items())])
            copies[column] -= needless
            for key, given in supply.items():
                left[key] += given * needless
        return +copies

    def improve(self, best: Counter[Column]) -> tuple[Counter[Column], int]:
        """Return a plan no worse than `best`, and a bound on the cost of any plan made of the known candidates."""
        if self.solver.exhausted:
            return best, 0
        master = CycleRelaxation[Need, Column](self.need, self.room, self.penalty, self.solver)
        excess = self.price(master, best)
        bound = master.value if min(excess.values(), default=0) > -1e-6 else -math.inf
        step = self.candidates.unit
        least = step * math.ceil(max(0, bound) / step - 1e-4)
        ranked = sorted(excess, key=excess.__getitem__)
        self._enter(master, ranked[:_FIRST_TRIED])
        for dive in range(_DIVES):
            if least < self.cost(best) and (not dive or self.solver.left > 0.35):
                best = min(best, self.greedy(master.dive(self._draw, self.cost(best))), key=self.rank)
        if least < (cost := self.cost(best)):
            useful = [column for column in ranked if bound + excess[column] <= cost - step + 1e-4]
            best, found = self._solve([*useful, *best], best)
            least = max(least, found)
        return best, least

    def _enter(self, master: CycleRelaxation[Need, Column], columns: Iterable[Column]) -> None:
        for column in columns:
            if column not in master:
                master.add(column, self._size(column), self._supply(column), self._fibres(column))

    def price(self, master: CycleRelaxation[Need, Column], entering: Iterable[Column]) -> dict[Column, float]:
        """Solve the relaxation by column generation, and return each known candidate's reduced cost.

        Unless the candidates are complete, more are grown where protection is dearest.
        """
        candidates, full = self.candidates, {fibre.link for fibre, free in self.room.items() if free < 1}
        while True:
            self._enter(master, entering)
            master.solve()
            worth = {key: price for key, price in master.prices.items() if price > 1e-9}
            if not candidates.complete and worth and self.solver.left > 0.6:
                for column in candidates.promising(worth, full, self._draw):
                    self._supply(column)
            excess = {
                column: master.excess(self._size(column), given, self._fibres(column) if master.tolls else ())
                for column, given in candidates.known.items()
            }
            self.solver.spend(sum(map(len, candidates.known.values())) // 6)
            entering = sorted((c for c in excess if excess[c] < -1e-6 and c not in master), key=excess.__getitem__)
            del entering[_ENTERED_A_ROUND:]
            if not entering or self.solver.left < 0.45:
                return excess

    def _solve(self, columns: Iterable[Column], start: Counter[Column]) -> tuple[Counter[Column], int]:
        """The integer program over some columns. Gives the best copies, and a bound on their cost."""
        if not self.solver.can_solve:
            return start, 0
        model = new_model()
        copies, supplied, taken = {}, defaultdict(list), defaultdict(list)
        for column in dict.fromkeys(columns):
            if supply := self._supply(column):
                copies[column] = model.new_int_var(0, max(self.need[key] for key in supply), "")
                model.add_hint(copies[column], start[column])
                for key, given in supply.items():
                    supplied[key].append(given * copies[column])
                for fibre in self._fibres(column):
                    if self.room[fibre] < math.inf:
                        taken[fibre].append(copies[column])
        unmet = +self.unmet(start)
        short = {key: model.new_int_var(0, count if unmet else 0, "") for key, count in self.need.items()}
        for key, count in self.need.items():
            model.add_hint(short[key], unmet[key])
            model.add(sum(supplied[key]) + short[key] >= count)
        for fibre, users in taken.items():
            model.add(sum(users) <= int(self.room[fibre]))
        model.minimize(sum(self._size(c) * n for c, n in copies.items()) + self.penalty * sum(short.values()))
        # The solver counts much less work than it does on rows as dense as these.
        answer = self.solver.solve(model, 0.5, cp_model_presolve=False, cut_level=0)
        if not answer.found:
            return start, 0
        found = +Counter({column: answer[count] for column, count in copies.items()})
        return min(found, start, key=self.rank), math.ceil(answer.bound - 1e-6)
