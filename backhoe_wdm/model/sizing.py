"""Demands made ready for a scheme: each with a size in channels, and an id."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Demand
from backhoe_wdm.model.optics import Optics

_SMALLEST_RATE = 100.0  # for traffic of no stated unit that is not a count of channels
_MOST_CHANNELS = 20  # for one demand, when its traffic has no unit and no rate is given


def check_rate(channel_rate: float | None) -> None:
    """Raise `BadInput` unless this is None or can be what one channel carries."""
    if channel_rate is not None and not 0 < channel_rate < math.inf:
        raise BadInput(f"--channel-rate must be a number above 0, not {channel_rate:g}")


def in_channels(demands: Sequence[Demand], rate: float | None, optics: Optics) -> list[Demand]:
    """The demands, with their traffic as channels by the rule that `traffic_rule` tells."""
    rates = _rates(demands, rate, optics)
    return [
        demand
        if demand.traffic is None
        else replace(demand, channels=max(1, math.ceil(min(round(demand.traffic / rates[demand.in_gbps], 9), 1e18))))
        for demand in demands
    ]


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


def numbered(demands: Sequence[Demand]) -> tuple[Demand, ...]:
    """Give ids c1, c2, ... to demands that have none. The connections of demand `d` are d.1, d.2, ..."""
    given = {demand.id for demand in demands}
    for demand in demands:
        for n in range(1, demand.channels + 1) if demand.id and demand.channels > 1 else ():
            if f"{demand.id}.{n}" in given:
                raise BadInput(f'demand "{demand.id}.{n}" has the id of a channel of demand "{demand.id}". Rename it.')
    taken = given | {id.rpartition(".")[0] for id in given}
    free = (id for n in itertools.count(1) if (id := f"c{n}") not in taken)
    return tuple(demand if demand.id else replace(demand, id=next(free)) for demand in demands)
