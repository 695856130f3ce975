import json
import pickle
from pathlib import Path

import pytest

import backhoe
from backhoe.cli import run
from backhoe.formats import load_network, load_plan
from backhoe_controller.plan.check import well_formed
from backhoe_controller.schemes.catalog.finding import find_scheme, named_by_user, scheme_names
from backhoe_wdm.errors import BadInput
from tests.support import network_of, plan_of

TUTORIAL = Path(__file__).parents[4] / "examples" / "polite.py"
TRIANGLE = network_of("A B", "B C", "C A")


def scheme_file(folder, *body, head="def plan(network, demands):"):
    """The body starts on line 4."""
    lines = ["from backhoe.schemes import *", head, "    routed, rejected = route_shortest(network, demands)"]
    (file := folder / "mine.py").write_text("\n".join([*lines, *(f"    {line}" for line in body), ""]))
    return str(file)


def test_the_tutorial_scheme_is_short_and_survives_every_double_cut():
    assert len(TUTORIAL.read_text().splitlines()) <= 30
    assert run(["sweep", "njlata", "--scheme", str(TUTORIAL), "--failures", "double", "--check", "--workers", "2"]) == 0
    assert backhoe.sweep("njlata", str(TUTORIAL), "double", options={"rounds": "1"}, workers=1).failures


def test_a_file_runs_in_run_and_compare_and_what_it_prints_stays_out_of_the_json(tmp_path, capsys):
    file = scheme_file(tmp_path, "print('hello')", "return Plan(network, list(routed))")
    assert run(["run", "njlata", "--scheme", file, "--cut", "0:1", "--virtual", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["lost"], result["scheme"], len(result["scheme_sha256"])) == (1, file, 64)
    assert run(["compare", "njlata", "--scheme", file, "--sample", "2", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["rows"][0]["single"]["survived"] == 0


@pytest.mark.parametrize(
    ("body", "line", "cause"),
    [
        ("return 1 / 0", 4, "ZeroDivisionError"),
        ("return (", 4, "SyntaxError"),
        ("raise SystemExit(0)", 4, "SystemExit"),
        ("raise BadInput('it needs a ring')", 4, "it needs a ring"),
        ("shortest_route(network, 'Z', 'A')", 4, "KeyError: 'Z'"),
        ("pass", 2, "None, not a Plan"),
        ("return Plan(network, routed[1:])", 2, "is not under rejected"),
        ("return Plan(network, routed * 2)", 2, "2 connections have the id"),
        ("return Plan(network, (routed, rejected))", 2, "only Connection"),
        ("return Plan(network, routed, {'A-B': ('C-A', 'B-C')})", 2, "such as (route,)"),
        ("return Plan(network, routed, {'A-B': (None,)})", 2, "link ids, not None"),
        ("return Plan(network, routed, {'A-B': [['B-C', 'C-A']]})", 2, "is broken"),
        ("return Plan(network, routed, {'A-B': [['C-A']]})", 2, 'ends at node "C"'),
        ("return Plan(network, routed, {'A-B': [['A', 'C', 'B']]})", 2, "not the id of a link"),
        ("return Plan(network, routed, {'A-B': [['A-B']]})", 2, "that link itself"),
        ("return Plan(network, routed, {network.links[0]: ()})", 2, "must be link ids"),
        ("return Plan(network, routed, pool={'A-B': 1})", 2, "must be Fibre"),
        ("return Plan(network, routed, pool={Fibre('A-B', 'A'): 1.5})", 2, "whole number"),
        ("return Plan(network, routed, cycles=[Cycle('r', ('A', 'B'), ('A-B', 'B-C'))])", 2, "ends at node"),
        ("return Plan(network, routed, covers=[Cover('c1', 'A-B', 'A', (Segment('r', 0, 2),))])", 2, "id of a cycle"),
        ("return Plan(network, routed, reactive=True)", 2, "online(network)"),
    ],
)
def test_a_mistake_is_one_line_that_names_the_file_and_the_line(tmp_path, body, line, cause):
    file = scheme_file(tmp_path, body)
    with pytest.raises(BadInput) as caught:
        plan_of(TRIANGLE, file)
    message = str(caught.value)
    assert message.startswith(f"{file}, line {line}: ") and cause in message and "\n" not in message


@pytest.mark.parametrize(
    ("head", "cause"),
    [
        ("def scheme(network, demands):", "needs a function plan"),
        ("def plan(network):", "line 2: plan must take"),
        ("def plan(network, demands, *, k):", "each with a default"),
        ("def plan(network, demands, *, k: 'Nothing' = 1):", "the type of option k"),
    ],
)
def test_a_file_that_is_no_scheme_says_so(tmp_path, head, cause):
    with pytest.raises(BadInput, match=cause):
        plan_of(TRIANGLE, scheme_file(tmp_path, head=head), k=2)


def test_a_mistake_in_an_online_scheme_is_named_too(tmp_path):
    (file := tmp_path / "mine.py").write_text(
        "from backhoe_controller.schemes.none import plan\n"
        "class Mine:\n    def admit(self, demand, down): return [][0]\n"
        "def online(network): return Mine()\n"
    )
    provisioner = find_scheme(named_by_user(file)).online(TRIANGLE)
    with pytest.raises(BadInput, match="line 3: IndexError"):
        provisioner.admit(None)
    with pytest.raises(BadInput, match=r"line 4: .* no method usage"):
        provisioner.usage()


def test_a_name_from_a_plan_file_or_a_message_never_runs_a_file(tmp_path):
    (file := tmp_path / "mine.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()\n")
    with pytest.raises(BadInput, match="only when --scheme names it"):
        find_scheme(json.loads(json.dumps(named_by_user(file))))
    (saved := tmp_path / "plan.json").write_text(
        json.dumps({"network": "njlata", "links": [], "scheme": str(file), "reactive": True})
    )
    with pytest.raises(BadInput, match="scheme"):
        load_plan(saved)
    assert not (tmp_path / "ran").exists()


def test_a_plan_takes_its_scheme_along_to_a_worker_that_has_no_such_file(tmp_path):
    (file := tmp_path / "mine.py").write_text("from backhoe_controller.schemes.restoration import online, plan\n")
    sent = pickle.dumps(plan_of(TRIANGLE, str(file)))
    file.unlink()
    assert backhoe.sweep(pickle.loads(sent), workers=1).survived == 3


def test_installed_schemes_are_found_by_entry_point(tmp_path, monkeypatch):
    (tmp_path / "their_scheme.py").write_text(TUTORIAL.read_text())
    (tmp_path / "their_mistake.py").write_text("\nimport no_such_module\n")
    (info := tmp_path / "theirs-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1\n")
    (info / "entry_points.txt").write_text(
        "[backhoe.schemes]\nwhole = their_scheme\npart = their_scheme:plan\n"
        "broken = their_mistake\nnone = their_scheme\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert {"whole", "part"} <= set(scheme_names())
    assert [backhoe.sweep(TRIANGLE, name, workers=1).survived for name in ("whole", "part", "none")] == [3, 3, 0]
    rows = {row.label: row for row in backhoe.compare(TRIANGLE, workers=1).rows}
    assert rows["whole"].measured and "their_mistake.py, line 2: ModuleNotFoundError" in rows["broken"].error


@pytest.mark.parametrize("scheme", ["method1", "method3", "sfpp", "ldccl", "dcc", "dedicated", "shared-path"])
def test_the_check_passes_the_plans_of_the_schemes_that_are_built_in(scheme):
    network = load_network("njlata")
    demands = backhoe.formats.load_demands(network, "random:10")
    plan = find_scheme(scheme).plan(network, demands)
    assert well_formed(plan, network, demands) == plan


@pytest.mark.parametrize("key", ["zzz", 1])
def test_an_option_with_no_near_name_is_told_the_options(key):
    with pytest.raises(backhoe.BadInput, match=rf'has no option "{key}"\. It has planner, prune'):
        backhoe.sweep("njlata", "method3", options={key: 2})
