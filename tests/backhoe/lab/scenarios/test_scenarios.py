import asyncio
import json
from dataclasses import replace

import pytest

from backhoe import Lab
from backhoe.cli import run
from backhoe.lab.scenarios.attaching import WrongLab, attach_if_alike
from backhoe_wdm.errors import BadInput
from tests.sites import BACKHOE
from tests.support import network_of, plan_of

HEAD = "format: 1\nnetwork: ring.txt\nscheme: dedicated\nsteps:\n"


@pytest.fixture
def write(tmp_path):
    (tmp_path / "ring.txt").write_text("1 2\n2 3\n3 4\n4 1\n")

    def write(steps, head=HEAD):
        (tmp_path / "s.yaml").write_text(head + steps)
        return str(tmp_path / "s.yaml")

    return write


def test_every_kind_of_step_and_expectation(write, capsys):
    steps = """
    - {cut: [1:2, 3:4], expect: {lost: 2, survivable: no, passed: yes, down: [3-4, 1-2], lost_connections: [c1, c3]}}
    - {repair: 3:4, expect: {lost: "<1", restored: ">= 1", messages: {signalling: 0}, tables_as_at_start: false}}
    - {repair: all, expect: {down: [], tables_as_at_start: true}}
    - {flap: 2:3, times: 3, expect: {affected: "!= 0", tables_as_at_start: true}}
    - {stop: 1}
    - {signalling: off, expect: {unreachable: [1]}}
    - {start: "node:1"}
    - {interfere: {drop: 0.5, seed: 3}}
    - {interfere: off}
    """
    assert run(["scenario", write(steps), "--virtual", "--json"]) == 0
    (scenario,) = json.loads(capsys.readouterr().out)["scenarios"]
    assert [step["outcome"]["step"] for step in scenario["steps"]] == [2, 3, 4, 9, 11, 12, 13, 14, 15]


def test_steps_that_overlap_are_each_held_against_their_one_outcome(write, capsys):
    steps = """
    - {cut: 1:2, expect: {down: [], at_ms: 0}}
    - {repair: 1:2, after_ms: 50, expect: {outage_ms: 50.4, tables_as_at_start: true}}
    - {flap: 1:2, times: 2, period_ms: 20, expect: {outage_ms: 20.8, at_ms: "> 50", cross_connects: 0}}
    - {interfere: {planes: control, jitter_ms: 2}}
    """
    assert run(["scenario", write(steps, "hold_off_ms: 100\n" + HEAD), "--virtual", "--json"]) == 0
    first, second, flap, _ = json.loads(capsys.readouterr().out)["scenarios"][0]["steps"]
    assert first["outcome"] == second["outcome"] and second["step"] == "repair 1:2 after 50 ms"
    assert len(flap["outcome"]["outages"]) == 2


@pytest.mark.parametrize(
    ("steps", "said"),
    [
        ("- {cut: [1:2, 3:4], expect: {outage_ms: '< 50'}}", "but no connection came back"),
        ("- {cut: [1:2, 3:4], expect: {outage_ms: '!= 50'}}", "but no connection came back"),
        ("- cut: [1:2, 3:4]\n- {stop: 1, expect: {outage_ms: 0}}", "but no connection came back"),
        ("- cut: [1:2, 2:3, 3:4]\n- {repair: 2:3, expect: {outage_ms: '< 500'}}", "but c1, c3 never recovered"),
        ("- cut: [1:2, 2:3, 3:4]\n- {repair: 2:3, expect: {outage_ms: '< 500', lost: 2}}", "1 passed"),
    ],
)
def test_a_limit_on_the_outage_is_not_met_by_a_connection_that_stays_dark(write, capsys, steps, said):
    assert run(["scenario", write(steps), "--virtual"]) == (said != "1 passed")
    assert said in capsys.readouterr().out


def test_a_repair_that_no_running_node_sees_cannot_be_used(write, capsys):
    """The only route left needs both stopped nodes to switch. So it would not help if the controller knew of it."""
    steps = """
    - cut: 1:2
    - {stop: 1}
    - {stop: 2}
    - repair: 1:2
    - {cut: 3:4, expect: {avoidable: 2}}
    - {start: 1}
    - {start: 2, expect: {lost: 0}}
    - {repair: all, expect: {tables_as_at_start: true}}
    - {stop: 1}
    - {stop: 2}
    - {cut: 3:4, expect: {avoidable: 1}}  # the controller knows that 1-2 is whole, and can do no more
    """
    assert run(["scenario", write(steps, HEAD.replace("dedicated", "restoration")), "--virtual"]) == 0


def test_an_expectation_that_is_not_met_names_its_line(write, capsys):
    file = write("- cut: 1:2\n  expect:\n    lost: 1\n    recovery_ms: '< 1'\n- {repair: all, expect: {down: [1-2]}}\n")
    assert run(["scenario", file, "--virtual"]) == 1
    said = capsys.readouterr().out
    assert f"{file}, line 7: expected lost to be 1, but it is 0\n" in said
    assert f"{file}, line 8: expected recovery_ms to be < 1, but it is " in said
    assert f"{file}, line 9: expected down to be [1-2], but it is []\n" in said
    assert said.endswith("scenarios: 0 passed, 1 failed\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD + "- cut: 1:2\n- cut: 1:9", 'line 6: unknown node "9"'),
        (HEAD + "- stop: plant", 'line 5: unknown node "plant"'),
        (HEAD + "- cutt: 1:2", 'line 5: unknown key "cutt". Did you mean "cut"?'),
        (HEAD + "- {cut: 1:2, repair: 1:2}", "line 5: a step has exactly one of"),
        (HEAD + "- {cut: 1:2, times: 2}", 'line 5: unknown key "times"'),
        (HEAD + "- {flap: 1:2, times: 0}", "line 5: times must be from 1"),
        (HEAD + "- {flap: 1:2, times: 1001, period_ms: 5}", "line 5: at most 1,000 steps and flaps"),
        (HEAD + "- cut: 1:2\n- {cut: 2:3, after_ms: soon}", 'line 6: after_ms "soon" is not a number'),
        (HEAD + "- cut: []", "line 5: the target to cut is missing"),
        (HEAD + "- cut 1:2", "must be a mapping"),
        (HEAD + "- {cut: 1:2, expect: {lsot: 0}}", 'line 5: unknown figure "lsot". Did you mean "lost"?'),
        (HEAD + "- {cut: 1:2, expect: {lost: none}}", 'line 5: lost "none" is not a number'),
        (HEAD + "- {cut: 1:2, expect: {lost: [0]}}", "line 5: lost must be a number"),
        (HEAD + "- {cut: 1:2, expect: 0}", 'line 5: "expect" must be a mapping'),
        (HEAD + "- interfere: {drop: 2}", "line 5: drop is a chance from 0 to 1"),
        ("switch_ms: 1e12\n" + HEAD + "- cut: 1:2", "line 1: --switch-ms must be at most"),
        ("timing: mem\n" + HEAD + "- cut: 1:2", 'line 1: --timing "mem" is not'),
        ("timing: {swich_ms: 1}\n" + HEAD + "- cut: 1:2", 'line 1: unknown key "swich_ms"'),
        ("optics: estimat\n" + HEAD + "- cut: 1:2", "estimate"),
        (HEAD, "there are no steps"),
        (HEAD.replace("format: 1", "format: 2") + "- cut: 1:2", "line 1: format 2 is newer"),
        (HEAD.replace("dedicated", "dedicate") + "- cut: 1:2", 'Did you mean "dedicated"'),
        ("steps: [{cut: 1:2}]", '"network" is missing'),
        ("links: []", "this is not a scenario"),
    ],
)
def test_a_bad_scenario_is_refused_before_any_step(write, capsys, text, cause):
    assert run(["scenario", write(text, head=""), "--virtual"]) == 2
    said = capsys.readouterr()
    assert (said.out, "s.yaml" in said.err, said.err.count("\n")) == ("", True, 1)
    assert cause in said.err


@pytest.mark.parametrize(
    ("times", "ms"),
    [
        ("timing: ours.yaml", 3),
        ("timing: ours.yaml\nswitch_ms: 5", 5),
        ("timing: {switch_ms: 4}", 4),
        ("timing: mems", 10),
    ],
)
def test_times_come_from_a_set_a_file_or_keys_of_their_own(write, tmp_path, times, ms):
    (tmp_path / "ours.yaml").write_text("switch_ms: 3")
    head = f"{times}\ndetect_ms: 0.7\nprocess_ms: 0\nus_per_km: 0\n{HEAD}"
    assert run(["scenario", write(f"- {{cut: 1:2, expect: {{recovery_ms: {ms + 0.7}}}}}", head), "--virtual"]) == 0


def test_strict_judges_every_step(write, capsys):
    head = "strict: true\n" + HEAD
    assert run(["scenario", write("- cut: 1:2", head), "--virtual"]) == 0
    assert run(["scenario", write("- cut: 1:2", head.replace("dedicated", "none")), "--virtual"]) == 1
    assert "line 6: c1 lost after cut 1:2" in capsys.readouterr().out


def test_the_optics_and_the_newer_figures(write, tmp_path, capsys):
    (tmp_path / "ring.txt").write_text("1 2 100\n2 3 100\n3 4 100\n4 1 100\n")
    steps = """
    - cut: fibre:1:2
      expect: {dark_fibres: ["fibre:1:2"], phases: {detection: 0.5}, degraded: 0, margin_db: "> 0", squelched: 0}
    """
    assert run(["scenario", write(steps, "optics: estimate\nmode: 200G\n" + HEAD), "--virtual"]) == 0
    assert run(["scenario", write(steps, "optics: ideal\n" + HEAD), "--virtual"]) == 1
    assert "expected margin_db to be > 0, but it is not known" in capsys.readouterr().out


def test_a_scenario_with_no_connection_cannot_pass_for_losing_none(write, tmp_path, capsys):
    (tmp_path / "ring.txt").write_text("1 2\n")
    head = HEAD.replace("dedicated", "shared-path")
    assert run(["scenario", write("- {cut: 1:2, expect: {lost: 0}}", head), "--virtual"]) == 1
    assert "line 5: no connection is carried" in capsys.readouterr().out
    assert run(["scenario", write("- {cut: 1:2, expect: {connections: 0, lost: 0}}", head), "--virtual"]) == 0


@pytest.mark.slow
async def test_a_running_lab_is_used_only_if_it_is_alike_and_is_left_whole(write, tmp_path, mosquitto):
    async def attached(file):
        arguments = ["scenario", file, "--attach", "--broker", mosquitto, "--lab", "scenario"]
        process = await asyncio.create_subprocess_exec(*BACKHOE, *arguments, stderr=asyncio.subprocess.PIPE)
        return (await process.communicate())[1].decode(), process.returncode

    steps = "- {cut: 1:2, expect: {down: [1-2]}}\n- stop: 3\n"
    async with Lab(tmp_path / "ring.txt", "dedicated", broker=mosquitto, name="scenario") as lab:
        await lab.cut("2:3")
        complaint, status = await attached(write(steps, HEAD.replace("dedicated", "method3")))
        assert ("has the scheme dedicated, not method3" in complaint, status) == (True, 2)
        assert (await lab.state()).cuts == ("2:3",)
        assert await attached(write(steps)) == ("", 0)
        state = await lab.state()
        assert (state.cuts, state.offline) == ((), ())


@pytest.mark.slow
async def test_a_running_lab_is_held_to_the_times_and_optics_that_are_named():
    equipment = {"timing": "mems", "control_network": "in-fibre", "optics": "estimate"}
    async with Lab("cost239", **equipment) as lab:
        for asked in ({}, equipment, {"setup": "pipelined"}):
            await (await attach_if_alike(str(lab.broker), lab.name, asked, None)).close()
        for asked, said in (({"timing": "mems"}, "timing"), ({"switch_ms": 1}, "timing"), ({"mode": "200G"}, "optics")):
            with pytest.raises(WrongLab, match=f"has other {said}"):
                await attach_if_alike(str(lab.broker), lab.name, asked, None)


@pytest.mark.parametrize("scheme", ["method1", "method3", "p-cycle", "sppp", "shared-path"])
async def test_a_running_lab_is_held_to_the_protections_of_a_saved_plan(mosquitto, scheme):
    plan = plan_of(network_of("A B", "A C", "A D", "B C", "B D", "C D"), scheme)
    others = [replace(plan, revertive=False), replace(plan, signalling=not plan.signalling)]
    async with Lab(plan, broker=mosquitto, name=f"saved-{scheme}") as lab:
        await (await attach_if_alike(mosquitto, lab.name, {"network": plan}, None)).close()
        for other in [*others, replace(plan, covers=plan.covers[1:])] if plan.covers else others:
            with pytest.raises(WrongLab, match="another plan"):
                await attach_if_alike(mosquitto, lab.name, {"network": other}, None)


@pytest.fixture
def ran(tmp_path, monkeypatch):
    """The file that `s.py`, a scheme in the working folder, makes if it is run."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.py").write_text(
        f"open({str(tmp_path / 'ran')!r}, 'w').close()\nfrom backhoe_controller.schemes.dedicated import plan\n"
    )
    return tmp_path / "ran"


def test_a_scenario_runs_code_only_if_that_is_allowed(write, ran, capsys):
    file = write("- {cut: 1:2, expect: {lost: 0}}", HEAD.replace("dedicated", "s.py"))
    for place in ("--virtual", "--attach"):
        assert run(["scenario", file, place]) == 2
        assert 'line 3: the scheme "s.py" is code. If you trust it, give --allow-code' in capsys.readouterr().err
    assert not ran.exists()
    assert run(["scenario", file, "--virtual", "--allow-code"]) == 0 and ran.exists()


@pytest.mark.parametrize(("scheme", "status"), [("dedicated", 0), ("restoration", 2)])
def test_the_plan_that_a_scenario_names_runs_no_code(write, ran, tmp_path, scheme, status):
    assert run(["plan", "ring.txt", "--scheme", scheme, "--out", "plan.json"]) == 0
    plan = tmp_path / "plan.json"
    plan.write_text(json.dumps(json.loads(plan.read_text()) | {"scheme": "s.py"}))
    file = write("- cut: 1:2\n- stop: controller\n- start: controller", "network: plan.json\nsteps:\n")
    assert run(["scenario", file, "--virtual"]) == status and not ran.exists()


@pytest.mark.slow
async def test_the_plan_of_a_running_lab_runs_no_code(ran, mosquitto):
    async with Lab(replace(plan_of("cost239"), scheme="s.py"), broker=mosquitto, name="named-code") as lab:
        with pytest.raises(BadInput, match="a file is run only when --scheme names it"):
            await attach_if_alike(mosquitto, lab.name, {"options": {"prune": False}}, None)
    assert not ran.exists()
