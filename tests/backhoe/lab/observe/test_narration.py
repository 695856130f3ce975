from backhoe import Lab
from backhoe.lab.observe.narration import narrate, verdict
from backhoe.lab.observe.story import Narrator
from tests.support import network_of

TAILED_TRIANGLE = network_of("A B", "B C", "C A", "C D")


async def told(target, scheme="method1", **arguments):
    events = []
    async with Lab(TAILED_TRIANGLE, scheme, virtual=True, on_event=events.append, **arguments) as lab:
        outcome = await lab.cut(target)
    return {line.text: line.ms for line in map(narrate, events) if line}, list(verdict(outcome))


async def test_the_upstream_end_of_a_cut_fibre_learns_of_it_one_fibre_later():
    lines, _ = await told("fibre:A:B")
    assert lines["B sees loss of light on A-B"] == 0.5
    assert lines["A sees a remote defect indication on A-B"] > 0.5


async def test_a_flooded_notice_is_told_hop_by_hop():
    lines, _ = await told("A:B", control_network="in-fibre")
    assert lines["A -> C: A-B down"] < lines["C -> D: A-B down, says A"]


async def test_a_node_that_loses_the_controller_says_so():
    lines, _ = await told("C:D", control_network="in-fibre", controller_at="A")
    assert "D sees loss of light on C-D and is cut off from the controller" in lines


async def test_the_verdict_gives_the_phases_and_the_losses_that_were_avoidable():
    assert any(line.startswith("phases, ms: detection 0.50, switching ") for line in (await told("A:B", "method3"))[1])
    async with Lab(TAILED_TRIANGLE, "none", virtual=True) as lab:
        assert list(verdict(await lab.cut("C:D", "A:B")))[-1].endswith("still joins their ends: c1")


async def trace_of(steps, **arguments):
    narrator, lines = Narrator(), []
    async with Lab(TAILED_TRIANGLE, on_event=lambda event: lines.extend(narrator.lines(event)), **arguments) as lab:
        outcome = await lab.play(steps)
    return [line for line in lines if line.plane != "status"], list(verdict(outcome))


async def test_a_trace_is_in_the_order_of_the_clock_and_the_same_live_and_virtual():
    steps = [{"cut": "A:B"}, {"cut": "C:D", "after_ms": 5}, {"repair": "all", "after_ms": 100}]
    lines, _ = await trace_of(steps, virtual=True)
    assert lines == (await trace_of(steps))[0]
    assert [line.ms for line in lines[:-1]] == sorted(line.ms for line in lines[:-1])
    cues = [(line.ms, line.text) for line in lines if line.plane == "cue"]
    assert cues == [(0, "cut A:B"), (5, "cut C:D"), (105, "repair A:B, C:D")]
    assert lines[0].text == "play cut A:B, cut C:D after 5 ms, repair all after 100 ms"


async def test_a_trace_tells_of_timers_and_of_messages_that_are_lost_and_sent_again():
    lines, _ = await trace_of([{"cut": "A:B"}], virtual=True, hold_off_ms=100)
    assert (100.5, "timer", "A: the hold-off is over for A-B") in lines
    assert not any(line.plane == "cue" or "lost)" in line.text for line in lines)

    steps = [{"interfere": {"drop": 1, "planes": ["control"]}}, {"cut": "A:B"}]
    alarms = [line.text for line in (await trace_of(steps, virtual=True))[0] if "A -> controller: A-B" in line.text]
    assert alarms[:2] == ["A -> controller: A-B down (lost)", "A -> controller: A-B down (again) (lost)"]


async def test_the_verdict_gives_the_longest_outage_and_those_still_dark():
    _, said = await trace_of([{"cut": "C:D"}, {"repair": "C:D", "after_ms": 300_000}], virtual=True)
    assert "longest outage: 5.0 min" in said
    _, said = await trace_of([{"cut": ["A:B", "C:D"]}], virtual=True)
    recovery_ms = said[3].split()[1]
    assert f"longest outage: {recovery_ms} ms; 1 connection still dark" in said
