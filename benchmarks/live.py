"""Labs on real brokers. Run by itself with a number, it starts that many agents and prints what they cost."""

import asyncio
import contextlib
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import aiomqtt
import networkx as nx
import psutil

from backhoe import Lab
from backhoe.lab.design import Design
from backhoe.lab.live.embedded import allow_many_connections
from backhoe.lab.live.finding import BROKER_VARIABLE
from backhoe_controller.plan.document import plan_to_document
from backhoe_wdm.mqtt.broker import Broker
from benchmarks import TURNS, Row, medians
from benchmarks.release import figures, release_python
from tests.mosquitto import Mosquitto
from tests.sites import BACKHOE

CUTS = 15
RELAYS = 6
PROCESSES = 4
LARGE_LAB = ("gabriel/500/0", "random:2000", "R432:R478")


@contextlib.contextmanager
def _mosquitto() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder)) as broker:
        yield broker.url


def _client(broker: Broker) -> aiomqtt.Client:
    quick = (socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return aiomqtt.Client(
        broker.host, broker.port, username=broker.username, password=broker.password, socket_options=[quick]
    )


def whole_command() -> Iterator[Row]:
    run = ["-m", "backhoe", "run", "sndlib/germany50", "--cut", "Frankfurt:Koblenz", "--cut", "Giessen:Siegen"]

    def seconds(arguments: list[str]) -> float:
        started = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - started

    turns = [(seconds(run), seconds(["-c", "import networkx, pydantic, aiomqtt"])) for _ in range(TURNS)]
    yield Row("`backhoe run sndlib/germany50` with two cuts", *medians(turns), "s", 6)


async def _relay(broker: Broker, payloads: list[bytes]) -> float:
    """Milliseconds for a ring of plain clients to pass these payloads on, one after another."""
    async with contextlib.AsyncExitStack() as stack:
        clients = [await stack.enter_async_context(_client(broker)) for _ in range(RELAYS)]
        for number, client in enumerate(clients):
            await client.subscribe(f"relay/{number}", qos=1)
        started = time.perf_counter()
        for hop, payload in enumerate(payloads, 1):
            await clients[(hop - 1) % RELAYS].publish(f"relay/{hop % RELAYS}", payload, qos=1)
            await anext(clients[hop % RELAYS].messages)
        return (time.perf_counter() - started) * 1000


async def _overhear(lab: Lab, target: str) -> tuple[list[bytes], int]:
    """Every MQTT message of one cut, and the nodes that it switches."""
    async with _client(lab.broker) as client:
        await client.subscribe(f"backhoe/{lab.name}/#", qos=1)
        outcome, payloads = await lab.cut(target), []
        async for message in client.messages:
            if not message.retain:
                payloads.append(message.payload)
                if message.topic.value.endswith("plant/outcome"):
                    break
    await lab.repair()
    return payloads, outcome.reconfigured_nodes


async def _cuts(
    network: str, scheme: str, broker: str | None, cuts: int = CUTS
) -> tuple[list[float], list[float], tuple[int, int]]:
    ours, plain, counts = [], [], []
    async with Lab(network, scheme, optics="ideal", broker=broker) as lab:
        links = list((await lab.plan()).network.link)
        for target in (f"link:{link}" for link in links[:: len(links) // cuts][:cuts]):
            payloads, switched = await _overhear(lab, target)
            counts.append((len(payloads), 12 * switched + 20))
            ours.append((await lab.cut(target)).wall_ms)
            await lab.repair()
            plain.append(await _relay(lab.broker, payloads))
    return ours, plain, max(counts, key=lambda count: count[0] / count[1])


def one_cut() -> Iterator[Row]:
    with _mosquitto() as url:
        for label, broker in (("the embedded broker", None), ("Mosquitto", url)):
            ours, plain, count = asyncio.run(_cuts("sndlib/germany50", "method3", broker))
            yield Row(f"`wall_ms` of a live cut, germany50, on {label}", median(ours), median(plain), "ms", 1.5)
        ours, plain, _ = asyncio.run(_cuts("sndlib/germany50", "shared-path", url, 5))
        yield Row("The same under `shared-path`", median(ours), median(plain), "ms", 1.5)
        yield Row("MQTT messages for a cut, `method3`, germany50", *count, "", 1)
        for network, scheme in (("gabriel/500/0", "method3"), ("sndlib/germany50", "ldccl")):
            yield Row(f"The same, `{scheme}`, {network}", *asyncio.run(_cuts(network, scheme, url))[2], "", 1)


def _torus(agents: int) -> nx.Graph:
    return nx.convert_node_labels_to_integers(nx.grid_2d_graph(10, agents // 10, periodic=True))


async def _start(agents: int, url: str) -> tuple[float, float]:
    """Seconds to plan and start a torus of this many agents, and the MB that they add to the process."""
    async with Lab("njlata", broker=url, name="warm-up"):  # so that imports count against neither size
        pass
    before, started = psutil.Process().memory_info().rss, time.perf_counter()
    async with Lab(Design(_torus(agents)).plan(), broker=url, name=f"torus-{agents}") as lab:
        costs = time.perf_counter() - started, (psutil.Process().memory_info().rss - before) / 2**20
        assert (await lab.cut("0:1")).restored == 1
    return costs


def many_agents() -> Iterator[Row]:
    def start(agents: int) -> list[float]:
        with _mosquitto() as url:
            command = [sys.executable, "-m", __name__, str(agents)]
            return json.loads(subprocess.check_output(command, env=os.environ | {BROKER_VARIABLE: url}))

    few, many = map(medians, zip(*((start(100), start(1000)) for _ in range(TURNS)), strict=True))
    yield Row("Starting 1,000 agents on Mosquitto", many[0], few[0], "s", 12)
    yield Row("Their memory", many[1], few[1], "MB", 12)
    yield Row("Memory for one of them", many[1] / 1000, 1, "MB", 1)


async def _start_in_processes(agents: int, folder: Path, broker: Mosquitto) -> tuple[float, float]:
    """Wall and CPU seconds from launching the role commands on a saved plan, until every node is programmed."""
    plan = Design(_torus(agents)).plan()
    (folder / "plan.json").write_text(json.dumps(plan_to_document(plan)))
    nodes = list(plan.network.node)
    roles = [["controller", "plan.json"], ["plant"], *(["node", *nodes[n::PROCESSES]] for n in range(PROCESSES))]
    async with contextlib.AsyncExitStack() as stack:
        started, running = time.perf_counter(), []
        for role in roles:
            command = [*BACKHOE, *role, "--ready-file", f"{role[0]}-{len(running)}"]
            place = {"cwd": folder, "env": os.environ | {BROKER_VARIABLE: broker.url}}
            running.append(stack.enter_context(subprocess.Popen(command, **place, stdout=subprocess.DEVNULL)))
            stack.callback(running[-1].kill)
        while not (folder / "plant-1").exists():
            assert all(process.poll() is None for process in running)
            await asyncio.sleep(0.05)
        cpu = sum(sum(psutil.Process(process.pid).cpu_times()[:2]) for process in (broker, *running))
        costs = time.perf_counter() - started, cpu
        async with Lab.attach(broker.url) as lab:
            outcome = await lab.cut("0:1")
        assert (outcome.restored, outcome.unreachable) == (1, ())
    return costs


def agents_in_processes(few: int = 1_000, many: int = 10_000) -> Iterator[Row]:
    """It runs once, and needs a limit of more than 10,000 open files."""

    def start(agents: int) -> tuple[float, float]:
        with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder)) as broker:
            return asyncio.run(_start_in_processes(agents, Path(folder), broker))

    allow_many_connections()
    small, large = start(few), start(many)
    yield Row(f"Starting {many:,} agents in {PROCESSES} processes, against {few:,}", large[0], small[0], "s", 12)
    yield Row("The same in CPU time, with the broker's", large[1], small[1], "s", 12)


# These three run under the release too.
_WALL = """
import asyncio, statistics, sys
from backhoe import Lab

IDEAL = dict.fromkeys(Lab.__init__.__kwdefaults__.keys() & {"optics"}, "ideal")  # the release has no other

async def main():
    async with Lab("sndlib/germany50", sys.argv[1], demands="network", broker=sys.argv[2], **IDEAL) as lab:
        times = []
        for link in list((await lab.plan()).network.link)[::18]:
            times.append((await lab.cut(f"link:{link}")).wall_ms)
            await lab.repair()
        print(statistics.median(times))

asyncio.run(main())
"""

_CUT = """
import asyncio, time
import paho.mqtt.client as paho
from backhoe import Lab

IDEAL = dict.fromkeys(Lab.__init__.__kwdefaults__.keys() & {"optics"}, "ideal")  # the release has no other
sizes, publish = [], paho.Client.publish

def counting(client, topic, payload=b"", *more, **keywords):
    sizes.append(len(payload or b""))
    return publish(client, topic, payload, *more, **keywords)

paho.Client.publish = counting

async def main():
    async with Lab("sndlib/germany50", "restoration", demands="network", **IDEAL) as lab:
        sizes.clear()
        started = time.process_time()
        outcome = await lab.cut("Frankfurt:Koblenz")
        print(sum(sizes) / 1000, len(sizes), (time.process_time() - started) * 1000, outcome.wall_ms)

asyncio.run(main())
"""

# The release takes a slow start for a dead lab, and sends no ping during one. So its time-outs are lifted.
_PEAK = """
import asyncio, contextlib, importlib, resource, sys
import aiomqtt
from backhoe import Lab

IDEAL = dict.fromkeys(Lab.__init__.__kwdefaults__.keys() & {"optics"}, "ideal")  # the release has no other
with contextlib.suppress(ImportError):
    importlib.import_module("backhoe.live.roles").START_SECONDS = 1e6
    harness = importlib.import_module("backhoe.live.harness")
    harness.MOST_ASKS = harness.OUTAGE_SECONDS = 1e6
    sys.modules[harness.Service.__module__.replace("service", "bus")].BUSY_SECONDS = 1e6
    make = aiomqtt.Client.__init__
    aiomqtt.Client.__init__ = lambda *given, **named: make(*given, **named | {"keepalive": 65535, "timeout": 1e6})

async def main():
    async with Lab(sys.argv[1], "ldccl", demands=sys.argv[2], **IDEAL) as lab:
        outcome = await lab.cut(sys.argv[3])
        assert outcome.restored and not outcome.lost

asyncio.run(main())
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
"""


def cut_against_release() -> Iterator[Row]:
    """The median of five cuts, on Mosquitto."""
    with _mosquitto() as url:
        for scheme in ("method3", "p-cycle", "shared-path"):
            (ours,), (theirs,) = (figures(python, _WALL, scheme, url) for python in (sys.executable, release_python()))
            yield Row(f"`wall_ms` of a live `{scheme}` cut, germany50 with its own demands", ours, theirs, "ms")


def reactive_cut() -> Iterator[Row]:
    """What a cut sends and costs where the controller plans again, against the release."""
    release = release_python()
    turns = [(*figures(sys.executable, _CUT), *figures(release, _CUT)) for _ in range(3)]
    found = medians(turns)
    work = "A live `restoration` cut, germany50 with its own demands: payloads"
    rows = ((work, "kB"), ("Its MQTT messages", ""), ("Its CPU time, without the broker's", "ms"), ("`wall_ms`", "ms"))
    for (label, unit), ours, theirs in zip(rows, found[:4], found[4:], strict=True):
        yield Row(label, ours, theirs, unit)


def peak_memory() -> Iterator[Row]:
    """Against the release. It runs once, on Linux."""
    (ours,), (theirs,) = (figures(python, _PEAK, *LARGE_LAB) for python in (sys.executable, release_python()))
    yield Row(f"Peak memory of a live `ldccl` lab, {LARGE_LAB[0]} with `{LARGE_LAB[1]}`", ours, theirs, "MB", 0.25)


if __name__ == "__main__":
    print(json.dumps(asyncio.run(_start(int(sys.argv[1]), os.environ[BROKER_VARIABLE]))))
