"""Traffic that stays on one detour may come noisy to another. The second measures that, and does not stay dark."""

from itertools import pairwise, permutations

import pytest

from backhoe.lab.virtual.lab import VirtualLab
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.model.network import Demand, Link, Network, Node
from backhoe_wdm.model.optics import Optics


def chain_lab(scheme, km, regenerators):
    """A connection along A-B-C-D. Each of its short links has a way round, over two links of `km`."""
    links = []
    for a, b in pairwise("ABCD"):
        links += [Link(a + b, a, b, 50), Link(f"{a}{b}1", a, a + b, km), Link(f"{a}{b}2", a + b, b, km)]
    nodes = tuple(Node(id, regenerators=regenerators) for id in ("A", "B", "C", "D", "AB", "BC", "CD"))
    network = Network("chain", nodes, tuple(links), optics=Optics("estimate"))
    return VirtualLab(find_scheme(scheme).plan(network, [Demand("A", "D", id="d")], {"revertive": False}, 0))


@pytest.mark.parametrize("scheme", ["method1", "method2", "method3"])
@pytest.mark.parametrize("cuts", [*permutations(["link:AB", "link:BC", "link:CD"], 2)], ids="+".join)
def test_a_connection_that_two_detours_make_too_noisy_comes_back_with_its_links(scheme, cuts):
    lab = chain_lab(scheme, 1400, regenerators=0)
    assert not lab.cut(cuts[0]).lost
    assert lab.cut(cuts[1]).degraded == 1
    outcome = lab.repair(*cuts)
    assert not outcome.lost
    assert outcome.hops == 2  # each direction has left only the later of its detours


@pytest.mark.parametrize("cuts", [("link:AB", "link:BC"), ("link:AB", "link:CD")], ids="+".join)
def test_a_connection_that_is_good_on_two_detours_stays_on_both(cuts):
    lab = chain_lab("method3", 100, regenerators=0)
    lab.cut(*cuts)
    outcome = lab.repair(*cuts)
    assert (outcome.lost, outcome.hops, outcome.cross_connects) == (0, 4, 0)


def test_measuring_noise_is_no_check_of_the_label():
    lab = chain_lab("method3", 100, regenerators=0)
    lab.cut("link:BC")
    lab.repair("link:BC")
    assert len(lab.plant.receivers.watched) == 2
    assert not lab.plant.receivers.checked
