"""A lab is private: it makes its own login, its owner's commands find that, and nothing shows a password."""

import asyncio
import json
import os
import socket
import stat
import subprocess
import traceback
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

import aiomqtt
import psutil
import pytest

from backhoe import BadInput, Lab, Unreachable
from backhoe.cli import run
from backhoe.lab.live.embedded import EmbeddedBroker
from backhoe.lab.live.finding import find_broker
from backhoe.lab.live.records import Record, Taken, private_folder
from backhoe_wdm.mqtt.broker import Broker
from tests.manual_clients import DOCS, cut_as_the_manual_says, typed
from tests.mosquitto import free_port, plain_client
from tests.sites import BACKHOE, Witness, serving

ODD_PASSWORDS = [
    *("s3cret", "s3cret/s3cret", "1234/s3cret", "1234#s3cret", "1234?s3cret", "s3cret@s3cret/", "[s3cret]", "s3cret]"),
    *("s3cret s3cret", "s3cret\ns3cret", "s3cret'\"\\", "s3cret://s3cret", "s3cret%zz", "s3cret\udcff", "s3cret℀"),
    pytest.param("s3cret" * 20_000, id="long"),
]


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def nowhere():
    """An address of the test's own, on which nothing listens."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{closed.getsockname()[1]}"


@pytest.fixture
def backhoe(capsys):
    def command(*arguments):
        status = run([str(argument) for argument in arguments])
        return status, "".join(capsys.readouterr())

    return command


async def test_a_labs_own_broker_lets_in_only_its_login_which_its_owner_finds(small_plan):
    async with Lab(small_plan()) as lab:
        broker = lab.broker
        for stranger in (Broker(port=broker.port), replace(broker, password="é"), replace(broker, username="harness")):
            with pytest.raises(aiomqtt.MqttError, match="Not authorized"):
                await plain_client(stranger).__aenter__()
        for given in (broker, broker.url, str(broker), f"localhost:{broker.port}"):
            async with Lab.attach(given) as other:
                assert (await other.state()).ready
        async with Lab(small_plan(), broker=str(broker), name="second") as second:
            assert (await second.cut("A:B")).restored == 1

        assert broker.password not in f"{broker} {broker!r} {vars(lab)}"
        assert not any(broker.password in str(child.cmdline()) for child in psutil.Process().children())
        assert stat.S_IMODE(private_folder().stat().st_mode) == 0o700
        assert [stat.S_IMODE(path.stat().st_mode) for path in private_folder().iterdir()] == [0o600]
        for other in (f"mqtt://127.0.0.2:{broker.port}", f"mqtts://127.0.0.1:{broker.port}", "mqtt://127.0.0.1:1"):
            assert find_broker(other, "lab").password is None
    assert not list(private_folder().iterdir())


async def test_a_stranger_cannot_end_the_session_of_a_client_whose_id_it_knows():
    embedded = EmbeddedBroker()
    try:
        at = await embedded.address()
        async with aiomqtt.Client(at.host, at.port, username=at.username, password=at.password, identifier="x") as own:
            await own.subscribe("t", qos=1)
            with pytest.raises(aiomqtt.MqttError):
                await aiomqtt.Client(at.host, at.port, identifier="x").__aenter__()
            await own.publish("t", "still here", qos=1)
            assert (await asyncio.wait_for(anext(own.messages), 30)).payload == b"still here"
    finally:
        embedded.stop()


async def test_without_a_login_any_local_client_gets_in(small_plan):
    async with Lab(small_plan(), login=False) as lab, aiomqtt.Client(lab.broker.host, lab.broker.port) as client:
        await client.subscribe("backhoe/lab/network")
        assert json.loads((await anext(client.messages)).payload)["name"] == "k4"


@pytest.mark.slow
def test_up_is_private_and_keeps_its_name(backhoe, tmp_path, monkeypatch):
    port = free_port()
    with serving("up", "cost239", "--port", port, "--dashboard", 0, "--log", "log.jsonl") as (ready, _):
        broker = Broker.parse(ready["broker"])
        assert len(broker.password) >= 32 and "?token=" in ready["dashboard"]

        status, said = backhoe("up", "njlata")
        assert status == 2 and f'a lab "lab" is already running on {broker}. Choose another name' in said
        with serving("up", "njlata", "--lab", "other") as (other, _):
            assert broker.password not in other["broker"]
            assert json.loads(backhoe("status", "--lab", "other", "--json")[1])["network"] == "njlata"

        for command in (["cut", "London:Paris"], ["status"], ["status", "--json"], ["repair", "--broker", broker]):
            status, said = backhoe(*command)
            assert status == 0 and broker.password not in said
        with serving("dashboard", "--port", 0) as (page, _):
            assert "?token=" in page["dashboard"] and page["dashboard"][-20:] != ready["dashboard"][-20:]

        (tmp_path / "stranger").mkdir()
        monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path / "stranger"))
        assert backhoe("cut", "London:Paris", "--broker", broker) == (
            3,
            f"error: the broker at {broker} refused a client with no password.\n",
        )
        assert backhoe("status", "--broker", ready["broker"])[0] == 0
    assert broker.password not in (tmp_path / "log.jsonl").read_text()


@pytest.mark.slow
async def test_the_manuals_lines_for_mosquittos_clients_work_as_printed_on_up(tmp_path):
    up = next(line for line in (DOCS / "topics.md").read_text().splitlines() if line.startswith("backhoe up"))
    (tmp_path / "elsewhere").mkdir()
    async with typed(up, tmp_path) as lab:
        async for line in lab.stdout:
            if b"is ready" in line:
                break
        password = Broker.parse(line.split()[-1].decode()).password
        outcome = await cut_as_the_manual_says("topics.md", tmp_path / "elsewhere", password)
    assert (outcome["down"], outcome["restored"]) == (["London-Paris"], 1)


@pytest.mark.slow
def test_up_with_no_login_prints_bare_addresses():
    with serving("up", "njlata", "--no-login", "--dashboard", 0) as (ready, _):
        assert "@" not in ready["broker"] and "token" not in ready["dashboard"]


@pytest.mark.slow
async def test_a_killed_lab_gives_up_its_name_and_its_login_and_a_client_follows_the_next():
    port = free_port()
    with serving("up", "cost239", "--port", port) as (_, first):
        lab = await Lab.attach()
        broker_process = psutil.Process(first.pid).children()
        first.kill()
        first.wait()
        psutil.wait_procs(broker_process, timeout=10)
    async with lab:
        with socket.create_server(("127.0.0.1", port)):  # some other program has the port
            assert find_broker(None, "lab").password is find_broker(f"127.0.0.1:{port}", "lab").password is None
        with serving("up", "cost239", "--port", port):
            await asyncio.wait_for(lab.backend.harness.confirm(), 60)
            assert (await lab.cut("London:Paris")).restored == 1
            assert (await lab.state()).cuts == ("London:Paris",)


@pytest.mark.slow
async def test_a_running_brokers_name_is_not_taken_by_another_lab_in_its_folder(backhoe):
    command = [*BACKHOE, "broker", "njlata", "--port", str(free_port())]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as broker:
        try:
            assert b"starting the broker" in broker.stdout.readline()
            async with Witness(found := find_broker(None, "lab")) as witness:
                await asyncio.wait_for(witness.online.wait(), 60)
            for second in (["up", "cost239"], ["broker", "cost239", "--port", str(free_port())]):
                done = subprocess.run([*BACKHOE, *second], capture_output=True, text=True, timeout=60)
                assert done.returncode == 2 and "already running" in done.stderr
            assert find_broker(None, "lab") == found
        finally:
            broker.kill()
    with serving("up", "njlata") as (ready, _):
        assert find_broker(None, "lab").url == ready["broker"]


@pytest.mark.slow
def test_up_takes_its_broker_from_the_environment_and_keeps_the_users_password_to_itself(backhoe, mosquitto):
    url = mosquitto.replace("://", "://me:s3cret@")
    with serving("up", "njlata", "--lab", "from-the-environment", BACKHOE_BROKER=url) as (ready, _):
        assert ready["broker"] == mosquitto
        assert find_broker(None, "from-the-environment").url == url


def test_a_record_has_one_holder():
    first, second = Record.of_lab("a/b"), Record.of_lab("a/b")
    first.hold()
    with pytest.raises(Taken):
        second.hold()
    assert second.read() is None
    first.write(broker := Broker("::1", 1, "ü:@", "p/ #?%", True, os.path.abspath("c&a @.pem")))
    assert second.read() == broker
    first.release()
    second.hold()
    second.release()


def test_a_folder_that_others_can_enter_is_passed_over(tmp_path, monkeypatch):
    private_folder().chmod(0o755)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    with pytest.raises(BadInput, match="no private folder"):
        private_folder()
    (tmp_path / "home").mkdir()
    assert private_folder().parent == tmp_path / "home"


@pytest.mark.parametrize("password", ODD_PASSWORDS)
async def test_no_python_error_shows_a_password(nowhere, password):
    urls = [f"{scheme}u:{password}@{nowhere}" for scheme in ("mqtt://", "", "mqtt:/", "http://")]
    for url in (*urls, f"mqtt://u:{password}@127.0.0.1:x", urls[0].encode(errors="replace")):
        with pytest.raises((BadInput, Unreachable)) as error:
            await Lab.attach(url)
        shown = "".join(traceback.format_exception(error.value))
        assert "s3cret" not in shown and "u:1234" not in shown


@pytest.mark.parametrize("password", ODD_PASSWORDS)
def test_a_url_in_the_wrong_place_is_not_repeated(backhoe, nowhere, password):
    url = f"mqtt://u:{password}@{nowhere}"
    bare = url.removeprefix("mqtt://")
    for command in (
        *([url], ["status", url], ["status", bare], ["status", f"--brokr={url}"], ["status", "--lab", url]),
        *(["cut", url], ["plan", url], ["scenario", url], ["up", "njlata", "--port", bare]),
        *(["run", "njlata", "--log", url], ["plan", "--out", "--broker", url], ["status", "--broker", *url.split()]),
    ):
        status, said = backhoe(*command)
        assert status in (2, 3) and said.startswith("error: ") and "s3cret" not in said, command
    assert [path.name for path in Path.cwd().iterdir() if path.is_file()] == []


@pytest.mark.parametrize("password", ODD_PASSWORDS)
async def test_nor_is_one_that_python_is_given_as_a_network_or_a_target(nowhere, password):
    url = f"mqtt://u:{password}@{nowhere}"
    async with Lab("njlata", virtual=True) as lab:
        for mistake in (Lab(url, virtual=True).start, lambda: lab.cut(url)):
            with pytest.raises(BadInput) as error:
                await mistake()
            assert "s3cret" not in "".join(traceback.format_exception(error.value))


@pytest.mark.parametrize("password", ["p@ss word", "a/b?c#d%", "ü[]:\\"])
def test_an_encoded_password_is_read_whole(password):
    assert Broker.parse(f"mqtt://u:{quote(password, safe='')}@host") == Broker("host", 1883, "u", password)


def test_a_bad_url_in_the_environment_is_named_as_such(backhoe, monkeypatch):
    monkeypatch.setenv("BACKHOE_BROKER", "mqtt://u:s3cret@127.0.0.1:x")
    Path("s.yaml").write_text("network: njlata\nsteps: [{cut: '0:1'}]\n")
    starting = ("run njlata", "up njlata", "scenario s.yaml", "sweep njlata --live")
    for command in (*starting, "status", "cut 0:1", "login", "plant", "dashboard", "watch"):
        status, said = backhoe(*command.split())
        assert status == 2 and said.startswith("error: BACKHOE_BROKER has a bad host or port") and "s3cret" not in said
    for command in ("run njlata --virtual", "scenario s.yaml --virtual", "sweep njlata --workers 1"):
        assert backhoe(*command.split())[0] == 0


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ({"action": "cut", "target": "A:B", "aftr_ms": 5}, 'unknown key "aftr_ms"'),
        ({"acton": "cut", "target": "A:B"}, 'unknown key "acton"'),
        ({"action": "add", "demand": {"source": "A", "target": "B", "chanels": 2}}, 'unknown key "demand.chanels"'),
        ({"action": "interfere", "interference": {"dropp": 1}}, 'unknown key "interference.dropp"'),
        ({"action": "add", "demand": {"source": "A", "target": "B", "route": ["A-B"]}}, 'add takes no "demand.route"'),
        ({"action": "cut", "target": "A:B", "on": False}, 'cut takes no "on"'),
        ({"action": "repair", "target": "A:B", "all": True}, "not both"),
        ({"action": "remove", "targets": ["d1", "d2"]}, "one demand at a time"),
    ],
)
async def test_no_part_of_a_command_goes_unheeded(small_lab, command, said):
    async with small_lab("shared-path") as lab, plain_client(lab.broker) as client:
        before = await lab.state()
        await client.subscribe(f"backhoe/{lab.name}/plant/outcome", qos=1)
        await client.publish(f"backhoe/{lab.name}/plant/command", json.dumps(command | {"id": 7}), qos=1)
        answer = json.loads((await asyncio.wait_for(anext(client.messages), 60)).payload)
        assert said in answer["error"] and answer["id"] == 7
        assert await lab.state() == before
