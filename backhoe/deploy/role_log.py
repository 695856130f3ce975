"""A role's log. Put together, the logs of a lab's roles are its switching log."""

import logging
import sys
from collections.abc import Callable
from typing import Any

import structlog
from structlog.typing import EventDict

from backhoe.lab.observe.narration import describe_changes, describe_command, verdict
from backhoe_wdm.mqtt.bus import log


def log_to_stdout(as_json: bool, plain: Callable[[object], str]) -> None:
    """Send Backhoe's log to standard output, as JSON or for people. `plain` makes text safe for a terminal."""

    def for_people(logger: Any, method: str, entry: EventDict) -> str:
        level = "" if entry["level"] == "info" else f"{entry['level']}: "
        return plain(f"{entry['timestamp'][11:23]} {level}{entry['event']}{_details(entry)}")

    formatter = structlog.stdlib.ProcessorFormatter(
        foreign_pre_chain=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper("%Y-%m-%dT%H:%M:%S.%fZ"),
            structlog.stdlib.ExtraAdder(["switched", "command", "outcome"]),
        ],
        processors=[
            structlog.stdlib.ProcessorFormatter.remove_processors_meta,
            structlog.processors.JSONRenderer(default=lambda value: value.to_json()) if as_json else for_people,
        ],
    )
    handler = logging.StreamHandler(sys.stdout)
    handler.setFormatter(formatter)
    log.addHandler(handler)
    log.setLevel(logging.INFO)


def _details(entry: EventDict) -> str:
    if switched := entry.get("switched"):
        return f" in step {switched['step']} at {switched['ms']:.1f} ms: {describe_changes(switched['changes'])}"
    if command := entry.get("command"):
        return f": {describe_command(command)}"
    if outcome := entry.get("outcome"):
        lines = list(verdict(outcome))
        return ": " + "; ".join([lines[0], *(line for line in lines if line.startswith(("lost:", "no answer")))])
    return ""
