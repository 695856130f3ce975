"""The commands, as a user runs them."""

import json
import os
import signal
import socket
import subprocess
import sys

import psutil
import pytest

BACKHOE = [sys.executable, "-m", "backhoe"]
UNTIDY = """
links:
  - {a: "New York", b: "a/b"}
  - {a: "a/b", b: "c+#"}
  - {a: "c+#", b: "x:y"}
  - {a: "x:y", b: "New York", id: one}
  - {a: "x:y", b: "New York", id: two}
  - {a: "x:y", b: "[/red]"}
  - {a: "controller", b: "Zürich"}
"""


def test_the_main_job_shows_messages_switches_and_a_verdict(backhoe):
    status, out, _ = backhoe("run", "sndlib/germany50", "--cut", "Frankfurt:Koblenz", "--cut", "Giessen:Siegen")
    assert status == 0
    for said in ("50 agents", "loss of light", "inband", "switch", "2 restored, 0 lost, 0 misconnected"):
        assert said in out


def test_run_reports_its_cuts_together_and_each_step_apart(backhoe, tmp_path):
    log = tmp_path / "run.jsonl"
    _, out, _ = backhoe(
        "run", "arpanet", "--virtual", "--cut", "1:2", "--cut", "8:9", "--repair", "--log", log, "--json"
    )
    assert [step["action"] for step in out["steps"]] == ["cut", "cut", "repair", "repair"]
    assert out["reconfigured_nodes"] == sum(step["reconfigured_nodes"] for step in out["steps"][:2])
    assert (out["affected"], out["restored"], out["lost"], out["messages"]["signalling"]) == (2, 2, 0, 0)
    header, *events = map(json.loads, log.read_text().splitlines())
    assert header["format"] == 2
    assert [e["payload"]["step"] for e in events if e["event"] == "plant/outcome"] == [s["step"] for s in out["steps"]]


def test_together_makes_one_step_and_no_cut_makes_none(backhoe):
    _, out, _ = backhoe("run", "arpanet", "--virtual", "--cut", "1:2", "--cut", "8:9", "--together", "--json")
    assert (len(out["steps"]), out["restored"]) == (1, 2)
    _, out, _ = backhoe("run", "arpanet", "--json")
    assert (out["steps"], out["connections"], out["reconfigured_nodes"]) == ([], 32, 0)


def test_check_exits_1_and_names_pairs_that_run_then_loses(backhoe):
    options = ("njlata", "--set", "planner=shortest", "--check")
    status, out, _ = backhoe("sweep", *options, "--failures", "double", "--json")
    assert status == 1
    assert len(out["failed"]) == out["survivable"] - out["survived"] > 0
    first, second = out["failed"][0]
    assert f"{first} then {second}" in backhoe("sweep", *options, "--failures", "double")[1]
    assert backhoe("run", *options, "--virtual", "--cut", first, "--cut", second)[0] == 1
    assert backhoe("run", *options, "--virtual", "--cut", first)[0] == 0


def test_a_check_with_no_connection_fails_and_says_why(backhoe, tmp_path):
    (network := tmp_path / "one-link.yaml").write_text("links: [[A, B]]")
    for check in ("--check", "--strict"):
        status, _, err = backhoe("run", network, "--scheme", "shared-path", "--virtual", "--cut", "A:B", check)
        assert (status, "no connection is carried (every demand was rejected)" in err) == (1, True)


@pytest.mark.parametrize("check", ["--check", "--strict"])
def test_the_check_objects_to_a_loss_that_an_unavoidable_one_would_hide(backhoe, tmp_path, check):
    (network := tmp_path / "tail.yaml").write_text("links: [[A, B], [B, C], [C, A], [C, D]]")
    command = ("run", network, "--virtual", "--cut", "C:D", "--cut", "A:B", "--scheme")
    assert backhoe(*command, "method3", check)[0] == 0
    status, _, err = backhoe(*command, "none", check)
    assert (status, err.startswith("--check failed: c1 lost after cut A:B")) == (1, True)


@pytest.mark.parametrize("check", ["--check", "--strict"])
def test_the_check_objects_to_a_rejected_demand(backhoe, tmp_path, check):
    (network := tmp_path / "tail.yaml").write_text("links: [[A, B], [B, C], [C, A], [C, D]]")
    why = "--check failed: the plan rejects 1 of the demands: c4 (it has no backup round link C-D).\n"
    assert backhoe("run", network, "--scheme", "shared-path", "--virtual", "--cut", "A:B", check)[::2] == (1, why)


def test_the_examples_are_copied_but_never_over_a_changed_file(backhoe, tmp_path):
    assert backhoe("examples", tmp_path / "mine")[0] == backhoe("examples", tmp_path / "mine")[0] == 0
    assert backhoe("scenario", tmp_path / "mine/two_cuts.yaml", "--virtual")[0] == 0
    (tmp_path / "mine/polite.py").write_text("# mine")
    status, _, err = backhoe("examples", tmp_path / "mine")
    assert (status, "polite.py" in err, (tmp_path / "mine/polite.py").read_text()) == (2, True, "# mine")


def test_a_live_sweep_agrees_with_a_virtual_one(backhoe):
    sweep = ("sweep", "njlata", "--scheme", "method1", "--failures", "double", "--sample", 4, "--json")
    assert backhoe(*sweep, "--live")[1] | {"seconds": 0} == backhoe(*sweep)[1] | {"seconds": 0}


@pytest.mark.parametrize("scheme", ["method1", "method3"])
def test_an_untidy_network_runs_and_lists_what_cannot_be_protected(backhoe, tmp_path, scheme):
    network = tmp_path / "untidy.yaml"
    network.write_text(UNTIDY, "utf-8")
    plan = backhoe("plan", network, "--scheme", scheme, "--demands", "mesh", "--json")[1]
    assert (len(plan["unprotected"]), len(plan["rejected"])) == (2, 10)
    assert "[/red]" in backhoe("plan", network, "--scheme", scheme)[1]
    status, out, _ = backhoe("run", network, "--scheme", scheme, "--cut", "c+#:x:y", "--cut", "link:one", "--json")
    assert (status, out["restored"], out["lost"]) == (0, 2, 0)


@pytest.mark.parametrize(
    ("arguments", "wrong", "nearest"),
    [
        ("run cost239 --virtual --cut London:Pariss", "Pariss", "Paris"),
        ("run cost239 --virtual --cut link:London-Pari", "London-Pari", "London-Paris"),
        ("plan cost239 --scheme metod3", "metod3", "method3"),
        ("plan cost239 --set planer=madpa", "planer", "planner"),
        ("plan cost239 --set planner=mapda", "mapda", "madpa"),
        ("plan cost239 --shceme none", "--shceme", "--scheme"),
        ("plan cost293", "cost293", "cost239"),
        ("sweep cost239 --failures dubble", "dubble", "double"),
        ("swep cost239", "swep", "sweep"),
        ("run cost239 --virtual --switch-ms -1", "--switch-ms", "zero or more"),
        ("run cost239 --virtual --switch-ms 1e308 --json", "--switch-ms", "at most"),
        ("run cost239 --virtual --timing mem", "mem", "mems"),
        ("run cost239 --virtual --setup piped", "piped", "pipelined"),
        ("run cost239 --broker http://x", "--broker", "mqtt://"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(backhoe, arguments, wrong, nearest):
    status, out, err = backhoe(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert wrong in err
    assert nearest in err.replace(wrong, "", 1)


@pytest.mark.parametrize("command", ["run arpanet", "up arpanet", "cut 1:2", "status", "watch"])
def test_an_unreachable_broker_gets_status_3(backhoe, command):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        status, _, err = backhoe(*command.split(), "--broker", f"mqtt://127.0.0.1:{closed.getsockname()[1]}")
    assert (status, err.count("\n")) == (3, 1)


@pytest.mark.parametrize(("command", "flag"), [((), "--version"), (("run",), "--together")])
def test_help_shows_no_value_after_a_flag(backhoe, command, flag):
    shown = backhoe(*command, "--help")[1]
    assert flag in shown
    assert "bool" not in shown


def test_help_and_list_name_every_scheme_and_network(backhoe):
    assert "sweep" in backhoe("--help")[1]
    listed = backhoe("list", "--json")[1]
    assert {"method3", "p-cycle", "none"} <= {scheme["name"] for scheme in listed["schemes"]}
    assert "reconstructed" in backhoe("list")[1]
    assert "sndlib/germany50" in listed["topohub"]


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_up_is_found_by_other_commands_and_leaves_no_process_behind(backhoe, ending, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))
    monkeypatch.delenv("BACKHOE_BROKER", raising=False)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "start_new_session": True}
    with subprocess.Popen([*BACKHOE, "up", "cost239"], **pipes) as up:
        try:
            assert any("ready" in line for line in up.stdout)
            children = psutil.Process(up.pid).children(recursive=True)
            assert backhoe("cut", "London:Paris", "--json")[1]["restored"] == 1
            assert backhoe("cut", "Paris:Milan", "Paris:Rome")[0] == 2
            assert backhoe("status", "--json")[1]["cuts"] == ["London:Paris"]
            assert backhoe("repair", "--json")[1]["down"] == []
            assert backhoe("repair", "--revert", "--json")[1]["action"] == "play"
        finally:
            os.killpg(up.pid, ending)
        assert "Traceback" not in up.stderr.read()
    assert children
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(children, timeout=10)[1])
