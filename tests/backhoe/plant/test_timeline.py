"""From the stretches in which lightpaths did not arrive to outages, and from several steps to one."""

from dataclasses import replace

import pytest

from backhoe.plant.outcome import Messages, Outage, Outcome, Phases, joined_outages, longest_outage, total
from backhoe.plant.timeline import Timeline
from backhoe.plant.tracer import Fate
from backhoe_wdm.model.timing import NEVER, ns

DARK, FOREIGN, ARRIVES = Fate.DARK, Fate.MISCONNECTED, Fate.ARRIVES
QUIET = Outcome("cut", (), 3, 0, 0, 0, 0, 0, 0, 0, Messages(), 0.0, 0, 0, True, 1, (), (), ())


def timeline(*stretches):
    """Of connection x, in a step that began at 10 ms."""
    return Timeline.of(ns(10), {"x": [(ns(begin), ns(to) if to else NEVER, fate) for begin, to, fate in stretches]})


def test_a_connection_is_out_while_either_direction_is():
    both = timeline((21, 30, DARK), (11, 17, DARK), (12, 14, FOREIGN), (17, 20, DARK), (25, None, DARK))
    assert both.outages() == (Outage("x", 1, 10), Outage("x", 11, None))
    assert (both.dark_since, both.ever(FOREIGN), both.ever(Fate.DEGRADED)) == ({"x": ns(21)}, {"x"}, set())


def test_its_fate_is_the_worse_of_the_two_and_only_changes_in_this_step_are_news():
    both = timeline((3, 14, DARK), (10, 12, FOREIGN), (13, 15, DARK), (16, None, DARK), (16, None, Fate.SQUELCHED))
    fates = [(10, FOREIGN), (12, DARK), (15, ARRIVES), (16, Fate.SQUELCHED)]
    assert both.changes() == [(ns(at), "x", fate) for at, fate in fates]
    assert both.still_out() == {"x": Fate.SQUELCHED}


@pytest.mark.parametrize(
    ("outages", "longest"),
    [
        ([], 0),
        ([("x", 1, 2), ("x", 5, None)], None),
        ([("x", -1, 2.001), ("x", 5, 7), ("y", 0, 4), ("z", 0, None)], 5.001),
    ],
)
def test_the_longest_outage_is_that_of_one_connection_in_all_of_those_that_came_back(outages, longest):
    assert longest_outage([Outage(*outage) for outage in outages]) == longest


def test_an_outage_that_spans_several_steps_is_one():
    steps = [
        replace(QUIET, at_ms=100, outages=(Outage("y", 1, None),)),
        replace(QUIET, at_ms=110.001, outages=(Outage("x", 2, 3), Outage("x", 4, None), Outage("y", -9, 5))),
    ]
    assert joined_outages(steps) == (Outage("x", 12.001, 13.001), Outage("x", 14.001, None), Outage("y", 1, 15.001))
    assert joined_outages(steps[:1]) == steps[0].outages


def test_several_cuts_have_the_state_after_the_last_the_work_of_all_and_the_slowest_recovery():
    work = {"cross_connects": 2, "messages": Messages(1, 2, 3), "restored": 1, "wall_ms": 0.001}
    first = replace(QUIET, **work, at_ms=5, affected_connections=("x", "y"), recovery_ms=9, phases=Phases(9))
    last = replace(QUIET, **work, at_ms=8, affected_connections=("y", "z"), recovery_ms=7, lost_connections=("z",))
    both = total([first, last])
    assert (both.at_ms, both.affected, both.restored, both.recovery_ms, both.phases) == (5, 3, 2, 9, Phases(9))
    assert (both.cross_connects, both.messages, both.wall_ms) == (4, Messages(2, 4, 6), 0.002)


@pytest.mark.parametrize("changes", [{"outages": (Outage("x", 1, 2),)}, {"recovery_ms": None, "phases": None}])
def test_an_outcome_comes_back_from_its_json(changes):
    outcome = replace(QUIET, **changes)
    assert Outcome.from_json(outcome.to_json()) == outcome


@pytest.mark.parametrize(
    ("changes", "passed"),
    [({}, True), ({"lost": 1}, True), *(({key: 1}, False) for key in ("avoidable", "misconnected", "rejected"))],
)
def test_a_step_passes_unless_it_does_harm_or_a_demand_is_rejected(changes, passed):
    assert replace(QUIET, **changes).passed == passed
    assert not replace(QUIET, connections=0).passed


@pytest.mark.parametrize(("lost", "recovery_ms"), [((), 9), (("y",), 9), (("x", "y"), None)])
def test_several_cuts_have_no_recovery_time_if_all_that_they_touched_is_lost_in_the_end(lost, recovery_ms):
    first = replace(QUIET, affected_connections=("x",), restored=1, recovery_ms=9)
    assert total([first, replace(QUIET, lost=len(lost), lost_connections=lost)]).recovery_ms == recovery_ms
