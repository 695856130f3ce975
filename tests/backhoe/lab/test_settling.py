"""A step that would never settle ends with an error."""

import pytest

from backhoe.lab.virtual.lab import VirtualLab
from backhoe_agent.agent import Agent
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.messages import Effects
from tests.support import network_of, plan_of


@pytest.mark.parametrize(
    ("chatter", "spent"),
    [(lambda message: Effects([message]), "messages"), (lambda _: Effects(wake=True), "rounds")],
)
def test_roles_that_chatter_for_ever_are_stopped(monkeypatch, chatter, spent):
    lab = VirtualLab(plan_of(network_of("A B", "B C", "C A")))
    monkeypatch.setattr(Agent, "handle", lambda _, message: chatter(message))
    with pytest.raises(BadInput, match=rf"did not settle after [\d,]+ {spent}"):
        lab.cut("A:B")
    monkeypatch.undo()
    assert lab.repair("A:B").lost == 0
