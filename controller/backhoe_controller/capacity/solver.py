"""CP-SAT and GLOP within an amount of work, so that the same seed gives the same answer on any machine.

A limit in seconds would end a search at a different point on each run. So the seconds are turned into work, which the
solvers count themselves. A `Clock` is the backstop: on a large network it leaves time for what must follow the search.
"""

from __future__ import annotations

import copy
import math
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from backhoe_controller.capacity.clock import IN_HAND, Clock

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import CpModel, CpSolver, IntVar

TimeLimit = Annotated[float, Field(gt=0, allow_inf_nan=False)] | None
"""The type of a scheme's `time_limit` option, in seconds. With None, no real clock is read."""

# A unit of CP-SAT's deterministic time takes two to four seconds of one core. A search is given half of the seconds.
_SECONDS_A_UNIT = 3.125
_WORK_PER_SECOND = 0.16
# Setting up a model is work that the solver does not count.
_WORK_PER_ITEM = 4e-6
_CP_SAT, _SECONDS_TO_LOAD = "ortools.sat.python.cp_model", 0.7
_LEAST_TO_SEARCH = 0.2  # of the seconds left, however much must follow the search


def new_model() -> CpModel:
    """Return an empty CP-SAT model. OR-Tools is loaded only now, because that takes most of a second."""
    from ortools.sat.python import cp_model

    return cp_model.CpModel()


@dataclass(frozen=True, slots=True)
class Answer:
    """What one solve found. `answer[variable]` is the variable's value, if `found`."""

    found: bool = False
    optimal: bool = False
    infeasible: bool = False  # proven
    bound: float = -math.inf  # proven, for a model that minimises
    values: tuple[int, ...] = ()

    def __getitem__(self, variable: IntVar) -> int:
        return self.values[variable.index]


class Solver:
    """The work and the seconds that all the solves and searches for one plan share. `Clock` has the arguments."""

    def __init__(self, time_limit: float | None, seed: int = 0, *, counted: bool = False) -> None:
        self.clock, self.seed = Clock(time_limit, counted=counted), seed
        self._work = self._budget = self.clock.seconds * _WORK_PER_SECOND
        self._deadline = self.clock.seconds * (1 - IN_HAND)

    @property
    def left(self) -> float:
        """The share of the limit that remains."""
        return self._work / self._budget if self._work > 0 and self.clock.now < self._deadline else 0.0

    @property
    def exhausted(self) -> bool:
        """Whether the work or the seconds have run out."""
        return not self.left

    @property
    def can_solve(self) -> bool:
        """Whether some of the limit is left, and enough of it to load CP-SAT if that is still to be done."""
        quick = not self.clock.real or self.seconds_left > _SECONDS_TO_LOAD or _CP_SAT in sys.modules
        return quick and not self.exhausted

    @property
    def seconds_left(self) -> float:
        """The seconds until the backstop."""
        return max(0.0, self._deadline - self.clock.now)

    def took(self, steps: int) -> None:
        """Charge the clock, but not the search, for steps that had to be made. A step is about a microsecond."""
        self.clock.charge(steps * 1e-6)

    def reserve(self, steps: int) -> None:
        """Bring the backstop forward, though never to now, to leave time for steps that must follow the search."""
        self._deadline -= min(steps * 1e-6, self.seconds_left * (1 - _LEAST_TO_SEARCH))

    def aside(self, share: float) -> Solver:
        """Return a solver for a further job, with this share of the whole work and the same backstop.

        Its work is not taken from this one's, so the plan that this one makes stays the same.
        """
        other = copy.copy(self)
        other._work = other._budget = self._budget * share
        return other

    @contextmanager
    def share(self, share: float) -> Iterator[None]:
        """Within the block, the limit is this share of what remains."""
        kept, budget, deadline = self._work * (1 - share), self._budget, self._deadline
        self._work = self._budget = self._work - kept
        self._deadline -= self.seconds_left * (1 - math.sqrt(share))
        try:
            yield
        finally:
            self._work, self._budget, self._deadline = self._work + kept, budget, deadline

    def spend(self, steps: int) -> None:
        """Charge for a search made in Python. A step is about a microsecond."""
        self._work -= steps * 1e-6 * 2 * _WORK_PER_SECOND
        self.took(steps)

    def solve_linear(self, program: Any, parameters: str) -> bool:
        """Solve a GLOP program with these parameters, and return whether it reached the optimum before the backstop."""
        seconds = min(self.seconds_left, 1e6) + 1e-3
        if self.clock.real:
            program.SetTimeLimit(int(1000 * seconds))
        else:
            parameters += f" max_deterministic_time: {seconds / _SECONDS_A_UNIT}"
        program.SetSolverSpecificParametersAsString(parameters)
        return bool(program.Solve() == program.OPTIMAL)

    def solve(self, model: CpModel, share: float = 1.0, **parameters: float) -> Answer:
        """Solve within a share of what is left of the limit, and return what was found.

        `parameters` are CP-SAT's own. Raises ValueError if the model is malformed.
        """
        from ortools.sat.python import cp_model

        if self.exhausted:
            return Answer()
        solver, seconds = cp_model.CpSolver(), self.seconds_left * math.sqrt(share)
        seconds, units = (seconds, math.inf) if self.clock.real else (math.inf, seconds / _SECONDS_A_UNIT)
        settings = {
            "num_workers": 1,  # several would race
            "random_seed": self.seed % 2**31,
            "linearization_level": 2,
            "catch_sigint_signal": False,
            "max_deterministic_time": min(self._work * share, units),
            "max_time_in_seconds": seconds,
        }
        for name, value in (settings | parameters).items():
            setattr(solver.parameters, name, value)
        _solve_interruptibly(solver, model)
        response = solver.response_proto
        size = len(model.proto.variables) + len(model.proto.constraints)
        work = response.deterministic_time + (size + 100) * _WORK_PER_ITEM
        self._work -= work
        self.clock.charge(work * _SECONDS_A_UNIT)
        if response.status == cp_model.MODEL_INVALID:
            raise ValueError(f"the solver refused the model: {model.validate()}")
        if response.status == cp_model.INFEASIBLE:
            return Answer(infeasible=True)
        if response.status == cp_model.UNKNOWN:
            return Answer()
        optimal = response.status == cp_model.OPTIMAL
        return Answer(True, optimal, bound=response.best_objective_bound, values=tuple(response.solution))


def _solve_interruptibly(solver: CpSolver, model: CpModel) -> None:
    """Python handles Ctrl-C only between its own instructions, so it waits here while a thread solves."""
    with ThreadPoolExecutor(1, "solver") as thread:
        solving = thread.submit(solver.solve, model)
        try:
            while not wait([solving], 0.1).done:
                pass
        finally:
            # A request to stop is lost if the search has not begun, so it is repeated.
            while not solving.done():
                solver.stop_search()
                wait([solving], 0.01)
        solving.result()
