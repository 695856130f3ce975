"""MQTT topics, relative to `backhoe/<lab>/`. `docs/topics.md` says what each carries.

Whatever a node publishes has its own id in the topic, so the broker's access rules can hold it to that.
"""

from urllib.parse import quote, unquote

from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.messages import CONTROLLER

DEFAULT_LAB = "lab"

NETWORK = "network"
PLAN = "plan"
COMMAND = "plant/command"
OUTCOME = "plant/outcome"
STATE = "plant/state"
CUE = "plant/cue"
CONNECTION = "plant/connection"
PLANT_STATUS = "plant/status"
PLANT_PULSE = "plant/pulse"
PLANT_CHECK = "plant/check"
SETUP = "controller/setup"
CONTROLLER_STATUS = "controller/status"
CONTROLLER_REPORT = "controller/report"
CONTROLLER_PULSE = "controller/pulse"
CONTROLLER_CHECK = "controller/check"
CONTROLLER_LIGHT = "light/controller"
ROLL_CALL = "light/roll-call"

ANY = None
"""In place of a node id, makes a topic a filter."""

_PUBLIC = {NETWORK: CONTROLLER_CHECK, PLAN: CONTROLLER_CHECK, OUTCOME: PLANT_CHECK, STATE: PLANT_CHECK}


def escape(name: str | None) -> str:
    """Return one topic level for a name. All but letters, digits and `_.-~` is percent-encoded."""
    return "+" if name is None else quote(name, safe="", errors="surrogatepass")


def prefix(lab: str) -> str:
    """Return what all the topics of a lab start with. Raises `BadInput` for an empty name."""
    if not lab:
        raise BadInput("--lab must not be empty.")
    return f"backhoe/{escape(lab)}/"


def with_pieces(topic: str) -> str:
    """Return a filter for a topic and the pieces of its large payloads. In MQTT, `a/#` also matches `a`."""
    return topic if topic.endswith("#") else f"{topic}/#"


def table(node: str | None) -> str:
    """Return the topic of a node's retained cross-connect table."""
    return f"node/{escape(node)}/table"


def switched(node: str | None) -> str:
    """Return the topic of the changes to a node's table."""
    return f"node/{escape(node)}/switched"


def status(role: str | None) -> str:
    """Return the topic that says whether a role is online."""
    return CONTROLLER_STATUS if role == CONTROLLER else f"node/{escape(role)}/status"


def report(role: str | None) -> str:
    """Return the topic on which a role tells the plant what it did with each grant."""
    return CONTROLLER_REPORT if role == CONTROLLER else f"node/{escape(role)}/report"


def check(role: str | None) -> str:
    """Return the topic below which a role may try out its broker."""
    return CONTROLLER_CHECK if role == CONTROLLER else f"node/{escape(role)}/check"


def echo(role: str) -> str:
    """Return the topic on which a role makes a round trip through its broker."""
    return f"{check(role)}/echo"


def light(role: str | None) -> str:
    """Return the topic of the plant's grants to a role."""
    return CONTROLLER_LIGHT if role == CONTROLLER else f"light/node/{escape(role)}"


def labels(plane: str, sender: str | None, to: str | None) -> str:
    """Return the topic of what one node tells another about detours, in band or signalled, and of its receipts."""
    return f"{'inband' if plane == 'inband' else 'signalling/setup'}/{escape(sender)}/{escape(to)}"


def notice(sender: str | None) -> str:
    """Return the topic of a node's failure notices to all the others."""
    return f"signalling/notice/{escape(sender)}"


def flood(sender: str | None, to: str | None) -> str:
    """Return the topic of the failure notices that a node passes to one neighbour, when signalling is in fibre."""
    return f"signalling/flood/{escape(sender)}/{escape(to)}"


def alarm(sender: str | None) -> str:
    """Return the topic of what a node tells the controller."""
    return f"control/alarm/{escape(sender)}"


def program(node: str | None) -> str:
    """Return the topic of a node's retained program."""
    return f"control/program/{escape(node)}"


def program_change(node: str) -> str:
    """Return the topic of the retained change to that program. A filter for the program's pieces matches it too."""
    return f"{program(node)}/change"


def receipt(node: str | None) -> str:
    """Return the topic of the controller's receipts to a node. A filter for the program's pieces matches it too."""
    return f"{program(node)}/receipt"


def of_node(topic: str) -> tuple[str, str] | None:
    """Return the node and the last level of a topic `node/<id>/<what>`, or None for any other topic."""
    levels = topic.split("/")
    return (unquote(levels[1]), levels[2]) if len(levels) == 3 and levels[0] == "node" else None


def check_topic_for(topic: str) -> str | None:
    """Return where the publisher of a public topic may try out its broker, or None for a topic between the roles."""
    node, what = of_node(topic) or ("", "")
    return check(node) if what in ("table", "switched") else _PUBLIC.get(topic)


def heard_by(node: str) -> list[str]:
    """Return the filters of the messages for a node."""
    return [
        program(node),
        light(node),
        ROLL_CALL,
        labels("inband", ANY, node),
        labels("signalling", ANY, node),
        notice(ANY),
        flood(ANY, node),
    ]


def spoken_by(node: str) -> list[str]:
    """Return the filters of all that a node may publish."""
    own = [table(node), switched(node), status(node), report(node), check(node), notice(node), alarm(node)]
    return [*own, labels("inband", node, ANY), labels("signalling", node, ANY), flood(node, ANY)]
