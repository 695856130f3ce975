"""The result of comparing schemes."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from backhoe.studies.availability.downtime import Downtime
from backhoe.studies.availability.hazard import Hazard
from backhoe.studies.availability.new_link import NewLink
from backhoe.studies.compare.agenda import SWEEPS, SweepName
from backhoe.studies.compare.choice import Choice, Prices
from backhoe.studies.compare.measured import Measured
from backhoe.studies.compare.variation import Crossing, Variation, crossings
from backhoe.studies.provenance import scheme_facts
from backhoe_wdm.model.network import Network


@dataclass(frozen=True)
class SchemeRow:
    """One scheme, under the `label` that the user wrote. If nothing is `measured`, `error` says why."""

    label: str
    scheme: str
    options: Mapping[str, Any]
    measured: Measured | None
    error: str | None = None

    def to_json(self) -> dict[str, Any]:
        """Return the row of `compare --json`, apart from what depends on prices and requirements."""
        head = {"label": self.label, **scheme_facts(self.scheme, self.options), "error": self.error}
        return head | (self.measured.to_json() if self.measured else {})


@dataclass(frozen=True, repr=False)
class Comparison:
    """A row for each scheme, and what they say together.

    Attributes:
        demands: How many there are.
        pairs_tried: The double cuts that each scheme went through.
        states_tried: The same, of the states with three or more cables down. A scheme in doubt went through more.
        basis: The lines that say which demands were used, and how light was judged.
        choice: The answer to the requirements, if there were any.
        variation: The time that was varied, if any.
    """

    network: Network
    demands: int
    rows: tuple[SchemeRow, ...]
    pairs_tried: int
    states_tried: int
    budget_ms: float
    hazard: Hazard
    prices: Prices
    new_link: NewLink | None
    choice: Choice | None
    variation: Variation | None
    basis: tuple[str, ...]
    provenance: Mapping[str, Any]
    seconds: float

    @property
    def pairs(self) -> int:
        """How many ordered pairs of links the network has."""
        return len(self.network.links) * (len(self.network.links) - 1)

    @property
    def measured(self) -> dict[str, Measured]:
        """By label, the schemes that ran."""
        return {row.label: row.measured for row in self.rows if row.measured}

    @property
    def downtimes(self) -> dict[str, Downtime]:
        """By label, the downtime of each scheme that ran. It is empty if a link has no length."""
        return {label: row.downtime for label, row in self.measured.items() if row.downtime}

    @property
    def costs(self) -> dict[str, float]:
        """The same for their costs."""
        return {label: cost for label, row in self.measured.items() if (cost := self.prices.cost(row)) is not None}

    @property
    def recommended(self) -> str | None:
        """The label of the cheapest scheme that meets the requirements, or None."""
        return self.choice.recommended if self.choice else None

    def lines(self, sweep: SweepName) -> dict[str, tuple[float, ...]]:
        """Return each scheme's worst recovery at each varied value, leaving out those that never recover anything."""
        return {label: row.varied[sweep] for label, row in self.measured.items() if any(row.varied[sweep])}

    @property
    def crossings(self) -> list[Crossing]:
        """Where the `lines` of each sweep cross each other or the budget."""
        if not self.variation:
            return []
        values = self.variation.values
        return [found for sweep in SWEEPS for found in crossings(sweep, values, self.lines(sweep), self.budget_ms)]

    def to_json(self) -> dict[str, Any]:
        """Return the keys of `compare --json`."""
        choice = self.choice
        floor = choice.floor if choice else None
        return {
            **self.provenance,
            "budget_ms": self.budget_ms,
            "prices": asdict(self.prices),
            "require": choice and asdict(choice.requirements),
            "pairs": self.pairs,
            "pairs_tried": self.pairs_tried,
            "states_tried": self.states_tried,
            "rows": [row.to_json() | self._judged(row.measured) for row in self.rows],
            "new_link": self.new_link and asdict(self.new_link),
            "recommended": self.recommended,
            "undecided": list(choice.undecided) if choice else [],
            "obstacles": list(choice.obstacles) if choice else [],
            "floor_minutes": floor and floor.downtime.total,
            "floor_worst_minutes": floor and floor.downtime.worst.minutes,
            "helpful_link": asdict(floor.link) if floor and floor.link else None,
            **self._varied(),
            "seconds": round(self.seconds, 3),
        }

    def _judged(self, measured: Measured | None) -> dict[str, Any]:
        if not measured:
            return {}
        cost = self.prices.cost(measured)
        judged: dict[str, Any] = {"cost": cost and round(cost, 3)}
        if self.choice:
            wanted = self.choice.requirements
            judged |= {"unmet": list(wanted.unmet(measured)), "undecided": wanted.undecided(measured)}
        return judged

    def _varied(self) -> dict[str, Any]:
        if not self.variation:
            return {}
        varied = [
            {"label": label, "value": value}
            | {f"{s}_ms": (row.varied[s] and row.varied[s][at]) or None for s in SWEEPS}
            for label, row in self.measured.items()
            for at, value in enumerate(self.variation.values)
        ]
        return {"vary": self.variation.time, "varied": varied, "crossings": list(map(asdict, self.crossings))}

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.rows)} schemes on {self.network.name}>"
