"""Sends a message again until its receipt comes. Both the agent and the controller have one.

Only a plane under interference can lose a message between two running roles. On any other, a receipt would change
nothing, so none is asked for. What is lost with a link or a stopped role is said again when that is back.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from backhoe_wdm.model.events import Effect, Resync, Timer
from backhoe_wdm.model.messages import Message, Receipt, Subject
from backhoe_wdm.model.timing import Nanoseconds

RETRY = "retry"
"""What the subject of its timers begins with."""

MOST_TRIES = 50
"""After so many a role gives up until the next resync, so that a step ends even if all is lost."""


class _Unanswered(NamedTuple):
    message: Message
    tries: int


@dataclass(slots=True)
class Outbox:
    """One role's unanswered messages, and the newest that it has had on each subject."""

    resync: Resync = field(default_factory=Resync)  # the last, which says what can be relied on
    unanswered: dict[Subject, _Unanswered] = field(default_factory=dict)
    newest: dict[Subject, int] = field(default_factory=dict)

    def copy(self) -> "Outbox":
        """Return the same state, to be changed apart from this."""
        return Outbox(self.resync, self.unanswered.copy(), self.newest.copy())

    def send(self, message: Message, wait: Nanoseconds) -> list[Effect]:
        """Return the effects of sending a message on an unreliable plane. `wait` is the time between tries."""
        message.first_sent = message.at
        effects: list[Effect] = [message]
        for to in self.resync.nodes if message.to is None else (message.to,):
            if to != message.sender and to not in self.resync.offline:
                subject = (RETRY, to, *message.subject)
                self.unanswered[subject] = _Unanswered(message if message.to == to else replace(message, to=to), 1)
                effects.append(Timer(subject, message.at + wait))
        return effects

    def retry(self, now: Nanoseconds, subject: Subject, wait: Nanoseconds) -> list[Effect]:
        """Return the effects of a timer that has run out with no receipt."""
        waiting = self.unanswered.get(subject)
        if waiting is None or now < waiting.message.at + wait:  # it has been answered or replaced
            return []
        del self.unanswered[subject]
        if waiting.tries == MOST_TRIES:
            return []
        again = replace(waiting.message, at=now)
        self.unanswered[subject] = _Unanswered(again, waiting.tries + 1)
        return [again, Timer(subject, now + wait)]

    def receive(self, now: Nanoseconds, role: str, message: Message, effects: list[Effect]) -> bool:
        """Answer a message, or take a receipt. Return whether it is news for the role."""
        if isinstance(message, Receipt):
            subject = (RETRY, message.sender, *message.of)
            if subject in self.unanswered and self.unanswered[subject].message.sequence <= message.received:
                del self.unanswered[subject]
                effects.append(Timer(subject, None))
            return False
        if message.first_sent is not None:
            sender, sequence = message.sender, message.sequence
            effects.append(Receipt(message.plane, role, sender, message.link, now, 0, message.subject, sequence))
        return self._is_newest(message)

    def _is_newest(self, message: Message) -> bool:
        subject = (message.sender, *message.subject)
        if self.newest.get(subject, -1) >= message.sequence:
            return False
        self.newest[subject] = message.sequence
        return True

    def after(self, resync: Resync) -> list[Effect]:
        """Forget what is unanswered, since a resync says it all again. Return the timers to cancel."""
        self.resync = Resync(resync.signalling, resync.unreliable, resync.nodes, resync.offline)
        cancelled: list[Effect] = [Timer(subject, None) for subject in self.unanswered]
        self.unanswered = {}
        return cancelled
