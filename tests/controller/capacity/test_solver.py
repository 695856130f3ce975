import random
import signal
import subprocess
import sys
import textwrap

import pytest

from backhoe_controller.capacity.solver import Solver, new_model
from backhoe_wdm.errors import BadInput
from tests.support import plan_of


def hard_model():
    """A market split problem: easy to find some answer to, and hopeless to prove."""
    draw, model = random.Random(1), new_model()
    bits = [model.new_bool_var("") for _ in range(60)]
    misses = [model.new_int_var(0, 10_000, "") for _ in range(7)]
    for miss in misses:
        weights = [draw.randrange(100) for _ in bits]
        model.add(sum(w * bit for w, bit in zip(weights, bits, strict=True)) + miss == sum(weights) // 2)
    model.minimize(sum(misses))
    return model


def test_an_optimum_comes_with_its_bound():
    model = new_model()
    x = model.new_int_var(0, 10, "")
    model.add(3 * x >= 7)
    model.minimize(x)
    answer = Solver(10).solve(model)
    assert (answer.optimal, answer[x], answer.bound) == (True, 3, 3)
    model.add(x <= 2)
    assert Solver(10).solve(model).infeasible


def test_a_solve_that_is_cut_short_is_not_optimal_and_is_the_same_each_time():
    first, second = (Solver(600, seed=4).solve(hard_model(), share=0.0003) for _ in range(2))
    assert first.found and not first.optimal
    assert first == second


def test_one_limit_is_shared_by_all_the_work():
    solver = Solver(600)
    with solver.share(0.001):
        solver.spend(10**6 * 2)
        assert solver.exhausted and not solver.solve(hard_model()).found
    assert 0.9 < solver.left < 1


@pytest.mark.parametrize("limit", ["0", "-1", "nan", "inf", "soon"])
def test_a_time_limit_must_be_a_positive_number(limit):
    with pytest.raises(BadInput, match="time_limit"):
        plan_of("njlata", "p-cycle", time_limit=limit)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_a_solve():
    script = """
        import os, signal
        from ortools.sat.python import cp_model
        from backhoe_controller.capacity.solver import Solver
        from tests.controller.capacity.test_solver import hard_model

        class Interrupt(cp_model.CpSolverSolutionCallback):
            def on_solution_callback(self):
                os.kill(os.getpid(), signal.SIGINT)
                self.on_solution_callback = lambda: None

        signal.signal(signal.SIGINT, signal.default_int_handler)
        solve = cp_model.CpSolver.solve
        cp_model.CpSolver.solve = lambda solver, model: solve(solver, model, Interrupt())
        Solver(3600).solve(hard_model())
    """
    run = subprocess.run([sys.executable, "-c", textwrap.dedent(script)], capture_output=True, text=True, timeout=120)
    assert run.returncode == -signal.SIGINT and "KeyboardInterrupt" in run.stderr


def test_a_job_set_aside_takes_none_of_the_work():
    solver = Solver(600)
    other = solver.aside(0.001)
    other.spend(10**6 * 2)
    assert other.exhausted and solver.left == 1


def test_time_is_reserved_for_finishing_but_never_all_of_it():
    solver = Solver(600)
    solver.reserve(100 * 10**6)
    assert 400 < solver.seconds_left <= 500
    solver.reserve(10**12)
    assert 80 < solver.seconds_left <= 100 and solver.left == 1
