"""The broker's passwords and access rules, on a real Mosquitto, and how commands find their login."""

import asyncio
import json
import os
import stat
import subprocess
from dataclasses import replace

import pytest

from backhoe import BadInput, Lab, Unreachable
from backhoe.cli import run
from backhoe.deploy.broker_folder import broker_files, make_passwords, user_files, users_of, write_private
from backhoe.lab.live import harness
from backhoe.lab.live.finding import find_broker
from backhoe.lab.live.logins import Logins, lab_folder, user_of
from backhoe.lab.live.plant.shell import PlantShell
from backhoe.lab.live.roles import cancel
from backhoe_agent.shell import NodeShell
from backhoe_controller.service.shell import ControllerShell
from backhoe_wdm.model.network import Link
from backhoe_wdm.mqtt import topics
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.bus import Bus
from tests.mosquitto import Mosquitto
from tests.support import need, network_of, plan_of

NODES = ["A", "harness", "+", "Köln: a/#"]
LAB = "my lab/+"


@pytest.fixture(scope="module")
def login(tmp_path_factory):
    """Gives a user's login to a broker with the project's rules."""
    folder = tmp_path_factory.mktemp("broker")
    passwords = make_passwords(users_of(NODES), folder / "none")
    write_private(folder, broker_files(LAB, NODES, passwords, folder, Broker()))
    with Mosquitto(folder, f"password_file {folder}/passwords\nacl_file {folder}/access.acl") as broker:
        yield lambda user: Broker(port=broker.port, username=user, password=passwords.get(user))


@pytest.fixture(autouse=True)
def nothing_set(monkeypatch, tmp_path):
    for variable in ("BACKHOE_BROKER", "BACKHOE_LOGINS"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))
    monkeypatch.chdir(tmp_path)


async def passed_on(login, user, tried):
    """Those of the topics that the user's messages get through on."""
    async with Bus.connect(login("observer"), LAB) as observer, asyncio.timeout(60):
        await observer.subscribe(["#"])
        for sender, sent in ((user, tried), ("plant", [topics.light("end")])):
            async with Bus.connect(login(sender), LAB) as bus:
                for topic in sent:
                    bus.publish(topic, {})
                await bus.flush()
        seen = set()
        async for topic, _, retained in observer.deliveries():
            if topic == topics.light("end"):
                return seen
            seen |= set() if retained else {topic}


def spoken_by(node):
    return [topic.removesuffix("+") + "A" if topic.endswith("+") else topic for topic in topics.spoken_by(node)]


EVERY_TOPIC = [
    *(topic for node in NODES for topic in spoken_by(node)),
    *(topics.COMMAND, topics.OUTCOME, topics.CUE, topics.CONNECTION, topics.PLAN, topics.SETUP, topics.ROLL_CALL),
    *(topics.program("A"), topics.light("A")),
]


@pytest.mark.parametrize("node", NODES)
async def test_a_node_publishes_only_as_itself(login, node):
    assert await passed_on(login, user_of(node), EVERY_TOPIC) == set(spoken_by(node))


async def test_only_the_harness_commands_the_plant_and_an_observer_only_reads(login):
    assert await passed_on(login, "harness", EVERY_TOPIC) == {topics.COMMAND}
    assert await passed_on(login, "observer", EVERY_TOPIC) == set()
    assert await passed_on(login, "controller", EVERY_TOPIC) == {topics.PLAN, topics.SETUP, topics.program("A")}
    own = {topics.OUTCOME, topics.CUE, topics.CONNECTION, topics.ROLL_CALL, topics.light("A")}
    assert await passed_on(login, "plant", EVERY_TOPIC) == own | set(map(topics.table, NODES))


async def test_a_missing_or_wrong_password_is_refused_and_not_repeated(login):
    with pytest.raises(Unreachable, match="refused a client with no password"):
        await Lab.attach(login(None), LAB)
    with pytest.raises(Unreachable, match='refused the password of user "harness"') as refusal:
        await Lab.attach(replace(login("harness"), password="mistyped"), LAB)
    assert "mistyped" not in str(refusal.value)


async def test_the_rules_let_a_lab_work_and_an_observer_is_told_that_it_may_not_cut(login, monkeypatch):
    ring = network_of(*(Link(f"l{n}", NODES[n - 1], node) for n, node in enumerate(NODES)))
    plant = PlantShell(login("plant"), LAB)
    roles = [plant, ControllerShell(login("controller"), LAB, plan_of(ring, "shared-path"))]
    roles += [NodeShell(login(user_of(node)), LAB, node) for node in NODES]
    tasks = [asyncio.create_task(role.serve()) for role in roles]
    try:
        await asyncio.wait_for(plant.ready.wait(), 120)
        async with Lab.attach(login("harness"), LAB) as lab, Lab.attach(login("observer"), LAB) as observer:
            await lab.stop_role("+")
            await lab.start_role("+")
            assert (await lab.cut("link:l0")).restored == 1
            monkeypatch.setattr(harness, "OUTAGE_SECONDS", 0.5)
            with pytest.raises(Unreachable, match='May user "observer" give commands'):
                await observer.cut("link:l1")
            assert (await observer.state()).down == ("l0",)
    finally:
        await cancel(tasks)


def test_a_login_is_found_from_the_projects_folder_and_goes_only_to_its_own_broker(tmp_path, monkeypatch):
    logins = Logins(Broker(port=18830), {"harness": "one", "observer": "two"})
    write_private(lab_folder("lab"), user_files("lab", logins))
    assert {stat.S_IMODE(path.stat().st_mode) for path in lab_folder("lab").iterdir()} == {0o600}
    (tmp_path / "tests").mkdir()
    monkeypatch.chdir(tmp_path / "tests")

    assert find_broker(None, "lab") == Broker(port=18830, username="harness", password="one")
    assert find_broker("mqtt://localhost:18830", "lab") == find_broker(None, "lab")
    assert find_broker("mqtt://me:mine@127.0.0.1:18830", "lab").password == "mine"
    assert find_broker("mqtt://127.0.0.1:18831", "lab").password is None
    assert find_broker(None, "other") == Broker()
    with pytest.raises(BadInput, match='no password for user "plant"'):
        find_broker(None, "lab", "plant")

    monkeypatch.setenv("BACKHOE_LOGINS", str(tmp_path / lab_folder("lab") / "logins.json"))
    assert find_broker("mqtt://127.0.0.1:18830", "other").password == "one"
    for other in ("mqtt://127.0.0.1:18831", "mqtt://127.0.0.2:18830", "mqtts://127.0.0.1:18830"):
        with pytest.raises(BadInput, match="its passwords are not sent to"):
            find_broker(other, "lab")


def test_passwords_are_made_once_and_differ(tmp_path):
    first = make_passwords(["a", "b"], tmp_path / "logins.json")
    (tmp_path / "logins.json").write_text(Logins(Broker(), first).to_text())
    again = make_passwords(["b", "c"], tmp_path / "logins.json")
    assert again["b"] == first["b"]
    assert len({*first.values(), *again.values()}) == 3


@pytest.mark.parametrize("text", ["", "[]", '{"format": 2, "passwords": {"harness": "secret"}}'])
def test_a_damaged_logins_file_is_named(capsys, text):
    write_private(lab_folder("lab"), {"logins.json": text})
    assert run(["status"]) == 2
    assert capsys.readouterr().err.endswith("logins.json: this is not a logins file of format 1.\n")


def test_a_labs_folder_is_inside_the_project():
    assert all(lab_folder(name).resolve().parent == lab_folder("lab").resolve().parent for name in ("..", "/", "a/b"))


def test_mqtts_works_with_the_users_own_broker(tmp_path, capsys):
    def sign(name, *more):
        """Python 3.13 verifies strictly: it refuses an authority that does not state its key usage."""
        make = [need("openssl"), "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
        files = tmp_path / f"{name}.key", tmp_path / f"{name}.pem"
        make += ["-subj", f"/CN={name}", "-keyout", files[0], "-out", files[1], *more]
        subprocess.run(make, check=True, capture_output=True)
        return files

    secret, authority = sign("authority", "-addext", "keyUsage=critical,keyCertSign")
    server = ["-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=CA:FALSE"]
    key, certificate = sign("broker", "-CA", authority, "-CAkey", secret, *server)
    passwords = make_passwords(users_of([]), tmp_path / "none") | {"harness": "p@ss word"}
    write_private(tmp_path, {"passwords": broker_files("lab", [], passwords, tmp_path, Broker())["passwords"]})
    (tmp_path / "ring.txt").write_text("A B\nB C\nC A\n")

    with Mosquitto(tmp_path, f"certfile {certificate}\nkeyfile {key}\npassword_file {tmp_path}/passwords") as broker:
        url = f"mqtts://harness:p%40ss%20word@127.0.0.1:{broker.port}"
        # With so many connections, the plan fills many TLS records.
        cut = ["run", "ring.txt", "--demands", "random:900", "--cut", "A:B", "--json", "--log", "log.jsonl", "--broker"]
        assert run([*cut, f"{url}?cafile={authority}"]) == 0
        assert json.loads(capsys.readouterr().out)["restored"] > 200
        assert run(["login", "--broker", f"{url}?cafile={authority}"]) == 0
        with_login = os.environ | {"XDG_CONFIG_HOME": capsys.readouterr().out.strip()}
        subprocess.run([need("mosquitto_pub"), "-q", "1", "-t", "t", "-n"], env=with_login, check=True, timeout=60)
        assert run([*cut, url]) == 3
        complaint = capsys.readouterr().err
    assert "CERTIFICATE_VERIFY_FAILED" in complaint
    assert "word" not in complaint + (tmp_path / "log.jsonl").read_text()
