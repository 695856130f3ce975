"""pytest examples/test_recovery.py [--lab-mode embedded|virtual|stack]"""

import pytest

pytestmark = [pytest.mark.asyncio, pytest.mark.lab("cost239", "method3")]


async def test_two_cuts_need_no_signalling(lab):
    await lab.cut("London:Paris")
    outcome = await lab.cut("London:Brussels")
    assert (outcome.lost, outcome.messages.signalling) == (0, 0)


async def test_both_ends_of_a_cut_switch(lab, lab_events):
    await lab.cut("Zurich:Milan")
    switched = {event.payload["node"] for event in lab_events if event.topic.endswith("/switched")}
    assert {"Zurich", "Milan"} <= switched


async def test_recovery_does_not_ask_the_controller(lab):
    await lab.stop_role("controller")
    assert (await lab.cut("Berlin:Prague")).lost == 0


@pytest.mark.lab(scheme="p-cycle")
async def test_a_p_cycle_switches_only_the_two_ends(lab):
    outcome = await lab.cut("London:Paris")
    assert (outcome.lost, outcome.reconfigured_nodes) == (0, 2)
