"""The values that entries all through a plan file hold: nodes, links, routes and choices."""

from typing import Any, get_args

from backhoe.formats.routes import read_route
from backhoe.formats.syntax.record import Place, Record, find, not_found, quoted
from backhoe_wdm.errors import did_you_mean
from backhoe_wdm.model.network import Link, Network, Route


def read_node(entry: Record, key: str, network: Network) -> str:
    """Return the id of the node that the key names. Raises `BadInput` if there is none."""
    return find(network.names, entry.name(key), entry.at(key))


def find_link(network: Network, id: str, place: Place) -> Link:
    """Return the link with this id. Raises `BadInput` if there is none."""
    if id not in network.link:
        raise not_found("link", id, network.link, place)
    return network.link[id]


def read_routes(entry: Record, key: str, network: Network, source: str, target: str) -> list[Route]:
    """Return a list of routes. One route may stand without the outer brackets."""
    values = entry.entries(key)
    if values and all(isinstance(value, str) for value in values):
        values = [values]
    return [read_route(network, value, source, target, entry.at(key)) for value in values]


def read_choice(entry: Record, key: str, kind: Any, default: str) -> Any:
    """Return the key's value, or the default. Raises `BadInput` if it is not a value of the `Literal` type `kind`."""
    value, choices = entry.optional_name(key) or default, get_args(kind)
    if value not in choices:
        raise entry.at(key).bad(f"{key} is {' or '.join(choices)}, not {quoted(value)}.{did_you_mean(value, choices)}")
    return value
