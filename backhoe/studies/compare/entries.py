"""The schemes that a comparison is asked for."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from backhoe.lab.design import parse_settings
from backhoe_controller.schemes.catalog.finding import find_scheme, named_by_user, scheme_names
from backhoe_wdm.errors import BadInput, did_you_mean

# Like with like: link detours, cycles for two cuts, cycles for one, and then end to end. Any other scheme comes last.
_ORDER = (
    *("method1", "method2", "method3", "sppp", "sfpp", "p-cycle-ilp", "p-cycle", "ldccl", "dcc"),
    *("dedicated", "shared-path", "restoration", "none"),
)


@dataclass(frozen=True)
class Entry:
    """One row to be: its `label` as the user wrote it, the options `given` to its scheme, and all its `options`."""

    label: str
    scheme: str
    given: Mapping[str, Any]
    options: Mapping[str, Any]


def entries(schemes: Sequence[str] = (), options: Mapping[str, Any] | None = None) -> list[Entry]:
    """Return an entry for each of `schemes`, or for every scheme if none is named.

    A scheme is `NAME` or `NAME:KEY=VALUE,...`. Each of `options` goes to every scheme that has it. Raises `BadInput`
    for an unknown scheme, a wrong value, or an option that none of them has.
    """
    everyone = sorted(scheme_names(), key=lambda name: _ORDER.index(name) if name in _ORDER else len(_ORDER))
    found: list[Entry] = []
    known: set[str] = set()
    for label in dict.fromkeys(map(str, schemes or everyone)):
        split = re.fullmatch(r"(.+?):(\w+=.*)", label)
        name, own = (split[1], parse_settings(split[2].split(","))) if split else (label, {})
        name = named_by_user(name)
        try:
            scheme = find_scheme(name)
        except BadInput:
            if schemes:
                raise
            found.append(Entry(label, name, {}, {}))  # a broken installed scheme gets a row that says so
            continue
        known.update(scheme.defaults)
        given = {key: value for key, value in (options or {}).items() if key in scheme.defaults} | own
        found.append(Entry(label, name, given, scheme.options(given)))
    for key in options or ():
        if key not in known:
            raise BadInput(f'none of these schemes has an option "{key}".{did_you_mean(key, known)}')
    return found
