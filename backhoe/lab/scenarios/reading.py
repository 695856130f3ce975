"""Reads a scenario file."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from backhoe.formats.columns import column_texts
from backhoe.formats.remarks import Remarks
from backhoe.formats.syntax.record import Place, Record, quoted
from backhoe.formats.syntax.text import decode, read_bytes
from backhoe.formats.syntax.tree import parse_tree
from backhoe.lab.scenarios.expectations import Expectation, read_expectations
from backhoe.lab.steps.script import Step, mapping_at, placed, read_step, refuse_other_keys
from backhoe_wdm.physics.equipment import EQUIPMENT, TIMING_KEYS, find_timing

SCENARIO_FORMAT = 1
_DESIGN_KEYS = ("network", "scheme", "set", "demands", "seed", "channel_rate", "link_km", "column", "join_km")
_OPTICS_KEYS = ("optics", "gnpy_equipment", "mode", "required_db", "conversion", "regenerators")
_KEYS = ("format", "name", *_DESIGN_KEYS, *_OPTICS_KEYS, "timing", *TIMING_KEYS, "check", "strict", "steps")


@dataclass(frozen=True)
class ScenarioStep:
    """One step, and what its outcome must be."""

    step: Step
    expectations: tuple[Expectation, ...]


@dataclass(frozen=True)
class Scenario:
    """A lab, and the steps to take in it. With `check`, each step must also pass what `--check` asks."""

    place: Place
    name: str
    design: Mapping[str, Any]  # arguments of `Design`, and so of `Lab`
    times: Mapping[str, Any]  # `timing` and single times, as `Lab` takes them; empty if the file names none
    steps: tuple[ScenarioStep, ...]
    check: bool = False

    def plays(self) -> list[list[ScenarioStep]]:
        """Return the steps in groups. Those that `after_ms` joins are one group, and have one outcome."""
        groups: list[list[ScenarioStep]] = []
        for entry in self.steps:
            if entry.step.after_ms is None or not groups:
                groups.append([])
            groups[-1].append(entry)
        return groups


def read_scenario(path: str | os.PathLike[str], *, allow_code: bool = False) -> Scenario:
    """Read a scenario in YAML or JSON. Raises `BadInput`, naming the line, for an unknown key or a wrong value.

    A scenario is data, and may come from anyone. So a scheme that is a .py file is refused without `allow_code`.
    """
    file = os.fspath(path)
    document = parse_tree(decode(read_bytes(file), file, Remarks()), file)
    if not isinstance(document, Record) or "steps" not in document:
        raise Place(file).bad('this is not a scenario: it has no "steps"')
    document.check_format(SCENARIO_FORMAT)
    refuse_other_keys(document, _KEYS)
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
        "options": dict(mapping_at(document, "set")),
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
        refuse_other_keys(inline, TIMING_KEYS)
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


def _step(entry: Record) -> ScenarioStep:
    return ScenarioStep(read_step(entry, ("expect",)), tuple(read_expectations(mapping_at(entry, "expect"))))
