"""Reads a scenario file."""

import contextlib
import os
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

from backhoe.formats.columns import column_texts
from backhoe.formats.remarks import Remarks
from backhoe.formats.syntax.record import Place, Record, checked_name, is_blank, not_found, quoted
from backhoe.formats.syntax.text import decode, read_bytes
from backhoe.formats.syntax.tree import parse_tree
from backhoe.lab.scenarios.expectations import Expectation, read_expectations
from backhoe.lab.steps.commands import Command
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.interference import Interference
from backhoe_wdm.physics.equipment import EQUIPMENT, TIMING_KEYS, find_timing

SCENARIO_FORMAT = 1
MOST_FLAPS = 100_000
_DESIGN_KEYS = ("network", "scheme", "set", "demands", "seed", "channel_rate", "link_km", "column", "join_km")
_OPTICS_KEYS = ("optics", "gnpy_equipment", "mode", "required_db", "conversion", "regenerators")
_KEYS = ("format", "name", *_DESIGN_KEYS, *_OPTICS_KEYS, "timing", *TIMING_KEYS, "check", "strict", "steps")
_ACTIONS = ("cut", "repair", "flap", "stop", "start", "signalling", "interfere")


@dataclass(frozen=True)
class ScenarioStep:
    """One command, and what its outcome must be."""

    place: Place
    text: str
    command: Command
    expectations: tuple[Expectation, ...]
    flaps: int = 0  # the command is a cut, made and mended so many times


@dataclass(frozen=True)
class Scenario:
    """A lab, and the steps to take in it. With `check`, each step must also pass what `--check` asks."""

    place: Place
    name: str
    design: Mapping[str, Any]  # arguments of `Design`, and so of `Lab`
    times: Mapping[str, Any]  # `timing` and single times, as `Lab` takes them; empty if the file names none
    steps: tuple[ScenarioStep, ...]
    check: bool = False


def read_scenario(path: str | os.PathLike[str], *, allow_code: bool = False) -> Scenario:
    """Read a scenario in YAML or JSON. Raises `BadInput`, naming the line, for an unknown key or a wrong value.

    A scenario is data, and may come from anyone. So a scheme that is a .py file is refused without `allow_code`.
    """
    file = os.fspath(path)
    document = parse_tree(decode(read_bytes(file), file, Remarks()), file)
    if not isinstance(document, Record) or "steps" not in document:
        raise Place(file).bad('this is not a scenario: it has no "steps"')
    document.check_format(SCENARIO_FORMAT)
    _only(document, _KEYS)
    steps = tuple(map(_step, document.records("steps")))
    if not steps:
        raise document.at("steps").bad("there are no steps")
    scheme = document.optional_name("scheme")
    if scheme and scheme.endswith(".py") and not allow_code:
        raise document.at("scheme").bad(f"the scheme {quoted(scheme)} is code. If you trust it, give --allow-code")
    with placed(document.at("column")):
        columns = column_texts(document.get("column") or None)

    design = {
        "network": _beside(file, document.name("network")),
        "scheme": _beside(file, scheme),
        "options": dict(_mapping(document, "set")),
        "demands": _beside(file, document.optional_name("demands")),
        "seed": document.count("seed") or 0,
        "channel_rate": document.number("channel_rate"),
        "link_km": document.number("link_km"),
        "column": columns,
        "join_km": document.number("join_km"),
        "optics": document.optional_name("optics"),
        "gnpy_equipment": _beside(file, document.optional_name("gnpy_equipment")),
        "mode": document.optional_name("mode"),
        "required_db": document.number("required_db", signed=True),
        "conversion": document.optional_name("conversion"),
        "regenerators": document.count("regenerators"),
    }
    name = document.optional_name("name") or file
    check = any([document.flag("check"), document.flag("strict")])
    return Scenario(document.at("network"), name, design, _times(document, file), steps, check)


def _beside(file: str, name: str | None) -> str | None:
    """A file is looked for beside the scenario first."""
    near = name and os.path.join(os.path.dirname(file), name)
    return near if near and os.path.isfile(near) else name


def _times(document: Record, file: str) -> dict[str, Any]:
    times = _single_times(document)
    if isinstance(inline := document.get("timing"), Record):
        _only(inline, TIMING_KEYS)
        times["timing"] = find_timing(**_single_times(inline))
    elif name := document.optional_name("timing"):
        with placed(document.at("timing")):
            times["timing"] = find_timing(name if name in EQUIPMENT else _beside(file, name))
    return times


def _single_times(record: Record) -> dict[str, Any]:
    times, usual = {}, find_timing()
    for key in TIMING_KEYS:
        value = record.number(key) if isinstance(getattr(usual, key), float) else record.optional_name(key)
        if value is not None:
            with placed(record.at(key)):
                find_timing(**{key: value})
            times[key] = value
    return times


@contextlib.contextmanager
def placed(place: Place) -> Iterator[None]:
    """Put a file and line in front of any `BadInput` raised inside, unless it has them."""
    try:
        yield
    except BadInput as error:
        if str(error).startswith(f"{place.file}, line "):
            raise
        raise place.bad(str(error)) from None


def _step(entry: Record) -> ScenarioStep:
    _only(entry, (*_ACTIONS, "expect", *["times"] * ("flap" in entry)))
    actions = [key for key in entry if key in _ACTIONS]
    if len(actions) != 1:
        raise entry.place.bad(f"a step has exactly one of {', '.join(_ACTIONS)}")
    action, place = actions[0], entry.at(actions[0])
    expectations = tuple(read_expectations(_mapping(entry, "expect")))
    if action == "interfere":
        settings = Record(place) if entry[action] in ("off", "false") else _mapping(entry, action)
        text = ", ".join(f"{key} {value}" for key, value in settings.items()) or "off"
        return ScenarioStep(
            place, f"interfere {text}", Command("interfere", interference=_interference(settings)), expectations
        )
    if action == "signalling":
        on = entry.flag(action, True)
        return ScenarioStep(place, f"signalling {'on' if on else 'off'}", Command("signalling", on=on), expectations)
    if action in ("stop", "start"):
        role = entry.name(action, f"the role to {action}")
        return ScenarioStep(
            place, f"{action} {role}", Command("stop" if action == "stop" else "start", role), expectations
        )

    named = entry[action] if isinstance(entry[action], list) and entry[action] else [entry[action] or None]
    targets = tuple(checked_name(target, f"the target to {action}", place) for target in named)
    text = f"{action} {', '.join(targets)}"
    if action == "repair":
        command = Command("repair", all=True) if targets == ("all",) else Command("repair", targets=targets)
        return ScenarioStep(place, text, command, expectations)
    flaps = 0
    if action == "flap":
        flaps = 1 if (times := entry.count("times")) is None else times
        if not 1 <= flaps <= MOST_FLAPS:
            raise entry.at("times").bad(f"times must be from 1 to {MOST_FLAPS:,}")
    return ScenarioStep(
        place, f"{text} {flaps} times" if flaps > 1 else text, Command("cut", targets=targets), expectations, flaps
    )


def _interference(settings: Record) -> Interference:
    _only(settings, [field.name for field in fields(Interference)])
    numbers: dict[str, Any] = {
        key: (settings.count if key == "seed" else settings.number)(key) or 0 for key in settings
    }
    with placed(settings.place):
        return Interference(**numbers)


def _mapping(record: Record, key: str) -> Record:
    value = record.get(key)
    if is_blank(value):
        return Record(record.at(key))
    if not isinstance(value, Record):
        raise record.at(key).bad(f'"{key}" must be a mapping of keys, not {quoted(value)}')
    return value


def _only(record: Record, known: Collection[str]) -> None:
    """A key that was ignored could make a scenario pass for no reason."""
    for key in record:
        if key not in known:
            raise not_found("key", key, known, record.at(key))
