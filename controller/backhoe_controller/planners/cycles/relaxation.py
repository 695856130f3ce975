"""The linear relaxation of meeting needs with cycles. Its prices say what one more segment for each need is worth."""

import math
import random
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, Generic, TypeVar

from backhoe_controller.capacity.solver import Solver
from backhoe_wdm.model.network import Fibre

Need = TypeVar("Need", bound=Hashable)
Column = TypeVar("Column", bound=Hashable)


class CycleRelaxation(Generic[Need, Column]):
    """The master problem of column generation: it takes columns a few at a time, and solves again from where it was.

    A column supplies needs and takes channels. Each unit of need that is left unmet costs `penalty`.

    Attributes:
        value: The least cost at the last solve. It is minus infinity before the first.
        prices: What one more unit of each need would cost.
        tolls: What one more channel would save, on each fibre that is full.
    """

    def __init__(self, need: Mapping[Need, int], room: Mapping[Fibre, float], penalty: int, solver: Solver) -> None:
        from ortools.linear_solver import pywraplp  # type: ignore[import-untyped, unused-ignore]

        self._solver = solver
        self._lp: Any = pywraplp.Solver.CreateSolver("GLOP")
        self._needs = {key: self._lp.Constraint(count, math.inf) for key, count in need.items()}
        self._rooms = {fibre: self._lp.Constraint(-math.inf, free) for fibre, free in room.items() if free < math.inf}
        self._columns: dict[Column, Any] = {}
        self._choices: dict[Hashable, tuple[Any, list[Any]]] = {}  # each one's row, and its options
        self._entries = 0
        for row in self._needs.values():
            row.SetCoefficient(self._variable(penalty), 1)
        self.value = -math.inf
        self.prices: dict[Need, float] = {}
        self.tolls: dict[Fibre, float] = {}

    def __contains__(self, column: Column) -> bool:
        return column in self._columns

    def add(self, column: Column, size: int, supply: Mapping[Need, int], fibres: Iterable[Fibre]) -> None:
        """Allow any number of copies of a column. Each costs `size`, and takes a channel on each of the fibres."""
        self._columns[column] = self._entered(size, supply, dict.fromkeys(fibres, 1))

    def add_option(self, choice: Hashable, size: int, needs: Mapping[Need, int], channels: Mapping[Fibre, int]) -> None:
        """Add a way to make a choice, such as a route for a demand. The options of a choice share one unit."""
        if choice not in self._choices:
            self._choices[choice] = self._lp.Constraint(1, 1), []
        row, options = self._choices[choice]
        options.append(self._entered(size, {key: -count for key, count in needs.items()}, channels))
        row.SetCoefficient(options[-1], 1)

    def choices(self) -> dict[Hashable, tuple[float, list[float]]]:
        """Return each choice's price and the shares of its options. Valid only straight after a good `solve`."""
        return {
            choice: (row.dual_value(), [option.solution_value() for option in options])
            for choice, (row, options) in self._choices.items()
        }

    def solve(self) -> bool:
        """Solve, and return whether that worked. If not, the last answer stands."""
        if solved := self._solved():
            self.value = self._lp.Objective().Value()
            self.prices = {key: row.dual_value() for key, row in self._needs.items()}
            self.tolls = {fibre: -toll for fibre, row in self._rooms.items() if (toll := row.dual_value())}
        return solved

    def dive(self, draw: random.Random, beat: float) -> dict[Column, int]:
        """Round copies up one at a time, solving again after each. Return whole copies, which may not cover all."""
        columns = list(self._columns.values())
        values = [0.0] * len(columns)
        while self._solved():
            values = [column.solution_value() for column in columns]
            parts = [(n % 1 * draw.uniform(0.5, 1), at) for at, n in enumerate(values) if 1e-6 < n % 1 < 1 - 1e-6]
            if not parts or self._lp.Objective().Value() >= beat or self._solver.left < 0.1:
                break
            at = max(parts)[1]
            columns[at].SetLb(math.ceil(values[at]))
        for column in columns:
            column.SetLb(0)
        return {column: int(n + 1e-6) for column, n in zip(self._columns, values, strict=True) if n > 1 - 1e-6}

    def excess(self, size: int, supply: Mapping[Need, int], fibres: Iterable[Fibre]) -> float:
        """Return a column's reduced cost: an answer with a copy of it costs at least so much more than `value`."""
        # Added one by one, because sum() rounds floats differently from Python 3.12 on.
        prices, worth, tolls = self.prices, 0.0, 0.0
        for key, given in supply.items():
            worth += prices.get(key, 0) * given
        for fibre in fibres:
            tolls += self.tolls.get(fibre, 0)
        return size + tolls - worth

    def _solved(self) -> bool:
        solved = self._solver.solve_linear(self._lp, "use_preprocessing: false")
        self._solver.spend(2 * len(self._columns) + self._entries * (20 + self._lp.iterations()) // 150)
        return solved

    def _entered(self, size: int, supply: Mapping[Need, int], channels: Mapping[Fibre, int]) -> Any:
        variable = self._variable(size)
        self._entries += len(supply)
        for key, given in supply.items():
            self._needs[key].SetCoefficient(variable, given)
        for fibre, count in channels.items():
            if fibre in self._rooms:
                self._rooms[fibre].SetCoefficient(variable, count)
        return variable

    def _variable(self, cost: int) -> Any:
        variable = self._lp.NumVar(0, math.inf, "")
        self._lp.Objective().SetCoefficient(variable, cost)
        return variable
