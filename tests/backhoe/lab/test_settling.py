"""A step that would never settle ends with an error."""

import pytest

from backhoe.lab.virtual.lab import VirtualLab
from backhoe_agent.agent import Agent
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.events import Timer
from backhoe_wdm.model.messages import Alarm
from tests.support import network_of, plan_of


@pytest.mark.parametrize(
    "chatter", [lambda now: Alarm("control", "B", "A", None, now, 0, ()), lambda now: Timer(("again",), now + 1)]
)
def test_roles_that_chatter_for_ever_are_stopped(monkeypatch, chatter):
    lab = VirtualLab(plan_of(network_of("A B", "B C", "C A")))
    monkeypatch.setattr(Agent, "handle", lambda _, now, event: [chatter(now)])
    with pytest.raises(BadInput, match=r"did not settle after [\d,]+ events"):
        lab.cut("A:B")
    monkeypatch.undo()
    assert lab.repair("A:B").lost == 0
