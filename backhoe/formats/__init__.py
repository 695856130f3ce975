"""Networks, demands and plans, from and to the files that people have. See docs/networks.md and docs/formats.md."""

from backhoe.formats.demands import DemandReading, load_demands, read_demands
from backhoe.formats.library import bundled_networks, topohub_keys
from backhoe.formats.networks import NetworkSource, load_network, read_network
from backhoe.formats.plans.files import PlanReading, is_plan_file, load_plan, read_plan, save_plan
from backhoe.formats.remarks import Reading
from backhoe.formats.writers import save_network
from backhoe.formats.writers.gnpy_requests import save_gnpy_requests
from backhoe_wdm.model.sizing import traffic_rule

__all__ = [
    "DemandReading",
    "NetworkSource",
    "PlanReading",
    "Reading",
    "bundled_networks",
    "is_plan_file",
    "load_demands",
    "load_network",
    "load_plan",
    "read_demands",
    "read_network",
    "read_plan",
    "save_gnpy_requests",
    "save_network",
    "save_plan",
    "topohub_keys",
    "traffic_rule",
]
