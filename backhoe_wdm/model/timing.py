"""Modelled time, and the control network that it depends on. The defaults are assumptions: the papers give none."""

from dataclasses import dataclass, fields
from typing import Literal

from backhoe_wdm.errors import BadInput

LONGEST = 1e9
"""The most that any time may be. Sums of such times stay finite, and so stay valid JSON."""

Nanoseconds = int
"""A time on the lab's clock, or a length of time."""

NEVER: Nanoseconds = 2**200
"""Later than anything happens."""

_CHOICES = {"setup": ("sequential", "pipelined"), "control_network": ("out-of-band", "in-fibre")}


def ns(ms: float) -> Nanoseconds:
    """Return a time in milliseconds as the clock counts it."""
    return round(ms * 1_000_000)


def in_ms(time: Nanoseconds) -> float:
    """Return a time of the clock in milliseconds, to the microsecond."""
    return (time + 500) // 1000 / 1000


@dataclass(frozen=True, slots=True)
class Timing:
    """What the equipment takes, in milliseconds unless named otherwise. Raises `BadInput` for a value out of range."""

    detect_ms: float = 0.5  # for a receiver to declare loss of light
    us_per_km: float = 5.0  # light in fibre
    process_ms: float = 0.1  # for a node to act on a message
    switch_ms: float = 10.0  # for a node to set a cross-connect
    control_ms: float = 5.0  # one way between a node and the controller
    # A node passes a set-up on after it has switched, or as soon as it has processed it.
    setup: Literal["sequential", "pipelined"] = "sequential"
    signal_ms: float = 0.0  # what a signalling message costs at each node, beyond `process_ms`
    extra_switch_ms: float = 0.0  # for each further cross-connect that one message calls for
    compute_ms: float = 0.0  # for the controller to plan again after a cut
    # In fibre, signalling and control ride the links' supervisory channels, and cuts can partition them.
    control_network: Literal["out-of-band", "in-fibre"] = "out-of-band"
    controller_at: str | None = None  # the node that an in-fibre controller is attached to; None is the most central
    hold_off_ms: float = 0.0  # a node waits this long, and acts only if the fault is still there
    wait_to_restore_ms: float = 0.0  # a mended link must stay whole this long before traffic goes back
    retry_ms: float = 50.0  # a role waits this long for a receipt before it sends a message again

    def __post_init__(self) -> None:
        for field in fields(self):
            option, value = f"--{field.name.replace('_', '-')}", getattr(self, field.name)
            if field.name in _CHOICES:
                if value not in _CHOICES[field.name]:
                    raise BadInput(f'{option} must be {" or ".join(_CHOICES[field.name])}, not "{value}".')
            elif field.name == "controller_at":
                if not isinstance(value, str | None):
                    raise BadInput(f"{option} must be a node's name, as text, not {value!r}.")
            elif not isinstance(value, int | float) or not value >= 0:
                raise BadInput(f"{option} must be a number, zero or more, not {value}.")
            elif value > LONGEST:
                raise BadInput(f"{option} must be at most {LONGEST:,.0f}, not {value}.")

    @property
    def in_fibre(self) -> bool:
        """Whether cuts can partition the signalling and control planes."""
        return self.control_network == "in-fibre"

    def fibre_ms(self, km: float) -> float:
        """How long light takes to cross so many kilometres."""
        return km * self.us_per_km / 1000

    @property
    def lookahead(self) -> Nanoseconds:
        """Nothing that one role does reaches another sooner. Even with no times at all, an effect follows its cause."""
        return max(1, ns(min(self.process_ms, self.control_ms)))
