"""Random cuts and repairs under dynamic traffic. The agents recover from each, and the tracer judges it."""

import math
import random
from dataclasses import asdict, dataclass, replace
from heapq import heappop, heappush
from typing import Any

from backhoe.lab.virtual.lab import VirtualLab
from backhoe.plant.outcome import Outcome
from backhoe_controller.plan.online import Provisioner
from backhoe_wdm.model.targets import Target


@dataclass(slots=True)
class CutTally:
    """What the cuts of one load did."""

    cuts: int = 0
    affected: int = 0  # connections that a cut hit, summed over the cuts
    lost: int = 0  # those of them that were dark once the cut had settled
    misconnected: int = 0
    most_cuts_at_once: int = 0

    @property
    def restorability(self) -> float:
        """The share of the affected connections that were restored."""
        return 1 - self.lost / self.affected if self.affected else 1.0

    def to_json(self) -> dict[str, Any]:
        """Return the figures as plain data."""
        return asdict(self) | {"restorability": self.restorability}


class RandomCuts:
    """Cuts come as a Poisson process, each on a span, or with `failures` "fibre" on a fibre, that is whole.

    `rate` and the mean `repair_time` are in holding times, on which scale recovery takes no time.
    Between cuts the provisioner works alone, for speed. The nodes are brought up to date just before they are needed.
    """

    def __init__(
        self,
        provisioner: Provisioner,
        rate: float,
        repair_time: float,
        draw: random.Random,
        failures: str = "span",
        *,
        revertive: bool = True,
    ) -> None:
        self._rate, self._repair_time, self._draw = rate, repair_time, draw
        self._next_cut = math.inf
        self._repairs: list[tuple[float, Target]] = []
        plan = provisioner.plan()
        self.lab = VirtualLab(replace(plan, revertive=plan.revertive and revertive))
        self.lab.controller.share(provisioner)
        network = self.lab.network
        if failures == "fibre":
            self._targets = [Target.of_fibre(fibre) for link in network.links for fibre in link.fibres]
        else:
            self._targets = [Target("span", span) for span in network.spans]
        self.down: frozenset[str] = frozenset()  # the links with a dark fibre, which new requests keep off
        self.tally = CutTally()

    @property
    def next_time(self) -> float:
        """When the next cut or repair is due."""
        return min(self._next_cut, self._repairs[0][0]) if self._repairs else self._next_cut

    def start(self, now: float) -> None:
        """Draw the time of the next cut. There is none until this is called."""
        self._next_cut = now + self._draw.expovariate(self._rate)

    def step(self) -> None:
        """Make the cut or the repair that is due at `next_time`."""
        now, lab = self.next_time, self.lab
        if now < self._next_cut:
            self._note(lab.remove(None))
            self._note(lab.repair(heappop(self._repairs)[1]))
            return
        self.start(now)
        broken = {target for _, target in self._repairs}
        if whole := [target for target in self._targets if target not in broken]:
            self._note(lab.remove(None))
            target = self._draw.choice(whole)
            heappush(self._repairs, (now + self._draw.expovariate(1 / self._repair_time), target))
            outcome, tally = lab.cut(target), self.tally
            self._note(outcome)
            tally.cuts += 1
            tally.affected += outcome.affected
            tally.lost += outcome.affected - outcome.restored
            tally.most_cuts_at_once = max(tally.most_cuts_at_once, len(self._repairs))

    def _note(self, outcome: Outcome) -> None:
        self.down = frozenset(outcome.down)
        self.tally.misconnected += outcome.misconnected
