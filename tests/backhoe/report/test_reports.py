"""`compare`, and what `run` and `sweep` say of losses, through the command line."""

import base64
import csv
import json
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import pytest

from backhoe.cli import run
from backhoe.lab.observe.events import Event
from backhoe.report.sequence import MOST_ROWS, sequence
from backhoe.report.variation_chart import _MEANINGS
from backhoe.studies.compare.jobs import Planner
from backhoe.studies.compare.variation import TIMES
from tests.support import need

NAMES = ["<script>alert(1)</script>", "it's $HOME", r"$\bad{$", "=1+1"]


@pytest.fixture
def network(tmp_path):
    links = [{"a": a, "b": b, "km": 80} for a, b in zip(NAMES, NAMES[1:] + NAMES[:1], strict=True)]
    (file := tmp_path / "my ring.json").write_text(json.dumps({"name": "<b>$ring", "links": links}))
    return str(file)


def as_json(capsys, *arguments):
    assert run([*arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def texts(svg):
    return ["".join(element.itertext()) for element in ElementTree.fromstring(svg).iterfind(".//{*}text")]


def report(network, *files):
    outs = [word for file in files for word in ("--out", str(file))]
    return run(["compare", network, "--scheme", "method3", "--scheme", "none", "--workers", "1", *outs])


def test_every_form_of_the_comparison_holds_the_same_figures_and_names_as_text(network, tmp_path, capsys):
    html, table, chart, document = (tmp_path / f"out.{kind}" for kind in ("html", "csv", "svg", "json"))
    assert report(network, html, table, chart, document) == 0
    assert re.search(r"method3 +100% +100% +4/4 +0/0 ", capsys.readouterr().out)
    rows = list(csv.DictReader(table.open()))
    assert [int(row["spare"]) for row in rows] == [row["spare"] for row in json.loads(document.read_text())["rows"]]
    assert (rows[0]["seed"], rows[0]["network"], rows[0]["repair_hours"]) == ("0", network, "12.0")
    assert {"% of working channels", "one cut", "two cuts", "method3"} <= set(texts(chart.read_text()))
    page = html.read_text()
    assert "<script" not in page and "<b>" not in page and "&lt;script&gt;alert(1)" in page
    assert not re.search(r"(src|href)=\"(?!data:)", page)
    *_, drawn = (base64.b64decode(data) for data in re.findall(r"base64,([^\"]+)", page))
    assert {*NAMES, "the best new link"} <= set(texts(drawn))


@pytest.mark.slow
def test_the_report_opens_offline(network, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    file = tmp_path / "report.html"
    assert report(network, file) == 0
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=need("chromium"))
        page = browser.new_context(offline=True).new_page()
        page.goto(file.as_uri())
        page.click("summary")
        assert NAMES[0] in page.inner_text("body")
        assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 3
        assert page.evaluate("document.scripts.length") == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("asked", "printed", "drawn"),
    [
        ("--vary switch_ms=0,20", "above switch_ms = 12, method3 takes more than 50 ms", {"12", "50 ms budget"}),
        ("--require availability=0.99999", "Recommended: method3", {"method3 (recommended)", "required: 5.3 min/yr"}),
        ("--require availability=1", "would lower downtime most", {"Cost against downtime from cable cuts", "none"}),
    ],
)
def test_the_picture_shows_what_was_asked(network, asked, printed, drawn, tmp_path, capsys):
    schemes, file = ["--scheme", "method3", "--scheme", "none"], tmp_path / "chart.svg"
    assert run(["compare", network, *schemes, *asked.split(), "--workers", "1", "--out", str(file)]) == 0
    assert printed in capsys.readouterr().out and drawn <= set(texts(file.read_text()))


def test_every_form_says_what_it_rests_on_and_what_its_downtime_is_from(network, tmp_path, capsys):
    html, table, chart = (tmp_path / f"out.{kind}" for kind in ("html", "csv", "svg"))
    assert report(network, html, table, chart) == 0
    for text in (capsys.readouterr().out, html.read_text(), " ".join(texts(chart.read_text()))):
        assert all(words in text for words in ("demands: links", "light: noise estimated", "from cable cuts"))
    row = next(csv.DictReader(table.open()))
    assert (row["demands"], row["downtime_cause"], row["downtime_worst_connection"]) == ("links", "cable cuts", "c1")
    assert row["light"].startswith("noise estimated")


def test_no_form_gives_downtime_or_cost_on_lengths_that_nobody_gave(tmp_path, capsys):
    (file := tmp_path / "nolen.txt").write_text("A B\nB C\nC D\nD A\n")
    html, table, chart = (tmp_path / f"out.{kind}" for kind in ("html", "csv", "svg"))
    assert report(str(file), html, table, chart) == 0
    printed = capsys.readouterr().out
    for text in (printed, html.read_text(), " ".join(texts(chart.read_text()))):
        assert "min/yr" not in text and "minutes" not in text and "Cost" not in text
    assert "--link-km" in printed and {
        (row["cost"], row["downtime_total_minutes"]) for row in csv.DictReader(table.open())
    } == {("", "")}


@pytest.mark.parametrize(
    "arguments",
    [
        "links.csv --out links.csv",
        "links.csv --out same.csv",
        "links.csv --demands wanted.csv --out new.json --out wanted.csv",
        "links.csv --scheme mine.py --out mine.json",
        "links.csv --resume kept.json --out ./kept.json",
    ],
)
def test_an_input_is_refused_as_the_output_before_any_planning(arguments, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Planner, "__call__", lambda *_: pytest.fail("it has begun to plan"))
    Path("links.csv").write_text("from,to,km\nA,B,1\nB,C,1\nC,A,1\n")
    Path("wanted.csv").write_text("source,target\nA,B\n")
    Path("mine.py").write_text("from backhoe_controller.schemes.none import plan\n")
    Path("same.csv").symlink_to("links.csv")
    Path("mine.json").symlink_to("mine.py")
    before = {file: file.read_bytes() for file in tmp_path.glob("*.*")}
    assert run(["compare", *arguments.split(), "--workers", "1"]) == 2
    assert "cannot write" in capsys.readouterr().err
    assert {file: file.read_bytes() for file in tmp_path.glob("*.*")} == before


def test_a_scheme_that_rejects_demands_is_marked(tmp_path, capsys):
    (file := tmp_path / "spur.txt").write_text("A B\nB C\nC A\nC D\n")
    assert run(["compare", str(file), "--scheme", "dedicated", "--scheme", "method3", "--workers", "1"]) == 0
    out = capsys.readouterr().out
    assert "dedicated (!)" in out and "method3 (!)" not in out and "dedicated rejected 1 of the 4 demands" in out


def test_a_spreadsheet_runs_no_formula(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "=ring.txt").write_text("A B\nB C\nC A\n")
    assert report("=ring.txt", "out.csv") == 0
    assert next(csv.DictReader((tmp_path / "out.csv").open()))["network"] == "'=ring.txt"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("compare arpanet --out report.doc", "must end in .html"),
        ("compare arpanet --out nowhere/report.html", "folder does not exist"),
        ("compare arpanet --scheme metod1", 'Did you mean "method1"'),
        ("compare arpanet --scheme absent.py", "cannot read the scheme absent.py"),
        ("compare arpanet --scheme method3:planner=best", "planner"),
        ("compare arpanet --sample 0", "--sample"),
        ("compare arpanet --repair-hours -1", "--repair-hours"),
        ("compare arpanet --cuts-per-1000km nan", "--cuts-per-1000km"),
        ("compare arpanet --budget-ms 0", "--budget-ms"),
        ("compare arpanet --budget-ms 1e308", "--budget-ms"),
        ("compare arpanet --states 1", "--states"),
        ("compare arpanet --require availability", "--require takes KEY=VALUE"),
        ("compare arpanet --require availability=99.999", "such as 0.99999"),
        ("compare arpanet --require availability=0.999", "--link-km"),
        ("compare arpanet --require recovery=50", 'Did you mean "recovery_ms"'),
        ("compare arpanet --price port=inf", "--price port must be a number"),
        ("compare arpanet --vary swich_ms=0:1", 'Did you mean "switch_ms"'),
        ("compare arpanet --vary switch_ms=5", "different values"),
        ("compare arpanet --vary switch_ms=-1:1", "--switch-ms must be a number"),
        ("compare arpanet --vary switch_ms=0:1:1000000000", "TIME=FROM:TO"),
        ("compare arpanet --vary switch_ms=0:inf", "--switch-ms"),
        ("compare arpanet --controller-at nowhere", 'unknown node "nowhere"'),
        ("compare njlata --scheme none --resume nowhere/kept.json", "folder does not exist"),
        ("sweep njlata --scheme none --failures disc", "needs --radius"),
        ("sweep njlata --scheme none --radius 10", "only with --failures disc"),
        ("run arpanet --virtual --diagram run.txt", "must end in .svg"),
    ],
)
def test_bad_input_is_refused_before_any_work(arguments, cause, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run(arguments.split()) == 2
    out, error = capsys.readouterr()
    assert (out, error.count("\n"), list(tmp_path.iterdir())) == ("", 1, []) and cause in error


@pytest.mark.parametrize("failures", ["single", "span"])
def test_the_line_that_a_sweep_prints_replays_its_loss(network, failures, capsys):
    plan = ["--scheme", "none", "--demands", "random:2", "--seed", "4", "--switch-ms", "3"]
    case = as_json(capsys, "sweep", network, *plan, "--failures", failures)["explained"][0]
    program, *arguments = shlex.split(case["replay"])
    again = as_json(capsys, *arguments)
    assert (program, again["timing"]["switch_ms"]) == ("backhoe", 3)
    assert again["losses"] == case["losses"] != []


@pytest.mark.parametrize("failures", ["double", "simultaneous"])
def test_the_replay_keeps_the_order_of_the_cuts_and_the_signalling_off(failures, capsys):
    sweep = ["sweep", "njlata", "--scheme", "method1", "--no-signalling", "--sample", "80", "--explain", "1"]
    assert run([*sweep, "--failures", failures, "--workers", "1"]) == 0
    out = capsys.readouterr().out
    (line,) = (line for line in out.splitlines() if "backhoe run" in line)
    again = as_json(capsys, *shlex.split(line)[1:])
    assert len(again["steps"]) == (2 if failures == "double" else 1)
    assert again["losses"][0]["cause"] == "message-lost" and again["losses"][0]["why"] in out


@pytest.mark.parametrize("mode", [["--virtual"], pytest.param([], marks=pytest.mark.slow, id="live")])
def test_a_run_is_drawn_with_its_messages_and_switches(network, mode, tmp_path, capsys):
    cut = ["--scheme", "method1", "--cut", f"{NAMES[0]}:{NAMES[1]}", "--repair"]
    file = tmp_path / "run.svg"
    as_json(capsys, "run", network, *cut, *mode, "--diagram", str(file))
    drawn = texts(file.read_text())
    assert {*NAMES[1:], "controller", "signalling", "in-band", "switch", "loss of light"} <= set(drawn)
    assert [text.split()[0] for text in drawn if text.startswith(("cut ", "repair "))] == ["cut", "repair"]


def test_a_long_run_keeps_its_start_and_its_end_and_says_what_is_left_out():
    change = {"in": None, "out": {"connection": "c"}}
    switches = [
        Event("node/A/switched", {"node": "A", "ms": ms, "began_ms": 0, "changes": [change]})
        for ms in range(999, -1, -1)
    ]
    rows = sequence([Event("plant/command", {"action": "cut", "target": "A:B"}), *switches])
    assert (len(rows), rows[1].ms, rows[-1].ms) == (MOST_ROWS + 2, 0, 999)
    assert [row.text[:3] for row in rows if row.kind == "gap"] == [str(1000 - MOST_ROWS)]


def test_every_time_that_can_be_varied_has_words_for_its_axis():
    assert _MEANINGS.keys() == set(TIMES)
