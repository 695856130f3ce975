"""What the writers share: the network as plain values, and lists as single values."""

import json
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from backhoe.formats.courses import as_wkt
from backhoe.formats.remarks import counted
from backhoe.formats.syntax.record import is_blank
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.network_document import network_to_document

Entry = dict[str, Any]


class Written(NamedTuple):
    """A file's content, and what the format could not hold."""

    content: str | bytes
    lost: tuple[str, ...] = ()


Writer = Callable[[Network], Written]


def losses(counts: Mapping[str, int]) -> tuple[str, ...]:
    """`{"demand": 3, "span": 0}` as `("3 demands",)`."""
    return tuple(counted(count, what) for what, count in counts.items() if count)


def network_file(network: Network) -> Entry:
    """Backhoe's network file, without the optics and without what a reader would assume."""
    document = network_to_document(network)
    for link in document["links"]:
        if link["spans"] == [link["id"]] and len(network.spans[link["id"]]) == 1:
            del link["spans"]
    return {key: document[key] for key in ("format", "name", "nodes", "links", "spans", "demands") if document.get(key)}


def flat_file(network: Network) -> Entry:
    """As `network_file`, with each course and list of equipment as text, for formats that cannot nest values."""
    document = network_file(network)
    for link in document["links"]:
        if "course" in link:
            link["course"] = as_wkt(link["course"])
        if "equipment" in link:
            link["gnpy_equipment"] = json.dumps(link.pop("equipment"))
    return document


def one_value(value: Any) -> Any:
    """A list of names as `a;b`, or as JSON if that would not read back the same. Anything else is unchanged."""
    if not isinstance(value, list):
        return value
    simple = value and not any(is_blank(name) or re.search(r"[;,|\[]", name) for name in value)
    return ";".join(value) if simple else json.dumps(value, ensure_ascii=False)
