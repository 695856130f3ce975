"""The times of three kinds of equipment, and files of a user's own times. `docs/timing.md` gives each source."""

import os
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from backhoe_wdm.errors import BadInput, did_you_mean
from backhoe_wdm.files import note_input
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.text import encoding_of

TIMING_FORMAT = 1
MOST_BYTES = 65_536

TIMING_KEYS = tuple(field.name for field in fields(Timing))

# A number with no source beside it is assumed.
EQUIPMENT = {
    "electronic": Timing(
        detect_ms=0.1,  # SONET declares loss of signal within 100 µs
        switch_ms=1.0,
        extra_switch_ms=0.1,
        setup="pipelined",
        signal_ms=1.0,
        compute_ms=10.0,
    ),
    "mems": Timing(
        switch_ms=10.0,  # Glimmerglass's 80 × 80 switch
        extra_switch_ms=0.6,  # so that 320 connections take the 200 ms of a CALIENT S320
        setup="pipelined",
        signal_ms=1.0,
        compute_ms=10.0,
    ),
    "roadm": Timing(
        switch_ms=20_000.0,  # TransportPCE lets the power settle for 20 s at each Open ROADM node,
        setup="sequential",  # and only then goes on to the next
        signal_ms=1.0,
        compute_ms=10.0,
    ),
}

TimingChoice = Timing | str | os.PathLike[str] | Mapping[str, Any] | None


def find_timing(timing: TimingChoice = None, /, **overrides: Any) -> Timing:
    """Return the times that a user has chosen.

    `timing` is a `Timing`, a name in `EQUIPMENT`, a YAML or JSON file, a mapping like such a file, or None for the
    defaults. Each of `overrides` replaces one field, unless it is None. Raises `BadInput`.
    """
    if isinstance(timing, Mapping):
        chosen = find_timing(**{str(key): value for key, value in timing.items()})
    elif isinstance(timing, str) and timing.lower() in EQUIPMENT:
        chosen = EQUIPMENT[timing.lower()]
    elif isinstance(timing, str | os.PathLike):
        chosen = _read(os.fspath(timing))
    elif timing is None or isinstance(timing, Timing):
        chosen = timing or Timing()
    else:
        raise BadInput(f"timing must be a Timing, {', '.join(EQUIPMENT)} or a file, not {timing!r}.")
    for key in overrides:
        if key not in TIMING_KEYS:
            raise BadInput(f'unknown time "{key}".{did_you_mean(key, TIMING_KEYS)}')
    return replace(chosen, **{key: value for key, value in overrides.items() if value is not None})


def _read(path: str) -> Timing:
    import yaml

    note_input(path)
    try:
        with open(path, "rb") as file:
            data = file.read(MOST_BYTES + 1)
    except (FileNotFoundError, ValueError):
        hint = did_you_mean(path, EQUIPMENT)
        raise BadInput(f'--timing "{path}" is not {", ".join(EQUIPMENT)} or a file.{hint}') from None
    except OSError as error:
        raise BadInput(f"--timing: cannot read {path}: {error.strerror}.") from None
    if len(data) > MOST_BYTES:
        raise BadInput(f"{path}: a file of times is at most {MOST_BYTES:,} bytes.")
    text = data.decode(encoding_of(data), "replace")
    try:
        # Nodes, and not values, because they know their lines. JSON is YAML too, but for its tabs.
        root = yaml.compose(text.replace("\t", " "), yaml.BaseLoader)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        raise BadInput(f"{path}{f', line {mark.line + 1}' if mark else ''}: this is not YAML or JSON.") from None
    if not isinstance(root, yaml.MappingNode):
        raise BadInput(f"{path}: a file of times holds keys with values, such as `switch_ms: 25`.")

    timing, seen = Timing(), set()
    for key, value in root.value:
        try:
            if not (isinstance(key, yaml.ScalarNode) and isinstance(value, yaml.ScalarNode)):
                raise BadInput("each key takes one number or word.")
            name = key.value.replace("-", "_")
            if name in seen:
                raise BadInput(f'"{name}" is given twice.')
            seen.add(name)
            if name != "format":
                timing = find_timing(timing, **{name: _value(name, value.value)})
            elif value.value != str(TIMING_FORMAT):
                raise BadInput(f"the file has format {value.value}, and this Backhoe reads {TIMING_FORMAT}.")
        except BadInput as error:
            raise BadInput(f"{path}, line {key.start_mark.line + 1}: {error}") from None
    return timing


def _value(key: str, text: str) -> float | str | None:
    if not isinstance(getattr(Timing(), key, None), float):
        return None if text in ("", "null", "~") else text
    try:
        return float(text)
    except ValueError:
        raise BadInput(f'{key} must be a number, not "{text}".') from None
