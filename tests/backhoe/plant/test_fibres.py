"""Cuts of one fibre of a link."""

import pytest

import backhoe
from backhoe.lab.virtual.lab import VirtualLab
from backhoe_controller.schemes.catalog.finding import find_scheme, scheme_names
from backhoe_wdm.model.events import Light
from backhoe_wdm.model.network import Demand
from tests.support import handled_by, network_of, plan_of

FOUR = network_of("A B", "B C", "C D", "D A", "A C", "B D")
EACH_WAY = [Demand("A", "B", one_way=True, id="there"), Demand("B", "A", one_way=True, id="back")]
PROTECTING = [name for name in scheme_names() if name != "none"]


def test_only_the_downstream_end_sees_the_cut_and_the_other_is_told_in_band():
    handled = handled_by(lab := VirtualLab(plan_of(FOUR)))
    lab.cut("fibre:A:B")
    lights = [(one.role, one.ms, one.event) for one in handled if isinstance(one.event, Light)]
    assert lights == [("B", 0.5, Light({"A-B": "dark"})), ("A", 1.0, Light({"A-B": "defect"}))]


@pytest.mark.parametrize("scheme", PROTECTING)
def test_the_light_on_the_other_fibre_stays_where_it_is(scheme):
    lab = VirtualLab(find_scheme(scheme).plan(FOUR, EACH_WAY))
    outcome = lab.cut("fibre:A:B")
    assert (outcome.affected_connections, outcome.lost) == (("there",), 0)
    assert (outcome.down, outcome.dark_fibres) == (("A-B",), ("fibre:A:B",))
    outcome = lab.cut("fibre:B:A")
    assert (outcome.affected_connections, outcome.lost, outcome.dark_fibres) == (("back",), 0, ())
    assert lab.repair("fibre:A:B").lost == 0
    assert (lab.repair("A:B").down, lab.settle().hops) == ((), 0)


def test_mending_one_fibre_of_a_cut_link_leaves_the_other_cut():
    lab = VirtualLab(find_scheme("none").plan(FOUR, EACH_WAY))
    lab.cut("A:B")
    outcome = lab.repair("fibre:A:B")
    assert (outcome.lost_connections, outcome.dark_fibres) == (("back",), ("fibre:B:A",))


def test_a_loss_is_avoidable_if_lit_fibres_lead_its_way():
    lab = VirtualLab(find_scheme("none").plan(network_of("A B", "B C", "C A"), EACH_WAY))
    assert lab.cut("fibre:A:B").avoidable_connections == ("there",)
    outcome = lab.cut("fibre:B:A", "fibre:C:B")
    assert (outcome.lost, outcome.avoidable_connections, outcome.survivable) == (2, ("back",), False)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", PROTECTING)
@pytest.mark.parametrize("network", ["arpanet", "cost239", "national", "njlata", "usnet"])
def test_every_scheme_survives_every_fibre_of_the_bundled_networks(network, scheme):
    options = {"time_limit": 2} if scheme == "p-cycle-ilp" else {}
    swept = backhoe.sweep(network, scheme, "fibre", options=options, workers=1)
    assert (swept.survived, swept.misconnected) == (swept.cases, 0)
