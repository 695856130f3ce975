"""One event as the replay shows it: a line of the log, and something that moves or lights up on the map."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from backhoe.lab.observe.events import Event
from backhoe.lab.observe.narration import narrate
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.timing import Timing


class Moment(NamedTuple):
    """A message, a sighting or a switch, with the modelled times at which it begins and ends."""

    start: float  # when the message leaves, or the node begins to switch
    ms: float  # when it arrives, or has switched
    plane: str
    text: str
    sender: str | None  # None is the controller, or the plant
    to: str | None  # None is the controller, or every node
    link: str | None


def moment_of(event: Event, network: Network, timing: Timing) -> Moment | None:
    """Return the event as a moment, or None if it has no words or no time.

    An event carries one time only: mostly its end, but for a notice its start. The other follows from the lab's timing.
    """
    line, payload = narrate(event), event.payload
    if line is None or line.ms is None or not math.isfinite(line.ms):
        return None
    sender, to, link = (_text(payload.get(key)) for key in ("sender", "to", "link"))
    if to and (defects := payload.get("defects")) and not payload["lost"]:
        link = defects[0]  # the indication comes from the far end, on the fibre that is still lit
        sender = network.link[link].other(to)
    end = line.ms
    if line.plane == "switch":
        last = sum(change["ms"] == payload["ms"] for change in payload["changes"])
        to, takes = _text(payload["node"]), timing.switching_ms(last)
    elif line.plane == "control":
        takes = timing.control_ms
    elif link is not None and link in network.link:
        takes = timing.fibre_ms(network.link[link].length)
        end += takes if payload["type"] == "notice" else 0.0
    else:
        takes = 0.0
    text = line.text.replace(" -> ", " → ", 1).replace(" => ", " ⇒ ")
    return Moment(round(max(0.0, end - takes), 3), round(end, 3), line.plane, text, sender, to, link)


def over_fibre(moment: Moment, delays: Mapping[str, float]) -> Moment:
    """Return a control message with its way through the fibres added, given each node's delay to the controller.

    The nodes account for that way. So it is in the time of a message that they send, and not of one that they get.
    """
    if moment.plane != "control":
        return moment
    if moment.sender:
        return moment._replace(start=round(max(0.0, moment.start - delays.get(moment.sender, 0.0)), 3))
    return moment._replace(ms=round(moment.ms + delays.get(moment.to or "", 0.0), 3))


def _text(value: object) -> str | None:
    return value if isinstance(value, str) and value else None
