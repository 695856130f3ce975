"""Networks, demands and plans, from and to the files that people have. See docs/networks.md."""

from backhoe.formats.demands import DemandReading, load_demands, read_demands
from backhoe.formats.library import bundled_networks, topohub_keys
from backhoe.formats.networks import NetworkSource, load_network, read_network
from backhoe.formats.remarks import Reading

__all__ = [
    "DemandReading",
    "NetworkSource",
    "Reading",
    "bundled_networks",
    "load_demands",
    "load_network",
    "read_demands",
    "read_network",
    "topohub_keys",
]
