"""Reroutes backups so that they share more.

A fibre must hold the maximum of its link vector, and a maximum hides every near miss: the one-pass rule sees no cost
in filling a vector to the brim. So rip up each backup in turn and route it under a soft maximum, log-sum-exp, which
hardens round by round.
"""

import math
import random

from controller.paths.book import Book, Service
from controller.paths.graph import Path, Price
from controller.paths.ledger import fibres_of

ROUNDS = 20
FIRST_HARDNESS = 0.5
HARDENING = 1.15
_PER_HOP = 1e-6  # keeps a backup from wandering where sharing is free
_LARGEST_EXPONENT = 300.0


class _SoftMaximum:
    """The terms `exp(hardness * need)` of every fibre, scaled by the fibre's peak so that they cannot overflow."""

    def __init__(self, book: Book, hardness: float) -> None:
        self.book, self.ledger, self.hardness = book, book.ledger, hardness
        self.peak = self.ledger.held[:]
        self.terms: list[list[float]] = []
        for row, peak in zip(self.ledger.need, self.peak, strict=True):
            term = {need: self._exp(need - peak) for need in set(row)}
            self.terms.append([*map(term.__getitem__, row), 0.0])
        self.total = [0.0] * len(self.peak)
        self._update(tuple(range(len(self.peak))), ())

    def _exp(self, channels: float) -> float:
        return math.exp(max(-_LARGEST_EXPONENT, min(_LARGEST_EXPONENT, self.hardness * channels)))

    def _update(self, fibres: Path, risks: tuple[int, ...]) -> None:
        ledger = self.ledger
        for fibre in fibres:
            terms, need, peak = self.terms[fibre], ledger.need[fibre], self.peak[fibre]
            for risk in risks:
                terms[risk] = self._exp(need[risk] - peak)
            if ledger.mas:  # the limit on sharing acts as one more risk, which every backup adds to
                terms[-1] = self._exp(ledger.sharers[fibre] / ledger.mas - peak)
            self.total[fibre] = sum(terms)

    def _price(self, service: Service) -> Price:
        """How much the backup would raise each fibre's soft maximum."""
        demand, ledger, terms, total = service.demand, self.ledger, self.terms, self.total
        risks = self.book.graph.risks(service.in_use)
        hard = ledger.backup_price(demand, risks, self.book.cut)
        rise = self._exp(demand.channels) - 1
        crowding = self._exp(demand.channels / ledger.mas) - 1 if ledger.mas else 0.0
        avoid, mask, free, size = risks.mask | self.book.cut, self.book.graph.mask, ledger.free, demand.channels

        def price(fibre: int) -> float:
            if mask[fibre] & avoid or (free[fibre] < size and hard(fibre) == math.inf):
                return math.inf
            row = terms[fibre]
            share = rise * sum(map(row.__getitem__, risks.numbers)) + crowding * row[-1]
            return math.log1p(share / total[fibre]) + _PER_HOP

        if demand.one_way or ledger.symmetric:
            return price
        return lambda fibre: price(fibre) + price(fibre ^ 1)

    def reroute(self, name: str) -> None:
        book, service = self.book, self.book.services[name]
        demand, risks = service.demand, book.graph.risks(service.in_use).numbers
        book.set_backup(name, (), trim=True)
        self._update(fibres_of(demand, service.backup), risks)
        ends = book.graph.node[demand.source], book.graph.node[demand.target]
        backup = book.graph.shortest(*ends, self._price(service)) or service.backup
        book.set_backup(name, backup)
        self._update(fibres_of(demand, backup), risks)


def tighten(book: Book, draw: random.Random) -> None:
    """Leave the book with the best backups seen. No fibre may be short to begin with; none is at the end."""
    names = [service.demand.id for service in book if service.backup]
    if not names or book.ledger.mas == 1:
        return
    book.trim()
    unit = sum(book.services[name].demand.channels for name in names) / len(names)
    least, best = sum(book.ledger.held), dict(book.services)
    for round_ in range(ROUNDS):
        soft = _SoftMaximum(book, FIRST_HARDNESS * HARDENING**round_ / unit)
        draw.shuffle(names)
        for name in names:
            soft.reroute(name)
        if (held := sum(book.ledger.held)) < least:
            least, best = held, dict(book.services)
    replace_backups(book, {name: best[name].backup for name in names})


def replace_backups(book: Book, backups: dict[str, Path]) -> None:
    """Install backups that fit together, then shorten each where that costs no channel."""
    for name in backups:
        book.set_backup(name, ())
    book.trim()
    for name, backup in backups.items():
        book.set_backup(name, backup)
    for name, backup in backups.items():
        service, before = book.services[name], sum(book.ledger.held)
        book.set_backup(name, (), trim=True)
        book.set_backup(name, book.request(service).backup(service.in_use) or backup)
        if sum(book.ledger.held) > before:
            book.set_backup(name, backup, trim=True)
