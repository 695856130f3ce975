"""The lists of labels that a node sends its neighbours, and its side of the handshake that releases a channel."""

from backhoe_agent.adjacency import Adjacencies, Hearing, Session
from backhoe_agent.departures import NONE, Departures
from backhoe_agent.knowledge import Failures
from backhoe_agent.rules import IndexedProgram
from backhoe_wdm.model.messages import Label, Labels, Message, Release
from backhoe_wdm.model.program import SetupPlane


class Sender:
    """Sends what one message calls for, by adding it to `sends`. `ms` is the time of that message."""

    __slots__ = ("adjacencies", "failures", "hearing", "ms", "rules", "sends", "step")

    def __init__(
        self,
        rules: IndexedProgram,
        failures: Failures,
        adjacencies: Adjacencies,
        hearing: Hearing,
        step: int,
        ms: float,
        sends: list[Message],
    ) -> None:
        self.rules = rules
        self.failures = failures
        self.adjacencies = adjacencies
        self.hearing = hearing
        self.step = step
        self.ms = ms
        self.sends = sends

    def send(self, session: Session, going: Departures, news: int) -> None:
        """Send the neighbour the whole list for this session, of which `news` are set-ups and releases."""
        (link, plane), labels, latest_ms = session, going.labels, 0.0
        for label in labels:
            if label.handling.plane != plane:
                labels = _on(plane, going)
            elif label.ms > latest_ms and label.step == self.step:
                latest_ms = label.ms
        self.post(link, plane, going, labels, latest_ms, news)

    def post(
        self, link: str, plane: SetupPlane, going: Departures, labels: tuple[Label, ...], latest_ms: float, news: int
    ) -> None:
        """As `send`, given the plane's labels and their latest time. Nothing goes if the plane or link is down."""
        session, adjacencies, rules = (link, plane), self.adjacencies, self.rules
        if adjacencies.asking:
            adjacencies.asking = tuple([other for other in adjacencies.asking if other != session])
        neighbour = rules.neighbours.get(link)
        if not neighbour or link in self.failures.seen or not (self.hearing.signalling or plane == "inband"):
            return
        adjacencies.sent[session] = sequence = adjacencies.sent.get(session, 0) + 1
        delay = rules.handling_ms[plane] + neighbour.delay_ms
        ms = self.ms + delay
        if latest_ms > ms:
            ms = latest_ms
        said = Labels(plane, rules.node, neighbour.node, self.step, ms, link, sequence, labels, news)
        if going.releases:
            ours = {release for release in going.releases.values() if release.plane == plane}
            if not all(adjacencies.is_confirmed(link, release) for release in ours):
                said.released_ms = delay + max(release.ms if release.step == self.step else 0.0 for release in ours)
        if (asked := adjacencies.arriving.get(session)) and asked.released_ms is not None:
            said.confirms = (asked.step, asked.sequence)
        self.sends.append(said)

    def pass_on(self, link: str, going: Departures, last: Departures) -> None:
        """Tell the next node of whatever differs from the `last` departures."""
        if going.labels != last.labels:
            planes = {label.handling.plane for label in going.labels + last.labels}
            for plane in sorted(planes):
                if len(planes) == 1 or _on(plane, going) != _on(plane, last):
                    self.send((link, plane), going, going.news.get(plane, 0))
        if going.waiting and not last.waiting:  # the answer to an earlier step's release may have been lost
            for plane in sorted({release.plane for release in going.releases.values() if release.step < self.step}):
                self.send((link, plane), going, 0)

    def send_all(self, departures: dict[str, Departures]) -> None:
        """Send every list again. An empty one matters too: the neighbour may have missed a release."""
        in_use = ((link, label.handling.plane) for link, going in departures.items() for label in going.labels)
        owed = ((link, release.plane) for link, going in departures.items() for release in going.releases.values())
        for session in dict.fromkeys((*self.adjacencies.sent, *in_use, *owed)):
            self.send(session, departures.get(session[0], NONE), 0)

    def confirm(self, departures: dict[str, Departures]) -> None:
        """Answer the neighbours that wait to hear of a release, and have not just been sent a list."""
        for session in self.adjacencies.asking:
            self.send(session, departures.get(session[0], NONE), 0)

    def release(self, link: str, label: Label) -> Release:
        """The release of an outgoing label's channels, timed by the word that brought it about."""
        plane, (learned_in, ms) = label.handling.plane, self.failures.learned
        told = self.adjacencies.arriving.get((label.walk.links[label.hop - 2], plane)) if label.hop > 1 else None
        if told and told.step == self.step and told.released_ms is not None:
            ms = told.released_ms
        elif learned_in != self.step:
            ms = self.ms
        return Release(plane, self.step, self.adjacencies.sent.get((link, plane), 0) + 1, ms)

    def is_confirmed(self, link: str, release: Release) -> bool:
        """Whether the next node has heard of a release."""
        return self.adjacencies.is_confirmed(link, release)


def _on(plane: SetupPlane, going: Departures) -> tuple[Label, ...]:
    return tuple([label for label in going.labels if label.handling.plane == plane])
