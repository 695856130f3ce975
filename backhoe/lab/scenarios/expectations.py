"""What a scenario expects of a step's outcome."""

import operator
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from backhoe.formats.syntax.record import Place, Record, checked_number, not_found, quoted
from backhoe.plant.outcome import Messages, Outcome, Phases
from backhoe_wdm.errors import some

TABLES_AS_AT_START = "tables_as_at_start"
PASSED = "passed"
_NUMBERS = (
    *(field.name for field in fields(Outcome) if field.type in (int, float) and field.name != "step"),
    "recovery_ms",
    "outage_ms",
    *(f"messages.{field.name}" for field in fields(Messages)),
    *(f"phases.{field.name}" for field in fields(Phases)),
    "margin_db",
)
_FLAGS = ("survivable", PASSED, "controller_unreachable", TABLES_AS_AT_START)
_SETS = ("down", "unreachable", "affected_connections", "lost_connections", "avoidable_connections", "dark_fibres")
_TIMES = ("recovery_ms", "outage_ms", "phases.")
_LOST = {"lost", "avoidable", "lost_connections", "avoidable_connections"}
_LOSSES = {*_LOST, "recovery_ms", "outage_ms", "misconnected", "squelched", "degraded"}
_RELATIONS: dict[str, Callable[[Any, Any], bool]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "": operator.eq,
}


@dataclass(frozen=True)
class Expectation:
    """That one figure of an outcome stands in a relation, such as `<`, to a value. An empty relation is equality."""

    place: Place
    key: str
    relation: str
    value: float | bool | tuple[str, ...]

    def failure(self, outcome: Outcome, flags: Mapping[str, bool], losses_expected: bool) -> str | None:
        """Return a line that says how the outcome falls short, or None if it does not."""
        wanted = f"{self.place}: expected {self.key} to be {f'{self.relation} {_show(self.value)}'.strip()}"
        if self.key.startswith(_TIMES):
            of_outage = self.key == "outage_ms"
            if (outcome.outage_ms if of_outage else outcome.recovery_ms) is None:
                return f"{wanted}, but no connection {'came back' if of_outage else 'was restored'}"
            # An outage that never ends is over any limit, whichever step began it and even if it had to be.
            dark = outcome.lost_connections if of_outage else _newly_avoidable(outcome)
            is_limit = "<" in self.relation or (of_outage and not self.relation)
            if dark and is_limit and not losses_expected:
                return f"{wanted}, but {some(dark, 12)} never recovered"
        found = flags[self.key] if self.key in flags else operator.attrgetter(self.key)(outcome)
        if isinstance(found, tuple):
            found = tuple(sorted(found))
        elif isinstance(found, float):
            found = round(found, 9)  # so that `recovery_ms: 31.8` is met by a sum of binary fractions
        if found is not None and _RELATIONS[self.relation](found, self.value):
            return None
        return f"{wanted}, but it is {_show(found)}"


def _newly_avoidable(outcome: Outcome) -> tuple[str, ...]:
    return tuple(sorted({*outcome.avoidable_connections} & {*outcome.affected_connections}))


def unmet(expectations: Collection[Expectation], outcome: Outcome, flags: Mapping[str, bool]) -> list[str]:
    """Return a line for each of a step's expectations that its outcome does not meet.

    `flags` has the figures that an outcome cannot know. A limit on a time is a limit for every connection that could
    be saved, unless the step says what it loses.
    """
    losses_expected = any(expectation.key in _LOST for expectation in expectations)
    return [line for e in expectations if (line := e.failure(outcome, flags, losses_expected))]


def about_losses(expectations: Iterable[Expectation]) -> bool:
    """Tell whether these expectations judge losses, without saying how many connections there are to lose."""
    keys = {expectation.key for expectation in expectations}
    return bool(keys & _LOSSES) and "connections" not in keys


def read_expectations(record: Record, within: str = "") -> list[Expectation]:
    """Read a step's `expect`. Raises `BadInput` for an unknown figure or a value of the wrong kind."""
    found = []
    for name, value in record.items():
        key, place = within + name, record.at(name)
        if key in ("messages", "phases") and isinstance(value, Record):
            found += read_expectations(value, f"{key}.")
        elif key in _NUMBERS:
            parts = (
                re.fullmatch(rf"\s*({'|'.join(_RELATIONS)})(.*)", value, re.DOTALL) if isinstance(value, str) else None
            )
            if not parts:
                raise place.bad(f'{key} must be a number or a bound such as "< 50", not {quoted(value)}')
            number = checked_number(parts[2].strip(), key, place, signed=key == "margin_db")
            found.append(Expectation(place, key, parts[1], number))
        elif key in _FLAGS:
            found.append(Expectation(place, key, "", record.flag(name)))
        elif key in _SETS:
            found.append(Expectation(place, key, "", tuple(sorted(record.names(name)))))
        else:
            raise not_found("figure", key, (*_NUMBERS, *_FLAGS, *_SETS), place)
    return found


def _show(value: object) -> str:
    if value is None:
        return "not known"
    if isinstance(value, tuple):
        return f"[{', '.join(value)}]"
    return str(value).lower() if isinstance(value, bool) else f"{value:.12g}"
