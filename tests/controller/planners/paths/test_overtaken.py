"""The next cut comes while the network is still dealing with the last."""

import random

import pytest

from backhoe.lab.steps.record import Cue
from backhoe.lab.virtual.lab import VirtualLab
from backhoe_wdm.model.targets import Target
from backhoe_wdm.model.timing import Timing, ns
from tests.controller.planners.paths.watching import (
    REACTIVE,
    assert_books_are_true,
    assert_never_flickered,
    instants_of,
    undisturbed,
)
from tests.support import jittered, plan_of


@pytest.mark.parametrize("stride", [97, pytest.param(7, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("scheme", "options"), REACTIVE)
def test_the_next_cut_may_come_at_any_point_of_reprovisioning(scheme, options, stride):
    draw = random.Random(repr((scheme, options)))
    plan = plan_of("cost239", scheme, "random:12", stride, **options)
    first, second = (Target("link", c.route[0]) for c in draw.sample(plan.connections, 2))
    for lab in (VirtualLab(plan), jittered(plan, stride)):
        kept, gaps = undisturbed(lab, (), (first, second)), [at for at, _ in instants_of(lab, first)]
        for gap in {*gaps[draw.randrange(stride) :: stride], gaps[-1]}:
            with lab.trial():
                outcome = lab.play([Cue("cut", [first]), Cue("cut", [second], after=gap)])
                assert_never_flickered(lab, kept)
                assert_books_are_true(lab, outcome)
                assert not outcome.lost or not (scheme == "restoration" or options.get("restore"))


def test_traffic_that_has_taken_its_old_backup_is_not_moved_by_the_plan_that_was_on_its_way():
    plan = plan_of("cost239", "shared-path", "random:20", reprovision="gbr")
    lab, first = VirtualLab(plan), plan.connections[0].route[0]
    gap, on_its_way = next((at, new) for at, new in instants_of(lab, Target("link", first)) if new is not plan)
    taken = {link for c in plan.connections if first in c.route for link in c.backups[0]}
    overtaken = next(
        old
        for old, new in zip(plan.connections, on_its_way.connections, strict=True)
        if old.backups != new.backups and first not in old.route and not {first, *taken} & {*old.backups[0]}
    )
    gap -= ns(Timing().control_ms / 2)  # so that the alarms come between that plan's two rounds
    lab.play([Cue("cut", [Target("link", first)]), Cue("cut", [Target("link", overtaken.route[0])], after=gap)])
    (now,) = (c for c in lab.controller.plan.connections if c.id == overtaken.id)
    assert now.backups[0] == overtaken.backups[0]
