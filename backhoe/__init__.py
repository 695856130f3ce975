"""Backhoe: a control-plane emulator for survivable optical mesh networks. `docs/python.md` describes these names."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from backhoe.lab import Lab as Lab
    from backhoe.observe.events import Event as Event
    from backhoe.plant.outcome import Outcome as Outcome
    from backhoe.studies.results import compare as compare
    from backhoe.studies.results import dataframe as dataframe
    from backhoe.studies.results import explain as explain
    from backhoe.studies.results import sweep as sweep
    from backhoe.studies.results import traffic as traffic
    from wdm.errors import BackhoeError as BackhoeError
    from wdm.errors import BadInput as BadInput
    from wdm.errors import Unreachable as Unreachable
    from wdm.timing import Timing as Timing

__version__ = "0.1.0"

# Loaded on first use, so that a command pays only for what it runs.
_HOMES = {
    "BackhoeError": "wdm.errors",
    "BadInput": "wdm.errors",
    "Event": "backhoe.observe.events",
    "Lab": "backhoe.lab",
    "Outcome": "backhoe.plant.outcome",
    "Timing": "wdm.timing",
    "Unreachable": "wdm.errors",
    "compare": "backhoe.studies.results",
    "dataframe": "backhoe.studies.results",
    "explain": "backhoe.studies.results",
    "sweep": "backhoe.studies.results",
    "traffic": "backhoe.studies.results",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'backhoe' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)
