"""The five promises hold over random histories, and the histories notice when a guard is taken out."""

import pytest

from backhoe.plant.verdict import Verdict
from backhoe_agent import agent, memory
from backhoe_agent.adjacency import Adjacencies
from backhoe_agent.joining import Queues
from backhoe_agent.sending import Sender
from backhoe_agent.switching import Switching
from tests.histories.drawing_up import HISTORIES_A_PLAN, SCHEMES, history_of
from tests.histories.promises import broken_promise, outcomes_of, shrunk


def spread(first, count):
    """Seeds that take two histories from each plan, so that many schemes and options come up."""
    return [plan * HISTORIES_A_PLAN + turn for plan in range(first, first + count // 2) for turn in (0, 1)]


@pytest.mark.parametrize(
    "seeds",
    [spread(0, 60), *(pytest.param(spread(100 * batch, 200), marks=pytest.mark.slow) for batch in (1, 2, 3))],
    ids=lambda seeds: f"from {seeds[0]}",
)
def test_no_history_breaks_a_promise(seeds):
    for history in map(history_of, seeds):
        wrong = broken_promise(history)
        assert wrong is None, f"{wrong}\n{shrunk(history)}"


@pytest.mark.parametrize("seed", [296, 326, 2489, 3307, 5624, 18645, 22277, 31985, 80539, 107782])
def test_a_history_that_takes_a_rare_turn_keeps_the_promises(seed):
    assert broken_promise(history_of(seed, scarce=False)) is None


@pytest.mark.slow
def test_the_histories_cover_every_scheme_and_both_control_networks():
    histories = [history_of(plan * HISTORIES_A_PLAN) for plan in range(100, 400)]
    assert {history.plan.scheme for history in histories} == set(SCHEMES)
    assert {history.timing.control_network for history in histories} == {"out-of-band", "in-fibre"}
    cuts = [what for history in histories for action, what in history.steps if action == "cut"]
    assert {target.partition(":")[0] for targets in cuts for target in targets} == {"link", "fibre", "node", "span"}


def _judging_as_if_all_ran(self, fibres, switched, *, intact, all_running, judge=Verdict.judge):
    return judge(self, fibres, switched, intact=intact, all_running=True)


WITHOUT = {
    "the squelch": (Verdict, "judge", _judging_as_if_all_ran, "1"),
    "the wait for a release": (Adjacencies, "is_confirmed", lambda *_: True, "1"),
    "the stored memory": (memory, "store", lambda *_: None, "3"),
    "keeping what is not said again": (agent, "_is_complete", lambda _: True, "3"),
    "sending every list again": (Sender, "send_all", lambda *_: None, "2"),
}


@pytest.mark.slow
@pytest.mark.parametrize("guard", WITHOUT)
def test_the_histories_fail_when_a_guard_is_taken_out(guard, monkeypatch):
    *patch, promise = WITHOUT[guard]
    monkeypatch.setattr(*patch)
    broken = (history for history in map(history_of, range(4000)) if (broken_promise(history) or "")[:1] == promise)
    history = next(broken)
    assert len(shrunk(history).steps) <= 6
    monkeypatch.undo()
    assert broken_promise(history) is None


@pytest.mark.parametrize("seeds", [spread(0, 30), pytest.param(spread(500, 200), marks=pytest.mark.slow)], ids=len)
def test_joining_and_amending_come_to_the_same_as_working_it_out_afresh(seeds, monkeypatch):
    for history in map(history_of, seeds):
        history = history._replace(shuffle=None)
        amended = outcomes_of(history)
        with monkeypatch.context() as patch:
            patch.setattr(Switching, "amend", lambda *_: None)
            patch.setattr(Queues, "join", lambda *_: None)
            patch.setattr(Queues, "leave", lambda *_: None)
            assert outcomes_of(history) == amended, str(history)
