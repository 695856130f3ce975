"""Time-outs are for silence. Long work, a slow link and a paused script are not silence."""

import asyncio
import contextlib
import signal
import subprocess
import threading
import time
from dataclasses import replace

import pytest

from backhoe import BadInput, Lab, Unreachable
from backhoe.lab.live import harness
from backhoe.lab.live.plant import shell as plant_shell
from backhoe.lab.steps import conductor
from backhoe.lab.steps.conductor import Conductor
from backhoe_agent.agent import Agent
from backhoe_controller.service.core import Controller
from backhoe_wdm.model.events import Timer
from backhoe_wdm.model.messages import Setup
from backhoe_wdm.mqtt import client, pulse, retained, topics
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.silence import wait_while_heard
from tests.mosquitto import Mosquitto
from tests.sites import BACKHOE, tables_after


class Relay:
    """Stands between clients and a broker on loopback. It can slow what they receive, and hang up on them."""

    def __init__(self, broker, bytes_per_second=None):
        self._to, self._rate, self._writers = broker, bytes_per_second, []

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        self.broker = Broker(port=self._server.sockets[0].getsockname()[1])
        return self

    async def __aexit__(self, *error):
        self._server.close()
        self.hang_up()

    def hang_up(self):
        while self._writers:
            self._writers.pop().close()

    async def _serve(self, reader, writer):
        far_reader, far_writer = await asyncio.open_connection(self._to.host, self._to.port)
        self._writers += [writer, far_writer]
        await asyncio.gather(self._pass(reader, far_writer, None), self._pass(far_reader, writer, self._rate))

    async def _pass(self, reader, writer, rate):
        with contextlib.suppress(ConnectionError), contextlib.closing(writer):
            while data := await reader.read(500 if rate else 65536):
                writer.write(data)
                await asyncio.sleep(len(data) / rate if rate else 0)


def slowed(monkeypatch, owner, method, seconds, when=lambda *arguments: True):
    """Makes a method hold up its thread, as a long computation does."""
    original = getattr(owner, method)

    def slow(*arguments):
        if when(*arguments):
            time.sleep(seconds)
        return original(*arguments)

    monkeypatch.setattr(owner, method, slow)


async def test_a_stall_of_this_process_is_not_the_other_sides_silence():
    done = asyncio.get_running_loop().create_future()
    asyncio.get_running_loop().call_soon(
        lambda: (time.sleep(0.5), done.get_loop().call_later(0.01, done.set_result, 0))
    )
    assert await wait_while_heard(done, lambda: 0, 0.4)
    assert not await wait_while_heard(asyncio.Event().wait(), lambda: 0, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("pulse_seconds", [0.2, 600])
async def test_a_client_waits_for_a_plant_that_is_at_work_and_only_then(small_lab, monkeypatch, pulse_seconds):
    monkeypatch.setattr(pulse, "PULSE_SECONDS", pulse_seconds)
    monkeypatch.setattr(harness, "SILENCE_SECONDS", 3)

    async def cut_from_elsewhere():
        async with Lab.attach(lab.broker, lab.name) as other:
            return await other.cut("A:B")

    async with small_lab() as lab:
        slowed(monkeypatch, Conductor, "finish", 6)
        with pytest.raises(Unreachable, match="did not answer") if pulse_seconds > 6 else contextlib.nullcontext():
            assert (await asyncio.to_thread(asyncio.run, cut_from_elsewhere())).restored == 1


@pytest.mark.slow
@pytest.mark.parametrize(("pulse_seconds", "written_off"), [(0.2, False), (600, True)])
async def test_the_plant_waits_for_a_controller_that_is_at_work(small_lab, monkeypatch, pulse_seconds, written_off):
    monkeypatch.setattr(pulse, "PULSE_SECONDS", pulse_seconds)
    monkeypatch.setattr(plant_shell, "CONTROLLER_PATIENCE_SECONDS", 2)
    async with small_lab("restoration") as lab:
        lab.backend.roles.plant._patience, slow = 2, [True]
        slowed(
            monkeypatch, Controller, "handle", 5, lambda core, now, event: type(event) is Timer and slow and slow.pop()
        )
        outcome = await lab.cut("A:B")
        assert (outcome.controller_unreachable, outcome.lost) == (written_off, int(written_off))


@pytest.mark.slow
async def test_an_observer_on_a_slow_link_gets_the_whole_lab(small_lab, monkeypatch):
    monkeypatch.setattr(harness, "OUTAGE_SECONDS", 1)
    monkeypatch.setattr(retained, "SILENCE_SECONDS", 0.5)
    events = []
    async with small_lab() as lab, Relay(lab.broker, bytes_per_second=2_500) as relay:
        started = time.monotonic()
        async with Lab.attach(relay.broker, lab.name, on_event=events.append) as far:
            assert time.monotonic() - started > 2 * harness.OUTAGE_SECONDS
            assert {topics.PLAN, topics.table("D")} <= {event.topic for event in events}
            assert await far.tables() == await lab.tables()


async def test_an_outcome_that_came_while_its_client_was_away_is_asked_for(small_lab, monkeypatch):
    async with small_lab() as lab, Relay(lab.broker) as relay, Lab.attach(relay.broker, lab.name) as far:
        slowed(monkeypatch, Conductor, "finish", 0, lambda core: relay.hang_up())
        assert (await far.cut("A:B")).restored == 1


@pytest.mark.slow
@pytest.mark.parametrize("place", ["embedded", "mosquitto"])
async def test_a_script_that_pauses_past_the_keep_alive_carries_on(tmp_path, small_plan, monkeypatch, caplog, place):
    monkeypatch.setattr(client, "KEEPALIVE_SECONDS", 2)
    with Mosquitto(tmp_path, "allow_anonymous true\nconnection_messages true") as mosquitto:
        async with Lab(small_plan(), broker=mosquitto.url if place == "mosquitto" else None) as lab:
            await lab.cut("A:B")
            if place == "embedded":
                time.sleep(5)
            deadline = time.monotonic() + 60
            while place == "mosquitto" and mosquitto.log.read_text().count("exceeded timeout") < 7:
                assert time.monotonic() < deadline
                time.sleep(0.2)  # which, like a debugger, lets no task run
            outcome = await lab.cut("A:C")
            assert (outcome.action, outcome.lost, outcome.unreachable) == ("cut", 0, ())
            assert await lab.tables() == await tables_after(small_plan(), "A:B", "A:C")
    assert ("trying again" in caplog.text) == (place == "mosquitto")


async def test_a_step_that_never_settles_is_an_error_and_the_lab_goes_on(small_lab, monkeypatch):
    handle, broken = Agent.handle, threading.Event()

    def echo(agent, now, event):
        """Two neighbours pass a set-up to and fro for ever."""
        if broken.is_set() and type(event) is Setup:
            return [replace(event, sender=event.to, to=event.sender, at=now)]
        return handle(agent, now, event)

    monkeypatch.setattr(Agent, "handle", echo)
    monkeypatch.setattr(conductor, "FEW_EVENTS", 300)
    monkeypatch.setattr(Conductor, "_most_events", lambda core: 300)
    async with small_lab() as lab:
        broken.set()
        with pytest.raises(BadInput, match="did not settle"):
            await lab.cut("A:B")
        broken.clear()
        assert (await lab.repair()).lost == 0
        assert (await lab.cut("C:D")).restored == 1


@pytest.mark.slow
def test_sigterm_ends_a_command_whose_controller_is_still_computing(tmp_path):
    stuck = (
        "import time; from backhoe.cli import main; from backhoe_controller.service.core import Controller;"
        "Controller.handle = lambda *_: (print('computing', flush=True), time.sleep(600)); main()"
    )
    with subprocess.Popen([BACKHOE[0], "-c", stuck, "run", "njlata"], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert "computing\n" in iter(process.stdout.readline, "")
            process.send_signal(signal.SIGTERM)
            assert process.wait(60) != 0
        finally:
            process.kill()
