"""Backhoe: a control-plane emulator for survivable optical mesh networks. `docs/python.md` describes these names."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from backhoe.lab.lab import Lab as Lab
    from backhoe.lab.observe.events import Event as Event
    from backhoe.plant.outcome import Outcome as Outcome
    from backhoe.results import compare as compare
    from backhoe.results import dataframe as dataframe
    from backhoe.results import explain as explain
    from backhoe.results import sweep as sweep
    from backhoe.results import traffic as traffic
    from backhoe_wdm.errors import BackhoeError as BackhoeError
    from backhoe_wdm.errors import BadInput as BadInput
    from backhoe_wdm.errors import Unreachable as Unreachable
    from backhoe_wdm.model.timing import Timing as Timing

__version__ = "0.2.0"

# Loaded on first use, so that a command pays only for what it runs.
_HOMES = {
    "BackhoeError": "backhoe_wdm.errors",
    "BadInput": "backhoe_wdm.errors",
    "Event": "backhoe.lab.observe.events",
    "Lab": "backhoe.lab.lab",
    "Outcome": "backhoe.plant.outcome",
    "Timing": "backhoe_wdm.model.timing",
    "Unreachable": "backhoe_wdm.errors",
    "compare": "backhoe.results",
    "dataframe": "backhoe.results",
    "explain": "backhoe.results",
    "sweep": "backhoe.results",
    "traffic": "backhoe.results",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'backhoe' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)
