"""A lab of real processes or of real containers, whose parts a test can kill and start again."""

import asyncio
import contextlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from backhoe import Lab
from backhoe.lab.live.logins import LOGINS_FILE, Logins, lab_folder
from backhoe_wdm.mqtt import topics
from backhoe_wdm.mqtt.bus import Delivery
from backhoe_wdm.mqtt.service import Service
from tests.mosquitto import free_port
from tests.support import need

BACKHOE = [sys.executable, "-m", "backhoe"]
PATIENCE_SECONDS = 180


@contextlib.contextmanager
def serving(*arguments, **variables):
    """Run a command that stays. Gives its `ready` line, and its process."""
    command = [*BACKHOE, *map(str, arguments), "--json"]
    with subprocess.Popen(command, env=os.environ | variables, stdout=subprocess.PIPE) as process:
        try:
            yield json.loads(process.stdout.readline()), process
        finally:
            process.terminate()


async def tables_after(plan, *cuts):
    """What the tables should be, had nothing else gone wrong."""
    async with Lab(plan, virtual=True) as lab:
        for cut in cuts:
            await lab.cut(cut)
        return await lab.tables()


class Witness(Service):
    """Follows the retained topics, through restarts of the broker."""

    def __init__(self, broker, lab="lab"):
        super().__init__(broker, lab, [topics.STATE, "+/status", topics.status(topics.ANY)], None)
        self.latest, self._news = {}, asyncio.Event()

    async def received(self, delivery: Delivery):
        self.latest[delivery.topic] = json.loads(delivery.payload or "{}")
        self._news.set()

    @property
    def state(self):
        return self.latest.get(topics.STATE, {})

    def is_online(self, topic):
        return bool(self.latest.get(topic, {}).get("online"))

    async def until(self, holds):
        async with asyncio.timeout(PATIENCE_SECONDS):
            while not holds():
                self._news.clear()
                await self._news.wait()

    async def whole(self, after=0):
        """Until a step later than `after` has settled with every role in it."""

        def holds():
            state, outcome = self.state, self.state.get("outcome")
            if not (outcome and outcome["step"] == state["step"] > after and self.is_online(topics.PLANT_STATUS)):
                return False
            absent = (state["offline"], state["controller_offline"], outcome["unreachable"])
            return state["settled"] and not any(absent) and not outcome["controller_unreachable"]

        await self.until(holds)

    async def __aenter__(self):
        self._task = asyncio.create_task(self.serve())
        return self

    async def __aexit__(self, *error):
        self._task.cancel()
        await asyncio.gather(self._task, return_exceptions=True)


class Site:
    """Its parts are `broker`, `plant`, `controller` and `node-paris`, and the other agents of cost239."""

    folder: Path
    london: str  # the part that runs this agent

    @property
    def logins(self):
        return Logins.read(self.folder / lab_folder("lab") / LOGINS_FILE)

    def login(self, user):
        logins = self.logins
        return type(logins.broker)(logins.broker.host, logins.broker.port, user, logins.passwords[user])

    def attach(self, **more):
        return Lab.attach(self.login("harness"), **more)

    def run(self, *arguments):
        """A command, as typed in the project's folder."""
        return subprocess.run([*BACKHOE, *arguments], cwd=self.folder, capture_output=True, text=True)


class Processes(Site):
    london = "nodes-1"

    def __init__(self, folder):
        need("mosquitto")
        self.folder, self._running = folder, {}
        others = "London Brussels Amsterdam Luxembourg Zurich Milan Copenhagen Berlin Prague Vienna".split()  # noqa: SIM905
        self.commands = {
            "broker": ["broker", "cost239", "--port", str(free_port())],
            "node-paris": ["node", "Paris"],
            "nodes-1": ["node", *others, "--share", "1/2"],
            "nodes-2": ["node", *others, "--share", "2/2", "--json"],
            "plant": ["plant"],
            "controller": ["controller", "cost239"],
        }

    def start(self, part):
        with open(self.folder / f"{part}.log", "a") as log:
            command = [*BACKHOE, *self.commands[part]]
            self._running[part] = subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log)

    def send(self, part, number):
        self._running[part].send_signal(number)

    def kill(self, part, number=signal.SIGKILL):
        self.send(part, number)
        return self._running.pop(part).wait(30)

    def restore(self):
        stopped = [part for part in self.commands if part not in self._running]
        for part in stopped:
            self.start(part)

    def logs(self):
        return "".join(path.read_text() for path in self.folder.glob("*.log"))

    def __enter__(self):
        # The broker's first start makes the passwords. Then it goes, so that every role starts before it.
        command = [*BACKHOE, *self.commands["broker"]]
        with subprocess.Popen(command, cwd=self.folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as first:
            first.stdout.readline()
            first.kill()
        for part in reversed(self.commands):
            self.start(part)
        return self

    def __exit__(self, *error):
        for part in list(self._running):
            self.kill(part)


class Containers(Site):
    """The stack that `.ci/stack` has started."""

    london = "node-london"

    def __init__(self):
        if "BACKHOE_TEST_STACK" not in os.environ:
            pytest.skip("there is no stack to test; .ci/stack starts one")
        self.folder, self._docker = Path(os.environ["BACKHOE_TEST_STACK"]), need("docker")
        self.project, self._killed = os.environ["COMPOSE_PROJECT_NAME"], set()

    def docker(self, *arguments):
        return subprocess.run([self._docker, *arguments], check=True, capture_output=True, text=True).stdout.strip()

    def compose(self, *arguments, folder=None, **variables):
        command = [*os.environ["BACKHOE_TEST_COMPOSE"].split(), *arguments]
        done = subprocess.run(
            command, cwd=folder or self.folder, env=os.environ | variables, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    def container(self, part):
        labels = (f"project={self.project}", f"service={part}")
        return self.docker("ps", "-aq", *(f"--filter=label=com.docker.compose.{label}" for label in labels))

    def start(self, part):
        self.docker("start", self.container(part))
        self._killed.discard(part)

    def send(self, part, number):
        self.docker("kill", f"--signal={number.name}", self.container(part))

    def kill(self, part, number=signal.SIGKILL):
        self.send(part, number)
        self._killed.add(part)
        return int(self.docker("wait", self.container(part)))

    def restore(self):
        for part in list(self._killed):
            self.start(part)

    def logs(self):
        return self.compose("logs", "--no-color")

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.restore()
