"""How a design gets its links' noise: from the file, from the estimate, or from GNPy and its cache."""

import contextlib
import importlib.metadata
import importlib.util
import json
import os
import random
import statistics
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from backhoe.lab.design import Design
from backhoe.lab.optics import with_optics
from backhoe_controller.capacity.margins import too_noisy, unlit_warning, working_gsnr_db
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Link
from backhoe_wdm.physics.estimate import estimate_gsnr_db
from backhoe_wdm.physics.gnpy import LineSimulator, plain_line
from tests.support import network_of

TRIANGLE = network_of(Link("ab", "A", "B", 80), Link("bc", "B", "C", 762), Link("ca", "C", "A", gsnr_db=15.0))


@pytest.fixture
def examples(tmp_path, monkeypatch):
    """GNPy's folder of examples, with an empty cache."""
    if not (spec := find_spec("gnpy")):
        promised = os.environ.get("BACKHOE_TEST_ALL") and sys.version_info < (3, 13)
        (pytest.fail if promised else pytest.skip)("GNPy is not installed")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return Path(spec.origin).parent / "example-data"


def test_a_links_own_figure_beats_the_estimate():
    assert with_optics(TRIANGLE, "estimate").optics.gsnr_db == pytest.approx(
        {"ab": 28.56, "bc": 20.43, "ca": 15}, abs=0.1
    )


@pytest.mark.parametrize("source", ["estimate", "gnpy"])
def test_light_is_never_judged_on_an_assumed_length(source):
    with pytest.raises(BadInput, match=r'link "B-C", which has no length.*--link-km'):
        Design(network_of(Link("ab", "A", "B", 80), "B C"), optics=source).plan()


def test_without_gnpy_the_error_says_what_to_install(monkeypatch):
    def missing(name):
        raise importlib.metadata.PackageNotFoundError(name)

    monkeypatch.setattr(importlib.metadata, "version", missing)
    with pytest.raises(BadInput, match=r"pip install .*\[gnpy\]"):
        with_optics(TRIANGLE, "gnpy")


@pytest.mark.parametrize(
    "wrong", [{"scheme": 3}, {"options": ["a"]}, {"seed": 1.5}, {"gnpy_equipment": "e.json"}, {"link_km": 0}]
)
def test_a_wrong_argument_is_bad_input(wrong):
    with pytest.raises(BadInput):
        Design(TRIANGLE, **wrong).plan()


def test_a_saved_plan_is_judged_anew_but_not_planned_again():
    plan = Design(TRIANGLE, optics="estimate", required_db=14.5).plan()
    assert plan.lighting.sites.total() > 1
    assert Design(plan).plan() == plan
    harder = Design(plan, mode="400G").plan()
    assert (harder.network.optics.needed_db, harder.lighting) == (23, plan.lighting)
    assert Design(plan, regenerators=1).plan().lighting.sites.total() == 1


def test_an_ideal_plan_warns_of_backups_that_could_not_be_lit():
    ideal = Design(TRIANGLE, optics="ideal").plan()
    assert too_noisy(ideal) == (2, 6)  # those that take both the poor link and the long one
    assert unlit_warning(ideal).startswith("33% of the backups of method3 could not be lit at 100G")
    assert unlit_warning(Design(TRIANGLE, optics="estimate").plan()) is None
    assert unlit_warning(Design(network_of("A B", "B C", "C A")).plan()) is None


def test_a_working_route_is_as_good_as_its_worst_stretch():
    line = network_of(Link("ab", "A", "B", gsnr_db=15.0), Link("bc", "B", "C", gsnr_db=16.0))
    plan = Design(line, "none", demands="mesh", optics="estimate").plan()
    assert sorted(working_gsnr_db(plan).values()) == pytest.approx([14.96, 14.96, 15.96], abs=0.01)


def test_gnpy_is_asked_once_for_each_link(examples, tmp_path, monkeypatch):
    figures = with_optics(TRIANGLE, "gnpy").optics.gsnr_db
    assert figures == pytest.approx({"ab": 28.556, "bc": 20.434, "ca": 15}, abs=0.01)
    with monkeypatch.context() as patch:
        patch.delattr(LineSimulator, "gsnr_db")
        assert with_optics(TRIANGLE, "gnpy").optics.gsnr_db == figures
    (cache,) = (tmp_path / "backhoe").iterdir()
    cache.write_text("[damaged")
    assert with_optics(TRIANGLE, "gnpy").optics.gsnr_db == figures


@pytest.mark.slow
def test_another_equipment_library_gives_other_figures(examples, tmp_path):
    library = json.loads((examples / "eqpt_config.json").read_text())
    library["Roadm"][0]["target_pch_out_db"] = -25
    (path := tmp_path / "quiet.json").write_text(json.dumps(library))
    usual = with_optics(TRIANGLE, "gnpy")
    assert with_optics(usual, gnpy_equipment=path).optics.gsnr_db["ab"] < usual.optics.gsnr_db["ab"] - 1
    path.write_text("{}")
    with pytest.raises(BadInput, match="GNPy cannot"):
        with_optics(usual, gnpy_equipment=path)


@pytest.mark.slow
def test_a_gnpy_topology_gives_the_figures_that_gnpy_gives_for_it_whole(examples):
    from gnpy.tools.json_io import load_equipment, load_network
    from gnpy.tools.worker_utils import designed_network
    from gnpy.topology.request import compute_constrained_path, propagate

    file = examples / "meshTopologyExampleV2.json"
    network, _ = Design(file, optics="gnpy").read(lambda _: None)
    equipment = load_equipment(examples / "eqpt_config.json")

    def whole(a, b):
        graph, request, _ = designed_network(equipment, load_network(file, equipment), f"trx {a}", f"trx {b}")
        path = compute_constrained_path(graph, request)
        propagate(path, request, equipment)
        return min(path[-1].raw_snr_01nm)

    for link in network.links[:3]:
        assert network.optics.gsnr_db[link.id] == pytest.approx(
            min(whole(link.a, link.b), whole(link.b, link.a)), abs=0.01
        )


@pytest.mark.slow
def test_the_estimate_is_close_to_gnpy_and_never_hopeful(examples):
    rng = random.Random(1)
    star = network_of(*(Link(f"l{n}", "hub", f"n{n}", 10 ** rng.uniform(1, 3.5)) for n in range(80)))
    real, estimated = (with_optics(star, source).optics.gsnr_db for source in ("gnpy", "estimate"))
    assert all(-0.6 < estimated[link] - real[link] < 0.25 for link in real)


@pytest.mark.slow
def test_the_estimate_is_never_hopeful_on_a_line_that_it_accepts(examples):
    rng, gnpy, errors = random.Random(2), LineSimulator(), []
    for _ in range(800):
        shortest = rng.uniform(1, 120)
        lengths = [rng.uniform(shortest, shortest + 30) for _ in range(rng.choice([1, 1, 2, 5]))]
        line = json.loads(plain_line(*rng.choice([lengths, lengths, [rng.uniform(150, 1500)]])))
        for fibre in line[1:-1]:
            extras = {
                "loss_coef": rng.uniform(0.17, 0.32),
                "lumped_losses": [{"position": 0.5, "loss": rng.uniform(0.1, 8)}],
                **{key: rng.uniform(0, 2) for key in ("con_in", "con_out", "att_in")},
            }
            fibre["params"] |= rng.sample(list(extras.items()), rng.randrange(3))
        with contextlib.suppress(BadInput):
            estimated = estimate_gsnr_db(Link("l", "a", "b", 1, equipment=(json.dumps(line),)))
            errors.append(estimated - gnpy.gsnr_db(json.dumps(line)))
    assert len(errors) > 400 and max(errors) < 0.5 and statistics.median(errors) > -0.2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fibre", "km", "roadm", "gnpy"), [("NZDF", 2700, {}, 12.5), ("SSMF", 240, {"target_pch_out_db": -28}, 22.3)]
)
def test_a_file_that_names_its_fibres_is_judged_by_gnpy(examples, fibre, km, roadm, gnpy):
    line = json.loads(plain_line(km))
    line[0]["params"], line[1]["type_variety"] = roadm, fibre
    network = network_of(Link("ab", "A", "B", km, equipment=(json.dumps(line),)))
    optics = Design(network).read()[0].optics
    assert (optics.source, optics.gsnr_db["ab"]) == ("gnpy", pytest.approx(gnpy, abs=0.1))
    with pytest.raises(BadInput, match="does not model"):
        Design(network, optics="estimate").read()


def test_without_gnpy_the_estimate_stands_in_only_where_it_can(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    line = plain_line(300)
    assert with_optics(network_of(Link("ab", "A", "B", 300, equipment=(line,)))).optics.source == "estimate"
    with pytest.raises(BadInput, match=r"of type NZDF.*pip install"):
        with_optics(network_of(Link("ab", "A", "B", 300, equipment=(line.replace("SSMF", "NZDF"),))))
