"""The five promises hold over random histories, and the histories notice when a guard is taken out."""

import pytest

from backhoe.plant import verdict
from backhoe_agent import detours, store
from backhoe_wdm.model.outbox import Outbox
from tests.histories.drawing_up import HISTORIES_A_PLAN, SCHEMES, history_of
from tests.histories.promises import broken_promise, shrunk

RARE = [65, 77, 103, 440, 1802, 1905, 6079, 9862, 10097, 10303, 11349, 12005, 12140, 15483, 28162, 30705, 39155, 97781]
RARE += [402943, 403182, 433848, 437580, 482632, 3634307]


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


@pytest.mark.parametrize("seed", RARE)
def test_a_history_that_takes_a_rare_turn_keeps_the_promises(seed):
    assert broken_promise(history_of(seed)) is None


@pytest.mark.parametrize(
    ("seed", "methods"),
    [(seed, "23") for seed in (308042, 310954, 314242, 315397)]
    + [(seed, "123") for seed in (309011, 321311, 322954, 331128, 537100, 572739)],
)
def test_a_history_that_takes_a_rare_turn_in_splicing_keeps_the_promises(seed, methods):
    assert broken_promise(history_of(seed, tuple(f"method{number}" for number in methods))) is None


@pytest.mark.slow
def test_the_histories_cover_every_scheme_and_both_control_networks():
    histories = [history_of(plan * HISTORIES_A_PLAN) for plan in range(100, 400)]
    assert {history.plan.scheme for history in histories} == set(SCHEMES)
    assert {history.timing.control_network for history in histories} == {"out-of-band", "in-fibre"}
    cuts = [what for history in histories for action, what, _ in history.steps if action == "cut"]
    assert {target.partition(":")[0] for targets in cuts for target in targets} == {"link", "fibre", "node", "span"}
    steps = [step for history in histories for step in history.steps]
    assert {step.action for step in steps if step.gap_ms} >= {"cut", "repair", "stop", "start", "interfere"}
    assert len({step.what.planes for step in steps if step.action == "interfere"}) == 3


def _unguarded(inputs, since, still, guards=verdict.Guards):
    return guards(set(), 2**200, False)


def _freeing_at_once(node, passage, update=detours.update, **how):
    update(node, passage, **how)
    for departure in passage.departures.values():
        node.taken.difference_update(*[old.ports for old in departure.retired])


WITHOUT = {
    "the squelch": ("backhoe.lab.steps.summary.Guards", _unguarded, "1"),
    "the wait for a confirmation": (detours, "update", _freeing_at_once, "1"),
    "the store": (store, "recall", lambda *_: None, "3"),
    "saying the detours again": (detours, "say_all_again", lambda *_: None, "2"),
    "dropping what was overtaken": (Outbox, "_is_newest", lambda *_: True, "1"),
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
