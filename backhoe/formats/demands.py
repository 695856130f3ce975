"""`--demands`: from a pattern, a network's own demands or a file to the demands that a scheme plans for."""

import itertools
import math
import os
import random
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from backhoe.formats.columns import ColumnChoice, Columns, columns_checked
from backhoe.formats.detect import read_file
from backhoe.formats.draft import Draft
from backhoe.formats.syntax.limits import MAX_ITEMS
from backhoe.formats.syntax.record import quoted
from backhoe.wdm.errors import BadInput, did_you_mean
from backhoe.wdm.model.network import Demand, Network
from backhoe.wdm.model.optics import Optics

_SMALLEST_RATE = 100.0  # for traffic of no stated unit that is not a count of channels
_MOST_CHANNELS = 20  # for one demand, when its traffic has no unit and no rate is given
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
    demands = _in_channels(demands, _rates(demands, channel_rate, network.optics))
    _check_size(sum(demand.channels for demand in demands), spec)
    notes = (*draft.remarks.notes, *traffic_rule(demands, channel_rate, network.optics))
    return DemandReading(_numbered(demands), notes, draft.remarks.warnings)


def default_demands(network: Network) -> str:
    """What `--demands` is if it is not given: "network" for a user's file that has some, and otherwise "links"."""
    return "network" if network.demands and network.demands_by_default else "links"


def check_rate(channel_rate: float | None) -> None:
    """Raise `BadInput` unless this is None or can be what one channel carries."""
    if channel_rate is not None and not 0 < channel_rate < math.inf:
        raise BadInput(f"--channel-rate must be a number above 0, not {channel_rate:g}")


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


def traffic_rule(demands: Sequence[Demand], rate: float | None = None, optics: Optics = Optics()) -> list[str]:
    """In words, how the traffic of these demands becomes channels."""
    units = {True: "Gb/s", False: "of its traffic (the file names no unit)"}
    return [
        f"A demand gets one channel for each {each:,.12g} {units[in_gbps]}, rounded up. --channel-rate sets this."
        for in_gbps, each in _rates(demands, rate, optics).items()
    ]


def _rates(demands: Sequence[Demand], rate: float | None, optics: Optics) -> dict[bool, float]:
    """The traffic that one channel carries, for traffic in Gb/s (True) and of no stated unit (False)."""
    usual = {True: optics.gbps, False: _SMALLEST_RATE}
    rates = {demand.in_gbps: rate or usual[demand.in_gbps] for demand in demands if demand.traffic is not None}
    if rate is None and False in rates:
        # Published matrices differ in scale by a factor of millions, and seldom say in what unit.
        amounts = [demand.traffic for demand in demands if demand.traffic is not None and not demand.in_gbps]
        largest = max(amounts)
        if largest <= _MOST_CHANNELS and not any(amount % 1 for amount in amounts):
            rates[False] = 1
        while largest > _MOST_CHANNELS * rates[False]:
            rates[False] *= 10
    return rates


def _in_channels(demands: Sequence[Demand], rates: dict[bool, float]) -> list[Demand]:
    return [
        demand
        if demand.traffic is None
        else replace(demand, channels=max(1, math.ceil(min(round(demand.traffic / rates[demand.in_gbps], 9), 1e18))))
        for demand in demands
    ]


def _check_size(connections: int, spec: str) -> None:
    if connections > MAX_ITEMS:
        raise BadInput(f"--demands {spec} makes {connections:,} connections, more than the limit of {MAX_ITEMS:,}")


def _numbered(demands: Sequence[Demand]) -> tuple[Demand, ...]:
    """Give ids c1, c2, ... to demands that have none. The connections of demand `d` are d.1, d.2, ..."""
    given = {demand.id for demand in demands}
    for demand in demands:
        for n in range(1, demand.channels + 1) if demand.id and demand.channels > 1 else ():
            if f"{demand.id}.{n}" in given:
                raise BadInput(f'demand "{demand.id}.{n}" has the id of a channel of demand "{demand.id}". Rename it.')
    taken = given | {id.rpartition(".")[0] for id in given}
    free = (id for n in itertools.count(1) if (id := f"c{n}") not in taken)
    return tuple(demand if demand.id else replace(demand, id=next(free)) for demand in demands)
