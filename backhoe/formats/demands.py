"""`--demands`: from a pattern, a network's own demands or a file to the demands that a scheme plans for."""

import itertools
import os
import random
import re
from collections.abc import Sequence
from dataclasses import dataclass

from backhoe.formats.columns import ColumnChoice, Columns, columns_checked
from backhoe.formats.detect import read_file
from backhoe.formats.draft import Draft
from backhoe.formats.syntax.limits import MAX_ITEMS
from backhoe.formats.syntax.record import quoted
from backhoe_wdm.errors import BadInput, did_you_mean
from backhoe_wdm.model.network import Demand, Network
from backhoe_wdm.model.sizing import check_rate, in_channels, numbered, traffic_rule

_PATTERNS = ("links", "links:one-way", "mesh", "mesh:one-way", "random:N", "random:N:one-way", "network")


@dataclass(frozen=True)
class DemandReading:
    """Demands with ids and sizes in channels, and what was assumed or found doubtful while reading them."""

    demands: tuple[Demand, ...]
    notes: tuple[str, ...] = ()  # among them, the rule that turned traffic into channels
    warnings: tuple[str, ...] = ()


def load_demands(
    network: Network,
    spec: str | os.PathLike[str] | None = None,
    seed: int = 0,
    channel_rate: float | None = None,
    *,
    column: ColumnChoice = None,
) -> tuple[Demand, ...]:
    """The demands that `--demands` names, each with an id and a size in channels.

    `spec` is a pattern such as "mesh" or "random:200", or a file. By default it is as `default_demands` says.
    `seed` draws the random ones. `channel_rate` is the traffic that one channel carries; in Gb/s, it is by default that
    of the network's mode. `column` is as for `load_network`.
    Raises `BadInput` for an unknown pattern, a malformed file or too many connections.
    """
    return read_demands(network, spec, seed, channel_rate, column=column).demands


def read_demands(
    network: Network,
    spec: str | os.PathLike[str] | None = None,
    seed: int = 0,
    channel_rate: float | None = None,
    *,
    column: ColumnChoice | Columns = None,
) -> DemandReading:
    """As `load_demands`, with what was assumed on the way."""
    check_rate(channel_rate)
    spec = default_demands(network) if spec is None else os.fspath(spec)
    with columns_checked(column) as columns:
        draft = Draft(spec, "", network, columns)
        demands = _pattern(network, spec, seed)
        if demands is None:
            demands = _from_file(network, spec, draft)
    demands = in_channels(demands, channel_rate, network.optics)
    _check_size(sum(demand.channels for demand in demands), spec)
    notes = (*draft.remarks.notes, *traffic_rule(demands, channel_rate, network.optics))
    return DemandReading(numbered(demands), notes, draft.remarks.warnings)


def default_demands(network: Network) -> str:
    """What `--demands` is if it is not given: "network" for a user's file that has some, and otherwise "links"."""
    return "network" if network.demands and network.demands_by_default else "links"


def _pattern(network: Network, spec: str, seed: int) -> Sequence[Demand] | None:
    pattern, nodes = spec.removesuffix(":one-way"), list(network.node)
    one_way = pattern != spec
    if spec == "network":
        if not network.demands:
            raise BadInput(f"--demands network: {network.name} has no demands of its own. Try links, mesh or a file.")
        return network.demands
    if pattern == "links":
        ends = [(link, a) for link in network.links for a in ((link.a, link.b) if one_way else (link.a,))]
        return [Demand(a, link.other(a), one_way=one_way, route=(link.id,)) for link, a in ends]
    if pattern == "mesh":
        _check_size(len(nodes) * (len(nodes) - 1) // (1 if one_way else 2), spec)
        pairs = itertools.permutations(nodes, 2) if one_way else itertools.combinations(nodes, 2)
        return [Demand(a, b, one_way=one_way) for a, b in pairs]
    if pattern.partition(":")[0] == "random" and not os.path.exists(spec):
        if not (match := re.fullmatch(r"random:0*([1-9][0-9]{0,17})", pattern)):
            raise BadInput(f"--demands {quoted(spec)}: write random:N, where N is a whole number above 0")
        _check_size(int(match[1]), spec)
        draw = random.Random(seed)
        return [Demand(a, b, one_way=one_way) for a, b in (draw.sample(nodes, 2) for _ in range(int(match[1])))]
    return None


def _from_file(network: Network, path: str, draft: Draft) -> Sequence[Demand]:
    if not os.path.exists(path):
        if "." in path or os.sep in path:
            raise BadInput(f"--demands {path}: no such file")
        raise BadInput(f"unknown demands {quoted(path)}.{did_you_mean(path, _PATTERNS)}")
    if read_file(draft) is not None:
        raise BadInput(f"--demands {path}: this is a plan file, not a file of demands")
    if not draft.demands:
        raise BadInput(f"--demands {path}: read as {draft.format}, the file has no demands")
    return draft.checked_demands(network, draft.names_in(network))


def _check_size(connections: int, spec: str) -> None:
    if connections > MAX_ITEMS:
        raise BadInput(f"--demands {spec} makes {connections:,} connections, more than the limit of {MAX_ITEMS:,}")
