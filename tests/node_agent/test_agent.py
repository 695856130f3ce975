"""The agents' promises, checked on whole virtual labs."""

import random

import pytest

from backhoe.lab.steps.record import Cue
from backhoe.lab.virtual.lab import VirtualLab
from backhoe_wdm.model.interference import Interference
from backhoe_wdm.model.memory import Memory
from backhoe_wdm.model.messages import Release, Setup
from backhoe_wdm.model.ports import CLIENT
from backhoe_wdm.model.timing import Timing, ns
from tests.support import network_of, plan_of

MESH = network_of("A B", "B C", "C D", "D E", "E A", "A C", "B D", "C E")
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
    return plan_of(MESH, scheme, "random:6", **options)


def busiest(plan):
    """The link that most connections use."""
    return max(plan.network.link, key=lambda link: sum(link in one.route for one in plan.connections))


def cuts_and_repairs(lab, length, most_down):
    """Yield the outcomes of random steps that end with nothing cut."""
    draw, down = random.Random(1), []
    while (length := length - 1) > 0 or down:
        if length > 0 and len(down) < most_down and (not down or draw.random() < 0.7):
            down.append(draw.choice([link for link in lab.network.link if link not in down]))
            yield lab.cut(f"link:{down[-1]}")
        else:
            yield lab.repair(f"link:{down.pop(draw.randrange(len(down)))}")


def test_any_history_uses_only_reserved_channels_and_repairs_back_to_the_start(plan):
    lab = VirtualLab(plan)
    start, reserved = lab.conductor.tables, plan.working + plan.spare
    for outcome in cuts_and_repairs(lab, 40, most_down=4):
        now = lab.conductor.tables
        assert not outcome.misconnected
        assert all(out.channel < reserved[out.name, n] for n in now for out in now[n] if out.channel != CLIENT)
    assert now == start


@pytest.mark.parametrize("scheme", ["method1", "method2", "method3"])
def test_any_two_standing_cuts_are_survived_whatever_came_before(scheme):
    for outcome in cuts_and_repairs(VirtualLab(plan_of(MESH, scheme)), 150, most_down=3):
        assert outcome.passed or len(outcome.down) == 3


def test_messages_that_are_lost_repeated_or_overtaken_only_delay_a_recovery(plan):
    calm, disturbed = VirtualLab(plan), VirtualLab(plan)
    disturbed.interfere(Interference(0.3, 0.5, 0.5, jitter_ms=20, planes=("signalling", "control")))
    for one, other in zip(cuts_and_repairs(calm, 12, 1), cuts_and_repairs(disturbed, 12, 1), strict=True):
        assert (other.lost, other.misconnected, other.restored) == (0, 0, one.restored)
    assert disturbed.conductor.tables == calm.conductor.tables


@pytest.mark.parametrize("action", ["cut", "repair"])
@pytest.mark.parametrize("timing", [Timing(), Timing(hold_off_ms=3, wait_to_restore_ms=20)], ids=["", "timers"])
def test_a_restart_at_any_event_of_a_recovery_or_of_going_back_loses_nothing(plan, timing, action):
    lab, events = VirtualLab(plan, timing), set()
    cue = Cue(action, lab.find([f"link:{busiest(plan)}"]))
    if action == "repair":
        lab.cut(*cue.targets)
    with lab.trial():
        lab.observer = lambda entry, _: events.add((entry[0] - lab.conductor.record.start, entry[2]))
        lab.play([cue])
        lab.observer, sizes = None, [len(table) for table in lab.conductor.tables.values()]
    for at, role in sorted(events):
        for stop in (at, at + 1):  # just before the event, and just after
            with lab.trial():
                outcome = lab.play([cue, Cue("stop", role=role, after=stop), Cue("start", role=role, after=ns(1))])
                assert (outcome.lost, outcome.misconnected) == (0, 0), (stop, role)
                assert [len(table) for table in lab.conductor.tables.values()] == sizes, (stop, role)


def test_a_restart_moves_no_traffic(plan):
    lab = VirtualLab(plan)
    start = lab.conductor.tables
    for target in ("A:B", "C:D"):
        lab.cut(target)
    cut = lab.conductor.tables
    for node in lab.agents:
        assert (lab.start(node).affected, lab.conductor.tables) == (0, cut)
    lab.repair("A:B", "C:D")
    assert lab.conductor.tables == start


def test_a_node_that_has_lost_its_store_misconnects_nothing_and_the_recovery_is_made_again(plan):
    lab = VirtualLab(plan)
    start = lab.conductor.tables
    lab.cut(target := f"link:{busiest(plan)}")
    for node in lab.agents:
        lab.stop(node)
        lab.conductor.memories = {}
        outcome = lab.play([Cue("start", role=node)])
        assert (outcome.lost, outcome.misconnected) == (0, 0), node
    lab.repair(target)
    assert lab.conductor.tables == start
    assert not any(agent.memory().passages for agent in lab.agents.values())


def test_the_changes_to_a_store_add_up_to_all_of_it(plan):
    lab = VirtualLab(plan, Timing(wait_to_restore_ms=20))
    stores = {node: (Memory(), None) for node in lab.agents}

    def write(entry, _):
        if agent := lab.agents.get(entry[2]):
            store, since = stores[entry[2]]
            store.update(agent.memory(since))
            assert store == agent.memory()
            stores[entry[2]] = store, agent.save()

    lab.observer = write
    assert sum(outcome.restored for outcome in cuts_and_repairs(lab, 12, most_down=3))


def test_an_agent_that_missed_a_cut_catches_up_and_never_acts_out_one_that_is_over():
    lab = VirtualLab(plan_of(network_of("A B", "B C", "C A")))
    lab.stop("C")
    outcome = lab.cut("A:B")
    assert (outcome.lost, outcome.unreachable) == (1, ("C",))
    assert lab.start("C").lost == 0
    lab.repair("A:B")
    lab.stop("C")
    lab.cut("A:B")
    lab.repair("A:B")
    heard = []
    lab.observer = lambda entry, _: heard.append(type(entry[3]))
    assert (lab.start("C").lost, Release in heard, Setup in heard) == (0, True, False)
