"""A program: all that one node is told beforehand. It names no scheme, only the two mechanisms.

Nothing changes one once it is made. Most of the parts are not frozen only because that makes them slow to build.
"""

from dataclasses import dataclass, field
from typing import Literal

from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.ports import Port
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.model.walk import Walk

SetupPlane = Literal["inband", "signalling"]
"""What carries a detour's set-up: the light itself, or the signalling plane."""


@dataclass(slots=True, unsafe_hash=True)
class Neighbour:
    """One link of the node."""

    link: str
    node: str
    delay_ms: float
    pool: tuple[int, ...] = ()  # the spare channels that detours may take on the outgoing fibre
    bypasses: tuple[Walk, ...] = ()  # where a detour that splices is sent if it finds this link cut
    noise: float = 0.0  # what the link adds to a lightpath's noise
    ahead: float = 0.0  # if more than `noise`: what light gathers from here to the next node that can regenerate it


@dataclass(frozen=True, slots=True)
class Handling:
    """How every node on a detour's way treats it. It travels in the label, so each detour has rules of its own."""

    plane: SetupPlane = "inband"
    notices: bool = False  # routes are chosen by failure notices too, and not only by what the node sees
    splice: bool = False  # a cut on the detour is gone round where it happens, and not left to the head end
    prune: bool = True  # a spliced detour holds no channels on its loops
    whole_fibre: bool = False  # one fibre switch moves all its channels, and the link's spare ones with them
    # The one link that it stands in for, if so. The tail end stays on that link while light still comes on it.
    link: str | None = None
    # For each lightpath: the noise that it still meets after it lands, and the channel that the plan gives it.
    # Each is empty where the optics do not call for it.
    to_come: tuple[float, ...] = ()
    channels: tuple[int | None, ...] = ()


@dataclass(slots=True, unsafe_hash=True)
class Detour:
    """While one of `triggers` is known to be dark, send `sources` along the first of `routes` not known to be cut."""

    id: str
    triggers: tuple[Fibre, ...]  # empty: the traffic has no working route and is always on the detour
    routes: tuple[Walk, ...]
    sources: tuple[Port, ...]  # inputs here, one for each lightpath
    lands: tuple[Port, ...]  # the outputs that they feed at the far end
    handling: Handling = Handling()
    noise: tuple[float, ...] = ()  # of each lightpath as it gets here; empty under ideal optics


@dataclass(slots=True, unsafe_hash=True)
class Copy:
    """One output that a bridge may feed."""

    out: Port
    unless: tuple[str, ...]  # links whose known failure rules this copy out


@dataclass(slots=True, unsafe_hash=True)
class Bridge:
    """While `link` is cut, feed `source`, marked with `trace`, into a structure that is already connected."""

    trace: str
    link: str
    source: Port
    copies: tuple[Copy, ...]
    # Feed every copy that the node does not see to be broken. Otherwise heed notices too, and feed only the first.
    every: bool


@dataclass(slots=True, unsafe_hash=True)
class Selector:
    """Feed `out` from the first of `inputs` whose light is marked with `trace`."""

    trace: str
    link: str | None  # select only while no light comes on this link; None is always
    out: Port
    inputs: tuple[Port, ...]
    to_come: float = 0.0  # the noise that the lightpath still meets before it is next regenerated


@dataclass(slots=True, unsafe_hash=True)
class Program:
    """One node's cross-connects, pools and recovery actions. A higher `version` replaces a lower."""

    node: str
    version: int = 0
    cross_connects: tuple[tuple[Port, Port], ...] = ()  # (output, input) while nothing is cut
    neighbours: tuple[Neighbour, ...] = ()
    detours: tuple[Detour, ...] = ()
    bridges: tuple[Bridge, ...] = ()
    selectors: tuple[Selector, ...] = ()
    announce: bool = False  # the node sends a notice when one of its links fails or is repaired
    inventory: bool = False  # once things are quiet, the node tells the controller which detours and channels it uses
    timing: Timing = field(default_factory=Timing)
    regenerators: tuple[int, ...] = ()  # the numbers of those that detours may take
    noise_limit: float | None = None  # the most that a lightpath may gather between regenerators; None is no limit
    continuous: bool = False  # only a regenerator changes a wavelength
    bypassed: bool = False  # a neighbour that loses its link to this node may take traffic round the node
    revertive: bool = True  # traffic goes back to its working route once that is mended
