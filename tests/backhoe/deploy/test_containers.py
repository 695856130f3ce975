"""What only containers can show. `.ci/stack` starts the stack; test_restarts.py has the faults."""

import json
import subprocess
import sys
import urllib.error
import urllib.request
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest

from backhoe.lab.live.logins import Logins, lab_folder
from backhoe_wdm.mqtt import topics
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.bus import Bus
from tests.mosquitto import free_port
from tests.sites import BACKHOE, Containers, Witness

pytestmark = pytest.mark.slow
EXAMPLES = Path(__file__).parents[3] / "examples"


@pytest.fixture
async def stack():
    with Containers() as stack:
        async with Witness(stack.login("observer")) as witness:
            await witness.whole()
        yield stack


@pytest.mark.parametrize("service", ["broker", "plant", "node-paris", "dashboard"])
def test_no_service_runs_as_root(stack, service):
    assert stack.docker("exec", stack.container(service), "id", "-u") == "10001"


async def test_a_node_has_one_password_and_cannot_speak_as_another(stack):
    logins = json.loads(stack.docker("exec", stack.container("node-paris"), "cat", "/logins/logins.json"))
    ((user, password),) = logins["passwords"].items()
    paris = Broker(port=stack.logins.broker.port, username=user, password=password)
    async with stack.attach() as lab, Bus.connect(paris, "lab") as bus:
        tables = await lab.tables()
        bus.publish(topics.table("London"), {"node": "London", "cross_connects": []}, retain=True)
        bus.publish(topics.COMMAND, {"action": "cut", "target": "London:Paris"})
        await bus.flush()
        assert await lab.tables() == tables
        assert (await lab.cut("Zurich:Milan")).down == ("Zurich-Milan",)
        await lab.repair()
    assert password not in stack.logs() + stack.docker("inspect", stack.container("node-paris"))


def test_the_examples_run_against_the_stack(stack):
    scenarios = stack.run("scenario", "--attach", EXAMPLES / "two_cuts.yaml", EXAMPLES / "dead_agent.yaml")
    assert (scenarios.returncode, scenarios.stdout.splitlines()[-1]) == (0, "scenarios: 2 passed, 0 failed")
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-p",
        "no:cacheprovider",
        "--lab-mode=stack",
        "examples/test_recovery.py",
    ]
    tests = subprocess.run(command, cwd=stack.folder, capture_output=True, text=True)
    assert "3 passed, 1 skipped" in tests.stdout


async def test_the_dashboard_cuts_and_compares_with_its_token_and_not_without(stack):
    url = urlsplit((stack.folder / ".backhoe/lab/dashboard.url").read_text().strip())
    (token,), opener = parse_qs(url.query)["token"], urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def ask(route, token=token, **body):
        headers = {"Content-Type": "application/json"} | ({"Authorization": f"Bearer {token}"} if token else {})
        data = json.dumps(body).encode() if body else None
        with opener.open(urllib.request.Request(f"http://{url.netloc}/api/{route}", data, headers), timeout=60) as page:
            return json.load(page)

    with pytest.raises(urllib.error.HTTPError, match="401"):
        ask("command", token=None, action="cut", targets=["London:Paris"])
    assert ask("command", action="cut", targets=["London:Paris"])["restored"] == 1

    # This one needs the solver and a second process, on a read-only file system.
    ask("rivals", scheme="p-cycle")
    state = ask("state")
    while not (rival := state["rivals"][0])["error"] and (rival["due"] or state["steps"][-1]["action"] != "cut"):
        state = ask(f"state?after={state['revision']}")
    assert not rival["error"] and rival["steps"][-1]["outcome"]["reconfigured_nodes"] == 2

    assert ask("command", action="repair", targets=["London:Paris"])["down"] == []
    assert token not in stack.logs()


async def test_a_users_own_network_runs_from_a_folder_of_its_own(stack, tmp_path):
    nodes = ["007", "-x", "${HOME}", 'Köln: "a/#"']
    (tmp_path / "own.json").write_text(
        json.dumps({"links": [{"a": nodes[n - 1], "b": b} for n, b in enumerate(nodes)]})
    )
    options = ["--scheme=p-cycle", "--per-container=2", "--lab=my $lab", "--no-dashboard", "--out=docker-compose.yml"]
    subprocess.run([*BACKHOE, "compose", "own.json", *options], cwd=tmp_path, check=True, umask=0o077)
    assert [path.stat().st_mode & 0o077 for path in tmp_path.glob("plan-*.json")] == [0]
    own = {"folder": tmp_path, "COMPOSE_PROJECT_NAME": f"{stack.project}-own", "BACKHOE_PORT": str(free_port())}
    try:
        stack.compose("up", "--detach", **own)
        logins = Logins.read(tmp_path / lab_folder("my $lab") / "logins.json")
        observer = Broker(port=logins.broker.port, username="observer", password=logins.passwords["observer"])
        async with Witness(observer, "my $lab") as witness:
            await witness.whole()
        cut = [*BACKHOE, "cut", "--lab=my $lab", "--json", "007:-x"]
        outcome = json.loads(subprocess.run(cut, cwd=tmp_path, check=True, capture_output=True).stdout)
        assert (outcome["restored"], outcome["lost"], outcome["reconfigured_nodes"]) == (1, 0, 2)
    finally:
        stack.compose("down", "--volumes", **own)
