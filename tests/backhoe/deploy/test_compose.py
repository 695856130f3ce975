"""`backhoe compose`, and the arguments of the role commands."""

import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import yaml

from backhoe.cli import run
from backhoe.cli.commands import controller
from backhoe.deploy import logins_service
from backhoe.formats import load_plan
from backhoe.lab.live.logins import Logins
from backhoe_wdm.physics.equipment import find_timing

CHECKOUT = Path(__file__).parents[3]
ODD = ["007", "1e3", "-x", "${HOME}", 'a "b" #c: [d]', "Köln", "koln", "東京", "😀", "a=b"]


@pytest.fixture
def compose(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def services(*arguments):
        assert run(["compose", *arguments]) == 0
        return yaml.safe_load(capsys.readouterr().out)["services"]

    return services


def test_the_committed_file_is_the_generated_one(capsys, monkeypatch):
    monkeypatch.chdir(CHECKOUT)
    assert run(["compose", "cost239"]) == 0
    assert capsys.readouterr().out == (CHECKOUT / "docker-compose.yml").read_text()


def test_every_service_is_checked_and_confined_and_ports_are_on_loopback(compose):
    services = compose("cost239")
    assert services.pop("logins")["network_mode"] == "none"
    assert len(services) == 11 + 4
    for name, service in services.items():
        assert service["healthcheck"]["test"] and service["read_only"] and "user" not in service
        assert [volume.split(":")[0] for volume in service["volumes"]] == [name]
    assert [port.split(":")[0] for s in services.values() for port in s.get("ports", ())] == ["127.0.0.1"] * 2


def test_the_plan_and_the_options_reach_their_roles(compose):
    options = ["--scheme", "dedicated", "--set", "disjoint=node", "--demands", "mesh", "--switch-ms", "2"]
    services = compose("usnet", *options, "--lab", "x", "--no-signalling", "--no-dashboard", "--per-container", "10")
    assert " ".join(services["controller"]["command"]) == (
        "controller usnet --scheme=dedicated --demands=mesh --set=disjoint=node --switch-ms=2.0 --lab x"
    )
    assert services["plant"]["command"] == ["plant", "--lab", "x", "--no-signalling"]
    assert [len(s["command"][3:]) for name, s in services.items() if name.startswith("node")] == [10, 10, 4]
    assert "dashboard" not in services


def test_the_optics_and_the_times_reach_the_controller_which_takes_them(compose, monkeypatch):
    light = ["--optics", "estimate", "--mode", "200G", "--regenerators", "0", "--conversion", "regenerator"]
    light += ["--link-km", "90"]
    times = ["--timing", "mems", "--signal-ms", "2", "--control-network", "in-fibre", "--controller-at", "Paris"]
    command = compose("cost239", "--scheme", "dedicated", *light, *times)["controller"]["command"]
    assert "--link-km=90.0" in command

    shells = []
    monkeypatch.setattr(controller, "serve_roles", lambda make, *rest: shells.extend(make()))
    assert run([*command, "--broker", "mqtt://127.0.0.1"]) == 0
    optics = shells[0]._first_plan.network.optics
    assert (optics.source, optics.mode, optics.regenerators, optics.conversion) == (
        "estimate",
        "200G",
        0,
        "regenerator",
    )
    assert shells[0]._timing == find_timing("mems", signal_ms=2, control_network="in-fibre", controller_at="Paris")


def test_a_users_file_goes_in_as_a_plan_and_its_names_stay_text(compose, tmp_path):
    links = [{"a": ODD[n - 1], "b": node} for n, node in enumerate(ODD)]
    (tmp_path / "odd.json").write_text(json.dumps({"links": links}))
    services = compose("odd.json", "--scheme", "shared-path")

    agents = {name: service["command"] for name, service in services.items() if name.startswith("node")}
    assert sorted(command[-1] for command in agents.values()) == sorted(node.replace("$", "$$") for node in ODD)
    assert all(re.fullmatch("[a-z0-9-]+", name) for name in agents)
    assert agents["node-x"] == ["node", "--", "-x"]
    plan = load_plan(file := services["logins"]["volumes"][-1].split(":")[0])
    assert services["controller"]["command"] == ["controller", f"/logins/{Path(file).name}"]
    assert (plan.scheme, set(plan.network.node)) == ("shared-path", set(ODD))
    assert services["logins"]["build"]["context"] == str(CHECKOUT.resolve())


@pytest.mark.parametrize("out", ["links.csv", "demands.csv", "mine.py", "alias.yml"])
def test_no_input_is_written_over(capsys, tmp_path, monkeypatch, out):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "links.csv").write_text("a,b\nA,B\nB,C\nC,A\n")
    (tmp_path / "demands.csv").write_text("source,target\nA,B\n")
    (tmp_path / "mine.py").write_text((CHECKOUT / "examples" / "polite.py").read_text())
    (tmp_path / "alias.yml").symlink_to("links.csv")
    before = {path: path.read_text() for path in tmp_path.glob("*.*")}
    assert run(["compose", "links.csv", "--demands", "demands.csv", "--scheme", "mine.py", "--out", out]) == 2
    assert f"cannot write {out}: this command reads that file" in capsys.readouterr().err
    assert {path: path.read_text() for path in tmp_path.glob("*.*")} == before


def test_each_container_is_given_only_its_own_password_and_keeps_it(tmp_path, monkeypatch):
    for name in ("VOLUMES", "PROJECT", "HOST"):
        monkeypatch.setattr(logins_service, name, tmp_path)
    monkeypatch.setattr(logins_service, "IMAGE_USER", (os.getuid(), os.getgid()))

    def start():
        logins_service.main("lab", "1884", "8081", ["nodes-1=A", "nodes-1=a=b", "nodes-2=C"])
        return {path.parent.name: Logins.read(path).passwords for path in tmp_path.rglob("logins.json")}

    first = start()
    assert {holder: sorted(passwords) for holder, passwords in first.items() if holder != "logins"} == {
        "nodes-1": ["node-A", "node-a%3Db"],
        "nodes-2": ["node-C"],
        "plant": ["plant"],
        "controller": ["controller"],
        "dashboard": ["harness"],
        "lab": ["harness", "observer"],
    }
    assert start() == first
    for path in (tmp_path / "broker").iterdir():
        assert not any(password in path.read_text() for password in first["logins"].values())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["compose", "cost23"], 'Did you mean "cost239"'),
        (["compose", "cost239", "--scheme", "method4"], "unknown scheme"),
        (["compose", "cost239", "--set", "prune=perhaps"], "prune"),
        (["compose", "cost239", "--per-container", "0"], "--per-container"),
        (["compose", "cost239", "--out", "nowhere/compose.yml"], "its folder does not exist"),
        (["compose", "cost239", "--controller-at", "Pariss"], 'Did you mean "Paris"'),
        (["compose", "cost239", "--mode", "900G"], "900G"),
        (["node"], "name the nodes"),
        (["node", "Pariss", "--network", "cost239"], 'Did you mean "Paris"'),
        (["node", "--network", "cost239", "--share", "3/2"], "--share takes K/N"),
        (["plant", "--ready-file", "notes.txt"], "it is not an empty file"),
        (["broker", "cost239", "--host", "a\nb"], "--host"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(capsys, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    assert run(arguments) == 2
    said = capsys.readouterr()
    assert (said.out, cause in said.err, said.err.count("\n")) == ("", True, 1)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


@pytest.mark.slow
def test_an_installed_wheel_leaves_a_build_context_that_makes_the_same_wheel(tmp_path):
    def wheel(source, folder):
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path / folder, source], check=True)
        return next((tmp_path / folder).glob("*.whl"))

    pip = [sys.executable, "-m", "pip", "--quiet"]
    first = wheel(CHECKOUT, "first")
    subprocess.run([*pip, "install", "--no-deps", "--no-compile", "--target", tmp_path / "site", first], check=True)
    command = [sys.executable, "-m", "backhoe", "compose", "cost239"]
    text = subprocess.check_output(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path / "site")})

    context = tmp_path / yaml.safe_load(text)["services"]["logins"]["build"]["context"]
    assert (context / "Dockerfile").read_text() == (CHECKOUT / "Dockerfile").read_text()
    names = [sorted(zipfile.ZipFile(each).namelist()) for each in (first, wheel(context, "again"))]
    assert names[0] == names[1] and "backhoe/broker_config/access.acl" in names[1]
