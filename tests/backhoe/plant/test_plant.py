"""The plant on the clock: what is true at each instant of a step."""

from dataclasses import replace

import pytest

from backhoe.lab.steps.record import Cue
from backhoe.lab.virtual.lab import VirtualLab
from backhoe.plant.outcome import Outage
from backhoe.plant.tracer import Fate
from backhoe_controller.plan.compile import Compiled
from backhoe_controller.plan.numbering import Numbering
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.model.events import Connect, Light
from backhoe_wdm.model.interference import PLANES, Interference
from backhoe_wdm.model.messages import CONTROLLER, Install, Setup
from backhoe_wdm.model.network import Demand, Link
from backhoe_wdm.model.ports import Port
from backhoe_wdm.model.targets import Target
from backhoe_wdm.model.timing import Timing, ns
from tests.support import handled_by, network_of, plan_of

TRIANGLE = network_of(*(Link(ends, *ends, km=2000) for ends in ("AB", "AC", "CB")))  # light takes 10 ms a link
ONE_WAY = [Demand("A", "B", one_way=True, id="d")]


def lab_of(scheme, timing=Timing()):
    return VirtualLab(find_scheme(scheme).plan(TRIANGLE, ONE_WAY), timing)


def cue(action, link, after_ms=None):
    return Cue(action, [Target("link", link)], None if after_ms is None else ns(after_ms))


@pytest.mark.parametrize(("flaps", "arrives"), [(None, True), ("CB", True), ("AC", False)])
def test_a_cut_loses_the_messages_on_its_fibre_even_if_it_is_mended_before_they_are_due(flaps, arrives):
    lab = lab_of("method3")
    handled = handled_by(lab)
    # A's set-up is on its way to C from 10.6 to 20.6 ms.
    outcome = lab.play([cue("cut", "AB"), *([cue("cut", flaps, 15), cue("repair", flaps, 1)] if flaps else [])])
    setups = [one.ms for one in handled if isinstance(one.event, Setup) and one.event.link == "AC"]
    assert (20.6 in setups, outcome.lost) == (arrives, 0)


def test_light_returns_after_the_fibres_delay_and_is_seen_a_detection_later():
    lab = lab_of("none")
    handled = handled_by(lab)
    assert lab.play([cue("cut", "AB"), cue("repair", "AB", 5)]).outages == (Outage("d", 0, 15),)
    seen = [(one.ms, one.event.links) for one in handled if one.role == "B" and isinstance(one.event, Light)]
    assert seen == [(0.5, {"AB": "dark"}), (15.5, {"AB": "whole"})]


@pytest.mark.parametrize("mended_ms", [7, 100], ids=["before the first light was due", "after it"])
def test_light_does_not_return_if_the_fibre_is_cut_again_first(mended_ms):
    cues = [cue("cut", "AB"), cue("repair", "AB", 5), cue("cut", "AB", 1), cue("repair", "AB", mended_ms - 6)]
    assert lab_of("none").play(cues).outages == (Outage("d", 0, mended_ms + 10),)


@pytest.mark.parametrize("switch_ms", [10, 25])
def test_a_cross_connect_takes_effect_when_its_switch_has_finished(switch_ms):
    lab = lab_of("method3", Timing(switch_ms=switch_ms))
    handled = handled_by(lab)
    outcome = lab.cut("A:B")
    last = [one for one in handled if one.role == "B" and any(isinstance(made, Connect) for made in one.effects)][-1]
    done_ms = round(last.ms + 0.1 + switch_ms, 3)
    done, end = lab.conductor.origin + ns(done_ms), ("B", Port("d"))
    assert [lab.plant.tracer.trace(end, at).label for at in (done - 1, done)] == [None, "d"]
    assert outcome.outages == (Outage("d", 0, done_ms),)


def test_the_timeline_shows_a_misconnection_that_lasts_only_a_moment():
    """A plan that swaps the channels of two lit connections is sound at rest. But one end takes it up 3 ms late."""
    plan = find_scheme("none").plan(TRIANGLE, [Demand("A", "B", one_way=True, id=id) for id in "xy"])
    lab = VirtualLab(plan)
    swapped = Numbering({use: 1 - channel for use, channel in lab.controller.numbering.fixed.items()})
    programs, clock = Compiled(plan, Timing(), swapped, lab.controller.version + 1).programs, lab.conductor.clock
    for node, at in (("A", clock.now), ("B", clock.now + ns(3))):
        clock.schedule(at, CONTROLLER, node, Install("control", CONTROLLER, node, None, at, at, programs[node]), at)
    outcome = lab.play([])
    assert (outcome.lost, outcome.misconnected, outcome.outage_ms, outcome.passed) == (0, 2, 3, False)
    changes = [(lab.conductor.in_ms(at), id, fate) for at, id, fate in lab.plant.verdict.timeline.changes()]
    assert changes == [(ms, id, fate) for ms, fate in ((10.1, Fate.MISCONNECTED), (13.1, Fate.ARRIVES)) for id in "xy"]
    assert lab.settle().misconnected == 0


@pytest.mark.parametrize("scheme", ["method3", "p-cycle", "shared-path", "restoration"])
@pytest.mark.parametrize("first", [[], ["0:1"]], ids=["whole", "cut"])
def test_a_trial_leaves_no_trace_even_on_the_clock(scheme, first):
    plan, timing = plan_of("njlata", scheme, "random:10"), Timing(hold_off_ms=5, wait_to_restore_ms=200)
    tried, untried = labs = [VirtualLab(plan, timing) for _ in range(2)]
    one, other = ([Target("link", connection.route[0])] for connection in plan.connections[:2])
    for lab in labs:
        lab.interfere(Interference(drop=0.1, jitter_ms=5, planes=PLANES))
        lab.cut(*first)
    with tried.trial():
        tried.play([Cue("cut", other), Cue("stop", role="3", after=ns(8)), Cue("repair", None, ns(8))])
        tried.start(CONTROLLER)
        tried.interfere(None)
        assert tried.cut(*one).affected
    assert tried.conductor.clock.now == untried.conductor.clock.now
    story = [Cue("cut", one, ns(1000)), Cue("cut", other, ns(12)), Cue("repair", one)]
    assert replace(tried.play(story), wall_ms=0) == replace(untried.play(story), wall_ms=0)
    assert tried.conductor.tables == untried.conductor.tables
