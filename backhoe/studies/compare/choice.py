"""Which scheme to build: what each costs, what the user requires, and the cheapest that meets it all."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import astuple, dataclass, fields
from typing import Any

from backhoe.studies.availability.floor import Floor
from backhoe.studies.availability.hazard import MINUTES_A_YEAR
from backhoe.studies.availability.intervals import Estimate
from backhoe.studies.compare.measured import Measured
from backhoe_wdm.errors import BadInput, did_you_mean

_LARGEST = 1e12


@dataclass(frozen=True, slots=True)
class Prices:
    """In any one currency. The defaults are assumed: a port costs as much as 100 km of one channel on one fibre."""

    channel_km: float = 1.0
    port: float = 100.0
    regenerator: float = 1000.0

    @classmethod
    def of(cls, given: Mapping[str, Any] | None) -> "Prices":
        """Return the defaults with the `given` numbers, or their texts, in place. Raises `BadInput`."""
        return cls(**_numbers("--price", cls, given or {}))

    def cost(self, measured: Measured) -> float | None:
        """Return the price of all that the scheme needs built, working and spare; or None if a link has no length."""
        if measured.channel_km is None:
            return None
        channels = self.channel_km * measured.channel_km + self.port * measured.ports
        return channels + self.regenerator * measured.regenerators


@dataclass(frozen=True, slots=True)
class Requirements:
    """What a scheme must achieve. None is no requirement.

    Attributes:
        availability: Of each connection, with any number of cable cuts at a time.
        recovery_ms: For each connection after any one cut, of a link or a shared span, and for each that comes back
            after two.
    """

    availability: float | None = None
    recovery_ms: float | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Requirements":
        """Read numbers, or their texts. Raises `BadInput`."""
        made = cls(**_numbers("--require", cls, given))
        if made.availability is not None and made.availability > 1:
            raise BadInput(
                f"--require availability is a share from 0 to 1, such as 0.99999, not {made.availability:g}."
            )
        return made

    @property
    def minutes(self) -> float | None:
        """The downtime a year that `availability` allows."""
        return None if self.availability is None else (1 - self.availability) * MINUTES_A_YEAR

    def unmet(self, measured: Measured) -> tuple[str, ...]:
        """Return what the scheme is not shown to meet: "demands", "misconnection", "availability" and "recovery_ms".

        The first two are always required, or a scheme could be the cheapest by carrying less. A connection that stays
        dark after one cut has not recovered in any time.
        """
        allowed, limit_ms, downtime = self.minutes, self.recovery_ms, measured.downtime
        failures = {
            "demands": bool(measured.rejected) or not measured.connections,
            "misconnection": bool(measured.misconnected),
            "availability": allowed is not None and (not downtime or downtime.worst.high > allowed),
            "recovery_ms": limit_ms is not None and (not measured.recovers or (measured.worst_ms or 0) > limit_ms),
        }
        return tuple(name for name, failed in failures.items() if failed)

    def undecided(self, measured: Measured) -> bool:
        """Tell whether the scheme meets all else, and the interval of its worst connection straddles the limit."""
        allowed, downtime = self.minutes, measured.downtime
        if allowed is None or not downtime:
            return False
        return self.unmet(measured) == ("availability",) and downtime.worst.low <= allowed


@dataclass(frozen=True)
class Choice:
    """The label of the cheapest scheme that is shown to meet the requirements. If none is, the `obstacles` say why.

    Attributes:
        undecided: The schemes that may meet them, if they are cheaper than the one that is recommended.
    """

    requirements: Requirements
    recommended: str | None
    undecided: tuple[str, ...] = ()
    obstacles: tuple[str, ...] = ()
    floor: Floor | None = None


def choose(
    rows: Mapping[str, Measured], requirements: Requirements, prices: Prices, floor: Callable[[], Floor]
) -> Choice:
    """Return the choice among rows that have a downtime. Of equally cheap ones it takes the one with the least.

    `floor` is called only if no row will do.
    """
    ranked = sorted(rows, key=lambda label: (prices.cost(rows[label]), _worst(rows[label]).minutes))
    undecided: tuple[str, ...] = ()
    for label in ranked:
        if not requirements.unmet(rows[label]):
            return Choice(requirements, label, undecided)
        undecided += (label,) * requirements.undecided(rows[label])
    least = floor()
    return Choice(requirements, None, undecided, tuple(_obstacles(rows, requirements, least)), least)


def doubt(label: str, measured: Measured, allowed: float) -> str:
    """Return the sentence that says why a scheme is undecided."""
    assert measured.downtime
    return (
        f"{label} is undecided after {measured.downtime.pairs_tried:,} pairs and {measured.downtime.states_tried:,} "
        f"larger states: {_worst_connection(measured)} where {_figure(allowed)} are allowed. "
        "A larger --states or --sample narrows that."
    )


def _figure(minutes: float) -> str:
    return f"{minutes:,.0f}" if minutes >= 100 else f"{minutes:.3g}"


def _worst(measured: Measured) -> Estimate:
    assert measured.downtime
    return measured.downtime.worst


def _worst_connection(measured: Measured) -> str:
    assert measured.downtime
    id, worst = str(measured.downtime.worst_connection), measured.downtime.worst
    ends = " to ".join(measured.connections[id])
    figure, low, high = map(_figure, astuple(worst))
    return f"cable cuts take connection {id} ({ends}) down {figure}{f' ({low} to {high})' * (low != high)} min/yr"


def _obstacles(rows: Mapping[str, Measured], requirements: Requirements, floor: Floor) -> Iterator[str]:
    unmet = {label: requirements.unmet(row) for label, row in rows.items()}
    sound = [label for label in rows if not {"demands", "misconnection"} & set(unmet[label])]
    allowed, limit_ms, least = requirements.minutes, requirements.recovery_ms, floor.downtime
    if allowed is not None and least.worst.low > allowed:
        yield (
            f"The network itself: cuts that leave no route take connection {least.worst_connection} down "
            f"{_figure(least.worst.minutes)} min/yr under any scheme, and the availability allows {_figure(allowed)}."
        )
    if limit_ms is not None and floor.stranding:
        cut, connection = floor.stranding
        yield f"The network itself: a cut of {cut} leaves connection {connection} no route, so no scheme recovers it."
    if not sound:
        carrying = any("demands" not in unmet[label] for label in rows)
        yield f"No scheme carries all the demands{' without a misconnection' * carrying}."
        return
    available = [label for label in sound if "availability" not in unmet[label]]
    in_time = [label for label in sound if "recovery_ms" not in unmet[label]]
    undecided = [label for label in sound if requirements.undecided(rows[label])]
    if allowed is not None and undecided:
        yield from (f"Availability: {doubt(label, rows[label], allowed)}" for label in undecided)
    elif allowed is not None and (rivals := in_time if available else sound):
        best = min(rivals, key=lambda label: _worst(rows[label]).minutes)
        among = "scheme that is fast enough" if available else "scheme"
        figures = f"{_worst_connection(rows[best])} where {_figure(allowed)} are allowed"
        yield f"Availability: the best {among} is {best}, and {figures}."
    if limit_ms is not None and (available or not in_time):
        among = "scheme that is available enough" if available and allowed is not None else "scheme"
        yield _recovery_obstacle({label: rows[label] for label in available or sound}, among, limit_ms)


def _recovery_obstacle(rows: Mapping[str, Measured], among: str, limit_ms: float) -> str:
    def rank(label: str) -> tuple[int, float]:
        return rows[label].one_cut.cases - rows[label].one_cut.survived, rows[label].worst_ms or 0

    row = rows[best := min(rows, key=rank)]
    if not (case := row.one_cut.worst):
        figures = f"{row.worst_ms:,g} ms where {limit_ms:,g} are allowed"
        return f"Recovery: the fastest {among} is {best}, which takes {figures}."
    rest = "" if row.worst_ms is None else f" It takes {row.worst_ms:,g} ms at worst for those that do recover."
    return (
        f"Recovery: the best {among} is {best}, and a cut of {case.targets[0]} leaves {case.lost:,} of its "
        f"connections dark.{rest}"
    )


def _numbers(option: str, kind: type[Prices | Requirements], given: Mapping[str, Any]) -> dict[str, float]:
    if not isinstance(given, Mapping):
        raise BadInput(f"{option} takes names with their values, as a dictionary, and not {given!r}.")
    known, numbers = [field.name for field in fields(kind)], {}
    for name, value in given.items():
        key = str(name).replace("-", "_")
        if key not in known:
            raise BadInput(f'{option} takes {", ".join(known)}, and not "{name}".{did_you_mean(key, known)}')
        try:
            numbers[key] = float(value)
        except (TypeError, ValueError, OverflowError):
            numbers[key] = -1
        if not 0 <= numbers[key] <= _LARGEST:
            raise BadInput(f'{option} {key} must be a number from 0 to {_LARGEST:g}, not "{value}".')
    return numbers
