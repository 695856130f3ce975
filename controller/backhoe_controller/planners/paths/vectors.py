"""All the link vectors as one matrix, on which backups can be ripped up and rerouted many times over.

Only exact or correctly ordered arithmetic is left to numpy. Its `exp` and its sums along a row vary in the last digit
between processors and versions, and that would change which of two equal paths is taken.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from backhoe_controller.planners.paths.book import Book, Booking
from backhoe_controller.planners.paths.ledger import SHARED, channels_for
from backhoe_controller.routing.masks import bits
from backhoe_wdm.model.fibre_graph import Path, Price
from backhoe_wdm.model.network import Demand

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


class Load(NamedTuple):
    """A demand on one working path: what its backup must carry, when, and where it may not go."""

    demand: Demand
    working: Path
    risks: Integers
    barred: Integers  # fibres
    rows: Integers  # a column of the places in the flattened matrix at which its risks' rows begin


class Placement(NamedTuple):
    """A load on one backup."""

    load: Load
    backup: Path
    accounts: Integers  # the backup's
    cells: Integers  # its places in the flattened matrix: a row for each risk, and a column for each account


def each(function: Callable[[float], float], values: NDArray[Any]) -> Floats:
    """Apply one of `math`'s functions to every value of a row."""
    return np.fromiter(map(function, values.data), float, len(values))


class LinkVectors:
    """A copy of a book's channel counts, with a column for each account. Changing it does not change the book.

    Attributes:
        need: For each risk and account, the channels that backups want there if that risk fails.
        flat: The same cells in one row, which is quicker to index.
        sharers: For each account, the backup lightpaths that cross it.
        room: For each account, the most channels that it could hold for backups.
    """

    def __init__(self, book: Book) -> None:
        graph, ledger = book.graph, book.ledger
        self.graph, self.mas, self.fibres_each, self._cut = graph, ledger.mas, ledger.fibres_each, book.cut
        self.need = np.ascontiguousarray(np.array([one.need for one in ledger.distinct], np.int64).T)
        self.flat = self.need.reshape(-1)
        self.sharers = np.array([one.sharers for one in ledger.distinct], np.int64)
        self.room = np.array([one.held + one.free for one in ledger.distinct], np.int64)
        self.weight = np.array(graph.weight[:: self.fibres_each])
        self._numbers = ledger.numbers
        self._opposite = np.arange(len(graph.fibres)) ^ 1
        self._fibres_of: dict[int, list[int]] = {}  # by the bit of a risk or a link
        for fibre, mask in enumerate(graph.mask):
            for bit in bits(mask):
                self._fibres_of.setdefault(bit, []).append(fibre)

    def load(self, demand: Demand, working: Path) -> Load:
        """Describe a demand on a working path."""
        risks = self.graph.risks(working)
        barred = [fibre for bit in bits(risks.mask | self._cut) for fibre in self._fibres_of[bit]]
        numbers = np.array(risks.numbers, np.int64)
        return Load(demand, working, numbers, np.array(barred, np.int64), (numbers * len(self.room))[:, None])

    def accounts(self, demand: Demand, path: Path) -> Integers:
        """Return the columns that the demand's lightpaths draw on along a path."""
        return np.array(self._numbers(demand, path), np.int64)

    def choice(self, load: Load, backup: Path) -> Placement:
        """Describe a load on a backup."""
        accounts = self.accounts(load.demand, backup)
        return Placement(load, backup, accounts, load.rows + accounts)

    def enter(self, choice: Placement, sign: int = 1) -> Integers:
        """Enter a backup, or with sign -1 strike it out. Returns what its cells now hold."""
        size = sign * choice.load.demand.channels
        self.flat[choice.cells] = need = self.flat.take(choice.cells) + size
        if self.mas:
            self.sharers[choice.accounts] += size
        return need

    def held(self, accounts: Integers | None = None) -> Integers:
        """Return the channels that these accounts, or all, must hold."""
        need, sharers = self.need, self.sharers
        if accounts is not None:
            need, sharers = need.take(accounts, axis=1), sharers[accounts]
        return self._for_sharers(need.max(axis=0), sharers)

    def held_for(self, choice: Placement) -> Integers:
        """Return the channels that the accounts of a backup that is entered must hold for its risks alone."""
        return self._for_sharers(self.flat.take(choice.cells).max(axis=0, initial=0), self.sharers[choice.accounts])

    def wanted(self, load: Load) -> Integers:
        """Return the channels that each account would need for this load's risks, with its backup added there."""
        size = load.demand.channels
        most = self.need.take(load.risks, axis=0).max(axis=0, initial=0) + size
        return self._for_sharers(most, self.sharers + size)

    def _for_sharers(self, channels: Integers, sharers: Integers) -> Integers:
        return np.maximum(channels, channels_for(sharers, self.mas)) if self.mas else channels

    def cost(self, channels: Integers) -> float:
        """Return what it costs to hold these channels, one count for each account."""
        return float(np.cumsum((channels * self.weight).repeat(self.fibres_each))[-1])

    def new_channels_price(self, load: Load, held: Integers) -> Floats:
        """Return `ChannelLedger.backup_price` for every account at once, but for the limits that `search` applies."""
        extra = self.wanted(load) - held
        prices: Floats = np.where(extra <= 0, SHARED * self.weight, self.weight * extra / load.demand.channels)
        return prices

    def by_fibre(self, load: Load, prices: Floats) -> Floats:
        """Turn a price for each account into one for each fibre, with infinity where the backup may not go."""
        if self.fibres_each == 2:
            listed = prices.repeat(2)
        else:
            listed = prices.copy() if load.demand.one_way else prices + prices[self._opposite]
        listed[load.barred] = math.inf
        return listed

    def search(self, load: Load, prices: Floats) -> tuple[Path, Price]:
        """Return the cheapest backup that has room, or an empty path, and the price of each fibre."""
        if self.graph.has_limits:
            prices = np.where(self.wanted(load) > self.room, math.inf, prices)
        # A search reads too few of the prices to pay for a list.
        price = cast("Price", self.by_fibre(load, prices).data.__getitem__)
        return self.graph.cheapest(*self.graph.ends(load.working), price) or (), price


def admit_in_bulk(book: Book, demands: Sequence[Demand]) -> list[Demand]:
    """Do as `book.admit` does for each demand, and return those that it rejects. On a large network this is quicker.

    The book must have shared backups, no spectrum and no limit on `routes`. Under noise a demand takes the first pair
    that it finds, even if another would need fewer regenerators.
    """
    if any(demand.one_way for demand in demands):
        book.ledger.split()
    vectors, rejected = LinkVectors(book), []
    held = vectors.held()
    for demand in demands:
        load = vectors.load(demand, working) if (working := book.request(demand).working()) else None
        if load and (backup := vectors.search(load, vectors.new_channels_price(load, held))[0]):
            book.add(Booking(demand, load.working, backup, backup))
        elif book.admit(demand):
            load, backup = vectors.load(demand, book.bookings[demand.id].home), book.bookings[demand.id].backup
        else:
            rejected.append(demand)
            continue
        vectors.enter(choice := vectors.choice(load, backup))
        vectors.room[vectors.accounts(demand, load.working)] -= demand.channels
        held[choice.accounts] = np.maximum(held[choice.accounts], vectors.held_for(choice))
    return rejected


def down_columns(terms: Floats) -> Floats:
    """Return each column's sum, added from the top. Numpy would add a lone column in an order of its own."""
    lone = terms.shape[1] == 1
    sums: Floats = np.add.reduce(terms.repeat(2, axis=1), axis=0)[:1] if lone else np.add.reduce(terms, axis=0)
    return sums
