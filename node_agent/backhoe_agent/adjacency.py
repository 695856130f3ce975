"""A node's exchange of labels with its neighbours: what each has sent it, and what it has sent and had confirmed."""

from dataclasses import dataclass, field
from typing import NamedTuple

from backhoe_wdm.model.messages import Label, Labels, Release
from backhoe_wdm.model.program import SetupPlane

Session = tuple[str, SetupPlane]
"""A link and a plane. Each has its own list of labels, numbered in sequence."""


class Hearing(NamedTuple):
    """Who can be told of a change, as of the last resync."""

    signalling: bool = True  # whether that plane is on
    offline: frozenset[str] = frozenset()

    def reaches(self, label: Label) -> bool:
        """Whether every node on a signalled detour would hear of its release."""
        return self.signalling and self.offline.isdisjoint(label.walk.nodes)


ALL_HEAR = Hearing()


@dataclass(slots=True)
class Adjacencies:
    """The state of all of a node's sessions."""

    arriving: dict[Session, Labels] = field(default_factory=dict)  # the latest list from each
    # Labels whose fibre has just been cut, and that the far end is about to splice.
    held_over: tuple[Label, ...] = ()
    asking: tuple[Session, ...] = ()  # those whose sender waits for a release to be confirmed
    # The step and sequence of the last list that the neighbour confirmed.
    confirmed: dict[Session, tuple[int, int]] = field(default_factory=dict)
    sent: dict[Session, int] = field(default_factory=dict)  # the sequence of the last list sent

    def copy(self) -> "Adjacencies":
        """The same state, to be changed apart from this."""
        return Adjacencies(self.arriving.copy(), self.held_over, self.asking, self.confirmed.copy(), self.sent.copy())

    def take(self, message: Labels) -> tuple[Label, ...] | None:
        """Take a list in, and return the labels that it replaces. None if a later list has come already."""
        session = (message.link, message.plane)
        last = self.arriving.get(session)
        if last and (last.sequence >= message.sequence if last.step == message.step else last.step > message.step):
            return None
        self.arriving[session] = message
        if self.held_over:
            rejoined = {(label.detour, label.walk.links[label.hop :]) for label in message.labels}
            self.held_over = tuple(h for h in self.held_over if (h.detour, h.walk.links[h.hop :]) not in rejoined)
        if message.released_ms is not None and session not in self.asking:
            self.asking += (session,)
        if message.confirms:
            self.confirmed[session] = message.confirms
        return last.labels if last else ()

    def drop_dead(self, cut: dict[str, int]) -> None:
        """Forget the lists that came on a link before its cut: labels die with their fibre."""
        for session, said in [*self.arriving.items()]:
            if said.step <= cut.get(said.link, -1):
                del self.arriving[session]
                # The far end will splice these back in. Their onward hops are held until then, or for a hold-off.
                self.held_over += tuple([label for label in said.labels if label.handling.splice])

    def is_confirmed(self, link: str, release: Release) -> bool:
        """Whether the next node has heard the list that gave this channel up."""
        return self.confirmed.get((link, release.plane), (0, 0)) >= (release.step, release.sequence)
