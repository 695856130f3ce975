"""The agent's promises, checked on whole virtual labs."""

import random
from dataclasses import replace

import pytest

from backhoe.lab.virtual.lab import VirtualLab
from backhoe_agent.agent import Agent
from backhoe_wdm.model.messages import Install
from backhoe_wdm.model.ports import CLIENT
from backhoe_wdm.model.timing import Timing
from tests.support import network_of, plan_of

SCHEMES = [
    ("method1", {}),
    ("method2", {}),
    ("method3", {}),
    ("method3", {"prune": False}),
    ("sppp", {"signalling": True}),
    ("sppp", {}),
    ("dedicated", {}),
    ("shared-path", {}),
]


@pytest.fixture(scope="module", params=SCHEMES, ids=str)
def plan(request):
    scheme, options = request.param
    return plan_of("arpanet", scheme, "random:25", **options)


def tables(lab):
    return {node: agent.table for node, agent in lab.agents.items()}


def commands(plan, seed, length, most_down):
    """Random cuts and repairs that end with nothing cut."""
    draw, down = random.Random(seed), []
    for _ in range(length):
        if len(down) < most_down and (not down or draw.random() < 0.7):
            down.append(draw.choice([link for link in plan.network.link if link not in down]))
            yield "cut", f"link:{down[-1]}"
        else:
            yield "repair", f"link:{down.pop(draw.randrange(len(down)))}"
    for link in down:
        yield "repair", f"link:{link}"


def test_the_order_of_delivery_changes_no_table_and_no_figure(plan):
    in_order, shuffled = VirtualLab(plan), VirtualLab(plan, shuffle=7)
    draw = random.Random(0)
    for _ in range(40):
        with in_order.trial(), shuffled.trial():
            for link in draw.sample(list(plan.network.link), 2):
                shuffled._post._in_order = 2  # the two ends see the loss of light before any message can reach them
                first, second = (replace(lab.cut(f"link:{link}"), wall_ms=0) for lab in (in_order, shuffled))
                assert first == second
                assert tables(in_order) == tables(shuffled)


def test_any_history_uses_only_reserved_channels_and_repairs_back_to_the_start(plan):
    lab = VirtualLab(plan, shuffle=3)
    start, reserved = tables(lab), plan.working + plan.spare
    for action, target in commands(plan, seed=1, length=120, most_down=5):
        assert getattr(lab, action)(target).misconnected == 0
        now = tables(lab)
        assert now == lab.plant.tables
        assert all(out.channel < reserved[out.name, n] for n in now for out in now[n] if out.channel != CLIENT)
    assert tables(lab) == start


@pytest.mark.parametrize("scheme", ["method1", "method2", "method3"])
def test_any_two_standing_cuts_are_survived_whatever_came_before(scheme):
    plan = plan_of("njlata", scheme)
    lab = VirtualLab(plan)
    for action, target in commands(plan, seed=2, length=600, most_down=3):
        outcome = getattr(lab, action)(target)
        assert outcome.passed or len(outcome.down) == 3


def test_a_message_handled_twice_changes_nothing(plan):
    lab, repeats = VirtualLab(plan), []

    class Repeater:
        def sent(self, message, cause):
            pass

        def handled(self, role, message, effects):
            if role in lab.agents:
                repeats.append(lab.agents[role].handle(message))

    lab.observer = Repeater()
    for action, target in commands(plan, seed=4, length=12, most_down=3):
        getattr(lab, action)(target)
    assert repeats
    assert not any(effects.changes or effects.sends for effects in repeats)


def test_a_restarted_agent_moves_no_traffic(plan):
    lab = VirtualLab(plan)
    start = tables(lab)
    for target in ("1:2", "2:19"):
        lab.cut(target)
    cut = tables(lab)
    for node in lab.agents:
        lab.stop(node)
        assert lab.start(node).affected == 0
        assert tables(lab) == cut
    lab.repair("1:2", "2:19")
    assert tables(lab) == start


def test_an_agent_that_missed_a_cut_catches_up():
    lab = VirtualLab(plan_of(network_of("A B", "B C", "C A")))
    lab.stop("C")
    outcome = lab.cut("A:B")
    assert (outcome.lost, outcome.unreachable) == (1, ("C",))
    assert lab.start("C").lost == 0


def test_a_stale_program_is_ignored():
    program = VirtualLab(plan_of("njlata")).controller.programs["0"]
    agent = Agent("0")
    agent.handle(Install("0", 1, 0.0, replace(program, version=5)))
    agent.handle(Install("0", 2, 0.0, replace(program, version=4, cross_connects=())))
    assert agent.program == replace(program, version=5)


def test_recovery_time_is_detection_then_each_node_and_fibre_in_turn():
    timing = Timing(detect_ms=1, us_per_km=10, process_ms=0.25, switch_ms=20)
    ring = network_of("A B", "B C", "C D", "D A")
    fibre = 80 * 10 / 1000
    detour, cycle = (VirtualLab(plan_of(ring, scheme), timing).cut("A:B") for scheme in ("method3", "p-cycle"))
    assert detour.recovery_ms == pytest.approx(1 + 4 * 20.25 + 3 * fibre)
    assert cycle.recovery_ms == pytest.approx(1 + 2 * 20.25 + 3 * fibre)
    assert (detour.reconfigured_nodes, cycle.reconfigured_nodes) == (4, 2)
