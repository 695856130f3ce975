"""Steps as a user writes them: in a scenario file, for `lab.play`, or in a `play` command."""

import contextlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from backhoe.formats.syntax.record import Place, Record, checked_name, is_blank, not_found, quoted
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.interference import Interference
from backhoe_wdm.model.timing import LONGEST
from backhoe_wdm.mqtt import wire

ACTIONS = ("cut", "repair", "revert", "flap", "stop", "start", "signalling", "interfere")
MOST_FLAPS = 100_000
MOST_PLAYED = 1000
"""The most steps in one play. A flap counts once for each of its `times`."""

_DEEPEST = 3  # a step, its `interfere`, and that one's `planes`


@dataclass(frozen=True)
class Step:
    """One of the `ACTIONS`, with its arguments. A repair with no `targets` mends all that is cut."""

    place: Place
    action: str
    targets: tuple[str, ...] = ()  # or the one role to stop or start
    on: bool = True  # signalling
    interference: Interference = field(default_factory=Interference)
    times: int = 1  # that a flap cuts and mends
    period_ms: float | None = None  # of a flap; None lets each cut and repair settle
    after_ms: float | None = None  # from the start of the step before; None is once all has settled

    def to_json(self) -> dict[str, Any]:
        """Return the step as `read_step` takes it."""
        arguments = {
            "signalling": self.on,
            "interfere": wire.dump(self.interference, brief=True) or "off",
            **dict.fromkeys(("stop", "start"), "".join(self.targets)),
        }
        step = {self.action: arguments.get(self.action, list(self.targets) or "all")}
        timed = {
            "times": self.times if self.times > 1 else None,
            "period_ms": self.period_ms,
            "after_ms": self.after_ms,
        }
        return step | {key: value for key, value in timed.items() if value is not None}

    def __str__(self) -> str:
        if self.action == "interfere":
            faults = wire.dump(self.interference, brief=True).items()
            what = (
                ", ".join(f"{key} {' and '.join(v) if key == 'planes' else f'{v:.12g}'}" for key, v in faults) or "off"
            )
        elif self.action == "signalling":
            what = "on" if self.on else "off"
        else:
            what = ", ".join(self.targets) or "all"
        times = f" {self.times} times" if self.times > 1 else ""
        period = "" if self.period_ms is None else f" with a period of {self.period_ms:.12g} ms"
        after = "" if self.after_ms is None else f" after {self.after_ms:.12g} ms"
        return f"{self.action} {what}{times}{period}{after}"


def read_step(entry: Record, others: Collection[str] = ()) -> Step:
    """Read one step, which may also have the `others` keys. Raises `BadInput`, naming its place."""
    refuse_other_keys(entry, (*ACTIONS, "after_ms", *others, *("times", "period_ms") * ("flap" in entry)))
    actions = [key for key in entry if key in ACTIONS]
    if len(actions) != 1:
        raise entry.place.bad(f"a step has exactly one of {', '.join(ACTIONS)}")
    action, place, after_ms = actions[0], entry.at(actions[0]), _time(entry, "after_ms")
    if action == "interfere":
        settings = Record(place) if entry[action] in ("off", "false") else mapping_at(entry, action)
        return Step(place, action, interference=_interference(settings), after_ms=after_ms)
    if action == "signalling":
        return Step(place, action, on=entry.flag(action, True), after_ms=after_ms)
    if action == "revert":
        if entry[action] != "all":
            raise place.bad('revert takes only "all": every node ends its waits to restore')
        return Step(place, action, after_ms=after_ms)
    if action in ("stop", "start"):
        return Step(place, action, (entry.name(action, f"the role to {action}"),), after_ms=after_ms)

    named = entry[action] if isinstance(entry[action], list) and entry[action] else [entry[action] or None]
    targets = tuple(checked_name(target, f"the target to {action}", place) for target in named)
    if action == "repair" and targets == ("all",):
        targets = ()
    times, period_ms = entry.count("times"), _time(entry, "period_ms")
    if times is not None and not 1 <= times <= MOST_FLAPS:
        raise entry.at("times").bad(f"times must be from 1 to {MOST_FLAPS:,}")
    if period_ms == 0:
        raise entry.at("period_ms").bad("period_ms must be above 0")
    return Step(place, action, targets, times=times or 1, period_ms=period_ms, after_ms=after_ms)


def read_play(steps: object) -> list[Step]:
    """Read the steps of one play from plain data. Raises `BadInput`, naming the step."""
    if not isinstance(steps, list | tuple) or not steps:
        raise BadInput('play needs a list of "steps", such as [{"cut": "A:B"}].')
    read = []
    for number, given in enumerate(steps[: MOST_PLAYED + 1], 1):
        place = Place("play", number, "step")
        if not isinstance(entry := _with_place(given, place), Record):
            raise place.bad(f'a step must be a mapping such as {{"cut": "A:B"}}, not {quoted(entry)}')
        if "expect" in entry:
            raise place.bad('only a scenario file checks "expect". Look at the outcome instead')
        read.append(read_step(entry))
    check_length(read)
    return read


def check_length(steps: Sequence[Step]) -> None:
    """Raise `BadInput` if these steps are too many for one play."""
    count = 0
    for step in steps:
        if (count := count + step.times) > MOST_PLAYED:
            raise step.place.bad(f"at most {MOST_PLAYED:,} steps and flaps can be played as one")


def cuts_in_turn(groups: Sequence[Sequence[str]], gap_ms: float, *, repair: bool = False) -> list[dict[str, Any]]:
    """Return the steps that cut each group, and then may mend them all, `gap_ms` apart. Raises `BadInput`."""
    if not (isinstance(gap_ms, int | float) and 0 <= gap_ms <= LONGEST):
        raise BadInput(f"--gap-ms must be a number, zero or more, up to {LONGEST:,.0f}, not {gap_ms}.")
    steps: list[dict[str, Any]] = [{"cut": list(group)} for group in groups]
    if repair and steps:
        steps.append({"repair": "all"})
    return [*steps[:1], *(step | {"after_ms": gap_ms} for step in steps[1:])]


@contextlib.contextmanager
def placed(place: Place) -> Iterator[None]:
    """Put a file and line in front of any `BadInput` raised inside, unless it has them."""
    try:
        yield
    except BadInput as error:
        if str(error).startswith(f"{place.file}, {place.unit} "):
            raise
        raise place.bad(str(error)) from None


def mapping_at(record: Record, key: str) -> Record:
    """Return the mapping under a key, or an empty one. Raises `BadInput` if something else is there."""
    value = record.get(key)
    if is_blank(value):
        return Record(record.at(key))
    if not isinstance(value, Record):
        raise record.at(key).bad(f'"{key}" must be a mapping of keys, not {quoted(value)}')
    return value


def refuse_other_keys(record: Record, known: Collection[str]) -> None:
    """Raise `BadInput` for a key that is not known. One that was ignored could make a test pass for no reason."""
    for key in record:
        if key not in known:
            raise not_found("key", key, known, record.at(key))


def _time(entry: Record, key: str) -> float | None:
    if (ms := entry.number(key)) is not None and ms > LONGEST:
        raise entry.at(key).bad(f"{key} must be at most {LONGEST:,.0f}")
    return ms


def _interference(settings: Record) -> Interference:
    refuse_other_keys(settings, [f.name for f in fields(Interference)])
    readers = {"seed": settings.count, "planes": settings.names}
    given: dict[str, Any] = {key: readers.get(key, settings.number)(key) for key in settings}
    with placed(settings.place):
        return Interference(**{key: value for key, value in given.items() if value is not None})


def _with_place(value: object, place: Place, depth: int = 1) -> Any:
    """Plain data as a file's reader gives it: every value is text."""
    if isinstance(value, set | frozenset):
        value = sorted(value, key=str)
    if not isinstance(value, Mapping | list | tuple):
        return None if value is None else str(value).lower() if isinstance(value, bool) else str(value)
    if depth > _DEEPEST:
        raise place.bad("a value is nested too deeply")
    if isinstance(value, Mapping):
        return Record(place, ((str(key), _with_place(item, place, depth + 1)) for key, item in value.items()))
    return [_with_place(item, place, depth + 1) for item in value]
