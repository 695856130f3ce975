"""Carries the roles' messages: when each arrives, whether it does, and how many there were."""

from backhoe.clock.queue import UNDISTURBED, Clock
from backhoe.plant.fibres import Fibres
from backhoe_wdm.model.control_network import ControlNetwork
from backhoe_wdm.model.interference import Interference
from backhoe_wdm.model.messages import CONTROLLER, Message
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.timing import Nanoseconds, Timing, ns


class Transport:
    """The in-band, signalling and control planes. Attributes are replaced, and never edited, from step to step."""

    def __init__(self, network: Network, timing: Timing, fibres: Fibres, clock: Clock) -> None:
        self._fibres, self._clock, self._nodes = fibres, clock, tuple(network.node)
        self._control = ControlNetwork(network, timing)
        self._in_fibre, self._lookahead, self._to_controller = timing.in_fibre, timing.lookahead, ns(timing.control_ms)
        self._turn = ns(timing.process_ms + timing.switch_ms)  # what a message that is out of turn may be late by
        self.controller_at = self._control.controller_at
        self.signalling = True
        self.interference: Interference | None = None
        self.behind: frozenset[str] = frozenset()  # the nodes whose last program did not arrive
        self.counts = {"signalling": 0, "inband": 0, "control": 0}
        self._struck: dict[str, int] = {}  # how many of each role's messages have met this interference
        self._routes: dict[str, dict[str, Nanoseconds]] = {}
        self.paths = self._control.control_delays(())  # in fibre, from the controller to each node that it reaches

    def interfere(self, interference: Interference | None) -> None:
        """Begin or end faults of the planes. The same seed then strikes the same messages, whatever came before."""
        self.interference, self._struck = interference or None, {}

    def survey(self) -> list[str]:
        """Follow a change of the fibres. Return the nodes that have lost or regained an in-fibre controller."""
        was, self.paths, self._routes = self.paths, self._control.control_delays(self._fibres.down), {}
        return [node for node in self._nodes if (node in was) != (node in self.paths)] if self._in_fibre else []

    def is_connected(self, node: str) -> bool:
        """Return whether the node and the controller can hear each other."""
        return not self._in_fibre or node in self.paths

    def send(self, message: Message, now: Nanoseconds, late: Nanoseconds) -> None:
        """Count a message, and put it on its way. `late` is what interference has delayed its cause by."""
        sender, to, plane = message.sender, message.to, message.plane
        if message.link is not None and to is not None:
            ways = [(to, self._fibres.delay[message.link])]
        elif plane == "control":
            ways = [(to or CONTROLLER, self._to_controller + self.paths.get(to or sender, 0))]
        else:
            if sender not in self._routes:
                self._routes = {**self._routes, sender: self._control.delays_out_of_band(sender, self._fibres.down)}
            delays = self._routes[sender]
            ways = [(node, delays.get(node, 0)) for node in (self._nodes if to is None else (to,)) if node != sender]
        if message.counted:
            self.counts[plane] += len(ways)
        if plane == "control" and not self.is_connected(to or sender):
            self.lose(message)
        elif self.interference and plane in self.interference.planes and late != UNDISTURBED:
            self._disturb(self.interference, message, ways, now, late)
        else:
            soonest, leaves, schedule = now + self._lookahead, message.at, self._clock.schedule
            for node, delay in ways:
                at = leaves + delay
                schedule(at if at > soonest else soonest, sender, node, message, now, late)

    def arrives(self, message: Message, since: Nanoseconds) -> bool:
        """Return whether a message that is due, and that its sender decided on at `since`, has come through."""
        if message.link is not None and self._fibres.whole_since.get(message.link, 0) > since:
            return False
        if message.plane == "control":
            if not self.is_connected(message.to or message.sender):
                self.lose(message)
                return False
            if self.behind and message.to in self.behind and message.counted:
                self.behind -= {message.to}
        return self.signalling or message.plane != "signalling"

    def lose(self, message: Message) -> None:
        """Note that a message will not arrive."""
        if message.sender == CONTROLLER and message.to and message.counted:
            self.behind |= {message.to}

    def _disturb(
        self,
        faults: Interference,
        message: Message,
        ways: list[tuple[str, Nanoseconds]],
        now: Nanoseconds,
        late: Nanoseconds,
    ) -> None:
        sender, first = message.sender, self._struck.get(message.sender, 0)
        self._struck = {**self._struck, sender: first + len(ways)}
        if message.first_sent is not None:
            late += message.at - message.first_sent
        for count, (node, delay) in enumerate(ways, first):
            copies = faults.delays(sender, count, self._turn)
            for more in copies:
                at = max(message.at + delay + more, now + self._lookahead)
                self._clock.schedule(at, sender, node, message, now, late + more)
            if not copies:
                self.lose(message)
