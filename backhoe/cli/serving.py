"""What the commands that run one role share."""

import asyncio
import contextlib
import signal
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated

import typer

from backhoe.cli.running import serve
from backhoe.cli.terminal import plain
from backhoe.deploy.role_log import log_to_stdout
from backhoe.lab.live.embedded import allow_many_connections
from backhoe_wdm.errors import BadInput
from backhoe_wdm.mqtt.service import Service

LogJsonOption = Annotated[bool, typer.Option("--json", envvar="BACKHOE_LOG_JSON", help="Log as lines of JSON.")]
ReadyFileOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", envvar="BACKHOE_READY_FILE", help="An empty file that exists while all is well."),
]

LOOK_SECONDS = 0.5


def serve_roles(
    make: Callable[[], Sequence[Service]], check_topic: str, as_json: bool, ready_file: Path | None
) -> None:
    """Run the roles that `make` returns, until a signal.

    A broker that is away is waited for, so roles can start in any order. The first role checks the broker below
    `check_topic`, and raises `UnfitBroker` if it lacks something.
    """
    if ready_file and ready_file.exists() and (not ready_file.is_file() or ready_file.stat().st_size):
        raise BadInput(f"--ready-file: {ready_file} would be removed, and it is not an empty file.")
    # A container's first process ignores a signal that it has no handler for, and planning can take a while.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    log_to_stdout(as_json, plain)
    allow_many_connections()
    with contextlib.suppress(KeyboardInterrupt):
        roles = make()
        roles[0].check_topic = check_topic
        serve(_attend(roles, ready_file))


async def _attend(roles: Sequence[Service], ready_file: Path | None) -> None:
    roles[0].broker.tls_context()  # a bad certificate file is the user's to mend, and not worth waiting on
    tasks = [asyncio.create_task(role.serve()) for role in roles]
    ended = asyncio.gather(*tasks)  # only an error ends a role
    try:
        while not (await asyncio.wait([ended], timeout=LOOK_SECONDS))[0]:
            _show(ready_file, all(role.healthy for role in roles))
        await ended
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(ended, *tasks, return_exceptions=True)
        _show(ready_file, False)


def _show(ready_file: Path | None, ready: bool) -> None:
    """A health check then costs one `test -e`, rather than a Python process in every container every few seconds."""
    try:
        if ready_file and ready != ready_file.exists():
            ready_file.touch() if ready else ready_file.unlink()
    except OSError as error:
        raise BadInput(f"--ready-file: cannot write {ready_file}: {error.strerror}.") from None
