"""The path schemes under noise and wavelength continuity, judged by the tracer."""

import random
from collections import Counter
from dataclasses import replace

import pytest

from backhoe.lab.virtual.lab import VirtualLab
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.model.network import Demand
from backhoe_wdm.model.optics import Optics
from backhoe_wdm.model.targets import Target
from tests.controller.planners.paths.span_networks import random_demand, random_network, sketch
from tests.controller.planners.paths.watching import light, seeds

TRANSPARENT = Optics(conversion="regenerator", regenerators=0)
OPTICS = [
    TRANSPARENT,
    Optics(conversion="regenerator"),
    Optics("estimate", regenerators=6),
    Optics("estimate", conversion="regenerator", regenerators=6),
]


def noisy(network, gsnr_db, optics):
    return replace(network, links=tuple(replace(x, gsnr_db=gsnr_db(x.id)) for x in network.links), optics=optics)


def fragmented(links, optics, **options):
    """A-B has only wavelength 1 free, and B-C only wavelength 0."""
    provisioner = find_scheme("none").online(replace(sketch(links, 2), optics=optics), options)
    for name, ends in (("1", "AB"), ("2", "BC"), ("3", "BC")):
        assert provisioner.admit(Demand(*ends, id=name))
    provisioner.release("2")
    return provisioner


def channels_of(plan, name):
    return {use.fibre.link: n for use, n in plan.lighting.channels.items() if use.owner == name}


def test_a_request_with_no_common_wavelength_is_blocked_or_takes_a_regenerator():
    assert not fragmented("AB BC", TRANSPARENT).admit(Demand("A", "C", id="c"))
    assert not fragmented("AB BC", replace(TRANSPARENT, regenerators=1)).admit(Demand("A", "C", id="c"))
    provisioner = fragmented("AB BC", replace(TRANSPARENT, regenerators=2))
    assert provisioner.admit(Demand("A", "C", id="c"))
    plan = provisioner.plan()
    assert (channels_of(plan, "c"), plan.lighting.sites) == ({"AB": 1, "BC": 0}, {"B": 2})


@pytest.mark.parametrize(("routes", "channels"), [(None, 3), (2, 3), (1, 2)])
def test_a_longer_transparent_route_comes_before_a_regenerator_unless_routes_forbids_it(routes, channels):
    provisioner = fragmented("AB BC AD DE EC", Optics(conversion="regenerator"), routes=routes)
    assert provisioner.admit(Demand("A", "C", id="c"))
    assert len(channels_of(provisioner.plan(), "c")) == channels


def test_backups_share_a_wavelength_only_if_no_span_fails_both_working_routes():
    provisioner = find_scheme("shared-path").online(replace(sketch("AB CD AX XY YB CX YD"), optics=TRANSPARENT))
    for name, ends in enumerate(("AB", "CD", "AB")):
        assert provisioner.admit(Demand(*ends, id=str(name)))
    wanted = {leg.connection: n for leg, n in provisioner.plan().lighting.detour_channels.items()}
    assert wanted == {"0": 0, "1": 0, "2": 1}


@pytest.mark.parametrize(("scheme", "options"), [("restoration", {}), ("shared-path", {"reprovision": "mbr"})])
def test_the_controller_passes_over_a_short_route_that_cannot_be_lit(scheme, options):
    network = sketch("AB AC CB AD DE EB AF FG GH HB")
    network = noisy(network, lambda link: 16 if "C" in link else 30, Optics("estimate", regenerators=0))
    lab = VirtualLab(find_scheme(scheme).plan(network, [Demand("A", "B", id="c")], options))
    assert [lab.cut(f"link:{link}").lost for link in ("AB", "DE")] == [0, 0]


def test_a_pair_within_reach_is_found_when_the_shortest_route_leaves_none():
    network = sketch("S1 12 2D S3 34 42 15 56 6D S7 7D")
    network = noisy(network, lambda link: 14.5 if "7" in link else 30, Optics("estimate"))
    plan = find_scheme("dedicated").plan(network, [Demand("S", "D", id="c")])
    assert not plan.lighting.sites and not plan.unprotected


@pytest.mark.parametrize("optics", OPTICS)
@pytest.mark.parametrize("scheme", ["none", "dedicated", "shared-path"])
@seeds(1, 8)
def test_whatever_is_admitted_is_lit_and_protected_and_moves_no_other_light(scheme, optics, seeds):
    verdicts = Counter()
    for seed in seeds:
        draw = random.Random(seed + 1)
        network = noisy(random_network(draw, 5), lambda _, draw=draw: draw.uniform(15, 24), optics)
        first = [random_demand(draw, network, n) for n in range(3)]
        lab = VirtualLab(find_scheme(scheme).plan(network, first))
        for number in range(3, 16):
            before, demands = light(lab), sorted({c.demand for c in lab.controller.plan.connections})
            if demands and draw.random() < 0.3:
                outcome = lab.remove(draw.choice(demands))
                assert light(lab).items() <= before.items()
            else:
                outcome = lab.add(random_demand(draw, network, number))
                assert before.items() <= light(lab).items()
                verdicts[light(lab) != before] += 1
            assert (outcome.lost, outcome.misconnected) == (0, 0)
        plan = lab.controller.plan
        assert plan.lighting.sites.total() <= (999 if optics.regenerators is None else optics.regenerators)
        assert max((plan.working + plan.spare).values(), default=0) <= 5
        assert scheme == "none" or {name.partition(".")[0] for name in plan.unprotected} <= {"0", "1", "2"}
        for span in network.spans:
            with lab.trial():
                assert set(lab.cut(Target("span", span)).lost_connections) <= set(plan.unprotected)
    assert verdicts[True] and verdicts[False]


@pytest.mark.parametrize("optics", OPTICS)
@pytest.mark.parametrize(
    ("scheme", "options"),
    [
        ("restoration", {}),
        ("restoration", {"revertive": False}),
        ("shared-path", {"reprovision": "mbr"}),
        ("shared-path", {"reprovision": "gbr", "revertive": False}),
    ],
)
@seeds(1, 6)
def test_what_the_controller_believes_lit_after_cuts_and_repairs_is_lit(scheme, options, optics, seeds):
    for seed in seeds:
        draw = random.Random(seed + 1)
        network = noisy(random_network(draw, 8), lambda _, draw=draw: draw.uniform(15, 24), optics)
        plan = find_scheme(scheme).plan(network, [random_demand(draw, network, n) for n in range(6)], options)
        lab, cut = VirtualLab(plan), []
        for _ in range(5):
            if cut and draw.random() < 0.3:
                outcome = lab.repair(cut.pop(draw.randrange(len(cut))))
            else:
                cut.append(Target("link", draw.choice(list(network.link))))
                outcome = lab.cut(cut[-1])
            now = lab.controller.plan
            whole = {c.id for c in now.connections for r in (c.route, *c.backups) if r and not {*outcome.down} & {*r}}
            assert now.lighting.sites.total() <= (999 if optics.regenerators is None else optics.regenerators)
            assert not outcome.misconnected and whole.isdisjoint(outcome.lost_connections)
        assert lab.repair(*(Target("link", link) for link in network.link)).lost == 0


@pytest.mark.parametrize("conversion", ["free", "regenerator"])
@pytest.mark.parametrize("scheme", ["dedicated", "shared-path"])
def test_a_connection_that_the_regenerators_do_not_stretch_to_stays_listed_as_demands_come(scheme, conversion):
    optics = Optics("estimate", conversion=conversion, regenerators=2)
    network = noisy(sketch("AB AC CB BD DE EB"), lambda link: 16 if "C" in link else 30, optics)
    plan = find_scheme(scheme).plan(network, [Demand("A", "B", 2, id="c")])
    lab = VirtualLab(plan)
    lab.add(Demand("D", "E", id="far"))
    assert len(lab.controller.plan.connections) == 3
    assert lab.controller.plan.unprotected == plan.unprotected != ()
    assert lab.cut("link:AB").lost_connections == plan.unprotected
