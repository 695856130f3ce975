"""All that a node has set its switch to, and what each setting follows from."""

from dataclasses import dataclass

from backhoe_agent.adjacency import Adjacencies
from backhoe_agent.departures import Departures
from backhoe_agent.detours import Hop
from backhoe_agent.knowledge import Failures
from backhoe_agent.rules import IndexedProgram
from backhoe_wdm.model.messages import Label
from backhoe_wdm.model.ports import Port, Table


@dataclass(slots=True)
class Settings:
    """A node's cross-connects, in the parts that they are worked out in."""

    rules: IndexedProgram | None  # the program that these follow; None after a restart
    failures: Failures | None  # and the failures
    home: Table
    moved: Table  # the cross-connects that stand in place of those of `home`, or beside them
    started: list[Label]  # the detours that the node heads
    departures: dict[str, Departures]
    landing: list[Hop]  # the detours that end here, lit
    regenerators: Table  # for each output that is fed through a pooled regenerator, which one
    marks: tuple[tuple[Port, str], ...]  # the trace label written on each marked output
    watches: tuple[Port, ...]  # the inputs whose trace label is read
    apart: bool  # what leaves on one link, or lands, has no bearing on the rest

    def copy(self, rules: IndexedProgram | None, failures: Failures | None) -> "Settings":
        """The same settings, said to follow from these. Its `moved` and `departures` are its own."""
        return Settings(
            rules,
            failures,
            self.home,
            self.moved.copy(),
            self.started,
            self.departures.copy(),
            self.landing,
            self.regenerators,
            self.marks,
            self.watches,
            self.apart,
        )

    def waits_on(self, link: str) -> bool:
        """Whether a detour waits for the neighbour on this link to confirm a release."""
        return link in self.departures and self.departures[link].waiting

    def input_of(self, out: Port) -> Port:
        """The input that feeds a connected output, before any pooled regenerator."""
        out = self.regenerators.get(out, out)
        return self.moved.get(out) or self.home[out]

    @property
    def landed(self) -> dict[str, tuple[str, ...]]:
        """The route of each detour that ends here, lit."""
        return {label.detour: label.walk.links for label, _, _, _ in self.landing}


BLANK = Settings(None, None, {}, {}, [], {}, [], {}, (), (), False)


def without_old_releases(settings: Settings, adjacencies: Adjacencies) -> Settings:
    """The settings as a new step finds them: a channel whose release has been confirmed is simply free."""
    fresh = settings
    for link, going in settings.departures.items():
        if going.releases:
            if fresh is settings:
                fresh = settings.copy(settings.rules, settings.failures)
            kept = fresh.departures[link] = going.copy()
            kept.releases = {
                port: one for port, one in going.releases.items() if not adjacencies.is_confirmed(link, one)
            }
    return fresh
