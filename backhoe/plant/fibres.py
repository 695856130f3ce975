"""Which fibres carry light at this instant, and what the nodes at their ends see of that."""

from collections.abc import Collection, Iterable, Mapping

from backhoe_wdm.model.events import Light
from backhoe_wdm.model.link_reports import LinkState
from backhoe_wdm.model.network import Fibre, Network
from backhoe_wdm.model.timing import NEVER, Nanoseconds, Timing, ns

Flips = tuple[Nanoseconds, ...]
"""The times at which a fibre went dark, was lit, went dark again, and so on."""

ALWAYS_DARK: Flips = (-1,)


class Fibres:
    """A cut darkens a fibre at once. Once it is mended, light takes the fibre's delay to return.

    Attributes are replaced and never edited.
    """

    def __init__(self, network: Network, timing: Timing) -> None:
        self._network = network
        self._detect, self._process = ns(timing.detect_ms), ns(timing.process_ms)
        self.delay = {link.id: ns(timing.fibre_ms(link.length)) for link in network.links}
        self.dark: frozenset[Fibre] = frozenset()
        self.flips: Mapping[Fibre, Flips] = {}  # of each fibre that is dark, or has been in this step
        self.whole_since: Mapping[str, Nanoseconds] = {}  # of each link that has ever had a dark fibre
        self._returning: Mapping[Fibre, Nanoseconds] = {}
        self._shown: Mapping[tuple[str, str], tuple[LinkState, Nanoseconds]] = {}  # last to each end, and when

    @property
    def down(self) -> set[str]:
        """The links with a dark fibre."""
        return {fibre.link for fibre in self.dark}

    def begin_step(self) -> None:
        """Forget what is past."""
        self.flips = dict.fromkeys(self.dark, ALWAYS_DARK)

    def cut(self, now: Nanoseconds, fibres: Collection[Fibre]) -> list[Fibre]:
        """Darken these. Return those that were lit."""
        if self._returning:
            self._returning = {fibre: at for fibre, at in self._returning.items() if fibre not in fibres}
        return self._flip(now, [fibre for fibre in fibres if fibre not in self.dark])

    def mend(self, now: Nanoseconds, fibres: Iterable[Fibre]) -> list[Nanoseconds]:
        """Let light into these. Return the times at which `relight` must be called."""
        returning = {fibre: now + self.delay[fibre.link] for fibre in fibres}
        self._returning = {**self._returning, **returning}
        return sorted(set(returning.values()))

    def relight(self, now: Nanoseconds) -> list[Fibre]:
        """Return the fibres whose light has now come to their far end."""
        lit = [fibre for fibre, at in self._returning.items() if at <= now]
        self._returning = {fibre: at for fibre, at in self._returning.items() if at > now}
        return self._flip(now, lit)

    def lights(self, now: Nanoseconds, flipped: list[Fibre]) -> dict[tuple[str, Nanoseconds], Light]:
        """Return what each node sees of these changes, and when.

        Only the downstream end sees a fibre go dark. Its receiver then writes a remote defect indication on the
        opposite fibre, and if that is lit, the upstream end learns of the cut from it.
        """
        lights: dict[tuple[str, Nanoseconds], Light] = {}
        shown = dict(self._shown)
        for id in dict(flipped):
            link = self._network.link[id]
            for node, far in ((link.a, link.b), (link.b, link.a)):
                state: LinkState = (
                    "dark" if (id, far) in self.dark else "defect" if (id, node) in self.dark else "whole"
                )
                was, last = shown.get((node, id), ("whole", 0))
                if state != was:
                    at = max(last, now + self._detect + (0 if (id, far) in flipped else self._process + self.delay[id]))
                    shown[node, id] = (state, at)
                    lights.setdefault((node, at), Light({})).links[id] = state
        self._shown = shown
        return lights

    def _flip(self, now: Nanoseconds, fibres: list[Fibre]) -> list[Fibre]:
        self.dark = self.dark.symmetric_difference(fibres)
        self.flips = {**self.flips, **{fibre: (*self.flips.get(fibre, ()), now) for fibre in fibres}}
        down = self.down
        self.whole_since = {**self.whole_since, **{link: NEVER if link in down else now for link, _ in fibres}}
        return fibres
