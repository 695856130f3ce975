"""The verdict on one cut or repair, or on a run of them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from operator import attrgetter
from typing import Any


@dataclass(frozen=True, slots=True)
class Messages:
    """How many messages each plane carried."""

    signalling: int = 0
    inband: int = 0
    control: int = 0


@dataclass(frozen=True, slots=True)
class Phases:
    """The slowest lightpath's recovery, in ms, split as in RFC 4427, 4.16. The four add up to `recovery_ms`."""

    detection: float = 0.0  # until a receiver declares the failure
    correlation: float = 0.0  # the controller gathers alarms and computes
    notification: float = 0.0  # the news, or the new route, travels to the node that acts
    switching: float = 0.0  # from the start of the first switch to the end of the last


@dataclass(slots=True)
class Outage:
    """A stretch in which a client did not get its own light, in ms from the step's first command."""

    connection: str
    from_ms: float  # negative if it began in an earlier step
    to_ms: float | None  # None if it is still dark


@dataclass(slots=True)
class Outcome:
    """What one step did to the connections, and what that cost. `docs/commands.md` defines each figure."""

    action: str
    targets: tuple[str, ...]
    connections: int
    affected: int
    restored: int
    lost: int
    misconnected: int
    reconfigured_nodes: int
    reconfigured_transit_nodes: int
    cross_connects: int
    messages: Messages
    recovery_ms: float | None  # None, as `phases` is, if connections were interrupted and none was restored
    hops: int
    backup_links: int
    survivable: bool
    step: int
    down: tuple[str, ...]
    affected_connections: tuple[str, ...]
    lost_connections: tuple[str, ...]
    wall_ms: float = 0.0
    unreachable: tuple[str, ...] = ()
    controller_unreachable: bool = False
    reprovisioning: Mapping[str, float] = field(default_factory=dict)
    demand: str | None = None
    avoidable: int = 0
    avoidable_connections: tuple[str, ...] = ()
    squelched: int = 0
    degraded: int = 0
    margin_db: float | None = None
    phases: Phases | None = Phases()
    dark_fibres: tuple[str, ...] = ()  # as targets: the fibres that are cut while their opposite is not
    rejected: int = 0
    at_ms: float = 0.0  # the lab's clock at the first command
    outages: tuple[Outage, ...] = ()
    outage_ms: float | None = 0.0  # None if connections were interrupted and none came back

    @property
    def harmful(self) -> bool:
        """Whether a client gets another's light, or a connection is lost though a fibre route still joins its ends."""
        return bool(self.misconnected or self.avoidable)

    @property
    def passed(self) -> bool:
        """What `--check` asks of a step: it does no harm, no demand is rejected, and there is a connection to check."""
        return bool(self.connections) and not self.rejected and not self.harmful

    def at_rest(self) -> "Outcome":
        """The same state, with no work done to reach it."""
        idle: dict[str, Any] = dict.fromkeys(("reconfigured_nodes", "reconfigured_transit_nodes", "cross_connects"), 0)
        return replace(self, messages=Messages(), wall_ms=0.0, **idle)

    def to_json(self) -> dict[str, Any]:
        """The outcome as plain data, with the keys of `cut --json`."""
        return {key: list(value) if isinstance(value, tuple) else value for key, value in asdict(self).items()}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Outcome":
        """The inverse of `to_json`. Keys that an earlier release did not write take their defaults."""
        values: dict[str, Any] = {f.name: data[f.name] for f in fields(cls) if f.name in data}
        values = {key: tuple(value) if isinstance(value, list) else value for key, value in values.items()}
        values["messages"] = Messages(**data["messages"])
        values["phases"] = None if data["recovery_ms"] is None else Phases(**data.get("phases") or {})
        values["outages"] = tuple(Outage(**outage) for outage in data.get("outages", ()))
        values["outage_ms"] = data.get("outage_ms")
        if data["survivable"] and "avoidable" not in data:
            values |= {"avoidable": values["lost"], "avoidable_connections": values["lost_connections"]}
        return cls(**values)


def slowest_recovery(cuts: Sequence[Outcome]) -> Outcome | None:
    """The slowest of these cuts, made in turn. None if no connection that they interrupted is up after the last."""
    last, slowest, worst_ms = cuts[-1], None, -1.0
    if last.lost and not last.restored:
        lost = set(last.lost_connections)
        if all(lost.issuperset(cut.affected_connections) for cut in cuts):
            return None
    for cut in cuts:
        if cut.restored and cut.recovery_ms is not None and cut.recovery_ms > worst_ms:
            slowest, worst_ms = cut, cut.recovery_ms
    return slowest


def dark_times(outages: Iterable[Outage]) -> dict[str, float]:
    """For how many ms each connection was dark in all. It is infinite for one that has not come back."""
    dark: dict[str, float] = {}
    for outage in outages:
        dark[outage.connection] = dark.get(outage.connection, 0.0) + (
            math.inf if outage.to_ms is None else outage.to_ms - outage.from_ms
        )
    return dark


def longest_outage(outages: Iterable[Outage]) -> float | None:
    """The longest that one connection was dark in all, of those that came back. None if some went dark and none did."""
    dark = dark_times(outages)
    return round(max(back), 3) if (back := [*filter(math.isfinite, dark.values())]) else None if dark else 0.0


def joined_outages(steps: Sequence[Outcome]) -> tuple[Outage, ...]:
    """The outages of steps that were taken in turn, from the first one's start. One that spans several is one."""
    if len(steps) == 1:
        return steps[0].outages
    ended, still_dark = [], dict[str, float]()
    for step in steps:
        shift, began, still_dark = step.at_ms - steps[0].at_ms, still_dark, {}
        for outage in step.outages:
            start = began.pop(outage.connection, round(outage.from_ms + shift, 3) if shift else outage.from_ms)
            if outage.to_ms is None:
                still_dark[outage.connection] = start
            else:
                ended.append(Outage(outage.connection, start, round(outage.to_ms + shift, 3)))
    outages = [*ended, *(Outage(connection, start, None) for connection, start in still_dark.items())]
    return tuple(sorted(outages, key=attrgetter("connection", "from_ms")))


def total(cuts: Sequence[Outcome]) -> Outcome:
    """Several cuts as one: the state after the last, with the work of all."""
    last = cuts[-1]
    affected = sorted({connection for cut in cuts for connection in cut.affected_connections})
    slowest = slowest_recovery(cuts) if affected else last
    return replace(
        last,
        at_ms=cuts[0].at_ms,
        outages=(outages := joined_outages(cuts)),
        outage_ms=longest_outage(outages),
        action="cut",
        targets=tuple(target for cut in cuts for target in cut.targets),
        affected=len(affected),
        restored=len(set(affected).difference(last.lost_connections)),
        misconnected=max(cut.misconnected for cut in cuts),
        reconfigured_nodes=sum(cut.reconfigured_nodes for cut in cuts),
        reconfigured_transit_nodes=sum(cut.reconfigured_transit_nodes for cut in cuts),
        cross_connects=sum(cut.cross_connects for cut in cuts),
        messages=Messages(*(sum(getattr(cut.messages, f.name) for cut in cuts) for f in fields(Messages))),
        recovery_ms=slowest.recovery_ms if slowest else None,
        phases=slowest.phases if slowest else None,
        squelched=max(cut.squelched for cut in cuts),
        affected_connections=tuple(affected),
        wall_ms=round(sum(cut.wall_ms for cut in cuts), 3),
        unreachable=tuple(sorted({node for cut in cuts for node in cut.unreachable})),
        controller_unreachable=any(cut.controller_unreachable for cut in cuts),
    )
