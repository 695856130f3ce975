"""What the controller publishes for the plant, so that only the controller has to be given a network."""

from dataclasses import dataclass
from typing import Any

from backhoe_wdm.model.messages import Client
from backhoe_wdm.model.timing import Timing


@dataclass(frozen=True)
class Setup:
    """The payload of `controller/setup`."""

    design: str  # a digest of what was planned for; a different one is a different lab
    network: dict[str, Any]
    timing: Timing
    clients: tuple[Client, ...]
    rejected: int = 0  # the demands that the plan does not carry
