"""Remembers an agent's answers, so that a sweep does not ask for the same one thousands of times.

An agent's core is a pure function of its state and a message. A node that the first cut left alone gets the same
messages from a second cut whatever the first was, so it gives the answers that it gave before. Nothing is predicted:
every answer was worked out by the agent itself, in exactly that state.
"""

from collections.abc import Hashable
from typing import Any

from node_agent.agent import Agent
from wdm.messages import Effects, Light, Message, Wake

BUDGET = 600_000  # in cross-connects, with ten for each state: about 100 MB
STATE_COST = 10


class Known:
    """A state that an agent has been in, and where each message took it from there."""

    __slots__ = ("next", "saved", "step")

    def __init__(self, saved: dict[str, Any], step: int | None) -> None:
        self.saved, self.step = saved, step
        self.next: dict[Hashable, tuple[Known, Effects]] = {}


class Memo:
    """What the agents of one lab share."""

    def __init__(self) -> None:
        self.budget = BUDGET
        self.messages: set[int] = set()  # those in remembered answers, which are kept alive and so keep their id()


class RememberingAgent:
    """While its state is a known one, the agent inside is left behind, and catches up when it is next needed."""

    def __init__(self, agent: Agent, memo: Memo) -> None:
        self._agent, self._memo = agent, memo
        self._known: Known | None = Known(agent.save(), None)

    def handle(self, message: Message) -> Effects:
        known, agent, memo = self._known, self._agent, self._memo
        # States that two steps have shaped belong to one case, and would never be asked for again.
        if known is not None and (known.step is None or known.step == message.step):
            key = id(message) if id(message) in memo.messages else _plant_key(message)
            answer = known.next.get(key)
            if answer is not None:
                self._known = answer[0]
                return answer[1]
        else:
            key = None
        if known is not None:
            agent.restore(known.saved)
        effects, self._known = agent.handle(message), None
        if known is not None and key is not None and memo.budget > 0:
            self._known = Known(agent.save(), message.step)
            known.next[key] = (self._known, effects)
            memo.messages.update(map(id, effects.sends))
            memo.budget -= STATE_COST + len(effects.changes)
        return effects

    def save(self) -> Known | dict[str, Any]:
        return self._known or self._agent.save()

    def restore(self, saved: Any) -> None:
        self._known = saved if type(saved) is Known else None
        if self._known is None:
            self._agent.restore(saved)


def _plant_key(message: Message) -> Hashable | None:
    """The plant makes its messages afresh each time, so they are known by what they say."""
    if type(message) is Light:
        sights = tuple((sight.port, sight.trace, sight.ms) for sight in message.sights) if message.sights else ()
        return message.step, message.ms, message.lost, message.regained, message.sequence, sights
    return (message.step, message.ms) if type(message) is Wake else None
