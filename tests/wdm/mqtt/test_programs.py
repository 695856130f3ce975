"""Programs that travel as changes."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from backhoe import Lab
from backhoe_wdm.model.messages import Install
from backhoe_wdm.model.ports import Port
from backhoe_wdm.model.program import Program
from backhoe_wdm.mqtt import topics, wire
from backhoe_wdm.mqtt.programs import ProgramReceiver, ProgramSender
from backhoe_wdm.mqtt.wire import Envelope, MalformedPayload
from tests.support import network_of, plan_of


def install(version, channels):
    pairs = tuple((Port("A-B", n), Port(f"c{n}")) for n in channels)
    program = Program("A", version, pairs, announce=version > 1)
    return Envelope(f"{version}@", "run", 1, Install("control", "", "A", None, 0, version, program))


def on_the_wire(*envelopes):
    sender = ProgramSender()
    return [(topic, wire.encode(document)) for topic, document in (sender.seal(sent, None, 0) for sent in envelopes)]


@given(st.lists(st.lists(st.integers(0, 6), max_size=8), max_size=6))
def test_an_agent_gets_the_very_programs_that_were_sent(programs):
    sent, receiver = [install(*pair) for pair in enumerate(programs, 1)], ProgramReceiver("A")
    assert [receiver.unseal(*message) for message in on_the_wire(*sent)] == sent


def test_a_small_change_is_small_and_a_large_one_goes_whole():
    whole, small, large = on_the_wire(install(1, range(900)), install(2, range(1, 901)), install(3, range(600, 1500)))
    assert (whole[0], small[0], large[0]) == (topics.program("A"), topics.program_change("A"), topics.program("A"))
    assert len(small[1]) < len(whole[1]) / 20


@pytest.mark.parametrize("order", [1, -1])
def test_the_retained_messages_give_the_latest_program_in_either_order(order):
    sent = [install(1, range(9)), install(2, range(10)), install(3, range(11)), install(4, [99])]
    for count in (3, 4):  # the fourth goes whole, and leaves the third's change behind
        retained, receiver = dict(on_the_wire(*sent[:count])), ProgramReceiver("A")
        came = [receiver.unseal(*message) for message in list(retained.items())[::order]]
        assert list(filter(None, came))[-1] == sent[count - 1]


@pytest.mark.parametrize("slices", [[[0, 99]], [[5, 2]], [[0, 9]] * 2, "all"])
def test_slices_that_do_not_fit_are_refused(slices):
    whole, (topic, change) = on_the_wire(install(1, range(9)), install(2, range(10)))
    receiver = ProgramReceiver("A")
    receiver.unseal(*whole)
    with pytest.raises(MalformedPayload, match="slices"):
        receiver.unseal(topic, wire.encode(wire.parse(change) | {"slices": {"cross_connects": slices}}))


async def test_an_agent_that_restarts_without_the_controller_has_its_changed_program(mosquitto):
    plan, events = plan_of(network_of("A B", "A C", "A D", "B C", "B D", "C D"), "restoration", "random:30"), []
    async with Lab(plan, broker=mosquitto, name="changed-programs", on_event=events.append) as lab:
        await lab.cut("A:B")
        programs = [event.topic for event in events if event.topic.startswith(topics.program("A"))]
        assert programs[-1] == topics.program_change("A")
        shells, tables = lab.backend.roles.shells, await lab.tables()
        sent = shells[""].core.programs["A"]
        await lab.stop_role("controller")
        await lab.stop_role("A")
        assert (await lab.start_role("A")).lost == 0
        assert (shells["A"].agent.program, await lab.tables()) == (sent, tables)
