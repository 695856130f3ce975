import math
from dataclasses import replace

import pytest

import backhoe
from backhoe.lab.design import Design
from backhoe.lab.virtual.lab import VirtualLab
from backhoe.studies.explain import Cause, Explainer
from backhoe.studies.explain.scene import Scene
from backhoe.studies.sweep import sweep
from backhoe_controller.plan.model import Connection, Plan
from backhoe_wdm.model.events import Connect
from backhoe_wdm.model.network import Fibre, Link
from backhoe_wdm.model.ports import Port
from backhoe_wdm.model.timing import Timing
from tests.support import network_of, plan_of

RING = network_of("A B", "B C", "C D", "D A")


def sharing(spare):
    """Two connections whose backups share link X-Y."""
    network = network_of("A B", "C D", "A X", "C X", "X Y", "Y B", "Y D")
    connections = (
        Connection("upper", "A", "B", ("A-B",), demand="upper", backups=(("A-X", "X-Y", "Y-B"),)),
        Connection("lower", "C", "D", ("C-D",), demand="lower", backups=(("C-X", "X-Y", "Y-D"),)),
    )
    pool = {fibre: spare if link.id == "X-Y" else 1 for link in network.links for fibre in link.fibres}
    return Plan(network, connections, pool=pool, signalling=True)


def test_a_split_network_leaves_no_route():
    losses = backhoe.explain(RING, "method3", ["A:B", "C:D"])
    assert [loss.cause for loss in losses] == [Cause.NO_ROUTE] * 2


def test_no_protection_stops_the_light_at_the_cut():
    (loss,) = backhoe.explain(RING, "none", "B:C")
    assert (loss.cause, loss.node, loss.link) == (Cause.NO_BACKUP, "B", "B-C")


def test_a_connection_whose_spare_is_taken_names_the_taker():
    (loss,) = Explainer(sharing(1)).explain([["A:B"], ["C:D"]])
    assert (loss.connection, loss.node, loss.link) == ("lower", "X", "X-Y")
    assert (loss.cause, loss.taken_by) == (Cause.SPARE_TAKEN, ("upper",))
    assert Explainer(sharing(2)).explain([["A:B"], ["C:D"]]) == []


def test_a_backup_with_no_channels_is_told_from_one_that_is_taken():
    (loss,) = Explainer(sharing(0)).explain([["A:B"]])
    assert (loss.cause, loss.node, loss.link) == (Cause.NO_SPARE, "X", "X-Y")


def test_a_link_detour_stops_at_the_fibre_whose_spare_was_removed():
    plan = plan_of(RING)
    (loss,) = Explainer(replace(plan, pool={**plan.pool, Fibre("C-D", "D"): 0})).explain([["A:B"]])
    assert (loss.cause, loss.source, loss.node, loss.link) == (Cause.NO_SPARE, "A", "D", "C-D")


def test_a_cut_backup_is_named():
    (loss,) = Explainer(sharing(1)).explain([["A:B", "A:X"]])
    assert loss.cause is Cause.NO_ROUTE
    (loss,) = Explainer(sharing(1)).explain([["A:B"], ["X:Y"]])
    assert loss.cause is Cause.BACKUP_CUT and "X:Y" in loss.why


def test_method_1_loses_its_notice_without_signalling():
    plan = plan_of("njlata", "method1")
    first, second = sweep(plan, "double", sample=60, signalling=False).failed[0]
    assert {loss.cause for loss in Explainer(plan, signalling=False).explain([[first], [second]])} == {"message-lost"}


def test_a_live_loss_that_the_replay_does_not_have_is_put_down_to_a_message():
    plan = plan_of(RING)
    (loss,) = Explainer(plan).explain([["A:B"]], lost=[plan.connections[0].id])
    assert (loss.cause, loss.node) == (Cause.MESSAGE_LOST, None)


@pytest.mark.parametrize(
    ("scheme", "options", "causes"),
    [
        ("method3", {"planner": "shortest"}, {"backup-cut"}),
        ("ldccl", {}, {"backup-cut", "spare-taken"}),
        ("dedicated", {}, {"backup-cut"}),
        ("shared-path", {}, {"backup-cut", "spare-taken"}),
        ("shared-path", {"reprovision": "mbr"}, {"backup-cut", "spare-taken", "no-backup"}),
    ],
)
def test_every_loss_of_a_sweep_is_explained_by_what_the_scheme_can_suffer(scheme, options, causes):
    plan = plan_of("njlata", scheme, "random:15", **options)
    explainer, lab = Explainer(plan), VirtualLab(plan)
    failed = sweep(plan, "simultaneous", sample=70).failed
    assert failed
    for targets in failed:
        with lab.trial():
            lost = lab.cut(*targets).lost_connections
        losses = explainer.explain([targets])
        assert tuple(loss.connection for loss in losses) == lost
        assert {loss.cause for loss in losses} <= causes
        assert all(loss.node in plan.network.node for loss in losses)


def test_a_cut_of_one_fibre_is_named_and_the_direction_that_it_breaks_is_followed():
    (loss,) = Explainer(plan_of(RING, "none")).explain([["fibre:C:B"]])
    assert (loss.source, loss.node, loss.cause) == ("C", "C", Cause.NO_BACKUP) and "fibre:C:B" in loss.why
    (loss,) = Explainer(sharing(1)).explain([["fibre:A:B"], ["fibre:Y:X"]])
    assert loss.cause is Cause.BACKUP_CUT and "fibre:Y:X" in loss.why
    losses = Explainer(plan_of(RING, "none")).explain([["fibre:A:B", "fibre:D:C"]])
    assert [(loss.source, loss.cause) for loss in losses] == [("A", Cause.NO_ROUTE), ("D", Cause.NO_ROUTE)]


def test_a_region_that_is_parted_from_the_controller_is_told_from_a_lack_of_channels():
    plan = plan_of(network_of("A B", "B C", "C A", "C H"), "restoration")
    losses = Explainer(plan, Timing(control_network="in-fibre", controller_at="H")).explain([["C:H"], ["A:B"]])
    assert [loss.cause for loss in losses] == [Cause.PARTITIONED, Cause.NO_ROUTE]
    assert "part A and B from the controller at H" in losses[0].why


def test_a_stopped_agent_is_blamed_only_for_what_it_costs():
    explainer = Explainer(plan_of(RING))
    (loss,) = explainer.explain([["A:B"]], stopped=["D"])
    assert loss.cause is Cause.AGENT_STOPPED and "with D running" in loss.why
    assert explainer.explain([["A:B"]]) == []
    (loss,) = Explainer(plan_of(RING, "none")).explain([["A:B"]], stopped=["D"])
    assert loss.cause is Cause.NO_BACKUP


def test_light_that_a_client_shuts_out_is_squelched_and_its_owner_named():
    losses = Explainer(plan_of(network_of("A B", "B C", "C A"), "p-cycle")).explain([["A:B"], ["B:C"]], stopped=["A"])
    (loss,) = (loss for loss in losses if loss.cause is Cause.SQUELCHED)
    assert loss.taken_by and loss.connection not in loss.taken_by


@pytest.mark.parametrize(("behind", "cause"), [("", Cause.MISCONNECTED), ("D", Cause.SQUELCHED)])
def test_anothers_light_is_explained_as_what_the_plant_counted(behind, cause):
    lab = VirtualLab(plan := plan_of(RING, "none"))
    lab.plant.transport.behind = frozenset(behind)  # it has missed its latest program
    clock = lab.conductor.clock
    clock.schedule(clock.now, "B", "B", Connect(clock.now, {Port("c1"): Port("B-C", 0)}), clock.now)
    assert getattr(lab.settle(), cause) == 1
    assert Scene(lab, plan).loss("c1").cause is cause


def test_a_degraded_connection_has_its_route_and_the_decibels_that_it_has_and_needs():
    network = network_of(*(Link(a + b, a, b, gsnr_db=17.0) for a, b in ("AB", "BC", "CD", "DA")))
    (loss,) = backhoe.explain(Design(network, optics="ideal").plan(), None, "A:B", optics="estimate")
    assert (loss.cause, loss.route, loss.required_db) == (Cause.DEGRADED, ("A", "D", "C", "B"), 14.0)
    assert loss.gsnr_db == pytest.approx(17 - 10 * math.log10(3), abs=0.4)
    assert f"A > D > C > B, with no regenerator, it has {loss.gsnr_db:.2f} dB and needs 14.00 dB" in str(loss)
    assert loss.to_json()["gsnr_db"] == loss.gsnr_db
    assert backhoe.explain(network, "method3", "A:B", optics="estimate") == []


def test_a_change_of_wavelength_without_a_regenerator_is_placed():
    connections = Connection("short", "A", "B", ("A-B",)), Connection("long", "A", "C", ("A-B", "B-C"), one_way=True)
    (loss,) = backhoe.explain(Plan(RING, connections), None, "C:D", conversion="regenerator")
    assert (loss.connection, loss.cause, loss.node, loss.link) == ("long", Cause.WAVELENGTH, "B", "B-C")
