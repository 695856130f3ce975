"""What the one check passes and fails, in each command and in Python."""

import asyncio
import json

import pytest

import backhoe
from backhoe import formats
from backhoe.cli import run
from backhoe_controller.schemes.catalog.scheme import Scheme
from backhoe_wdm.model.targets import find_target
from backhoe_wdm.physics.reach import light_summary
from tests.sites import BACKHOE

LINKS = {
    "one link": "A B",
    "line": "A B,B C",
    "square": "A B,B C,C D,D A",
    "spur": "A B,B C,C A,C D",
    "mesh": "A B,B C,C D,D A,A C,B D",
    "kite": "A B,B C,C D,D A,A C,B D,A E,E B",
}


@pytest.fixture
def sweep(tmp_path, capsys):
    def swept(network, arguments):
        (file := tmp_path / "network.txt").write_text(LINKS[network].replace(",", "\n") + "\n")
        status = run(["sweep", str(file), "--workers", "1", "--explain", "0", *arguments.split()])
        out, error = capsys.readouterr()
        return status, json.loads(out) if "--json" in arguments else out, error

    return swept


@pytest.mark.parametrize("flag", ["--check", "--strict"])
@pytest.mark.parametrize(
    ("network", "arguments", "why"),
    [
        ("one link", "--scheme shared-path", "every demand was rejected"),
        ("one link", "--scheme none --failures double", "too few links"),
        ("line", "--scheme none", "no case hit a connection that any scheme could save"),
        ("square", "--scheme none --failures node", "no failed node had transit traffic"),
    ],
)
def test_a_check_that_checked_nothing_fails_and_says_why(sweep, network, arguments, why, flag):
    status, result, error = sweep(network, f"{arguments} {flag} --json")
    assert (status, result["passed"], result["failed"]) == (1, False, [])
    assert why in error and why in result["objections"][0]
    assert sweep(network, arguments)[0] == 0


@pytest.mark.parametrize(("scheme", "status"), [("none", 1), ("dedicated", 0)])
def test_a_node_failure_is_judged_by_its_transit_traffic(sweep, scheme, status):
    arguments = f"--scheme {scheme} --demands mesh --failures node --check"
    exit, result, _ = sweep("square", f"{arguments} --json")
    assert (exit, result["survivable"], bool(result["avoidable"]["max"])) == (status, 0, bool(status))
    assert f": {result['failed_count']} with an avoidable loss" in sweep("square", arguments)[1]


def test_a_sweep_with_no_survivable_case_judges_each_connection(sweep):
    assert sweep("square", "--scheme none --failures double --check")[0] == 1
    assert sweep("square", "--scheme method3 --failures double --check")[0] == 0


def test_the_check_finds_the_loss_in_a_case_that_is_not_survivable(sweep):
    result = sweep("kite", "--scheme none --failures double --json")[1]
    assert ["A:E", "E:B"] in result["failed"] and result["failed_count"] == result["cases"]


def test_a_sound_plan_passes(sweep):
    assert sweep("mesh", "--failures double --check")[0] == 0


TRIANGLE = ", ".join(f"{{a: {a}, b: {b}, km: 100, channels: 2}}" for a, b in ("AB", "BC", "CA"))
FILES = {
    "rejected.yaml": f"links: [{TRIANGLE}]\n"
    "demands: [{source: A, target: B}, {source: A, target: C, channels: 40}]",
    "spur.yaml": "links: [{a: A, b: B, spans: [duct]}, {a: B, b: C}, {a: C, b: A}, {a: A, b: D, spans: [duct]}]",
    "spur-plan.yaml": "network: spur.yaml\nlinks:\n- {a: B, b: C, backups: [[B, A, C]]}\n"
    "- {a: C, b: A, backups: [[C, B, A]]}",
    "far.txt": "A B 5000\nB C 5000\nC A 5000",
    "oneblank.csv": "from,to,km\nA,B,300\nB,C,300\nC,A,",
    "duct2.csv": "from,to,km,duct\nA,B,100,d1\nB,C,100,\nC,A,100,d1\nA,D,100,\nD,B,100,",
}
VERDICTS = [
    ("rejected.yaml", "A:B", 1, "rejects 1 of the demands: c2 (link"),
    ("spur-plan.yaml", "span:duct", 1, "c1"),
    ("far.txt", "A:B", 1, "is too noisy by "),
    ("oneblank.csv", "A:B", 2, 'cannot judge the light on link "C-A"'),
]


@pytest.fixture
def ask(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text + "\n")

    def asked(line):
        status = run(line.split())
        out, error = capsys.readouterr()
        return status, json.loads(out) if "--json" in line else out + error

    return asked


@pytest.mark.parametrize("spelling", ["check", "strict"])
@pytest.mark.parametrize(("network", "cut", "status", "why"), VERDICTS)
def test_every_command_makes_the_same_check(ask, tmp_path, network, cut, status, why, spelling):
    steps = f"network: {network}\nsteps: [{{cut: '{cut}'}}]\n"
    (tmp_path / "plain.yaml").write_text(steps)
    (tmp_path / "checked.yaml").write_text(f"{steps}{spelling}: true\n")
    for line in (
        f"sweep {network} --workers 1",
        f"run {network} --virtual --cut {cut}",
        "scenario plain.yaml --virtual",
    ):
        exit, said = ask(f"{line} --{spelling}")
        assert (exit, why in said) == (status, True), said
        assert ask(line)[0] == 0
    exit, said = ask("scenario checked.yaml --virtual")
    assert (exit, why in said) == (status, True), said


@pytest.mark.parametrize(("network", "cut", "status", "why"), VERDICTS)
def test_passed_is_the_same_check_where_none_was_asked_for(ask, tmp_path, network, cut, status, why):
    (tmp_path / "s.yaml").write_text(f"network: {network}\nsteps: [{{cut: '{cut}', expect: {{passed: true}}}}]\n")
    assert ask("scenario s.yaml --virtual")[0] == status
    assert not ask(f"run {network} --virtual --cut {cut} --json")[1]["passed"]
    assert not backhoe.sweep(network, workers=1).passed


@pytest.mark.parametrize("spelling", ["check", "strict"])
def test_python_refuses_to_check_light_that_is_judged_on_some_links_only(ask, spelling):
    with pytest.raises(backhoe.BadInput, match="--link-km"):
        backhoe.sweep("oneblank.csv", workers=1, **{spelling: True})
    assert backhoe.sweep("oneblank.csv", workers=1, link_km=300, **{spelling: True}).passed


def test_a_scenario_gives_the_length_that_is_missing(ask, tmp_path):
    (tmp_path / "s.yaml").write_text("network: oneblank.csv\nlink_km: 300\nsteps: [{cut: 'A:B'}]\n")
    assert ask("scenario s.yaml --virtual --check")[0] == 0


@pytest.mark.slow
@pytest.mark.parametrize(("network", "cut", "status", "why"), VERDICTS)
async def test_cut_and_repair_make_the_same_check(ask, mosquitto, network, cut, status, why):
    async def command(*words):
        pipes = {"stdout": asyncio.subprocess.PIPE, "stderr": asyncio.subprocess.STDOUT}
        process = await asyncio.create_subprocess_exec(*BACKHOE, *words, "--broker", mosquitto, "--lab", name, **pipes)
        return (await process.communicate())[0].decode(), process.returncode

    name = "checked-" + network.partition(".")[0]
    async with backhoe.Lab(network, broker=mosquitto, name=name) as lab:
        said, exit = await command("cut", cut, "--check")
        assert (exit, why in said, "\nlight: " in said) == (status, True, status == 1), said
        assert bool((await lab.state()).cuts) == (status == 1)
        assert (await command("repair", "--strict"))[1] == (0 if network == "spur-plan.yaml" else status)
        assert json.loads((await command("cut", cut, "--json"))[0])["light"] == light_summary(
            (await lab.plan()).network
        )


def test_every_verdict_says_which_demands_it_used_and_how_light_was_judged(ask, tmp_path):
    (tmp_path / "s.yaml").write_text("network: rejected.yaml\nsteps: [{cut: 'A:B'}]\n")
    for line in ("sweep rejected.yaml --workers 1", "run rejected.yaml --virtual", "scenario s.yaml --virtual"):
        said, document = ask(line)[1], ask(f"{line} --json")[1]
        assert "demands: the network's own\n" in said and "light: noise estimated" in said
        (document,) = document.get("scenarios", [document])
        assert document["demands"] == "network" and document["light"].startswith("noise estimated")


def test_shared_spans_are_cut_too_unless_a_kind_is_named(ask):
    line = "sweep duct2.csv --scheme dcc --workers 1 --check --json"
    (status, result), (links_status, links) = ask(line), ask(f"{line} --failures single")
    assert (status, result["cases"], result["shared_spans"], result["failed"]) == (1, 6, 1, [["span:d1"]])
    assert (links_status, links["cases"]) == (0, 5)
    assert backhoe.sweep("duct2.csv", "dcc", workers=1).failed == [["span:d1"]]


def test_a_disc_sweep_finds_the_disc_that_just_misses_a_city(ask):
    design = "cost239 --scheme dedicated --set radius=80 --json"
    disc = ask(f"run {design} --virtual --cut disc:5.9,51.9,80")[1]
    status, swept = ask(f"sweep {design} --failures disc --radius 80 --strict --workers 1 --explain 0")
    network = formats.load_network("cost239")
    failed = {find_target(network, target).links(network) for (target,) in swept["failed"]}
    assert status == 1 and disc["avoidable"] and tuple(disc["down"]) in failed


def test_too_many_cases_are_refused_before_any_planning(ask, tmp_path, monkeypatch):
    (tmp_path / "ring.txt").write_text("".join(f"n{n} n{(n + 1) % 500}\n" for n in range(500)))
    monkeypatch.delattr(Scheme, "plan")
    for sample in ("", "--sample 20000000"):
        status, said = ask(f"sweep ring.txt --failures triple {sample}")
        assert status == 2 and "the limit is 10,000,000" in said and said.count("\n") == 1


def test_a_sample_says_what_it_leaves_out(sweep):
    assert "This is a sample: 26 other cases were not tried." in sweep("mesh", "--failures double --sample 4")[1]
    assert "sample" not in sweep("mesh", "--failures double --sample 30")[1]


def test_a_disc_that_misses_the_network_is_remarked_on(ask, tmp_path):
    (tmp_path / "s.yaml").write_text("network: cost239\nsteps: [{cut: 'disc:50.7,1.4,80'}]\n")
    for line in ("scenario s.yaml --virtual", "run cost239 --virtual --cut disc:50.7,1.4,80"):
        assert "disc:50.7,1.4,80 cuts no link" in ask(line)[1]


@pytest.mark.parametrize("column", ["{km: far}", "[km=far]"])
def test_a_scenario_and_python_say_which_column_to_read(ask, tmp_path, column):
    (tmp_path / "two.csv").write_text("from,to,km,far\nA,B,50,5000\nB,C,50,5000\nC,A,50,5000\n")
    (tmp_path / "s.yaml").write_text(f"network: two.csv\ncolumn: {column}\njoin_km: 2\nsteps: [{{cut: 'A:B'}}]\n")
    status, said = ask("scenario s.yaml --virtual --check")
    assert status == 1 and "too noisy" in said
    assert backhoe.sweep("two.csv", workers=1, resume="kept.json").passed
    assert not backhoe.sweep("two.csv", column={"km": "far"}, join_km=2, workers=1).passed
    with pytest.raises(backhoe.BadInput, match="another plan or other options"):
        backhoe.sweep("two.csv", column={"km": "far"}, workers=1, resume="kept.json")
