from dataclasses import replace
from itertools import islice

import pytest

from backhoe.formats import load_network
from backhoe.studies.traffic import Simulation, Traffic, run_traffic
from backhoe_controller.routing.routes import shortest_routes
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Demand
from backhoe_wdm.model.optics import Optics
from tests.support import network_of

ONLINE = ["none", "dedicated", "shared-path", "restoration", "sppp", "sfpp"]


def erlang_b(load, channels):
    """The share of requests that one link blocks."""
    blocking = 1.0
    for servers in range(1, channels + 1):
        blocking = load * blocking / (servers + load * blocking)
    return blocking


def result(traffic, load):
    return Simulation(traffic, load).run()


def test_erlang_b_gives_the_textbook_figures():
    assert (erlang_b(1, 1), erlang_b(2, 2), erlang_b(4.461, 10)) == pytest.approx((0.5, 0.4, 0.01), rel=1e-3)


@pytest.mark.parametrize(("load", "channels", "one_way"), [(2, 2, False), (8, 10, False), (16, 10, True)])
def test_one_link_agrees_with_erlang_b(load, channels, one_way):
    found = result(Traffic(network_of("A B"), "none", channels=channels, requests=15_000, one_way=one_way), load)
    expected = erlang_b(load / 2 if one_way else load, channels)
    assert abs(found.blocking - expected) <= found.blocking_ci95 < expected / 5


@pytest.mark.slow
def test_the_interval_holds_the_truth_about_19_times_in_20():
    runs = [result(Traffic(network_of("A B"), "none", channels=10, requests=3000, seed=n), 8) for n in range(200)]
    assert 180 <= sum(abs(run.blocking - erlang_b(8, 10)) <= run.blocking_ci95 for run in runs) <= 198


def test_no_blocking_seen_is_not_blocking_known_to_be_zero():
    found = result(Traffic(network_of("A B"), "none", channels=99, requests=100), 1)
    assert found.blocked == 0 and 0.03 < found.blocking_ci95 < 0.04


@pytest.mark.parametrize("scheme", ONLINE)
def test_every_channel_is_free_again_when_all_have_left(scheme):
    simulation = Simulation(Traffic(load_network("cost239"), scheme, channels=2, requests=150), 30)
    found, plan = simulation.run(), simulation.provisioner.plan()
    assert 0 < found.blocked < 150 and (found.redundancy > 0) == (scheme not in ("none", "restoration"))
    assert (found.left_over, plan.connections, plan.spare.total()) == (0, (), 0)


def test_sharing_blocks_less_than_dedicated_backups_and_more_than_none():
    traffic = Traffic(load_network("cost239"), channels=4, requests=1000)
    none, shared, dedicated = (result(replace(traffic, scheme=s), 45) for s in ("none", "shared-path", "dedicated"))
    assert none.blocked < shared.blocked < dedicated.blocked
    assert shared.redundancy < 1 < dedicated.redundancy


def test_requests_follow_the_demands_in_proportion():
    demands = (Demand("A", "B", 3), Demand("B", "C", 1))
    simulation = Simulation(Traffic(network_of("A B", "B C"), "none", channels=999, demands=demands), 400)
    simulation.skip()
    sources = [connection.source for connection in simulation.provisioner.plan().connections]
    assert sources.count("A") / len(sources) == pytest.approx(0.75, abs=0.06)


def test_the_result_depends_on_the_seed_and_not_on_the_workers():
    traffic = Traffic(load_network("cost239"), channels=2, requests=200, cut_rate=0.3)
    alone = run_traffic(traffic, [20, 30], workers=1).loads
    assert alone == run_traffic(traffic, [30, 20], workers=2).loads[::-1]
    assert alone[0] != result(replace(traffic, seed=1), 20)


@pytest.mark.parametrize("scheme", ONLINE)
def test_under_cuts_that_never_overlap_every_scheme_but_none_loses_nothing(scheme):
    traffic = Traffic(load_network("cost239"), scheme, channels=40, requests=100, cut_rate=2, repair_time=1e-4)
    found = result(traffic, 15)
    assert found.cuts.affected > 0 and found.cuts.most_cuts_at_once == 1
    assert (found.cuts.restorability, found.cuts.misconnected, found.left_over) == (scheme != "none", 0, 0)


@pytest.mark.parametrize("scheme", ["shared-path", "restoration"])
def test_cuts_of_one_fibre_hit_fewer_one_way_connections_and_lose_none(scheme):
    traffic = Traffic(
        load_network("cost239"), scheme, channels=40, requests=150, one_way=True, cut_rate=4, repair_time=1e-4
    )
    spans, fibres = (result(replace(traffic, failures=kind), 30).cuts for kind in ("span", "fibre"))
    assert 0 < fibres.affected / fibres.cuts < 0.8 * spans.affected / spans.cuts
    assert (fibres.lost, fibres.misconnected) == (0, 0)


def test_first_fit_blocks_just_what_a_plain_simulation_of_it_does():
    network = replace(load_network("cost239"), optics=Optics(conversion="regenerator", regenerators=0))
    simulation = Simulation(Traffic(network, "none", {"routes": 3, "metric": "km"}, channels=3), 50)
    inner, taken, blocked = simulation.provisioner, {}, []

    class Checked:
        def admit(self, demand):
            routes = islice(shortest_routes(network, demand.source, demand.target, lambda link, _: link.length), 3)
            busy = set().union(*taken.values())
            ways = ({(link, channel) for link in route} for route in routes for channel in range(3))
            taken[demand.id] = next((way for way in ways if busy.isdisjoint(way)), set())
            blocked.append(not inner.admit(demand))
            assert blocked[-1] == (not taken[demand.id])
            return not blocked[-1]

        def release(self, name):
            del taken[name]
            inner.release(name)

    simulation.provisioner = Checked()
    simulation.skip(400)
    assert 20 < sum(blocked) < 200


@pytest.mark.slow
def test_under_overlapping_cuts_reprovisioning_saves_what_would_be_lost():
    traffic = Traffic(load_network("cost239"), channels=40, requests=200, cut_rate=4, repair_time=0.5)
    plain, renewed = (result(replace(traffic, options={"reprovision": how}), 25) for how in ("none", "mbr"))
    assert plain.cuts.lost > renewed.cuts.lost == 0
    assert plain.left_over == renewed.left_over == plain.cuts.misconnected == renewed.cuts.misconnected == 0


@pytest.mark.parametrize(
    ("change", "load", "named"),
    [
        ({"channels": 0}, 1, "--channels"),
        ({"channels": None}, 1, "--channels"),
        ({"requests": 0}, 1, "--requests"),
        ({"warmup": -1}, 1, "--warmup"),
        ({"cut_rate": float("nan")}, 1, "--cut-rate"),
        ({"cut_rate": 1e12}, 5, "--cut-rate"),
        ({"cut_rate": 1}, 1e-300, "--cut-rate"),
        ({"requests": 10**30}, 1, "--requests"),
        ({"warmup": 1.5}, 1, "--warmup"),
        ({"failures": "node"}, 1, "--failures"),
        ({"repair_time": 0}, 1, "--repair-time"),
        ({"scheme": "method3"}, 1, "shared-path"),
        ({}, 0, "--load"),
        ({}, float("inf"), "--load"),
    ],
)
def test_bad_input_is_named(change, load, named):
    with pytest.raises(BadInput, match=named):
        run_traffic(replace(Traffic(network_of("A B"), channels=1), **change), [load])
