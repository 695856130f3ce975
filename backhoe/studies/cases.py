"""The failures that a sweep tries. Cases are numbered, so a million of them take no memory."""

import math
import random
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Literal, get_args

from backhoe_wdm.errors import BadInput, unknown
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.targets import Target
from backhoe_wdm.model.timing import Nanoseconds

Failures = Literal["single", "double", "simultaneous", "overlapping", "triple", "span", "node", "fibre", "disc"]

History = tuple[tuple[Target, ...], ...]
"""Cuts in the order made. Each is the targets that fail at one instant, and it settles before the next
unless its case has a gap."""

ONE_AFTER_ANOTHER = {"double": 2, "overlapping": 2, "triple": 3}
"""The kinds whose cases make so many cuts in turn. The others make one."""

LARGEST_BATCH = 256
MOST_CASES = 10_000_000


@dataclass(frozen=True)
class Cases:
    """The cases of one kind of failure among `targets`, or the sample of them that `numbers` lists.

    `sample` and `seed` are those that were asked for. The seed also orders the three cuts of a triple.

    Overlapping failures have `gaps`: for each target, the times after its cut at which to make a second. Each pair is
    also tried once the first has settled. The gaps follow from a plan, so there are none until `at_gaps` gives them.
    """

    failures: Failures
    targets: tuple[Target, ...]
    numbers: Sequence[int]
    sample: int | None = None
    seed: int = 0
    gaps: tuple[tuple[Nanoseconds, ...], ...] = ()

    @classmethod
    def of(
        cls,
        network: Network,
        failures: str | None,
        sample: int | None = None,
        seed: int = 0,
        radius: float | None = None,
    ) -> "Cases":
        """Return the network's cases of one kind, or `sample` of them drawn by `seed`. Discs need a `radius`.

        With no kind, they are the single failures: each link, and each span that links share.

        Raises `BadInput` for an unknown kind, a sample below 1, a radius that is missing or out of place, or more than
        `MOST_CASES`.
        """
        kinds: dict[str, Failures] = {kind: kind for kind in get_args(Failures)}
        if failures is not None and failures not in kinds:
            raise unknown("kind of failure", failures, kinds)
        if failures == "disc" and radius is None:
            raise BadInput("--failures disc needs --radius KM.")
        if failures != "disc" and radius is not None:
            raise BadInput("--radius goes only with --failures disc.")
        return cls.among(_targets(network, failures, radius), kinds[failures or "single"], sample, seed)

    @classmethod
    def among(
        cls, targets: tuple[Target, ...], failures: Failures, sample: int | None = None, seed: int = 0
    ) -> "Cases":
        """As `of`, for the given targets."""
        if sample is not None and not (isinstance(sample, int) and sample >= 1):
            raise BadInput(f"--sample must be a whole number, 1 or more, not {sample}.")
        return cls(failures, targets, (), sample, seed)._numbered()

    def at_gaps(self, gaps: tuple[tuple[Nanoseconds, ...], ...]) -> "Cases":
        """Return these overlapping failures with their `gaps`. Raises `BadInput` for more than `MOST_CASES`."""
        return replace(self, gaps=gaps)._numbered()

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def steps(self) -> int:
        """How many cuts a case makes one after another."""
        return ONE_AFTER_ANOTHER.get(self.failures, 1)

    @property
    def untried(self) -> int:
        """How many cases the sample leaves out."""
        return self._count - len(self)

    @property
    def shared_spans(self) -> int:
        """How many of the cases cut a shared span, beside those that cut one link."""
        return sum(self.targets[n].kind == "span" for n in self.numbers) if self.failures == "single" else 0

    def case(self, number: int) -> tuple[Target, ...]:
        """Return the targets of a case, in the order in which they are cut."""
        if self.failures in ("double", "overlapping"):
            first, second, _ = self._ordered_pair(number)
            return self.targets[first], self.targets[second + (second >= first)]
        if self.failures == "simultaneous":
            return tuple(self.targets[at] for at in _pair(number))
        if self.failures == "triple":
            order = random.Random(f"{self.seed} {number}").sample(_triple(number), 3)
            return tuple(self.targets[at] for at in order)
        return (self.targets[number],)

    def history(self, number: int) -> History:
        """Return the cuts of a case."""
        targets = self.case(number)
        return (targets,) if self.failures == "simultaneous" else tuple(zip(targets))

    def gap(self, number: int) -> Nanoseconds | None:
        """Return how long after a case's first cut its second comes. None if each cut settles."""
        if not self.gaps:
            return None
        first, _, gap = self._ordered_pair(number)
        return (*self.gaps[first], None)[gap]

    def gap_ms(self, number: int) -> float | None:
        """Return the same in ms, to the nanosecond, so that `--gap-ms` makes just this case again."""
        return None if (gap := self.gap(number)) is None else gap / 1_000_000

    def batches(self, done: int = 0) -> Iterator[Sequence[int]]:
        """Yield the numbers of the cases after the first `done`, in jobs for workers."""
        size = batch_size(len(self))
        return (self.numbers[start : start + size] for start in range(done, len(self), size))

    def _numbered(self) -> "Cases":
        numbers, sample = range(self._count), self.sample
        if (tried := min(sample or len(numbers), len(numbers))) > MOST_CASES:
            raise BadInput(
                f"{tried:,} {self.failures} failures are too many to try: the limit is {MOST_CASES:,}. "
                "Draw fewer with --sample N."
            )
        if sample is None or sample >= len(numbers):
            return replace(self, numbers=numbers)
        return replace(self, numbers=sorted(random.Random(self.seed).sample(numbers, sample)))

    @property
    def _count(self) -> int:
        if self.gaps:
            return self._firsts[-1]
        targets = len(self.targets)
        pairs = math.comb(targets, 2)
        counts = {"double": 2 * pairs, "overlapping": 2 * pairs, "simultaneous": pairs, "triple": math.comb(targets, 3)}
        return counts.get(self.failures, targets)

    @cached_property
    def _firsts(self) -> list[int]:
        """The number of the first case that begins with each target, and then the count of all."""
        return [0, *accumulate((len(self.targets) - 1) * (len(gaps) + 1) for gaps in self.gaps)]

    def _ordered_pair(self, number: int) -> tuple[int, int, int]:
        """Which target is first, which of the others is second, and which gap is between them."""
        if not self.gaps:
            return *divmod(number, len(self.targets) - 1), 0
        first = bisect_right(self._firsts, number) - 1
        return first, *divmod(number - self._firsts[first], len(self.gaps[first]) + 1)


def batch_size(cases: int) -> int:
    """Return how many of so many cases make one job: enough to be worth sending, and few enough to share out."""
    return max(1, min(LARGEST_BATCH, cases // 16))


def _targets(network: Network, failures: str | None, radius: float | None) -> tuple[Target, ...]:
    if radius is not None:
        from backhoe_wdm.model.discs import distinct_discs

        return tuple(Target.of_disc(x, y, radius) for x, y, _ in distinct_discs(network, radius))
    if failures == "span":
        return tuple(Target("span", span) for span in network.spans)
    if failures == "node":
        return tuple(Target("node", node) for node in network.node)
    if failures == "fibre":
        return tuple(Target.of_fibre(fibre) for link in network.links for fibre in link.fibres)
    shared = network.shared_spans if failures is None else ()
    return *(Target("link", link) for link in network.link), *(Target("span", span) for span in shared)


def _pair(number: int) -> tuple[int, int]:
    """The pair i < j whose number is i + C(j, 2)."""
    later = (1 + math.isqrt(1 + 8 * number)) // 2
    return number - math.comb(later, 2), later


def _triple(number: int) -> tuple[int, int, int]:
    """The triple i < j < k whose number is i + C(j, 2) + C(k, 3)."""
    last = int(math.cbrt(6 * number))  # never too large
    while math.comb(last + 1, 3) <= number:
        last += 1
    return *_pair(number - math.comb(last, 3)), last
