"""What each scheme does as its clock runs out. The clocks are the tests' own."""

import itertools
import json
import math
import subprocess
import sys
import time
from types import ModuleType, SimpleNamespace

import pytest

from backhoe.lab.design import Design
from backhoe.studies.sweep import sweep
from backhoe_controller.capacity import clock, solver
from backhoe_controller.plan.document import plan_to_document
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.online import Situation
from backhoe_controller.planners.paths import static, tighten
from backhoe_controller.routing.routes import route_shortest
from backhoe_controller.schemes.catalog import scheme
from backhoe_wdm.model.network import Demand
from tests.support import network_of, plan_of


def ticking(step):
    """A clock that moves on by `step` seconds whenever it is read."""
    read = itertools.count(0, step).__next__
    return SimpleNamespace(monotonic=read)


SEARCHING = [
    ("p-cycle", {"routing": "joint", "protect": "node"}),
    ("ldccl", {"objective": "hops"}),
    ("method1", {"objective": "capacity"}),
    ("method3", {"routing": "joint"}),
    ("shared-path", {"routing": "joint"}),
]


def leap(monkeypatch):
    """Make each of Python's clocks leap a minute whenever it is read. The solvers' own must not be set at all."""
    from ortools.linear_solver import pywraplp

    for name in ("monotonic", "perf_counter", "process_time", "thread_time", "time"):
        monkeypatch.setattr(time, name, itertools.count(0, 60).__next__)
    solve = solver._solve_interruptibly

    def untimed(cp_sat, model):
        assert (cp_sat.parameters.max_time_in_seconds, cp_sat.parameters.num_workers) == (math.inf, 1)
        solve(cp_sat, model)

    monkeypatch.setattr(solver, "_solve_interruptibly", untimed)
    monkeypatch.setattr(pywraplp.Solver, "SetTimeLimit", lambda *_: pytest.fail("GLOP was given a wall clock"))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in scheme.built_in_names()),
        *(pytest.param(*each, marks=pytest.mark.slow) for each in SEARCHING),
    ],
)
def test_by_default_a_plan_is_the_same_however_the_clock_leaps(name, options, monkeypatch):
    design = Design("cost239", name, options, "random:4", optics="estimate", mode="200G")
    idle = design.plan()
    with monkeypatch.context() as patched:
        leap(patched)
        busy = design.plan()
    assert busy == idle and not any("clock" in note for note in busy.notes)


@pytest.mark.slow
def test_germany50_gets_the_same_p_cycles_on_a_busy_machine(monkeypatch):
    with monkeypatch.context() as patched:
        leap(patched)
        plan = Design("sndlib/germany50", "p-cycle", optics="ideal").plan()
    assert plan.spare.total() == 104


@pytest.mark.parametrize("method", ["gbr", "gbr-ilp"])
def test_reprovisioning_reads_no_clock_even_under_a_time_limit(method, monkeypatch):
    plan = plan_of("cost239", "shared-path", "random:5", reprovision=method, time_limit=2)

    def reacted():
        provisioner = scheme.built_in("shared-path").online(plan.network, plan.options)
        provisioner.adopt(plan)
        return provisioner.react(Situation(frozenset(plan.connections[0].backups[0][:1]), {})), provisioner.plan()

    idle = reacted()
    with monkeypatch.context() as patched:
        leap(patched)
        busy = reacted()
    assert busy == idle and idle[0]["reprovisioned"]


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
    monkeypatch.setattr(clock, "time", ticking(step))
    plan = plan_of("cost239", name, "random:40", time_limit=10, **options)
    assert plan.notes[-1].startswith("time_limit=10 goes by the wall clock")
    result = sweep(plan, "single")
    assert not plan.rejected and result.cases - result.survived <= len(plan.unprotected)
    assert name == "ldccl" or not plan.unprotected  # its first cycles may leave links out


def test_a_stored_plan_that_names_the_former_default_limit_opens(tmp_path):
    document = plan_to_document(plan_of("njlata", "dcc")) | {"options": {"time_limit": 10.0}}
    (file := tmp_path / "plan.json").write_text(json.dumps(document))
    assert sweep(Design(file).plan(), "single").survived == 23


def test_tightening_stops_within_a_round(monkeypatch):
    rerouted, reroute = [], tighten.Tightener._reroute
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: len(rerouted)))
    monkeypatch.setattr(tighten.Tightener, "_reroute", lambda *arguments: rerouted.append(reroute(*arguments)))
    plan_of("cost239", "shared-path", "random:100", time_limit=10)
    assert len(rerouted) == tighten._BETWEEN_LOOKS


def test_under_noise_the_demands_that_there_is_no_time_for_are_still_carried(monkeypatch):
    design = Design("sndlib/cost266", "shared-path", {"time_limit": 1e-6}, "random:20", optics="estimate")
    usual = design.plan()
    monkeypatch.setattr(static, "_BULK", 0)
    hurried = design.plan()
    assert len(hurried.connections) == len(usual.connections) and sweep(hurried, "single", check=True).passed


@pytest.mark.parametrize(
    ("step", "options", "runs"), [(4, {"time_limit": 9}, 2), (6, {"time_limit": 9}, 1), (100, {}, 2)]
)
def test_a_plan_is_made_again_without_its_unlit_demands_only_if_there_is_time(step, options, runs, monkeypatch):
    asked, module = [], ModuleType("mine")

    def plan(network, demands, *, time_limit=10.0):
        asked.append(demands)
        return Plan(network, route_shortest(network, demands)[0])

    module.plan = plan
    monkeypatch.setattr(clock, "time", ticking(step))
    monkeypatch.setattr(
        scheme, "light", lambda made: (made, ("far",)) if len(asked) == 1 else SimpleNamespace(plan=made)
    )
    made = scheme.Scheme("mine", module).plan(network_of("A B"), [Demand("A", "B", id="far")], options)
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
