"""Remembers an agent's answers, so that a sweep does not ask for the same one thousands of times.

An agent's core is a pure function of its state and a message. A node that the first cut left alone gets the same
messages from a second cut whatever the first was, so it gives the answers that it gave before. Nothing is predicted:
every answer was worked out by the agent itself, in exactly that state.
"""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import fields
from operator import attrgetter
from typing import Any

from backhoe.plant.fabric import Recurring
from backhoe_agent.agent import Agent
from backhoe_wdm.model.messages import Effects, Label, Labels, Light, Message, Notice, Wake

BUDGET = 600_000  # in cross-connects, with ten for each state: about 100 MB
STATE_COST = 10

_HEADING = attrgetter(*(field.name for field in fields(Labels) if field.name != "labels"))
_NOTICE = attrgetter("origin", "step", "ms", "sequence", "up", "lit")
_LABEL = attrgetter(*(field.name for field in fields(Label)))


class Known:
    """A state that an agent has been in, and where each message took it from there."""

    __slots__ = ("next", "saved")

    def __init__(self, agent: Agent) -> None:
        self.saved: dict[str, Any] = agent.save()
        self.next: dict[Hashable, tuple[Known, Effects]] = {}


class Memo:
    """What the agents of one lab share."""

    def __init__(self, step: int) -> None:
        self.step = step  # that of a case's last cut; an earlier cut is made once for all its cases
        self.budget = BUDGET
        self.messages: set[int] = set()  # those in remembered answers, which are kept alive and so keep their id()
        self._lists: dict[Hashable, int] = {}  # the ids of the lists of labels among them, by what they say
        self._notices: dict[Hashable, int] = {}  # a number for each thing that a notice has said
        self._notice: Notice | None = None  # the last one, with its number and its delays
        self._number, self._delays = 0, list[Mapping[str, float]]()

    def keep(self, messages: Iterable[Message]) -> None:
        """Record the messages of a remembered answer."""
        for message in messages:
            self.messages.add(id(message))
            if type(message) is Labels:
                self._lists.setdefault(_content(message), id(message))

    def key(self, message: Message, node: str) -> Hashable | None:
        """A message that was made afresh is known by what it says. None if it is unlikely to come again."""
        if type(message) is Labels:  # a node that both cuts touch often says just what it would have said anyway
            return self._lists.get(_content(message))
        if type(message) is Light and not (message.delays or message.control or message.rejoined):
            sights = tuple((sight.port, sight.trace, sight.ms) for sight in message.sights) if message.sights else ()
            return message.step, message.ms, message.lost, message.regained, message.defects, message.sequence, sights
        if type(message) is Notice and message.to is None:
            if message is not self._notice:  # a broadcast comes to every node in turn
                self._notice, self._delays = message, [*(message.delays or {}).values()]
                said = (_NOTICE(message), *message.down.items(), *(message.delays or ()))
                self._number = self._notices.setdefault(said, len(self._notices))
            return self._number, *[ms.get(node) for ms in self._delays]  # of the delays, a node reads only its own
        return (message.step, message.ms) if type(message) is Wake else None


class RememberingAgent:
    """While its state is a known one, the agent inside is left behind, and catches up when it is next needed."""

    def __init__(self, agent: Agent, memo: Memo) -> None:
        self._agent, self._memo = agent, memo
        self._known: Known | None = Known(agent)  # if None, the agent's own state is the one

    def handle(self, message: Message) -> Effects:
        """As `Agent.handle`."""
        known = self._known
        if known is None:
            return self._agent.handle(message)
        memo = self._memo
        key: Hashable = None
        if message.step == memo.step:
            key = id(message)
            if key not in known.next and key not in memo.messages:
                key = memo.key(message, self._agent.node)
            if key in known.next:
                self._known, effects = known.next[key]
                return effects
        self._agent.restore(known.saved)
        effects, self._known = self._agent.handle(message), None
        if key is not None and memo.budget > 0:
            self._known = Known(self._agent)
            if effects.changes:
                effects.changes = Recurring(effects.changes)
            known.next[key] = (self._known, effects)
            memo.keep(effects.sends)
            memo.budget -= STATE_COST + len(effects.changes)
        return effects

    def save(self) -> Known | dict[str, Any]:
        """As `Agent.save`."""
        return self._known or self._agent.save()

    def restore(self, saved: Known | dict[str, Any]) -> None:
        """As `Agent.restore`."""
        if isinstance(saved, Known):
            self._known = saved
        else:
            self._known = None
            self._agent.restore(saved)


def _content(message: Labels) -> Hashable:
    return _HEADING(message), *map(_LABEL, message.labels)
