from backhoe.cli.options import BrokerOption, JsonOption, LabOption
from backhoe.cli.running import run_async
from backhoe.cli.terminal import print_json, say, some
from backhoe.live.finding import find_broker
from wdm import topics
from wdm.errors import Unreachable
from wdm.retained import read_retained


def command(broker: BrokerOption = None, name: LabOption = topics.DEFAULT_LAB, as_json: JsonOption = False) -> None:
    """Show who is online in a running lab, what is cut and what is lost."""
    address = find_broker(broker, name)
    filters = [topics.status(topics.ANY), topics.CONTROLLER_STATUS, topics.PLANT_STATUS, topics.STATE]
    found = run_async(read_retained(address, name, filters, topics.NETWORK))

    network, state = found[topics.NETWORK], found.get(topics.STATE, {})

    def presence(topic: str, silent: bool = False) -> str:
        """The broker takes a role that hangs for alive. The plant knows better."""
        return "online" if found.get(topic, {}).get("online") and not (silent and plant == "online") else "offline"

    plant, silent = presence(topics.PLANT_STATUS), set(state.get("offline", ()) if state.get("ready") else ())
    controller = presence(topics.CONTROLLER_STATUS, bool(state.get("ready") and state.get("controller_offline")))
    nodes = {node["id"]: presence(topics.status(node["id"]), node["id"] in silent) for node in network.get("nodes", ())}
    if "online" not in (plant, controller, *nodes.values()):
        raise Unreachable(f'no lab "{name}" is running on {address}.')
    outcome = state.get("outcome") or {}
    offline = [node for node, status in nodes.items() if status == "offline"]
    status = {
        "lab": name,
        "broker": str(address),
        "network": network.get("name"),
        "ready": plant == "online" and bool(state.get("ready")),
        "plant": plant,
        "controller": controller,
        "nodes": nodes,
        "offline": offline,
        "signalling": state.get("signalling", True),
        "interference": state.get("interference"),
        "cuts": state.get("cuts", []),
        "down": state.get("down", []),
        **{key: outcome.get(key) for key in ("connections", "lost", "misconnected", "lost_connections")},
    }
    if as_json:
        print_json(status)
        return
    say(f'lab "{name}" on {address}: {status["network"]}, {"ready" if status["ready"] else "not ready"}', "bold")
    say(f"plant {plant}, controller {controller}, {len(nodes) - len(offline)} of {len(nodes)} nodes online")
    if offline:
        say(f"offline: {some(offline)}")
    if not status["signalling"]:
        say("signalling is off")
    if status["interference"]:
        say(
            "signalling faults: "
            + ", ".join(f"{key} {value}" for key, value in status["interference"].items() if value)
        )
    say(f"cut: {some(status['cuts']) or 'nothing'}")
    if outcome:
        say(f"{outcome['connections']:,} connections: {outcome['lost']} lost, {outcome['misconnected']} misconnected")
