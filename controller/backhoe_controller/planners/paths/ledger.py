"""Who holds each fibre's channels, and how far backups can share them."""

import copy
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

from backhoe_controller.planners.paths.graph import Graph, Risks
from backhoe_wdm.model.fibre_graph import Path, Price
from backhoe_wdm.model.network import Demand

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

SHARED = 1e-4
"""The papers' epsilon: the price of a hop that needs no new channel."""

_UNLIMITED = 10**9

Count = TypeVar("Count", int, "NDArray[np.int64]")


def channels_for(sharers: Count, mas: int) -> Count:
    """Return the fewest channels on which so many backups fit, at `mas` to a channel. It takes a count, or an array."""
    return -(-sharers // mas)


@dataclass(slots=True, eq=False)
class Account:
    """One fibre's channels. Each is working, lit by a detour, held for backups, or free."""

    # For each risk, the channels that backups want here if it fails: Li's `failneed`, Zhang's link vector.
    need: list[int]
    free: int
    lit: int = 0
    held: int = 0
    sharers: int = 0  # backup lightpaths that cross the fibre

    def copy(self) -> "Account":
        """Return an account that can be changed without changing this one."""
        return Account(self.need[:], self.free, self.lit, self.held, self.sharers)


class ChannelLedger:
    """An account for every fibre. It counts channels, and does not name them.

    `mas` is the most backups that a spare channel may serve, on average over its fibre. A ledger that will hold no
    `backups` keeps no link vectors, which makes it quicker to copy.
    """

    def __init__(self, graph: Graph, mas: int | None = None, *, backups: bool = True) -> None:
        self.graph = graph
        self.mas = mas
        self.working = self.spare = 0  # channels, summed over fibres
        limits = (
            _UNLIMITED if link.channels is None else min(link.channels, _UNLIMITED) for link in graph.network.links
        )
        self.distinct = [Account([0] * (graph.risk_count if backups else 1), limit) for limit in limits]
        # Until a one-way demand comes, the two fibres of a link share one account, which halves the work.
        self.fibres_each = 2
        self.account = self._by_fibre()

    def _by_fibre(self) -> list[Account]:
        return [account for account in self.distinct for _ in range(self.fibres_each)]

    def copy(self) -> "ChannelLedger":
        """Return a ledger that can be changed without changing this one."""
        twin = copy.copy(self)
        twin.distinct = [account.copy() for account in self.distinct]
        twin.account = twin._by_fibre()
        return twin

    def split(self) -> None:
        """Give each fibre an account of its own."""
        if self.fibres_each == 2:
            self.account = self.distinct = [account.copy() for account in self.account]
            self.fibres_each = 1

    def numbers(self, demand: Demand, path: Path) -> Sequence[int]:
        """Return the places in `distinct` of the accounts that the demand's lightpaths would draw on."""
        if self.fibres_each == 2:
            return [fibre >> 1 for fibre in path]
        return path if demand.one_way else [fibre ^ back for fibre in path for back in (0, 1)]

    def along(self, demand: Demand, path: Path) -> list[Account]:
        """Return those accounts."""
        return [self.distinct[number] for number in self.numbers(demand, path)]

    def wanted(self, account: Account) -> int:
        """Return the channels to hold, so that no one failure finds the fibre short and none is over-shared."""
        worst = max(account.need)
        return max(worst, channels_for(account.sharers, self.mas)) if self.mas else worst

    def short(self, accounts: Iterable[Account] | None = None) -> list[Account]:
        """Return the accounts, of these or of all, that hold fewer channels than backups want."""
        return [one for one in (self.distinct if accounts is None else accounts) if one.held < self.wanted(one)]

    def hold(self, account: Account, channels: int) -> None:
        """Hold this many channels for backups, or as many as there are."""
        change = min(channels - account.held, account.free)
        account.held += change
        account.free -= change
        self.spare += change * self.fibres_each

    def trim(self, accounts: Iterable[Account] | None = None) -> None:
        """Free the held channels that no backup wants."""
        for account in self.distinct if accounts is None else accounts:
            if account.held not in account.need and (wanted := self.wanted(account)) < account.held:
                self.hold(account, wanted)

    def top_up(self, accounts: Iterable[Account] | None = None) -> None:
        """Hold what backups want, as far as there is room."""
        for account in self.short(accounts):
            self.hold(account, self.wanted(account))

    def work(self, demand: Demand, path: Path, sign: int = 1) -> None:
        """Book working channels, or with sign -1 free them."""
        if demand.one_way:
            self.split()
        size, account, both = sign * demand.channels, self.account, self.fibres_each == 1 and not demand.one_way
        for fibre in path:
            account[fibre].free -= size
            if both:
                account[fibre ^ 1].free -= size
        self.working += size * len(path) * (1 if demand.one_way else 2)

    def light(self, demand: Demand, path: Path, sign: int = 1) -> None:
        """Turn held channels (failing those, free ones) into a detour's, or with sign -1 turn them back."""
        size = sign * demand.channels
        for account in self.along(demand, path):
            self.hold(account, max(size, account.held))
            account.lit += size
            account.held -= size

    def reserve(self, demand: Demand, risks: Risks, backup: Path) -> None:
        """Enter a backup, and hold what it lacks as far as there is room."""
        size, mas = demand.channels, self.mas
        for account in self.along(demand, backup):
            need = account.need
            account.sharers += size
            most = channels_for(account.sharers, mas) if mas else 0
            for risk in risks.numbers:
                need[risk] += size
                if need[risk] > most:
                    most = need[risk]
            if most > account.held:
                self.hold(account, most)

    def withdraw(self, demand: Demand, risks: Risks, backup: Path) -> list[Account]:
        """Strike a backup out. Its channels stay held until the accounts, which this returns, are trimmed."""
        size, accounts = demand.channels, self.along(demand, backup)
        for account in accounts:
            need = account.need
            account.sharers -= size
            for risk in risks.numbers:
                need[risk] -= size
        return accounts

    def fits(self, demand: Demand, path: Path) -> bool:
        """Tell whether every fibre of the path has the demand's channels free."""
        size, account, back = demand.channels, self.account, not demand.one_way
        for fibre in path:  # noqa: SIM110 (quicker than all(), and run for every request)
            if account[fibre].free < size or account[fibre ^ back].free < size:
                return False
        return True

    def working_price(self, demand: Demand, avoid: int, *, or_held: bool = False) -> Price:
        """Price each fibre at its weight, if it is off the mask `avoid` and has the demand's channels free.

        With `or_held`, channels that are held for backups count as free.
        """
        size, mask, weight, two_way = demand.channels, self.graph.mask, self.graph.weight, not demand.one_way
        accounts = self.account

        def price(fibre: int) -> float:
            there, back = accounts[fibre], accounts[fibre ^ two_way]
            if there.free < size or back.free < size:
                fits = or_held and min(there.free + there.held, back.free + back.held) >= size
                return weight[fibre] if fits and not mask[fibre] & avoid else math.inf
            return math.inf if mask[fibre] & avoid else weight[fibre]

        return price

    def backup_price(self, demand: Demand, risks: Risks, cut: int) -> Price:
        """Price each fibre by the share of the demand that needs new channels (Li et al., 3.2; Zhang et al., Eq. 2).

        `risks` are those of the path to protect, and `cut` is a mask of links to keep off.
        """
        size, mas, avoid, mask, weight = demand.channels, self.mas, risks.mask | cut, self.graph.mask, self.graph.weight
        accounts, numbers = self.account, risks.numbers

        def price(fibre: int) -> float:
            if mask[fibre] & avoid:
                return math.inf
            account = accounts[fibre]
            need, most = account.need, 0
            for risk in numbers:  # twice as fast as max()
                if need[risk] > most:
                    most = need[risk]
            most += size
            if mas and account.sharers + size > most * mas:
                most = channels_for(account.sharers + size, mas)
            extra = most - account.held
            if extra <= 0:
                return SHARED * weight[fibre]
            return weight[fibre] * extra / size if extra <= account.free else math.inf

        if demand.one_way or self.fibres_each == 2:
            return price
        return lambda fibre: price(fibre) + price(fibre ^ 1)
