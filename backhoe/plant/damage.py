"""What is cut. Every cut, of a link, a span, a node or a disc, comes down to a set of fibres."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from backhoe_wdm.model.network import Fibre, Network
from backhoe_wdm.model.targets import Target


class Shift(NamedTuple):
    """The fibres that one command darkened, and those that it lit."""

    cut: list[Fibre]
    mended: list[Fibre]


class Damage:
    """The standing cuts of a network. Attributes are replaced and never edited."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._fibres_of = cache(lambda target: target.fibres(network))
        # Each of these has the step at which it was cut.
        self.faults: dict[Target, int] = {}
        self.dark: dict[Fibre, int] = {}
        self.down: dict[str, int] = {}  # the links with a dark fibre
        self.last_cut: dict[str, int] = {}  # the links that were down and are mended

    def cut(self, targets: Sequence[Target], step: int) -> Shift:
        """Add cuts. One that stands already keeps its step."""
        faults, dark, down, cut = self.faults.copy(), self.dark.copy(), self.down.copy(), []
        for target in targets:
            faults.setdefault(target, step)
            for fibre in self._fibres_of(target):
                if fibre not in dark:
                    dark[fibre] = step
                    down.setdefault(fibre[0], step)
                    cut.append(fibre)
        self.faults, self.dark, self.down = faults, dark, down
        return Shift(cut, [])

    def repair(self, targets: Sequence[Target]) -> Shift:
        """Take cuts away. A fibre stays dark while any other cut still covers it.

        Mending a link also mends its single fibres, and the spans that are its alone.
        """
        links = {(target.id,) for target in targets if target.kind == "link"}

        def mended(fault: Target) -> bool:
            return fault in targets or (fault.kind in ("span", "fibre") and fault.links(self._network) in links)

        faults = {fault: step for fault, step in self.faults.items() if not mended(fault)}
        # Mending one fibre of a link that was cut whole leaves the other cut.
        for fibre in (target.fibres(self._network)[0] for target in targets if target.kind == "fibre"):
            if (whole := Target("link", fibre.link)) in faults:
                (other,) = set(self._fibres_of(whole)) - {fibre}
                faults[Target.of_fibre(other)] = faults.pop(whole)
        return self.become(faults)

    def become(self, faults: Mapping[Target, int]) -> Shift:
        """Make these the standing cuts."""
        dark: dict[Fibre, int] = {}
        down: dict[str, int] = {}
        for fault, step in faults.items():
            for fibre in self._fibres_of(fault):
                dark.setdefault(fibre, self.dark.get(fibre, step))
                down.setdefault(fibre.link, self.down.get(fibre.link, step))
        shift = Shift([f for f in dark if f not in self.dark], [f for f in self.dark if f not in dark])
        if shift.mended:
            self.last_cut = self.last_cut | {link: step for link, step in self.down.items() if link not in down}
        self.faults, self.dark, self.down = dict(faults), dark, down
        return shift

    def lone_fibres(self) -> list[Fibre]:
        """The dark fibres whose opposite is lit."""
        if len(self.dark) == 2 * len(self.down):
            return []
        link = self._network.link
        return [
            fibre for fibre in self.dark if Fibre(fibre.link, link[fibre.link].other(fibre.source)) not in self.dark
        ]
