"""Runs the manual's lines for `mosquitto_sub` and `mosquitto_pub`, exactly as they are printed."""

import asyncio
import contextlib
import json
import os
import signal
import sys
from pathlib import Path

import psutil

from tests.support import need

DOCS = Path(__file__).parents[1] / "docs"


def client_lines(page):
    """The page's line that subscribes, and its line that publishes."""
    lines = (DOCS / page).read_text().splitlines()
    return [next(line for line in lines if f" {client} -" in line) for client in ("mosquitto_sub", "mosquitto_pub")]


@contextlib.asynccontextmanager
async def typed(line, folder):
    """Run a line in a shell, with this Backhoe on its path."""
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    place = {"cwd": folder, "env": os.environ | {"PATH": path}, "start_new_session": True}
    process = await asyncio.create_subprocess_shell(line, **place, stdout=asyncio.subprocess.PIPE, limit=2**24)
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGTERM)
        await process.communicate()


async def cut_as_the_manual_says(page, folder, password):
    """Return the outcome that the page's subscriber prints for its publisher's cut."""
    need("mosquitto_pub")
    subscribe, publish = client_lines(page)
    async with asyncio.timeout(120), typed(subscribe, folder) as subscriber:
        assert (await subscriber.stdout.readline()).startswith(b"backhoe/lab/")  # so it has subscribed
        shell = psutil.Process(subscriber.pid)
        assert password not in str([process.cmdline() for process in (shell, *shell.children(recursive=True))])
        async with typed(publish, folder) as publisher:
            assert await publisher.wait() == 0
        async for line in subscriber.stdout:
            topic, _, payload = line.partition(b" ")
            if topic == b"backhoe/lab/plant/outcome":
                return json.loads(payload)
