"""What every cycle scheme promises, on random untidy networks."""

import builtins
import hashlib
import os
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest
from hypothesis import given

from backhoe.lab.design import Design
from backhoe_controller.capacity import clock
from backhoe_wdm.model.network import Demand, Link
from tests.controller.planners.cycles.claims import (
    assert_within_channels,
    examples,
    instances,
    losses,
    over_each_link,
    planned,
)
from tests.support import network_of, plan_of

ONE_CUT = [
    *(("p-cycle", {}), ("dcc", {}), ("ldccl", {}), ("ldccl", {"objective": "hops"}), ("ldccl", {"max_hops": 3})),
    ("p-cycle", {"routing": "joint"}),
    ("p-cycle", {"protect": "node", "time_limit": 1}),
    ("ldccl", {"variant": "paper"}),
    # The paper's sharing can fail two cuts, but never one.
    *((scheme, {"variant": "paper"}) for scheme in ("sppp", "sfpp")),
]
TWO_CUTS = [
    *((scheme, {"signalling": signalling}) for scheme in ("sppp", "sfpp") for signalling in (False, True)),
    ("p-cycle-ilp", {"time_limit": 0.3}),
    ("p-cycle-ilp", {"time_limit": 0.3, "signalling": True, "objective": "max-load"}),
]
SCHEMES = ["p-cycle", "dcc", "ldccl", "sppp", "sfpp", "p-cycle-ilp"]


def check(scheme, options, instance):
    plan = planned(scheme, *instance, **options)
    assert_within_channels(plan)
    assert not list(losses(plan, cuts=2 if (scheme, options) in TWO_CUTS else 1))


@pytest.mark.parametrize(("scheme", "options"), ONE_CUT + TWO_CUTS)
@given(instance=instances(nodes=6, links=11, demands=4))
@examples(5)
def test_what_a_plan_calls_protected_survives(scheme, options, instance):
    check(scheme, options, instance)


@pytest.mark.slow
@pytest.mark.parametrize(("scheme", "options"), ONE_CUT + TWO_CUTS)
@given(instance=instances(nodes=8, links=15, demands=8))
@examples(25)
def test_what_a_plan_calls_protected_survives_on_more_networks(scheme, options, instance):
    check(scheme, options, instance)


def test_the_check_catches_two_lightpaths_on_one_segment():
    network = network_of("A B", "B C", "C A")
    plan = planned("p-cycle", network, [Demand("A", "B", 2, one_way=True, id="d")])
    crowded = replace(plan, covers=(plan.covers[0], replace(plan.covers[1], segments=plan.covers[0].segments)))
    assert not list(losses(plan, cuts=1))
    assert list(losses(crowded, cuts=1)) == [[["span:A-B"]], [["fibre:A-B:A"]]]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_bridge_is_listed_with_the_demands_on_it(scheme):
    network = network_of("A B", "A C", "A D", "B C", "B D", "C D", "D E", "Y Z")
    plan = planned(
        scheme, network, [Demand("A", "E", id="far"), Demand("A", "B", id="near"), Demand("A", "Z", id="no")]
    )
    assert (plan.unprotected, plan.rejected) == (("D-E", "Y-Z"), ("no",))
    assert "Demands that ride on an unprotected link: far." in plan.notes


@pytest.mark.parametrize("scheme", SCHEMES)
def test_no_demands_need_no_spare(scheme):
    assert not planned(scheme, network_of("A B", "B C", "C A"), []).cycles


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_link_whose_every_backup_is_on_its_span_is_listed(scheme):
    network = network_of(Link("ab", "A", "B", spans=("duct",)), Link("ac", "A", "C", spans=("duct",)), "B C")
    assert planned(scheme, network, over_each_link(network)).unprotected == ("ab", "ac")


@pytest.mark.parametrize("scheme", ["p-cycle", "ldccl", "sppp", "sfpp", "p-cycle-ilp"])
def test_segments_keep_off_the_links_own_span_where_they_can(scheme):
    near = Link("ab", "A", "B", spans=("duct",)), Link("twin", "A", "B", spans=("duct",))
    plan = planned(scheme, network_of(*near, "A C", "C B", "A D", "D B"), [Demand("A", "B", id="d", route=("ab",))])
    cycle = {cycle.id: cycle for cycle in plan.cycles}
    assert plan.covers and "ab" not in plan.unprotected
    assert not any("twin" in cycle[s.cycle].stretch(s.start, s.hops) for cover in plan.covers for s in cover.segments)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_large_network_gets_a_plan_even_with_no_time(scheme):
    plan = plan_of("gabriel/500/0", scheme, **({} if scheme in ("sppp", "sfpp") else {"time_limit": 0.01}))
    assert len(plan.unprotected) < len(plan.network.links) / 5 and not plan.optimal


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scheme", "options"),
    [
        *((scheme, {}) for scheme in ("sppp", "sfpp")),
        *((scheme, {"time_limit": 0.5}) for scheme in ("dcc", "ldccl", "p-cycle", "p-cycle-ilp")),
        ("p-cycle", {"time_limit": 0.5, "protect": "node", "routing": "joint"}),
    ],
)
def test_no_planner_adds_floats_with_sum_whose_rounding_depends_on_the_python(scheme, options, monkeypatch):
    real, culprits = sum, set()

    def watched(values, start=0):
        total, caller = real(values, start), sys._getframe(1).f_globals["__name__"]
        # Reach rounds noise so that its sums are exact.
        if isinstance(total, float) and caller.startswith("backhoe_controller"):
            culprits.add(caller)
        return total

    network, demands = Design("usnet", demands="random:12").read()
    monkeypatch.setattr(builtins, "sum", watched)
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: 0.0))
    assert planned(scheme, network, demands, **options).cycles
    assert not culprits


@pytest.mark.parametrize(
    ("scheme", "spare", "digest"), [("sppp", 1247, "da1ebdb4da8f"), ("sfpp", 1402, "7bcb50d4cad0")]
)
def test_the_heuristics_give_the_released_plan_on_every_python(scheme, spare, digest):
    plan = plan_of("arpanet", scheme, "random:60")
    layout = [c.links for c in plan.cycles], [[s.cycle for s in cover.segments] for cover in plan.covers]
    assert (plan.spare.total(), hashlib.sha256(repr(layout).encode()).hexdigest()[:12]) == (spare, digest)


@pytest.mark.slow
def test_plans_do_not_depend_on_the_process():
    script = f"""
from tests.support import plan_of
for scheme in {SCHEMES}:
    options = {{}} if scheme in ("sppp", "sfpp") else {{"time_limit": 600}}
    plan = plan_of("sndlib/polska", scheme, "random:2:one-way", **options)
    print(plan.cycles, plan.covers, plan.notes)
"""
    runs = [
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    ]
    assert runs[0] == runs[1]
