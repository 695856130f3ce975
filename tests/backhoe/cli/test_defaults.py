"""With no options, a plan is made from the user's own data, and its light is judged wherever lengths are known."""

import json
from pathlib import Path

import pytest

import backhoe as library
from backhoe import formats
from backhoe.lab.design import Design


def triangle(km, demand=None):
    return json.dumps({"links": [[a, b, km] for a, b in ("AB", "BC", "CA")], "demands": [demand] if demand else []})


FILES = {
    "own-links.csv": "from,to,km\nA,B,100\nB,C,100\nC,A,100\n",
    "own-demands.csv": "from,to,channels\nA,B,40\n",
    "far.txt": "A B 5000\nB C 5000\nC A 5000\n",
    "nolen.txt": "A B\nB C\nC A\n",
    "oneblank.csv": "from,to,km\nA,B,3000\nB,C,3000\nC,A,\n",
    "rate.json": triangle(1500, {"source": "A", "target": "B", "gbps": 400}),
    "rate300.json": triangle(300, {"source": "A", "target": "B", "gbps": 400}),
    "unitless.json": triangle(1500, {"source": "A", "target": "B", "traffic": 800}),
    "full.yaml": "links: [{a: A, b: B, km: 9, channels: 2}, {a: B, b: C, km: 9}, {a: C, b: A, km: 9, channels: 2}]\n"
    "demands: [{source: A, target: B}, {id: big, source: A, target: C, channels: 40}]\n",
    "spur.txt": "A B 100\nB C 100\nC A 100\nC D 100\n",
    "by-hand.yaml": "network: far.txt\nconnections: [{id: gold, source: A, target: B, backup: [A, C, B]}]\n",
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.fixture
def plan(backhoe):
    def call(line):
        status, document, error = backhoe("plan", *line.split(), "--json")
        assert status == 0, error
        return document

    return call


def test_a_files_own_demands_are_used_and_a_published_matrix_is_not(plan):
    own, published = plan("own-links.csv"), plan("sndlib/polska --scheme none")
    assert (len(own["connections"]), own["demands_used"]) == (40, "network")
    assert (len(published["connections"]), published["demands_used"]) == (18, "links")
    assert len(plan("own-links.csv --demands links")["connections"]) == 3
    swept = library.sweep("own-links.csv", workers=1).to_json()
    assert (swept["connections"], swept["demands"]) == (40, "network")


def test_traffic_is_drawn_from_a_files_own_demands(backhoe):
    for network, used in (("own-links.csv", "network"), ("spur.txt", "mesh")):
        line = f"traffic {network} --load 1 --channels 80 --requests 20 --workers 1 --json"
        assert backhoe(*line.split())[1]["demands"] == used


def test_a_plan_brings_its_own_demands_even_those_that_it_rejected(backhoe):
    assert [demand.id for demand in Design("by-hand.yaml").read()[1]] == ["gold"]
    backhoe("plan", "full.yaml", "--out", "saved.yaml")
    assert Design("saved.yaml").read() == Design("full.yaml").read()


def test_a_plan_remembers_which_routes_the_user_chose(backhoe):
    Path("routed.csv").write_text("from,to,route\nA,B,A;C;B\nA,C,\n")
    backhoe("plan", "spur.txt", "--demands", "routed.csv", "--out", "saved.yaml")
    assert [demand.route for demand in Design("saved.yaml").read()[1]] == [("C-A", "B-C"), None]


@pytest.mark.parametrize(
    ("network", "source", "light"),
    [
        ("own-links.csv", "estimate", "noise estimated; 100G needs 14 dB"),
        ("nolen.txt", "ideal", "ideal, as no link has a length"),
        ("nolen.txt --link-km 50", "estimate", "noise estimated; 100G needs 14 dB"),
        (
            "oneblank.csv",
            "estimate",
            'noise estimated; 100G needs 14 dB; not judged on link "C-A", which has no length',
        ),
        ("far.txt --optics ideal", "ideal", "ideal"),
        ("by-hand.yaml", "estimate", "noise estimated; 100G needs 14 dB"),
    ],
)
def test_light_is_judged_wherever_lengths_are_known(backhoe, plan, network, source, light):
    assert plan(network)["network"]["optics"]["source"] == source
    assert f"\nlight: {light}\n" in backhoe("plan", *network.split())[1]


def test_link_km_fills_in_only_what_is_missing(plan):
    assert [link["km"] for link in plan("oneblank.csv --link-km 7")["network"]["links"]] == [3000, 3000, 7]


@pytest.mark.parametrize("line", ["express nolen.txt", "convert nolen.txt x.gnpy.json"])
def test_a_length_that_nobody_gave_is_not_passed_on(backhoe, line):
    status, _, error = backhoe(*line.split())
    assert status == 2 and "--link-km" in error
    assert backhoe(*line.split(), "--link-km", 80)[0] == 0


@pytest.mark.parametrize("ideal", ["--optics ideal", ""])
def test_a_saved_plan_keeps_the_optics_that_it_was_made_with(backhoe, plan, ideal):
    made = plan(f"own-links.csv --mode 200G {ideal} --out saved.json")["network"]["optics"]
    assert plan("saved.json")["network"]["optics"] == made
    assert plan("own-links.csv --plan saved.json")["network"]["optics"] == made
    assert Design(formats.load_plan("saved.json")).plan().network.optics.source == made["source"]
    assert plan("saved.json --optics auto")["network"]["optics"]["source"] == "estimate"


def test_a_rate_in_gbps_and_the_mode_set_each_other(plan):
    by_rate, by_mode = (plan(f"rate.json --scheme dedicated {how}") for how in ("--channel-rate 400", "--mode 400G"))
    assert by_rate == by_mode and by_rate["rejected"] == ["c1"]
    assert len(plan("rate300.json --scheme dedicated --mode 400G")["connections"]) == 1
    assert plan("rate300.json --channel-rate 150")["network"]["optics"]["mode"] == "200G"
    assert len(plan("rate300.json --mode 400G --channel-rate 100")["connections"]) == 4
    assert len(plan("unitless.json --channel-rate 400")["connections"]) == 2  # it is no rate in Gb/s


@pytest.mark.parametrize("options", ["--channel-rate 800", "--channel-rate 400 --mode 100G"])
def test_a_rate_is_never_judged_by_a_slower_modes_threshold(backhoe, options):
    status, _, error = backhoe("plan", "rate300.json", *options.split())
    assert status == 2 and "--required-db" in error
    assert backhoe("plan", "rate300.json", *options.split(), "--required-db", 24)[0] == 0


@pytest.mark.parametrize(
    ("line", "demand", "why"),
    [
        ("far.txt --scheme dedicated", "c1", "link A-B is too noisy by 0.9 dB (13.1 dB, and 14 needed)"),
        ("far.txt --scheme p-cycle --demands mesh", "c1", "link A-B is too noisy by 0.9 dB"),
        ("full.yaml", "big", "link A-B is full, with 1 free of the 40 needed; link C-A is full, with 1 free"),
        ("spur.txt --scheme dedicated", "c4", "it has no backup round link C-D"),
        ("spur.txt --demands mesh --required-db 25 --regenerators 0", "c3", "no regenerator is left for it"),
    ],
)
def test_a_plan_says_why_it_rejects_a_demand(plan, line, demand, why):
    made = plan(f"{line} --out saved.json")
    assert [entry["demand"] for entry in made["rejections"]] == made["rejected"]
    assert why in next(entry["why"] for entry in made["rejections"] if entry["demand"] == demand)
    assert plan("saved.json")["rejections"] == made["rejections"]


def test_help_is_not_taken_for_emoji(backhoe):
    assert "fibre:A:B" in backhoe("cut", "--help")[1]


@pytest.mark.parametrize("virtual", [True, pytest.param(False, marks=pytest.mark.slow)])
async def test_a_step_does_not_pass_while_a_demand_is_rejected(virtual):
    async with library.Lab("full.yaml", virtual=virtual) as lab:
        outcome = await lab.cut("A:B")
    assert (outcome.lost, outcome.rejected, outcome.passed) == (0, 1, False)


def test_a_plan_made_with_no_lengths_is_judged_once_it_has_them(backhoe):
    backhoe("plan", "nolen.txt", "--out", "saved.json")
    assert backhoe("sweep", "saved.json", "--check")[0] == 0
    assert backhoe("sweep", "saved.json", "--link-km", 5000, "--check")[0] == 1
    assert backhoe("sweep", "far.txt", "--plan", "saved.json", "--check")[0] == 1


def test_saving_a_hand_written_plan_does_not_make_it_ideal(plan):
    formats.save_plan(formats.load_plan("by-hand.yaml"), "saved.json")
    assert plan("saved.json")["light"] == plan("by-hand.yaml")["light"] != "ideal"


def test_a_length_that_is_edited_in_a_saved_plan_is_judged_anew(plan):
    saved = plan("own-links.csv")
    saved["network"]["links"][0]["km"] = 5000
    Path("saved.json").write_text(json.dumps(saved))
    assert [round(link["gsnr_db"]) for link in plan("saved.json")["links"]] == [13, 27, 27]
    saved["network"]["optics"]["source"] = "gnpy"
    Path("saved.json").write_text(json.dumps(saved))
    with pytest.raises(library.BadInput, match="not those that GNPy judged"):
        Design("saved.json").plan()


@pytest.mark.parametrize(
    ("line", "why"),
    [
        ("compare far.txt --scheme dedicated", "for c1, link A-B is too noisy"),
        ("compare full.yaml --scheme none --require recovery_ms=50", "for big, link A-B is full"),
        ("traffic far.txt --load 1 --channels 8 --requests 20", "too noisy to be lit: A-B"),
    ],
)
def test_a_study_says_why_demands_are_not_carried(backhoe, line, why):
    _, out, error = backhoe(*line.split(), "--workers", 1)
    assert why in out + error and "misconnection" not in out


def test_lengths_that_are_all_zero_are_no_lengths(plan):
    Path("zero.csv").write_text("from,to,km\nA,B,0\nB,C,0\nC,A,0\n")
    assert plan("zero.csv")["light"] == "ideal, as no link has a length"


@pytest.mark.parametrize("rows", ["", "A,B,0\n"])
def test_a_table_of_demands_that_asks_for_nothing_is_named(backhoe, rows):
    Path("own-demands.csv").write_text(f"from,to,channels\n{rows}")
    _, out, error = backhoe("plan", "own-links.csv")
    assert "demands: links" in out and "own-demands.csv, line 1: this table of demands asks for nothing" in error
