"""Who holds each fibre's channels, and how far backups can share them.

`need[fibre][risk]` is Li et al.'s `failneed` and Zhang et al.'s link vector: the channels that backups want on the
fibre if that one failure happens.
"""

import copy
import math
from operator import itemgetter

from controller.paths.graph import Graph, Path, Price, Risks
from wdm.network import Demand

SHARED = 1e-4
"""The papers' epsilon: the price of a hop that needs no new channel."""


def fibres_of(demand: Demand, path: Path) -> Path:
    return path if demand.one_way else (*path, *[fibre ^ 1 for fibre in path])


class Ledger:
    """Each channel of a fibre is working, lit by a detour, held for backups, or free."""

    def __init__(self, graph: Graph, mas: int | None = None) -> None:
        self.graph = graph
        self.mas = mas
        limits = (graph.network.link[fibre.link].channels for fibre in graph.fibres)
        self.free: list[float] = [math.inf if limit is None else limit for limit in limits]
        self.working = [0] * len(self.free)
        self.lit = [0] * len(self.free)
        self.held = [0] * len(self.free)
        self.sharers = [0] * len(self.free)  # backup lightpaths that cross the fibre
        self.need = [[0] * graph.risk_count for _ in self.free]
        # Until a one-way demand comes, the two fibres of a link have the same books and only one need be read.
        self.symmetric = True

    def copy(self) -> "Ledger":
        twin = copy.copy(self)
        twin.free, twin.working, twin.lit = self.free[:], self.working[:], self.lit[:]
        twin.held, twin.sharers, twin.need = self.held[:], self.sharers[:], [row[:] for row in self.need]
        return twin

    def wanted(self, fibre: int) -> int:
        """The channels to hold so that no single failure finds the fibre short, nor any channel is over-shared."""
        worst = max(self.need[fibre])
        return max(worst, -(-self.sharers[fibre] // self.mas)) if self.mas else worst

    def is_short(self, fibre: int) -> bool:
        return self.held[fibre] < self.wanted(fibre)

    def hold(self, fibre: int, channels: int) -> None:
        """Hold this many channels for backups, or as many as there are."""
        change = int(min(channels - self.held[fibre], self.free[fibre]))
        self.held[fibre] += change
        self.free[fibre] -= change

    def trim(self, fibres: Path | range) -> None:
        """Free the held channels that no backup wants."""
        for fibre in fibres:
            if (wanted := self.wanted(fibre)) < self.held[fibre]:
                self.hold(fibre, wanted)

    def work(self, demand: Demand, path: Path, sign: int = 1) -> None:
        """Book working channels, or with sign -1 free them."""
        self.symmetric &= not demand.one_way
        size = sign * demand.channels
        for fibre in fibres_of(demand, path):
            self.working[fibre] += size
            self.free[fibre] -= size

    def light(self, demand: Demand, path: Path, sign: int = 1) -> None:
        """Turn held channels (failing those, free ones) into a detour's, or with sign -1 turn them back."""
        self.symmetric &= not demand.one_way
        size = sign * demand.channels
        for fibre in fibres_of(demand, path):
            taken = min(size, self.held[fibre])
            self.lit[fibre] += size
            self.held[fibre] -= taken
            self.free[fibre] -= size - taken

    def reserve(self, demand: Demand, risks: Risks, backup: Path) -> None:
        """Enter a backup, and hold what it lacks as far as there is room."""
        size, held, mas = demand.channels, self.held, self.mas
        for fibre in fibres_of(demand, backup):
            row = self.need[fibre]
            self.sharers[fibre] += size
            most = -(-self.sharers[fibre] // mas) if mas else 0
            for risk in risks.numbers:
                row[risk] += size
                if row[risk] > most:
                    most = row[risk]
            if most > held[fibre]:
                self.hold(fibre, most)

    def withdraw(self, demand: Demand, risks: Risks, backup: Path) -> Path:
        """Strike a backup out. Its channels stay held until the fibres, which this returns, are trimmed."""
        size, fibres = demand.channels, fibres_of(demand, backup)
        for fibre in fibres:
            row = self.need[fibre]
            self.sharers[fibre] -= size
            for risk in risks.numbers:
                row[risk] -= size
        return fibres

    def fits(self, demand: Demand, path: Path) -> bool:
        return min(map(self.free.__getitem__, fibres_of(demand, path))) >= demand.channels

    def working_price(self, demand: Demand, avoid: int, *, or_held: bool = False) -> Price:
        """Hop count, over fibres with the demand's channels free, or if allowed free or held."""
        size, mask, weight, back = demand.channels, self.graph.mask, self.graph.weight, not demand.one_way
        room = [free + held for free, held in zip(self.free, self.held, strict=True)] if or_held else self.free

        def price(fibre: int) -> float:
            return math.inf if room[fibre] < size or room[fibre ^ back] < size or mask[fibre] & avoid else weight[fibre]

        return price

    def backup_price(self, demand: Demand, risks: Risks, cut: int) -> Price:
        """The share of the demand that a fibre must find new channels for (Li et al., 3.2; Zhang et al., Eq. 2)."""
        size, mas, avoid, mask, weight = demand.channels, self.mas, risks.mask | cut, self.graph.mask, self.graph.weight
        need, held, free, sharers = self.need, self.held, self.free, self.sharers
        # With a single index itemgetter gives no tuple, so the first comes twice.
        at_risk = itemgetter(risks.numbers[0], *risks.numbers) if risks.numbers else lambda _: (0,)

        def price(fibre: int) -> float:
            if mask[fibre] & avoid:
                return math.inf
            most = max(at_risk(need[fibre])) + size
            if mas and sharers[fibre] + size > most * mas:
                most = -(-(sharers[fibre] + size) // mas)
            extra = most - held[fibre]
            if extra <= 0:
                return SHARED * weight[fibre]
            return weight[fibre] * extra / size if extra <= free[fibre] else math.inf

        if demand.one_way or self.symmetric:
            return price
        return lambda fibre: price(fibre) + price(fibre ^ 1)
