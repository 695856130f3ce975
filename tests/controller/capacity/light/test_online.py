"""Demands come and go under real optics."""

import random
from dataclasses import replace

import pytest

from backhoe.lab.design import Design
from backhoe.lab.virtual.lab import VirtualLab
from backhoe_wdm.model.network import Demand
from tests.controller.capacity.light.test_placing import CONTINUITY, NOISE, failing, planned, prism

ONLINE = ["none", "dedicated", "shared-path", "restoration", "sppp", "sfpp"]


@pytest.mark.parametrize("scheme", ONLINE)
@pytest.mark.parametrize("few", [False, pytest.param(True, marks=pytest.mark.slow)], ids=["free", "few"])
def test_adding_and_removing_disturbs_no_other_light(scheme, few):
    optics = NOISE | CONTINUITY | {"regenerators": 8 if few else None}
    network, rng = prism(channels=12, sites={"a1": 0} if few else None), random.Random(1)
    network = replace(network, demands=(Demand("a0", "b1", id="first"),))
    lab, held = VirtualLab(Design(network, scheme, **optics).plan()), []
    for step in range(16):
        if held and rng.random() < 0.3:
            outcome = lab.remove(held.pop(rng.randrange(len(held))))
        else:
            outcome = lab.add(Demand(*rng.sample(sorted(network.node), 2), id=f"d{step}"))
            held += [f"d{step}"] * any(c.demand == f"d{step}" for c in lab.controller.plan.connections)
        assert (outcome.lost, outcome.affected, outcome.squelched) == (0, 0, 0)
    plan = lab.controller.plan
    assert held and plan.lighting.sites.total() <= (8 if few else 999)
    assert scheme == "none" or not failing(plan, scheme)


@pytest.mark.parametrize("options", [{}, {"revertive": False}], ids=["revertive", "for good"])
def test_restoration_lights_its_new_routes_cut_after_cut(options):
    lab = VirtualLab(Design(prism(4), "restoration", options, "mesh", **NOISE, **CONTINUITY).plan())
    for step, link in ((lab.cut, "a0:a1"), (lab.cut, "a1:a2"), (lab.repair, "a0:a1"), (lab.cut, "b0:b1")):
        outcome = step(link)
        assert (outcome.lost, outcome.squelched) == (0, 0)


def test_the_controller_does_not_mend_an_ideal_plan_that_is_being_tested():
    lab = VirtualLab(Design(planned(prism(4), "restoration"), optics="estimate", mode="200G").plan())
    before = lab.cut().degraded
    lab.cut("a0:a1")
    assert lab.repair("a0:a1").degraded == before > 0
