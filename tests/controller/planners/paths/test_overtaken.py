"""The next cut comes while the network is still dealing with the last."""

import random

import pytest

from backhoe.lab.virtual.lab import VirtualLab
from backhoe_wdm.model.targets import Target
from tests.controller.planners.paths.watching import REACTIVE, advance_watching, assert_books_are_true, undisturbed
from tests.support import plan_of


@pytest.mark.parametrize("stride", [97, pytest.param(7, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("scheme", "options"), REACTIVE)
def test_the_next_cut_may_come_at_any_point_of_reprovisioning(scheme, options, stride):
    draw = random.Random(repr((scheme, options)))
    plan = plan_of("cost239", scheme, "random:12", stride, **options)
    first, second = (Target("link", c.route[0]) for c in draw.sample(plan.connections, 2))
    for shuffle in (None, stride):
        lab, messages, settled = VirtualLab(plan, shuffle=shuffle), draw.randrange(stride), False
        kept = undisturbed(lab, (), (first, second))
        while not settled:
            with lab.trial():
                settled = advance_watching(lab, lab.plant.cut([first]), kept, messages)
                advance_watching(lab, lab.plant.cut([second]), kept)
                outcome = lab.settle()
                assert_books_are_true(lab, outcome)
                assert not outcome.lost or not (scheme == "restoration" or options.get("restore"))
            messages += stride


def test_traffic_that_has_taken_its_old_backup_is_not_moved_by_the_plan_that_was_on_its_way():
    plan = plan_of("cost239", "shared-path", "random:20", reprovision="gbr")
    lab, first = VirtualLab(plan), plan.connections[0].route[0]
    lab.advance(lab.plant.cut([Target("link", first)]), 0)
    while lab.controller.plan is plan:
        lab.advance((), 1)
    taken = {link for c in plan.connections if first in c.route for link in c.backups[0]}
    overtaken = next(
        old
        for old, new in zip(plan.connections, lab.controller.plan.connections, strict=True)
        if old.backups != new.backups and first not in old.route and not {first, *taken} & {*old.backups[0]}
    )
    lab.cut(Target("link", overtaken.route[0]))
    (now,) = (c for c in lab.controller.plan.connections if c.id == overtaken.id)
    assert now.backups[0] == overtaken.backups[0]
