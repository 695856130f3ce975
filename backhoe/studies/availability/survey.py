"""Chooses the states of the network whose losses are measured for downtime. Every scheme gets the same ones."""

import heapq
import math
import random
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, combinations
from statistics import fmean
from typing import Literal

from backhoe.studies.availability.few_states import ALL_ORDERS, FewStates
from backhoe.studies.availability.hazard import MINUTES_A_YEAR, Hazard, ManyDown, cables
from backhoe.studies.availability.intervals import most
from backhoe.studies.cases import Cases, History
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.targets import Target

Stratum = Literal["single", "pair", "splitting pair", "every many", "many", "splitting many"]
"""A kind of state: one cable down, two, or more; and whether it is set apart because it splits the network.

States with three or more are either all in "every many", or sampled in "many" and "splitting many".
"""
PAIRS: tuple[Stratum, ...] = ("pair", "splitting pair")
MANY: tuple[Stratum, ...] = ("every many", "many", "splitting many")

MOST_STATES = 100_000
FEW_CASES = 6000
"""States with three or more cuts are all tried if that takes no more cases. Ten cables never take more."""

FINER = ((512, 2048), (2048, 8192), (8192, 32_768))
"""The states and the pairs of each further survey, where a verdict is in doubt."""

_DRAWS_FOR_EACH_TRIED = 20


def check_states(states: int | None) -> None:
    """Raise `BadInput` if the number of states to try is out of range."""
    if states is not None and not (isinstance(states, int) and 2 <= states <= MOST_STATES):
        raise BadInput(f"--states must be a whole number from 2 to {MOST_STATES:,}, not {states}.")


@dataclass(frozen=True)
class Drawn:
    """The states that are tried of one stratum, and its share of the time with three or more cables down."""

    histories: tuple[History, ...]
    share: float

    @property
    def numbers(self) -> range:
        """The states' numbers, as for `Cases`."""
        return range(len(self.histories))

    def history(self, number: int) -> History:
        """Return the cuts that lead to a state."""
        return self.histories[number]


class DowntimeSurvey:
    """Every single cable, all ordered pairs or a `sample`, and all states with more cables down or some `states`.

    A good scheme loses traffic mostly where the cuts split the network, which a plain sample would often miss. So
    every pair that splits it is tried, and states that split it get half of the tries, however rare they are.
    `states=None` tries them all if they are few, and otherwise a number that adds little to the work on the pairs.

    Attributes:
        strata: The cases of each stratum. Single cuts come first.
        odds: Each cable's.
        sampled: Whether only some of the pairs are tried.
        splitting_pairs: Those that are tried in a stratum of their own. There are none unless pairs are sampled.
        other_pairs: How many other ordered pairs there are.
        many_minutes: The minutes a year with three or more cables down.
        few: Those states, if they are all tried.
        draws: If not, how many of them were drawn, to choose those that are tried.
    """

    def __init__(
        self, network: Network, hazard: Hazard, sample: int | None = None, seed: int = 0, states: int | None = None
    ) -> None:
        lengths = cables(network)
        targets = tuple(lengths)
        self.network, self.hazard, self._seed = network, hazard, seed
        self.odds: Mapping[Target, float] = {target: hazard.odds(km) for target, km in lengths.items()}
        self._whole = math.exp(-math.fsum(map(math.log1p, self.odds.values())))
        self._cuts, self._links = Cuts(network), {target: target.links(network) for target in targets}

        self.pairs, count = Cases.among(targets, "double", sample, seed), len(targets)
        self.sampled = len(self.pairs) < count * (count - 1)
        splitting = replace(self.pairs, numbers=self._splitting_numbers(targets) if self.sampled else ())
        self.splitting_pairs = frozenset(map(splitting.case, splitting.numbers))
        self.other_pairs = count * (count - 1) - len(splitting)
        tried = sum(self.pairs.case(n) in self.splitting_pairs for n in self.pairs.numbers) if splitting else 0
        self.other_pairs_tried = len(self.pairs) - tried

        many = ManyDown(list(self.odds.values()))
        self.many_minutes = MINUTES_A_YEAR * many.probability
        self.few: FewStates | None = None
        self.draws = 0
        self.strata: Mapping[Stratum, Cases | Drawn] = {
            "single": Cases.among(targets, "single"),
            "pair": self.pairs,
            "splitting pair": splitting,
            **self._many(many, states),
        }

    @property
    def states_tried(self) -> int:
        """How many states with three or more cables down are tried."""
        return self.few.states if self.few else sum(len(self.strata[s].numbers) for s in MANY if s in self.strata)

    def finer(self) -> "tuple[DowntimeSurvey, tuple[Stratum, ...]] | None":
        """Return the next larger survey of `FINER`, with the strata that it tries anew; or None if there is none."""
        few, tried = self.few, sum(len(self.strata[s].numbers) for s in MANY if s in self.strata)
        every_case = bool(few and few.every_order >= few.most)
        for states, pairs in FINER:
            more_pairs, more_states = self.sampled and pairs >= 2 * len(self.pairs), states >= 2 * tried
            if more_pairs or (more_states and not every_case):
                sample = max(pairs * more_pairs, len(self.pairs)) if self.sampled else None
                asked = states if more_states and not every_case else self._states
                larger = DowntimeSurvey(self.network, self.hazard, sample, self._seed, asked)
                groups = (PAIRS,) * more_pairs + (MANY,) * any(larger.strata.get(s) != self.strata.get(s) for s in MANY)
                if groups:
                    return larger, tuple(chain.from_iterable(groups))
        return None

    def minutes(self, down: Iterable[Target]) -> float:
        """Return the minutes a year for which just these cables are down."""
        return MINUTES_A_YEAR * self._whole * math.prod(self.odds[cable] for cable in down)

    def stands_for(self, stratum: Stratum, down: tuple[Target, ...]) -> float:
        """Return the minutes a year that one tried case stands for. Each order of its cuts is as likely as another."""
        if stratum == "single":
            return self.minutes(down)
        if stratum in PAIRS:
            if stratum == "splitting pair":
                return self.minutes(down) / 2
            return 0.0 if down in self.splitting_pairs else self.minutes(down) / 2 * self.pair_scale
        if self.few:
            return self.minutes(down) / self.few.orders(len(down))
        return self.drawn_minutes[stratum]

    @property
    def pair_scale(self) -> float:
        """How many of the `other_pairs` each one that is tried stands for."""
        return self.other_pairs / max(1, self.other_pairs_tried) if self.sampled else 1.0

    @cached_property
    def drawn_minutes(self) -> Mapping[Stratum, float]:
        """For each stratum of drawn states, the minutes a year that one of them stands for."""
        return {
            stratum: self.many_minutes * states.share / len(states.numbers)
            for stratum, states in self.strata.items()
            if isinstance(states, Drawn) and states.numbers and not self.few
        }

    @cached_property
    def pair_minutes(self) -> float:
        """The minutes a year with just two cables down."""
        odds = self.odds.values()
        return self.minutes(()) * (math.fsum(odds) ** 2 - math.fsum(one**2 for one in odds)) / 2

    @cached_property
    def heavy_pair_minutes(self) -> float:
        """The most that a tried pair stands for, of any set of pairs that is small enough for the sample to miss.

        It is their mean if they are the pairs that are down longest.
        """
        scale = self.pair_scale
        missed = math.ceil(most(0, 0, scale) / 2)  # each in both orders
        longest = heapq.nlargest(missed + 1, self.odds.values())
        # A pair is among the first `missed` only if the pairs of longer cables are not that many already.
        products = (a * b for at, a in enumerate(longest) for b in longest[at + 1 : at + 1 + missed // (at + 1)])
        minutes = self.minutes(()) * fmean(heapq.nlargest(missed, products)) / 2
        return minutes * max(1.0, math.sqrt(scale * (scale - 1)))

    def links(self, down: Iterable[Target]) -> set[str]:
        """Return the links that these cables carry."""
        return {link for cable in down for link in self._links[cable]}

    def splits(self, down: Iterable[Target]) -> bool:
        """Tell whether the loss of these cables separates any nodes."""
        return self._cuts.splits(self.links(down))

    def _many(self, many: ManyDown, states: int | None) -> dict[Stratum, Drawn]:
        self._states, targets, odds = states, tuple(self.odds), list(self.odds.values())
        # Where cuts are so common that a state has many, each state costs more, so fewer are drawn and tried.
        thrift = 3 / max(3, math.fsum(one / (1 + one) for one in odds))
        usual = max(32 if self.sampled else 128, len(self.pairs) // 16)
        tries = states or max(16, round(min(usual, 2000) * thrift))
        few = FewStates.of(odds, max(FEW_CASES, tries), max(ALL_ORDERS, tries))
        if few and (few.states <= tries or not (states or self.sampled)):
            self.few = few
            return {"every many": Drawn(tuple(tuple((targets[at],) for at in case) for case in few.listed()), 1.0)}
        self.draws = max(tries, round(tries * _DRAWS_FOR_EACH_TRIED * thrift**2))
        chance = random.Random(f"states {self._seed}")
        return self._choose([tuple(targets[at] for at in many.draw(chance)) for _ in range(self.draws)], tries)

    def _splitting_numbers(self, targets: Sequence[Target]) -> list[int]:
        """The ordered pairs that split the network other than at a bridge, which the single cuts account for."""
        place = {target: at for at, target in enumerate(targets)}
        if all(target.kind == "link" for target in targets):
            groups = ([Target("link", link) for link in group] for group in self._cuts.series)
            found = [pair for group in groups for pair in combinations(group, 2)]
        else:
            bridges = set(self._cuts.bridges)
            found = [pair for pair in combinations(targets, 2) if self._cuts.splits(self.links(pair) - bridges)]
        ordered = (order for a, b in found for order in ((place[a], place[b]), (place[b], place[a])))
        return sorted(first * (len(targets) - 1) + second - (second > first) for first, second in ordered)

    def _choose(self, drawn: Sequence[tuple[Target, ...]], tries: int) -> dict[Stratum, Drawn]:
        splitting: list[tuple[Target, ...]] = []
        others: list[tuple[Target, ...]] = []
        for state in drawn:
            (splitting if self.splits(state) else others).append(state)

        def some(states: list[tuple[Target, ...]], rivals: int) -> Drawn:
            tried = states[: max(tries // 2, tries - rivals)]
            # In order, so that states which begin with the same cuts share them.
            return Drawn(tuple(sorted(tuple(zip(state)) for state in tried)), len(states) / max(1, len(drawn)))

        return {"many": some(others, len(splitting)), "splitting many": some(splitting, len(others))}
