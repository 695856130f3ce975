"""Whatever has happened before, the agents' tables are those that the oracle works out afresh."""

from collections import defaultdict

import pytest

from backhoe.lab.steps.record import Cue
from backhoe.lab.virtual.lab import VirtualLab
from backhoe_agent import detours
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.ports import CLIENT, REGENERATOR, Port
from tests.histories.drawing_up import HISTORIES_A_PLAN, Step, history_of
from tests.histories.promises import cue_of, plays
from tests.node_agent.oracle import Known, afresh


def trace_on(lab, node, port):
    """The trace label that comes to this input."""
    passed = set()
    while port and port.channel != CLIENT and (node, port) not in passed:
        passed.add((node, port))
        if port.on_link:
            node = lab.network.link[port.name].other(node)
            if (port.name, node) in lab.plant.fibres.dark:
                return None
        if port in lab.agents[node].node.marks:
            return lab.agents[node].node.marks[port]
        out, port = port, lab.agents[node].table.get(port)
        if lab.network.optics.continuous and port and port.on_link and out.on_link and port.channel != out.channel:
            return None
    return port.name if port and port.channel == CLIENT else None


def known_at(lab, name):
    """What a node should know. Of a link whose ends it cannot both hear, it knows only what it last heard."""
    node, dark, down = lab.agents[name].node, lab.plant.fibres.dark, lab.plant.fibres.down
    whole = [link for link in lab.network.links if link.id not in down]
    heard = {name} if lab.conductor.timing.in_fibre else {end for link in whole for end in (link.a, link.b)}
    for _ in whole:
        heard |= {end for link in whole if heard & {link.a, link.b} for end in (link.a, link.b)}
    heard = {other for other in heard if lab.agents[other].program.announce}
    for link in lab.network.links:
        if name in (link.a, link.b) or heard >= {link.a, link.b}:
            assert (link.id in node.cuts) == (link.id in down)
            for fibre in link.fibres:
                if name != fibre.source or link.other(name) in heard:
                    assert (fibre in node.lit) == (link.id in down and fibre not in dark)
    arrivals = defaultdict(list)
    for neighbour in node.rules.program.neighbours:
        for detour, passage in lab.agents[neighbour.node].node.passages.items():
            if (departure := passage.departures.get(neighbour.link)) and departure.labels:
                arrivals[detour] += departure.labels
    traces = {port: trace_on(lab, name, port) for selector in node.rules.program.selectors for port in selector.inputs}
    return Known(dict(node.cuts), set(node.lit), arrivals, traces)


def check(lab):
    """Hold each node to the oracle. Return how many cross-connects differ from the programs'."""
    for name, agent in lab.agents.items():
        program, passages, table = agent.program, agent.node.passages, agent.table
        assert table == lab.conductor.tables[name]
        allowed, wants = afresh(program, known_at(lab, name))
        going = {
            (detour, link, label.hop - 1): label
            for detour, passage in passages.items()
            for link, departure in passage.departures.items()
            for label in departure.labels
        }
        for detour, label, sources in wants:
            link = label.walk.links[label.hop]
            sent = going.pop((detour, link, label.hop))
            assert (sent.walk, sent.skipped, sent.lands) == (label.walk, label.skipped, label.lands)
            pool = {Port(link, channel) for one in program.neighbours if one.link == link for channel in one.pool}
            if sent.ports:
                assert allowed.keys().isdisjoint(sent.ports), "a channel is taken twice"
                allowed.update(zip(sent.ports, sources, strict=True))
            else:
                assert not sources or len(pool - table.keys()) < len(sources), "a detour waits for what is free"
        assert not going, "a detour goes on that should not"
        spare = {Port(REGENERATOR, number) for number in program.regenerators} & table.keys()
        assert spare <= {*table.values()}, "a regenerator is held for nothing"
        direct = {out: source for out, source in table.items() if out not in spare}
        while not spare.isdisjoint(direct.values()):
            direct = {out: table[source] if source in spare else source for out, source in direct.items()}
        assert direct.keys() == allowed.keys()
        assert all(direct[out] in allowed[out] for out in direct)
    return sum(len(agent.node.switch.moved) for agent in lab.agents.values())


def play(history):
    """Check the lab whenever it has settled in good health, and once its control plane is mended at the end."""
    lab, checked = VirtualLab(history.plan, history.timing), 0
    mend = [Step("signalling", True), *(Step("start", role) for role in ("", *lab.agents))]
    for steps in plays([*history.steps, *mend]):
        if steps[0].action == "start" and len(steps) == 1 and steps[0].what not in lab.stopped:
            continue
        try:
            lab.play([cue_of(lab, step) for step in steps])
        except BadInput:
            assert steps[0].action == "remove"  # of a demand that was not admitted
        if lab.plant.transport.signalling and not lab.stopped:
            with lab.trial():
                if not history.plan.revertive:
                    lab.play([Cue("revert")])
                checked += check(lab)
    return checked


def seeds(plan):
    return range(plan * HISTORIES_A_PLAN, plan * HISTORIES_A_PLAN + 3)


@pytest.mark.parametrize(
    "plans",
    [*(range(at, at + 5) for at in range(0, 30, 5)), pytest.param(range(30, 400), marks=pytest.mark.slow)],
    ids=str,
)
def test_the_agents_come_to_the_same_as_working_it_out_afresh(plans):
    checked = 0
    for history in (history_of(seed) for plan in plans for seed in seeds(plan)):
        try:
            checked += play(history)
        except (AssertionError, KeyError) as error:
            raise AssertionError(str(history)) from error
    assert checked


@pytest.mark.slow
@pytest.mark.parametrize("rule", [(detours, "serve_queue"), (detours, "on_cut"), (detours, "say_again")], ids=str)
def test_the_oracle_notices_when_a_rule_is_taken_out(rule, monkeypatch):
    monkeypatch.setattr(*rule, lambda *_: None)
    with pytest.raises((AssertionError, KeyError)):
        for plan in range(400):
            play(history_of(plan * HISTORIES_A_PLAN))
