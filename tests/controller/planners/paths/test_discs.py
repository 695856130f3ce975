"""Backups that keep out of the discs that hit their working routes."""

import random
from dataclasses import replace

import pytest

from backhoe.formats import load_demands, load_network
from backhoe.lab.virtual.lab import VirtualLab
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.discs import maximal_discs
from backhoe_wdm.model.network import Demand, Node
from backhoe_wdm.model.targets import Target
from tests.controller.planners.paths.span_networks import random_demand, random_network, sketch

SCHEMES = ["dedicated", "shared-path"]


def defeated(plan, radius):
    """Whether some maximal disc causes an avoidable loss or a misconnection."""
    lab = VirtualLab(plan)
    for disc in maximal_discs(plan.network, radius):
        with lab.trial():
            outcome = lab.cut(*(Target("link", link) for link in disc.links))
        if outcome.avoidable or outcome.misconnected:
            return True
    return False


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_backup_gives_the_working_route_a_wide_berth(scheme):
    places = {"A": (0, 0), "B": (100, 0), "C": (50, 8), "D": (-30, -80), "E": (130, -80)}
    network = sketch("AB AC CB AD DE EB")
    network = replace(network, nodes=tuple(Node(name, x=x, y=y) for name, (x, y) in places.items()))
    network = replace(network, links=tuple(replace(link, km=10) for link in network.links))
    plans = [find_scheme(scheme).plan(network, [Demand("A", "B", id="c")], {"radius": r}) for r in (None, 5)]
    assert [plan.connections[0].backups for plan in plans] == [(("AC", "CB"),), (("AD", "DE", "EB"),)]
    assert ["beside an end" in "".join(plan.notes) for plan in plans] == [False, True]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_no_maximal_disc_causes_a_loss_that_could_be_avoided(scheme):
    carried = helped = 0
    for seed in range(6):
        draw = random.Random(seed)
        network = random_network(draw)
        network = replace(network, nodes=tuple(replace(n, x=draw.random(), y=draw.random()) for n in network.nodes))
        demands = [random_demand(draw, network, n) for n in range(8)]
        plain, wary = (find_scheme(scheme).plan(network, demands, {"radius": r}) for r in (None, 0.03))
        assert not defeated(wary, 0.03)
        carried += len(wary.connections)
        helped += defeated(plain, 0.03)
    assert carried > 10 and helped


@pytest.mark.slow
def test_germany50_survives_every_maximal_disc():
    network = load_network("sndlib/germany50")
    plan = find_scheme("shared-path").plan(network, load_demands(network, "random:60"), {"radius": 10})
    assert len(plan.connections) > 40 and not defeated(plan, 10)


def test_a_radius_needs_positions():
    with pytest.raises(BadInput, match="position"):
        find_scheme("dedicated").plan(sketch("AB AC CB"), [Demand("A", "B", id="c")], {"radius": 5})
