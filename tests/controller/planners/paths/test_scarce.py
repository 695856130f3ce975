"""On full fibres and with few regenerators, the controller darkens nothing that is lit and promises only what fits."""

import random
from dataclasses import replace

import pytest

from backhoe.lab.virtual.lab import VirtualLab
from backhoe_controller.capacity.light.placing import UPPER_BOUND
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.messages import CONTROLLER
from backhoe_wdm.model.network import Demand
from backhoe_wdm.model.optics import Optics
from tests.controller.planners.paths.span_networks import random_demand, random_network, sketch
from tests.controller.planners.paths.test_light import noisy
from tests.histories.capacity_promises import overbooked, overplanned

FOLLOWING = [{"reprovision": "mbr"}, {"reprovision": "gbr"}, {"restore": True}, {"revertive": False}]
SEEDS = [9, 11]  # of `crowded` networks on which no one wavelength is left for some backup
CONTINUITY = Optics(conversion="regenerator")


def lab_of(network, demands, scheme="shared-path", **options):
    return VirtualLab(find_scheme(scheme).plan(network, demands, options))


def with_sites(network, **sites):
    return replace(network, nodes=tuple(replace(node, regenerators=sites.get(node.id)) for node in network.nodes))


def carried(lab):
    return {connection.demand for connection in lab.controller.plan.connections}


def lost_in_any_cut(lab):
    lost = set()
    for link in lab.network.link:
        with lab.trial():
            lost.update(lab.cut(f"link:{link}").lost_connections)
            assert overbooked(lab.network, lab.conductor.tables) is overplanned(lab.controller.plan) is None
    return lost


def crowded(seed, options):
    draw = random.Random(seed)
    network = replace(random_network(draw, 4), optics=CONTINUITY)
    return lab_of(network, [random_demand(draw, network, n) for n in range(12)], **options)


@pytest.mark.parametrize("options", FOLLOWING, ids=str)
@pytest.mark.parametrize("seed", SEEDS)
def test_detours_that_change_wavelength_on_their_way_stay_lit(seed, options):
    lab = crowded(seed, options)
    assert UPPER_BOUND in lab.controller.plan.notes
    assert not lost_in_any_cut(lab)


@pytest.mark.parametrize("seed", SEEDS)
def test_such_detours_are_still_lit_once_a_demand_has_gone(seed):
    lab = crowded(seed, {})
    lab.remove(min(carried(lab)))
    assert not lab.controller.plan.unprotected and not lost_in_any_cut(lab)


@pytest.mark.parametrize("options", FOLLOWING, ids=str)
def test_a_detour_with_no_wavelength_to_spare_stays_lit_where_sites_are_limited(options):
    network = with_sites(replace(sketch("AB CD AX XY YB CX YD", 1), optics=CONTINUITY), X=0, Y=1)
    lab = lab_of(network, [Demand("A", "B", id="1"), Demand("C", "D", id="2")], **options)
    assert carried(lab) == {"1", "2"} and not lost_in_any_cut(lab)


@pytest.mark.parametrize("restarted", [False, True])
@pytest.mark.parametrize("room", [0, 2])
def test_a_demand_whose_backup_is_not_wholly_lit_goes_home_after_the_repair(room, restarted):
    network = with_sites(noisy(sketch("AB AC CB"), lambda _: 16, Optics("estimate")), C=room)
    lab = lab_of(network, [Demand("A", "B", 2, id="c")], revertive=False)
    assert lab.cut("link:AB").lost == 2 - room // 2
    if restarted:
        lab.start(CONTROLLER)
    assert lab.repair("link:AB").lost == 0


def test_restored_light_is_regenerated_before_a_site_that_has_no_room():
    gsnr_db = {"AB": 30, "AC": 17.5, "CD": 22, "DB": 17.5}
    network = with_sites(noisy(sketch("AB AC CD DB"), gsnr_db.get, Optics("estimate")), D=0)
    lab = lab_of(network, [Demand("A", "B", id="c")], "restoration", revertive=False)
    assert lab.cut("link:AB").lost == 0
    assert lab.controller.plan.lighting.sites == {"C": 2}
    lab.cut("link:DB")
    lab.stop(CONTROLLER)
    assert lab.repair("link:DB").lost == 0


def test_a_backup_that_cannot_be_lit_stays_listed_when_another_demand_goes():
    network = noisy(sketch("AB AC CB"), lambda _: 16, Optics("estimate", regenerators=0))
    lab = lab_of(network, [Demand("A", "B", id="stays"), Demand("A", "C", id="goes")])
    lab.remove("goes")
    assert lab.controller.plan.unprotected == ("stays",)


def test_a_backup_whose_channels_a_detour_keeps_for_good_is_listed():
    demands = [Demand("A", "B", id="moves"), Demand("C", "D", id="left")]
    lab = lab_of(sketch("AB CD AX XY YB CX YD", 1), demands, revertive=False)
    lab.cut("link:AB")
    lab.repair("link:AB")
    assert lost_in_any_cut(lab) == set(lab.controller.plan.unprotected) == {"left"}


@pytest.mark.parametrize(
    ("scheme", "gsnr_db", "sites", "first", "added"),
    [
        ("sfpp", (18, 18, 18, 16, 18, 30), (4, 2, 2, 2, 4), Demand("D", "B", id="1"), Demand("A", "D", id="2")),
        ("sppp", (18, 18, 22, 18, 18, 18), (2, 4, 1, 4, 0), Demand("A", "C", 2, id="1"), Demand("B", "D", id="2")),
    ],
)
def test_a_demand_that_joins_cycles_short_of_regenerators_is_lit_or_blocked(scheme, gsnr_db, sites, first, added):
    links = "AB BC CD DE EA BE"
    optics = replace(CONTINUITY, source="estimate")
    network = noisy(sketch(links), dict(zip(links.split(), gsnr_db, strict=True)).get, optics)
    lab = lab_of(with_sites(network, **dict(zip("ABCDE", sites, strict=True))), [first], scheme)
    assert lab.add(added).lost == 0


def test_a_demand_is_blocked_while_a_stopped_node_holds_the_last_channel():
    lab = lab_of(sketch("AB AC CB", 1), [Demand("A", "B", id="c")], "restoration")
    lab.cut("link:AB")
    lab.stop("C")
    lab.repair("link:AB")
    lab.remove("c")
    lab.add(Demand("C", "B", id="new", route=("CB",)))
    assert not carried(lab)
    lab.start("C")
    assert lab.add(Demand("C", "B", id="new", route=("CB",))).lost == 0
    assert carried(lab) == {"new"} and overbooked(lab.network, lab.conductor.tables) is None


def test_a_demand_is_blocked_while_the_detours_of_two_cuts_hold_more_than_the_pool():
    demands = [Demand("A", "B", id="1"), Demand("C", "D", id="2"), Demand("E", "F", 2, id="goes")]
    lab = lab_of(sketch("AB CD EF AX CX EX XY YB YD YF XZ ZW WY", 2), demands)
    assert lab.cut("link:AB", "link:CD").lost == 0
    assert lab.remove("goes").lost == 0
    assert lab.add(Demand("X", "Y", id="new", route=("XY",))).lost == 0
    assert carried(lab) == {"1", "2"}


def test_the_controller_refuses_to_move_a_connection_that_an_edit_has_given_a_route_of_its_own():
    plan = find_scheme("none").plan(sketch("AB BC AC"), [Demand("A", "B", 2, id="d")])
    first, second = plan.connections
    lab = VirtualLab(replace(plan, connections=(first, replace(second, route=("AC", "BC")))))
    with pytest.raises(BadInput, match=r'"d\.2" does not take the routes of "d\.1"'):
        lab.add(Demand("B", "C"))
    assert [connection.route for connection in lab.controller.plan.connections] == [("AB",), ("AC", "BC")]


@pytest.mark.parametrize(
    ("scheme", "network"),
    [("none", sketch("AB", 1)), *((name, sketch("AB AC BC AD BD", 2)) for name in ("sppp", "sfpp"))],
)
def test_a_demand_is_listed_as_rejected_until_it_is_admitted_at_last(scheme, network):
    late = Demand("A", "B", id="late")
    lab = lab_of(network, [Demand("A", "B", id="goes"), late], scheme)
    lab.remove("goes")
    assert lab.controller.plan.rejected == ("late",)
    lab.add(late)
    assert carried(lab) == {"late"} and not lab.controller.plan.rejected
