"""The figures here are GNPy 3.0.1's, with its own equipment library and every channel lit."""

import json
import math
from dataclasses import replace
from itertools import pairwise

import pytest

from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Link
from backhoe_wdm.model.optics import Optics
from backhoe_wdm.physics.estimate import estimate_gsnr_db
from backhoe_wdm.physics.gnpy import plain_line
from backhoe_wdm.physics.reach import Reach
from tests.support import network_of


def chain(figures, **optics):
    links = [Link(f"l{n}", f"n{n}", f"n{n + 1}", gsnr_db=db) for n, db in enumerate(figures)]
    return replace(network_of(*links), optics=Optics("estimate", **optics))


@pytest.mark.parametrize(
    ("links", "whole"),
    [
        ([23.939], 23.669),
        ([19.734, 24.512, 20.441, 20.302], 14.713),
        ([23.052, 23.84, 23.551, 23.158, 22.132, 25.032, 24.109, 23.184], 14.198),
        ([20.576, 23.237, 23.0, 26.233, 21.536, 26.267, 23.072, 20.302, 25.653, 24.254, 23.497, 23.676], 11.917),
    ],
)
def test_links_compound_to_what_gnpy_gives_for_the_whole_path(links, whole):
    reach = Reach(network := chain(links))
    assert reach.gsnr_db(reach.along(network.link)) == pytest.approx(whole, abs=0.01)
    assert reach.feasible(network.link) == (whole >= 14)


@pytest.mark.parametrize(("mode", "needed"), [("100G", 14), ("200G", 18), ("300G", 20), ("400G", 23)])
def test_the_limit_is_the_noise_that_leaves_no_margin(mode, needed):
    reach = Reach(chain([30], mode=mode))
    assert reach.gsnr_db(reach.limit) == pytest.approx(needed)
    assert reach.margin_db(reach.limit) >= 0 > reach.margin_db(reach.limit + 1e-9)


def test_no_link_is_usable_if_the_terminals_alone_are_too_noisy():
    assert not Reach(chain([100], required_db=37)).usable("l0")


def test_noise_adds_up_the_same_in_any_order():
    reach = Reach(network := chain([20 + n / 7 for n in range(40)]))
    assert reach.along(network.link) == reach.along(reversed(network.link)) == math.fsum(reach.noise.values())


def test_ideal_optics_have_no_noise_whatever_the_file_says():
    reach = Reach(replace(chain([1.0]), optics=Optics()))
    assert (reach.noise, reach.limit) == ({"l0": 0}, math.inf)


@pytest.mark.parametrize(
    ("km", "gnpy"),
    {
        5: 30.694,
        51: 30.057,
        135: 24.251,
        136: 26.361,
        151: 27.25,
        215: 24.574,
        217: 26.398,
        762: 20.434,
        6000: 12.247,
    }.items(),
)
def test_the_estimate_follows_gnpy_across_its_changes_of_design(km, gnpy):
    assert -0.5 < estimate_gsnr_db(Link("l", "a", "b", km)) - gnpy < 0.15


def test_the_estimate_is_a_figure_for_any_length():
    figures = [estimate_gsnr_db(Link("l", "a", "b", km)) for km in (0, 149.9999, 1e4, 1e6, 1e12)]
    assert all(longer <= shorter for shorter, longer in pairwise(figures)) and figures[-1] == -100


def test_the_estimate_keeps_a_topologys_own_spans_and_losses():
    two_spans = plain_line(70, 75)
    assert estimate_gsnr_db(Link("l", "a", "b", 145, equipment=(two_spans,))) == pytest.approx(27.765, abs=0.1)
    lossy = json.loads(two_spans)
    lossy[1]["params"]["loss_coef"] = 0.3
    assert estimate_gsnr_db(Link("l", "a", "b", 145, equipment=(two_spans, json.dumps(lossy)))) < 26.5


def link_with(km=140, at=1, element=(), **params):
    line = json.loads(plain_line(km))
    line[at] |= dict(element) | {"params": line[at].get("params", {}) | params}
    return Link("l", "a", "b", km, equipment=(json.dumps(line),))


@pytest.mark.parametrize(
    ("params", "gnpy"),
    [
        ({"loss_coef": 0.3}, 12.8),
        ({"loss_coef": {"frequency": [186e12, 197e12], "value": [0.3, 0.3]}}, 12.8),
        ({"km": 120, "loss_coef": 0.25}, 22.9),  # too lossy for the Raman amplifier that 30 dB would get
        ({"km": 100, "lumped_losses": [{"position": 1, "loss": 26}]}, 8.8),
    ],
)
def test_the_estimate_counts_a_loss_however_it_is_written(params, gnpy):
    assert estimate_gsnr_db(link_with(**params)) == pytest.approx(gnpy, abs=0.5)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"element": {"type_variety": "NZDF"}}, "of type NZDF"),
        ({"element": {"type": "RamanFiber"}}, "RamanFiber"),
        ({"element": {"type": "Fused"}}, "Fused"),
        ({"dispersion": 5e-6}, "sets dispersion"),
        ({"loss_coef": 0.16}, "loses less than"),
        ({"loss_coef": {"frequency": [186e12, 197e12], "value": [0.2, 0.3]}}, "varies with frequency"),
        ({"loss_coef": "high"}, "not a number"),
        ({"km": 900, "loss_coef": 0.3}, "a line of spans"),
        ({"at": 0, "target_pch_out_db": -28}, "sets target_pch_out_db"),
        ({"at": 2, "restrictions": {"preamp_variety_list": ["std_low_gain"]}}, "sets restrictions"),
    ],
)
def test_the_estimate_refuses_what_it_does_not_model(change, cause):
    with pytest.raises(BadInput, match=f'link "l": the estimate does not model .*{cause}'):
        estimate_gsnr_db(link_with(**change))


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({"source": "estimat"}, 'Did you mean "estimate"'),
        ({"mode": "800G"}, "--mode is one of 100G"),
        ({"required_db": math.nan}, "--required-db"),
        ({"regenerators": -1}, "--regenerators"),
        ({"regenerators": True}, "--regenerators"),
        ({"gsnr_db": {"l": "high"}}, "gsnr_db"),
        ({"sauce": "gnpy"}, 'no key "sauce"'),
    ],
)
def test_wrong_settings_are_refused(document, cause):
    with pytest.raises(BadInput, match=cause):
        Optics.from_document(document)


def test_settings_survive_json():
    optics = Optics("gnpy", "200G", 17.5, "regenerator", 0, {"l": 21.5})
    assert Optics.from_document(json.loads(json.dumps(optics.to_document()))) == optics
    assert Optics().to_document() == {}
