"""All that a comparison found out about one scheme. docs/compare.md defines each figure."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any

from backhoe.studies.availability.downtime import Downtime
from backhoe.studies.availability.intervals import Estimate
from backhoe.studies.compare.agenda import FAILED_KEPT, Agenda, SchemeRecord, SweepName
from backhoe.studies.compare.jobs import PlanFacts, fibres_of
from backhoe.studies.tally import Tally

DOWNTIME = {
    "exact": "exact",
    "worst_connection": "worst_connection",
    "worst_minutes": "worst.minutes",
    "worst_ci95": "worst.ci95",
    "worst_low_minutes": "worst.low",
    "worst_high_minutes": "worst.high",
    "total_minutes": "total",
    "total_ci95": "total_ci95",
    "total_availability": "total_availability",
    "mean_minutes": "mean",
    "mean_ci95": "mean_ci95",
    "availability": "availability",
    "bound_minutes": "bound",
    "pairs_tried": "pairs_tried",
    "states_tried": "states_tried",
}
"""The figures of a row's `downtime`, each with its attribute of `Downtime`."""


@dataclass(frozen=True, repr=False)
class Measured(PlanFacts):
    """A plan's facts, with what its sweeps showed.

    Attributes:
        single: The cuts of each link. `span` has those of each shared span, and `double` those of two links.
        single_in_time: The cases that were survived within the budget. So too `span_in_time` and `double_in_time`.
        misconnected: The cases that misconnected a client, those that were tried only for downtime included.
        downtime: None if a link has no length. So too `channel_km`.
        spare_needed: The most channels that each fibre used beyond its working ones, summed over the fibres.
        regenerators: Those of the plan, or each node's worst case where the controller places more after a cut.
        ports: The channels to be built, summed over the fibres: the working ones, and the spare that is reserved or
            needed, whichever is more. A two-way channel has two, one at each end. `channel_km` is their length.
        varied: For each sweep, the worst recovery at each value of a varied time.
    """

    single: Tally
    span: Tally
    double: Tally
    single_in_time: int
    span_in_time: int
    double_in_time: int
    misconnected: int
    downtime: Downtime | None
    spare_needed: int
    regenerators: int
    ports: int
    channel_km: float | None
    varied: Mapping[SweepName, tuple[float, ...]]

    @classmethod
    def of(cls, plan: PlanFacts, record: SchemeRecord, agenda: Agenda) -> "Measured":
        """Return what a finished record of this plan adds up to."""
        network, survey, needed, built = agenda.network, agenda.survey(record), 0, []
        for at, (spare, pool) in enumerate(zip(plan.spare_by_fibre, plan.pool_by_fibre, strict=True)):
            used = record.spare_used.get(at, 0)
            if spare > pool:  # a cycle or a 1+1 backup takes its channels all the time, whatever is cut
                used = spare - pool + min(used, pool)
            needed += used
            built.append(plan.working_by_fibre[at] + max(spare, used))
        lengths = (network.link[fibre.link].length for fibre in fibres_of(network))
        channel_km = math.fsum(count * km for count, km in zip(built, lengths, strict=True))
        return cls(
            **vars(plan),
            single=record.tallies["single"],
            span=record.tallies["span"],
            double=record.tallies["double"],
            single_in_time=record.in_time["single"],
            span_in_time=record.in_time["span"],
            double_in_time=record.in_time["double"],
            misconnected=record.misconnected,
            downtime=Downtime.of(record.losses, survey, list(plan.connections)) if survey else None,
            spare_needed=needed,
            regenerators=(Counter(plan.sites) | Counter(record.sites_used)).total(),
            ports=sum(built),
            channel_km=None if network.without_length else channel_km,
            varied={sweep: tuple(worst.values()) for sweep, worst in record.varied.items()},
        )

    @property
    def working(self) -> int:
        """The working channels, summed over the fibres."""
        return sum(self.working_by_fibre)

    @property
    def spare(self) -> int:
        """The spare channels that the plan reserves, summed over the fibres."""
        return sum(self.spare_by_fibre)

    @property
    def redundancy(self) -> float:
        """`spare` over `working`."""
        return self.spare / self.working if self.working else 0.0

    @property
    def redundancy_needed(self) -> float:
        """`spare_needed` over `working`."""
        return self.spare_needed / self.working if self.working else 0.0

    @cached_property
    def one_cut(self) -> Tally:
        """`single` and `span` together: all that one backhoe can do."""
        both = Tally()
        for tally in (self.single, self.span):
            both.merge(tally, FAILED_KEPT)
        return both

    @property
    def worst_ms(self) -> float | None:
        """The slowest recovery from one cut or two, or None if nothing ever recovered."""
        return max((t.slowest_ms for t in (self.one_cut, self.double) if t.slowest_ms is not None), default=None)

    @property
    def recovers(self) -> bool:
        """Whether every connection comes back after any one cut."""
        return self.one_cut.survived == self.one_cut.cases

    @property
    def margin_db(self) -> float | None:
        """The least margin of any lit lightpath after one cut or two, or None under ideal optics."""
        return min((t.margin_db for t in (self.one_cut, self.double) if t.margin_db is not None), default=None)

    def to_json(self) -> dict[str, Any]:
        """Return the figures of a row of `compare --json`."""
        return {
            "connections": len(self.connections),
            "working": self.working,
            "spare": self.spare,
            "redundancy": round(self.redundancy, 4),
            "spare_needed": self.spare_needed,
            "regenerators": self.regenerators,
            "margin_db": self.margin_db,
            "channel_km": self.channel_km and round(self.channel_km, 3),
            "ports": self.ports,
            "optimal": self.optimal,
            "bound": self.bound,
            "gap": self.gap and round(self.gap, 4),
            "unprotected": list(self.unprotected),
            "rejected": list(self.rejected),
            "notes": list(self.notes),
            "single": _sweep_json(self.single, self.single_in_time),
            "span": _sweep_json(self.span, self.span_in_time) if self.span.cases else None,
            "double": _sweep_json(self.double, self.double_in_time),
            "misconnected": self.misconnected,
            **self._downtime_json(),
        }

    def _downtime_json(self) -> dict[str, Any]:
        if not (downtime := self.downtime):
            return {"downtime": None, "connection_downtime": [], "worst_cuts": []}
        return {
            "downtime": {"cause": "cable cuts"} | {key: attrgetter(name)(downtime) for key, name in DOWNTIME.items()},
            "connection_downtime": [
                {"connection": id, "source": source, "target": target, **_estimate_json(downtime.connections[id])}
                for id, (source, target) in self.connections.items()
            ],
            "worst_cuts": [asdict(harm) | {"targets": list(harm.targets)} for harm in downtime.worst_cuts],
        }


def _estimate_json(estimate: Estimate) -> dict[str, float]:
    ends = {"low_minutes": estimate.low, "high_minutes": estimate.high}
    return {"minutes": estimate.minutes, "ci95": estimate.ci95, **ends}


def _sweep_json(tally: Tally, in_time: int) -> dict[str, Any]:
    return {key: value for key, value in tally.to_json().items() if key != "seconds"} | {"within_budget": in_time}
