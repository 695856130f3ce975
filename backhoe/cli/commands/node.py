"""`backhoe node`."""

import re
from typing import Annotated

import typer

from backhoe.cli.options import BrokerOption, ColumnOption, JoinKmOption, LabOption
from backhoe.cli.serving import LogJsonOption, ReadyFileOption, serve_roles
from backhoe.formats import load_network
from backhoe.lab.live.finding import find_brokers
from backhoe.lab.live.logins import user_of
from backhoe_agent.shell import NodeShell
from backhoe_wdm.errors import BadInput
from backhoe_wdm.mqtt.topics import DEFAULT_LAB, check


def command(
    ids: Annotated[list[str] | None, typer.Argument(metavar="[ID]...", help="The nodes to run agents for.")] = None,
    network: Annotated[
        str | None, typer.Option("--network", metavar="NETWORK", help="Take the ids from this network.")
    ] = None,
    column: ColumnOption = None,
    join_km: JoinKmOption = None,
    share: Annotated[str, typer.Option(metavar="K/N", help="Run only the Kth of N equal shares of them.")] = "1/1",
    broker: BrokerOption = None,
    name: LabOption = DEFAULT_LAB,
    ready_file: ReadyFileOption = None,
    as_json: LogJsonOption = False,
) -> None:
    """Run the agents of one or more nodes, each with a connection of its own."""
    if network:
        known = load_network(network, column=column, join_km=join_km)
        ids = [known.find_node(id) for id in ids] if ids else list(known.node)
    if not ids or not all(ids):
        raise BadInput("name the nodes to run, or give --network.")
    nodes = _share(list(dict.fromkeys(ids)), share)
    addresses = find_brokers(broker, name, [user_of(node) for node in nodes])
    agents = [NodeShell(at, name, node) for at, node in zip(addresses, nodes, strict=True)]
    serve_roles(lambda: agents, check(nodes[0]), as_json, ready_file)


def _share(nodes: list[str], share: str) -> list[str]:
    numbers = re.fullmatch("([0-9]{1,9})/([0-9]{1,9})", share)
    if not numbers or not 1 <= int(numbers[1]) <= int(numbers[2]) <= len(nodes):
        raise BadInput(f'--share takes K/N, with K from 1 to N and N at most {len(nodes)}, not "{share}".')
    return nodes[int(numbers[1]) - 1 :: int(numbers[2])]
