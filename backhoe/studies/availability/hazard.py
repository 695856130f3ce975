"""How often cables are down.

Cables are cut independently, in proportion to their length, and repaired independently. One that is cut `odds` hours
for each hour that it is whole is down with probability odds / (1 + odds). So the probability that just one set of
cables is down is that of none being down, times the product of that set's odds.
"""

import math
import random
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Link, Network
from backhoe_wdm.model.targets import Target

HOURS_A_YEAR = 8760
MINUTES_A_YEAR = 60 * HOURS_A_YEAR
_MS_AN_HOUR = 3_600_000
_ROUNDING = 1e-12


@dataclass(frozen=True, slots=True)
class Hazard:
    """How often cable is cut, and how long a repair takes. Raises `BadInput` for a value out of range."""

    cuts_per_1000km: float = 2.13  # a year: Bellcore's figure for buried cable
    repair_hours: float = 12.0

    def __post_init__(self) -> None:
        for option, value in (("cuts-per-1000km", self.cuts_per_1000km), ("repair-hours", self.repair_hours)):
            if not (isinstance(value, int | float) and 0 <= value <= 1e6):
                raise BadInput(f"--{option} must be a number from 0 to a million, not {value}.")

    def odds(self, km: float) -> float:
        """Return the hours that a cable of this length is down for each hour that it is whole."""
        return self.cuts_per_1000km * km / 1000 * self.repair_hours / HOURS_A_YEAR

    def share_of_a_ms(self, cables_down: int) -> float:
        """Return the share of a state's time that one millisecond of recovery takes, each time a cut leads to it.

        Cuts lead to a state as often as repairs lead back from it, and any of its cables may be mended first.
        """
        return cables_down / (self.repair_hours * _MS_AN_HOUR) if self.repair_hours else 0.0


def cables(network: Network) -> dict[Target, float]:
    """Return what a backhoe can hit, with its length in km: each link where it runs alone, and each shared span.

    What the given `span_km` leave of a link's length is divided evenly among its other spans, and a shared span takes
    the least share that its links give it. The rest of a link is its own cable, so a duct adds nothing to its risk.
    """

    def share(link: Link) -> float:
        spans = set(link.spans)
        given = math.fsum(network.span_km.get(span, 0.0) for span in spans)
        return max(0.0, link.length - given) / len(spans.difference(network.span_km))

    shared = {
        span: network.span_km[span] if span in network.span_km else min(share(network.link[id]) for id in links)
        for span, links in network.shared_spans.items()
    }
    found = {}
    for link in network.links:
        alone = link.length - math.fsum(shared.get(span, 0.0) for span in set(link.spans))
        if alone > _ROUNDING * link.length or shared.keys().isdisjoint(link.spans):
            found[Target("link", link.id)] = alone
    return found | {Target("span", span): km for span, km in shared.items()}


class ManyDown:
    """The states in which `least` or more of the cables with these `odds` are down.

    Attributes:
        probability: Of all these states together.
    """

    LEAST = 3

    def __init__(self, odds: Sequence[float], least: int = LEAST) -> None:
        self._least = least
        # For each i, the probability that at least 0, 1, 2 and so on of the cables from i on are down. It is summed
        # up, and not left over from 1, which would lose a small probability to rounding.
        tails = [[1.0] + [0.0] * least]
        for one in reversed(odds):
            down, up, after = one / (1 + one), 1 / (1 + one), tails[-1]
            tails.append([1.0, *(down * after[n] + up * after[n + 1] for n in range(least))])
        tails.reverse()
        self.probability = tails[0][least]
        # The same, as minus its logarithm, and with all the cables before i up. It rises with i.
        all_up = list(accumulate(map(math.log1p, odds), initial=0.0))
        self._rarity = [
            [before - math.log(tail[n]) if tail[n] else math.inf for before, tail in zip(all_up, tails, strict=True)]
            for n in range(least + 1)
        ]

    def draw(self, chance: random.Random) -> list[int]:
        """Return the positions of the cables that are down, in a random order of cutting.

        Each state comes as often as it does in nature, given that enough are down. A draw skips from one cut
        cable to the next, so it costs little even in a large network. `probability` must be above 0.
        """
        down: list[int] = []
        at = 0
        while True:
            rarity = self._rarity[max(0, self._least - len(down))]
            at = bisect_right(rarity, rarity[at] + chance.expovariate(1), at)
            if at == len(rarity):
                chance.shuffle(down)
                return down
            down.append(at - 1)
