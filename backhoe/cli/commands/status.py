"""`backhoe status`."""

from collections.abc import Mapping

from backhoe.cli.options import BrokerOption, JsonOption, LabOption
from backhoe.cli.running import run_async
from backhoe.cli.terminal import print_json, say
from backhoe.lab.live.finding import find_broker
from backhoe.lab.steps.state import State
from backhoe_wdm.errors import Unreachable, some
from backhoe_wdm.model.network_document import network_from_document
from backhoe_wdm.mqtt import topics, wire
from backhoe_wdm.mqtt.retained import making_sense, read_retained
from backhoe_wdm.mqtt.wire import Json
from backhoe_wdm.physics.reach import light_summary

NAMED = 12
_FROM_OUTCOME = (
    *("connections", "lost", "misconnected", "lost_connections"),
    *("dark_fibres", "avoidable", "squelched", "degraded"),
)


def command(broker: BrokerOption = None, name: LabOption = topics.DEFAULT_LAB, as_json: JsonOption = False) -> None:
    """Show who is online in a running lab, what is cut and what is lost."""
    address = find_broker(broker, name)
    filters = [topics.status(topics.ANY), topics.CONTROLLER_STATUS, topics.PLANT_STATUS, topics.STATE]
    found = run_async(read_retained(address, name, filters, topics.NETWORK))
    with making_sense(name):
        status = {"lab": name, "broker": str(address), **_status(found)}
    if "online" not in (status["plant"], status["controller"], *status["nodes"].values()):
        raise Unreachable(f'no lab "{name}" is running on {address}.')
    if as_json:
        print_json(status)
    else:
        _show(status)


def _status(found: Mapping[str, Json]) -> Json:
    network, state = found[topics.NETWORK], wire.load(State, found.get(topics.STATE, {}))

    def presence(topic: str, silent: bool = False) -> str:
        return "online" if found.get(topic, {}).get("online") and not silent else "offline"

    # The broker takes a role that hangs for alive. A running plant knows better.
    ready = presence(topics.PLANT_STATUS) == "online" and state.ready
    silent = set(state.offline if ready else ())
    nodes = {node["id"]: presence(topics.status(node["id"]), node["id"] in silent) for node in network["nodes"]}
    return {
        "network": network["name"],
        "ready": ready,
        "plant": presence(topics.PLANT_STATUS),
        "controller": presence(topics.CONTROLLER_STATUS, ready and state.controller_offline),
        "nodes": nodes,
        "offline": [node for node, status in nodes.items() if status == "offline"],
        "signalling": state.signalling,
        "interference": wire.dump(state.interference) if state.interference else None,
        "light": light_summary(network_from_document(network)),
        "cuts": state.cuts,
        "down": state.down,
        **{key: (state.outcome or {}).get(key) for key in _FROM_OUTCOME},
    }


def _show(status: Json) -> None:
    nodes, offline, ready = len(status["nodes"]), status["offline"], "ready" if status["ready"] else "not ready"
    say(f'lab "{status["lab"]}" on {status["broker"]}: {status["network"]}, {ready}', "bold")
    say(f"plant {status['plant']}, controller {status['controller']}, {nodes - len(offline)} of {nodes} nodes online")
    if offline:
        say(f"offline: {some(offline, NAMED)}")
    if not status["signalling"]:
        say("signalling is off")
    if faults := status["interference"]:
        settings = (f"{key} {value}" for key, value in faults.items() if value and key != "planes")
        say(f"{' and '.join(faults['planes'])} faults: {', '.join(settings)}")
    say(f"cut: {some(status['cuts'], NAMED) or 'nothing'}")
    if status["connections"] is not None:
        more = "".join(f", {status[key]} {key}" for key in ("squelched", "degraded") if status[key])
        counts = f"{status['lost']} lost, {status['misconnected']} misconnected{more}"
        say(f"{status['connections']:,} connections: {counts}")
    say(f"light: {status['light']}")
