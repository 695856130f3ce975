"""An agent in a process of its own is stopped, frozen or killed. It never acts on the past."""

import contextlib
import os
import secrets
import signal
import subprocess
from dataclasses import replace

import pytest

from backhoe import Lab
from backhoe.lab.live.finding import BROKER_VARIABLE
from backhoe.plant.outcome import total
from backhoe_agent.agent import Agent
from backhoe_wdm.model.messages import Setup
from backhoe_wdm.model.network import Demand
from backhoe_wdm.mqtt import topics
from tests.sites import BACKHOE, Witness
from tests.support import network_of, plan_of

pytestmark = pytest.mark.slow


class Site:
    """A lab in this process, but for one agent."""

    def __init__(self, lab, witness, stack, node):
        self.lab, self.witness, self._stack, self._node = lab, witness, stack, node

    async def start_agent(self):
        """Returns the outcome of the resync that follows."""
        step, command = (await self.lab.state()).step, [*BACKHOE, "node", self._node, "--lab", self.lab.name]
        variables = os.environ | {BROKER_VARIABLE: self.lab.broker.url}
        self.agent = self._stack.enter_context(subprocess.Popen(command, env=variables, stdout=subprocess.DEVNULL))
        self._stack.callback(self.agent.kill)
        return await self.resynced(after=step)

    async def resynced(self, after):
        def holds():
            outcome = self.witness.state.get("outcome")
            return outcome and outcome["step"] > after and self._node not in self.witness.state["offline"]

        await self.witness.until(holds)
        return self.witness.state["outcome"]


@contextlib.asynccontextmanager
async def site_of(plan, broker, node, on_event=None):
    async with (
        Lab(plan, broker=broker, name=secrets.token_hex(4), on_event=on_event) as lab,
        Witness(lab.broker, lab.name) as witness,
    ):
        with contextlib.ExitStack() as stack:
            await lab.backend.roles.kill(node)
            site = Site(lab, witness, stack, node)
            await site.start_agent()
            yield site


async def test_an_outage_that_waits_for_a_stopped_agent_counts_from_the_cut(mosquitto):
    async def story(lab):
        await lab.stop_role("Brussels")
        return total([await lab.cut("London:Paris"), await lab.start_role("Brussels")])

    plan = plan_of("cost239")
    async with Lab(plan, virtual=True) as healthy, Lab(plan, virtual=True) as virtual:
        usual, expected = await healthy.cut("London:Paris"), await story(virtual)
    async with site_of(plan, mosquitto, "Brussels") as site:
        outcome = await story(site.lab)
    assert (outcome.outages, outcome.unreachable, outcome.lost) == (expected.outages, ("Brussels",), 0)
    assert outcome.outages[0].from_ms == 0 and outcome.outage_ms >= usual.outage_ms


@pytest.mark.parametrize("scheme", ["method3", "p-cycle", "shared-path"])
async def test_an_agent_that_was_frozen_through_a_cut_and_its_repair_moves_nothing(mosquitto, scheme):
    events = []
    async with site_of(plan_of("cost239", scheme), mosquitto, "Brussels", events.append) as site:
        lab, before = site.lab, await site.lab.tables()
        lab.backend.roles.plant._patience = 2
        site.agent.send_signal(signal.SIGSTOP)
        assert (await lab.cut("London:Brussels")).unreachable == ("Brussels",)
        repaired = await lab.repair()
        assert repaired.lost == 0

        events.clear()
        site.agent.send_signal(signal.SIGCONT)
        outcome = await site.resynced(after=repaired.step)
        await lab.set_signalling(True)  # by its outcome, the observer has heard all that came before
        assert (outcome["outages"], outcome["lost"], outcome["misconnected"]) == ([], 0, 0)
        assert await lab.tables() == before
    assert not [event for event in events if event.topic in (topics.switched("Brussels"), topics.CONNECTION)]
    assert min(event.payload["step"] for event in events if "cause" in event.payload) > repaired.step


async def test_a_transit_agent_killed_in_mid_recovery_has_stored_all_that_it_switched(mosquitto, monkeypatch):
    square = network_of("A B", "B C", "C D", "D A")
    plan = plan_of(
        replace(square, demands=tuple(Demand("A", "B", id=f"d{n}") for n in range(60))), "shared-path", "network"
    )
    handle = Agent.handle

    def kill_once_it_has_switched(agent, now, event):
        if isinstance(event, Setup) and (event.sender, event.to) == ("D", "A") and not site.agent.returncode:
            site.agent.kill()
            site.agent.wait()
        return handle(agent, now, event)

    monkeypatch.setattr(Agent, "handle", kill_once_it_has_switched)
    async with site_of(plan, mosquitto, "D") as site:
        cut = await site.lab.cut("A:B")
        assert (cut.restored, cut.lost, site.agent.returncode) == (60, 0, -signal.SIGKILL)
        await site.lab.stop_role("A")
        tables = await site.lab.tables()
        outcome = await site.start_agent()
        assert (outcome["outages"], outcome["lost"], await site.lab.tables()) == ([], 0, tables)
