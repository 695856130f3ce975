"""The same faults, in a lab of real processes and in the Compose stack."""

import json
import signal
import subprocess
from dataclasses import replace

import pytest

from backhoe import Lab, Unreachable
from backhoe_wdm.mqtt import topics
from backhoe_wdm.mqtt.bus import Bus
from backhoe_wdm.mqtt.retained import read_retained
from tests.manual_clients import cut_as_the_manual_says
from tests.sites import Containers, Processes, Witness, tables_after
from tests.support import need

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=["processes", "containers"])
def site(request, tmp_path_factory):
    with Containers() if request.param == "containers" else Processes(tmp_path_factory.mktemp("site")) as site:
        yield site


@pytest.fixture
async def witness(site):
    async with Witness(site.login("observer")) as witness:
        await witness.whole()
        yield witness


@pytest.fixture
async def lab(site, witness, events):
    async with site.attach(on_event=events.append) as lab:
        yield lab
        site.restore()
        await witness.until(lambda: witness.is_online(topics.PLANT_STATUS))
        await lab.reset()


@pytest.fixture
def events():
    return []


def switches(events):
    return [event.payload for event in events if event.topic.endswith("/switched")]


async def test_recovery_needs_no_controller_and_a_new_one_moves_nothing(site, lab, witness, events):
    site.kill("controller")
    await witness.until(lambda: witness.state["controller_offline"])
    await lab.cut("London:Paris")
    outcome = await lab.cut("London:Brussels")
    assert (outcome.restored, outcome.lost, outcome.controller_unreachable) == (2, 0, True)

    events.clear()
    site.start("controller")
    await witness.whole(after=outcome.step)
    assert await lab.tables() == await tables_after(await lab.plan(), "London:Paris", "London:Brussels")
    assert not (await lab.set_signalling(True)).controller_unreachable
    assert switches(events) == []


async def test_a_killed_agent_keeps_its_cross_connects_is_named_and_catches_up(site, lab, witness):
    await lab.cut("London:Paris")
    before = await lab.tables()
    site.kill("node-paris")
    await witness.until(lambda: witness.state["offline"] == ["Paris"])
    assert json.loads(site.run("status", "--json").stdout)["offline"] == ["Paris"]
    assert await lab.tables() == before

    outcome = await lab.cut("Paris:Berlin")
    assert outcome.unreachable == ("Paris",)
    assert outcome.lost == 1  # the detour that it had set up still carries light

    site.start("node-paris")
    await witness.whole(after=outcome.step)
    assert witness.state["outcome"]["lost"] == 0
    assert await lab.tables() == await tables_after(await lab.plan(), "London:Paris", "Paris:Berlin")
    await lab.repair()
    assert await lab.tables() == await tables_after(await lab.plan())


async def test_an_agent_that_hangs_is_named_and_catches_up(site, lab, witness):
    site.send("node-paris", signal.SIGSTOP)
    try:
        outcome = await lab.cut("London:Paris")
        assert (outcome.unreachable, outcome.lost) == (("Paris",), 1)
        assert json.loads(site.run("status", "--json").stdout)["offline"] == ["Paris"]
    finally:
        site.send("node-paris", signal.SIGCONT)
    await witness.whole(after=outcome.step)
    assert witness.state["outcome"]["lost"] == 0
    assert await lab.tables() == await tables_after(await lab.plan(), "London:Paris")


@pytest.mark.parametrize(
    ("parts", "number"),
    [
        (["plant"], signal.SIGKILL),
        (["broker"], signal.SIGTERM),
        (["broker"], signal.SIGKILL),
        (["broker", "plant", "controller"], signal.SIGKILL),
    ],
    ids=["plant", "broker-stopped", "broker-killed", "all-but-the-agents"],
)
async def test_cuts_stand_through_a_restart_and_the_next_one_works(site, lab, witness, parts, number):
    first = await lab.cut("London:Paris")
    for part in parts:
        site.kill(part, number)
    for part in parts:
        site.start(part)
    await witness.whole(after=first.step)
    assert (witness.state["cuts"], witness.state["outcome"]["reconfigured_nodes"]) == (["London:Paris"], 0)

    outcome = await lab.cut("London:Brussels")
    assert (outcome.down, outcome.restored, outcome.lost) == (("London-Paris", "London-Brussels"), 2, 0)
    assert await lab.tables() == await tables_after(await lab.plan(), "London:Paris", "London:Brussels")
    await lab.repair()
    assert await lab.tables() == await tables_after(await lab.plan())


async def test_a_cut_that_the_broker_forgot_stands_though_its_ends_are_the_last_back(site, lab, witness):
    step = witness.state["step"]
    site.kill("broker", signal.SIGTERM)  # it saves a state with nothing cut, and goes back to that when it is killed
    site.start("broker")
    await witness.whole(after=step)
    first = await lab.cut("London:Paris")
    await witness.whole(after=first.step - 1)

    ends = (site.london, "node-paris")
    for part in ends:
        site.send(part, signal.SIGSTOP)
    try:
        site.kill("broker")
        site.kill("plant")
        witness.latest.clear()
        site.start("broker")
        await witness.until(lambda: witness.is_online(topics.status("Vienna")))
        site.start("plant")
        await witness.until(lambda: witness.is_online(topics.PLANT_STATUS))
        await read_retained(site.login("observer"), "lab", [], topics.SETUP)  # as long as the plant needs to resume
    finally:
        for part in ends:
            site.send(part, signal.SIGCONT)
    await witness.whole(after=first.step)
    assert (witness.state["cuts"], witness.state["outcome"]["reconfigured_nodes"]) == (["London:Paris"], 0)
    assert await lab.tables() == await tables_after(await lab.plan(), "London:Paris")


async def test_roles_stop_and_start_on_command(lab):
    await lab.stop_role("Paris")
    await lab.stop_role("controller")
    assert (await lab.cut("London:Paris")).unreachable == ("Paris",)
    assert (await lab.start_role("Paris")).lost == 0  # from its retained program


async def test_a_role_stops_promptly_and_cleanly(site, lab, witness):
    step = witness.state["step"]
    assert site.kill("node-paris", signal.SIGTERM) == 0
    await witness.until(lambda: not witness.is_online(topics.status("Paris")))
    with pytest.raises(Unreachable, match="Is its process running"):
        await lab.start_role("Paris")
    site.start("node-paris")
    await witness.whole(after=step)


async def test_the_commands_find_the_password_and_the_logs_tell_the_story(site, lab):
    cut = site.run("cut", "Zurich:Milan", "--json", "--check")
    assert (cut.returncode, json.loads(cut.stdout)["restored"]) == (0, 1)
    assert site.run("repair").returncode == 0

    logs, step = site.logs(), json.loads(cut.stdout)["step"]
    assert f"plant: step {step}: cut Zurich:Milan" in logs
    assert f"node Zurich switched in step {step} at " in logs or '"event": "node Zurich switched"' in logs
    assert f"plant: step {step} settled: 1 of 26 connections affected: 1 restored" in logs
    assert "Traceback" not in logs
    assert not any(password in logs for password in site.logins.passwords.values())


@pytest.mark.parametrize("page", ["topics.md", "deployment.md"])
async def test_the_manuals_lines_for_mosquittos_clients_work_as_printed(site, lab, page):
    outcome = await cut_as_the_manual_says(page, site.folder, site.logins.passwords["harness"])
    assert (outcome["down"], outcome["restored"]) == (["London-Paris"], 1)


async def test_the_observers_url_lets_mosquitto_sub_read(site, lab):
    url = (site.folder / ".backhoe/lab/observer.url").read_text().strip()
    seen = subprocess.run(
        [need("mosquitto_sub"), "-v", "-L", url, "-C", "1", "-W", "30"], capture_output=True, text=True
    )
    assert seen.stdout.startswith("backhoe/lab/")


async def test_the_broker_wants_a_password_and_an_observer_only_reads(site, lab):
    with pytest.raises(Unreachable, match="refused a client with no password"):
        await Lab.attach(replace(site.login("harness"), username=None, password=None))
    async with Bus.connect(site.login("observer"), "lab") as bus:
        bus.publish(topics.COMMAND, {"action": "cut", "target": "London:Paris"})
        await bus.flush()
    assert (await lab.cut("Zurich:Milan")).down == ("Zurich-Milan",)
