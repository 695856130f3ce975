"""The numbers of the channels that have one use, kept by fibre. A large plan has some hundred thousand of them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, count
from typing import Any, NamedTuple

from backhoe_controller.plan.lighting import Use
from backhoe_wdm.model.network import Fibre

Owner = tuple[Any, str, int]
"""A `Use` without its fibre: its role, its owner and its `nth`. All the hops of a route share one."""


class Run(NamedTuple):
    """One owner's channels along a route: `links[i]` leaves `nodes[i]`."""

    owner: Owner
    links: Sequence[str]
    nodes: Sequence[str]

    @classmethod
    def of(cls, use: Use) -> "Run":
        """Return the run of one channel."""
        return cls((use.role, use.owner, use.nth), (use.fibre.link,), (use.fibre.source,))

    def uses(self) -> list[Use]:
        """Return its channels."""
        role, owner, nth = self.owner
        return [Use(role, owner, fibre, nth) for fibre in map(Fibre, self.links, self.nodes)]


class FixedNumbers(Mapping[Use, int]):
    """The number of each use. Only a new one or a `draft` is edited.

    Attributes:
        by_fibre: For each fibre, the number of each owner's channel. A plain (link, node) finds a fibre too.
        taken: Those numbers again, as a bit mask for each fibre.
        edited: The fibres that it does not share with the one that it is a draft of.
    """

    def __init__(self) -> None:
        self.by_fibre: dict[tuple[str, str], dict[Owner, int]] = {}
        self.taken: dict[tuple[str, str], int] = {}
        self.edited: set[Fibre] = set()

    @classmethod
    def of(cls, numbers: Mapping[Use, int]) -> "FixedNumbers":
        """Return the numbers in this form, which they may have already."""
        if type(numbers) is cls:
            return numbers
        fixed = cls()
        for use, channel in numbers.items():
            fixed.add(use, channel)
        return fixed

    def __getitem__(self, use: Use) -> int:
        role, owner, fibre, nth = use
        return self.by_fibre[fibre][role, owner, nth]

    def __iter__(self) -> Iterator[Use]:
        for key, numbers in self.by_fibre.items():
            fibre = Fibre(*key)
            for role, owner, nth in numbers:
                yield Use(role, owner, fibre, nth)

    def __len__(self) -> int:
        return sum(map(len, self.by_fibre.values()))

    def in_order(self) -> tuple[int, ...]:
        """Return the numbers in the sorted order of their uses. Making the uses would take far more memory."""
        by_owner = defaultdict(list)
        for fibre in sorted(self.by_fibre):
            for (role, owner, _), channel in sorted(self.by_fibre[fibre].items()):
                by_owner[role, owner].append(channel)
        return tuple(chain.from_iterable(map(by_owner.__getitem__, sorted(by_owner))))

    def untaken(self, fibre: Fibre) -> Iterator[int]:
        """Return the numbers that no use has on a fibre, lowest first."""
        taken = self.taken.get(fibre, 0)
        if not taken & taken + 1:  # no gaps
            return count(taken.bit_length())
        return (channel for channel in count() if not taken >> channel & 1)

    def draft(self) -> "FixedNumbers":
        """Return a copy to edit. A fibre's numbers are copied only when they are first changed."""
        twin = FixedNumbers()
        twin.by_fibre, twin.taken = self.by_fibre.copy(), self.taken.copy()
        return twin

    def add(self, use: Use, channel: int) -> None:
        """Give a use its number."""
        self._own(use.fibre)[use.role, use.owner, use.nth] = channel
        self.taken[use.fibre] |= 1 << channel

    def remove(self, run: Run) -> None:
        """Free the numbers of a run."""
        for fibre in map(Fibre, run.links, run.nodes):
            channel = self._own(fibre).pop(run.owner)
            self.taken[fibre] &= ~(1 << channel)

    def fill(self, runs: Iterable[Run], free: Callable[[Fibre], Iterator[int]]) -> None:
        """Give each channel of the runs that has no number the next that is `free` on its fibre."""
        opened: dict[tuple[str, str], tuple[dict[Owner, int], Iterator[int]]] = {}
        for owner, links, nodes in runs:
            for key in zip(links, nodes, strict=False):
                if key not in opened:
                    fibre = Fibre(*key)
                    opened[fibre] = self._own(fibre), free(fibre)
                numbers, counter = opened[key]
                if owner not in numbers:
                    numbers[owner] = next(counter)
        for key, (numbers, _) in opened.items():
            self.taken[key] = sum(1 << channel for channel in set(numbers.values()))

    def _own(self, fibre: Fibre) -> dict[Owner, int]:
        if fibre not in self.edited:
            self.edited.add(fibre)
            self.by_fibre[fibre] = dict(self.by_fibre.get(fibre, ()))
            self.taken.setdefault(fibre, 0)
        return self.by_fibre[fibre]
