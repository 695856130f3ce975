"""What each scheme does as its clock runs out. The clocks are the tests' own."""

import itertools
import subprocess
import sys
from types import ModuleType, SimpleNamespace

import pytest

from backhoe.controller.capacity import solver
from backhoe.controller.plan.model import Plan
from backhoe.controller.planners.paths import allowance, static, tighten
from backhoe.controller.routing.routes import route_shortest
from backhoe.controller.schemes.catalog import scheme
from backhoe.lab.design import Design
from backhoe.studies.sweep import sweep
from backhoe.wdm.model.network import Demand
from tests.support import network_of, plan_of


def ticking(step):
    """A clock that moves on by `step` seconds whenever it is read."""
    read = itertools.count(0, step).__next__
    return SimpleNamespace(monotonic=read, thread_time=read)


@pytest.mark.parametrize("step", [100, 1, 0.1])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("p-cycle", {"routing": "joint"}),
        ("p-cycle-ilp", {}),
        ("ldccl", {}),
        ("method3", {"routing": "joint"}),
        ("shared-path", {"routing": "joint"}),
    ],
)
def test_a_plan_is_sound_whenever_the_clock_strikes(name, options, step, monkeypatch):
    for module in (solver, allowance):
        monkeypatch.setattr(module, "time", ticking(step))
    plan = plan_of("cost239", name, "random:40", **options)
    result = sweep(plan, "single")
    assert not plan.rejected and result.cases - result.survived <= len(plan.unprotected)
    assert name == "ldccl" or not plan.unprotected  # its first cycles may leave links out


def test_tightening_stops_within_a_round(monkeypatch):
    clock, rerouted, reroute = SimpleNamespace(thread_time=lambda: len(rerouted)), [], tighten.Tightener._reroute
    monkeypatch.setattr(allowance, "time", clock)
    monkeypatch.setattr(tighten.Tightener, "_reroute", lambda *arguments: rerouted.append(reroute(*arguments)))
    plan_of("cost239", "shared-path", "random:100")
    assert len(rerouted) == tighten._BETWEEN_LOOKS


def test_under_noise_the_demands_that_there_is_no_time_for_are_still_carried(monkeypatch):
    design = Design("sndlib/cost266", "shared-path", {"time_limit": 1e-6}, "random:20", optics="estimate")
    usual = design.plan()
    monkeypatch.setattr(static, "_BULK", 0)
    hurried = design.plan()
    assert len(hurried.connections) == len(usual.connections) and sweep(hurried, "single", strict=True).passed


@pytest.mark.parametrize(("step", "runs"), [(4, 2), (6, 1)])
def test_a_plan_is_made_again_without_its_unlit_demands_only_if_there_is_time(step, runs, monkeypatch):
    asked, module = [], ModuleType("mine")

    def plan(network, demands, *, time_limit=10.0):
        asked.append(demands)
        return Plan(network, route_shortest(network, demands)[0])

    module.plan = plan
    monkeypatch.setattr(scheme, "time", ticking(step))
    monkeypatch.setattr(
        scheme, "light", lambda made: (made, ("far",)) if len(asked) == 1 else SimpleNamespace(plan=made)
    )
    made = scheme.Scheme("mine", module).plan(network_of("A B"), [Demand("A", "B", id="far")])
    assert (len(asked), made.rejected) == (runs, ("far",))


def test_the_solver_is_not_loaded_when_there_is_no_time_for_that():
    script = f"""
import sys
from tests.support import plan_of
for name in ("p-cycle", "p-cycle-ilp", "ldccl", "dcc"):
    plan_of("cost239", name, "random:5", time_limit=0.5)
sys.exit({solver._CP_SAT!r} in sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)
