"""Takes a port, and serves a board on it."""

import asyncio
import contextlib
import ipaddress
import os
import secrets
import socket
from collections.abc import AsyncIterator, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import quote

import uvicorn

from backhoe.dashboard.app import make_app
from backhoe.dashboard.board import Board
from backhoe.dashboard.guard import Access
from backhoe_wdm.errors import BadInput
from backhoe_wdm.files import note_input

TOKEN_VARIABLE = "BACKHOE_DASHBOARD_TOKEN"
SHORTEST_TOKEN = 8


@dataclass(frozen=True)
class Site:
    """A port that is taken but not yet served, so that a bad one is reported before a lab is planned."""

    listener: socket.socket
    access: Access
    url: str = field(repr=False)  # has a token that was made here. One that the user gave stays out of terminals


@contextlib.contextmanager
def open_site(
    host: str, port: int, token_file: Path | None = None, names: Sequence[str] = (), *, login: bool = True
) -> Iterator[Site]:
    """Take a port, and settle who may use it. `names` are further host names to answer to.

    Unless the user gives a token, one is made. Without `login`, none is made for a page that only this machine reaches.

    Raises `BadInput` if the port cannot be had, or the token is unreadable or too short.
    """
    token = _given_token(token_file)
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, _, _, _, where = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        listener = socket.create_server(where[:2], family=family)
    except (OSError, UnicodeError) as error:
        code = getattr(error, "errno", None)
        cause = os.strerror(code) if code and code > 0 else "no such host"
        raise BadInput(f"the dashboard cannot listen on {host}, port {port}: {cause}.") from None
    with listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        bound, port = listener.getsockname()[:2]
        address = ipaddress.ip_address(bound)
        own = [host] if address.is_loopback else [host, socket.gethostname()]
        shown = "localhost" if address.is_unspecified else f"[{bound}]" if address.version == 6 else bound
        url = f"http://{shown}:{port}/"
        # Another name means a proxy in front, and so visitors from other machines.
        if token is None and (login or names or not address.is_loopback):
            token = secrets.token_urlsafe(24)
            url += f"?token={quote(token)}"
        allowed = frozenset(name.lower().rstrip(".") for name in (*own, *names))
        yield Site(listener, Access(address.is_loopback, allowed, token), url)


def _given_token(file: Path | None) -> str | None:
    if file is None:
        token, source = os.environ.get(TOKEN_VARIABLE, "").strip(), TOKEN_VARIABLE
        if not token:
            return None
    else:
        source = f"--token-file {file}"
        note_input(file)
        try:
            token = file.read_text(encoding="utf-8-sig", errors="replace").strip()
        except OSError as error:
            raise BadInput(f"{source}: {error.strerror}.") from None
    if len(token) < SHORTEST_TOKEN or not (token.isascii() and token.isprintable()):
        raise BadInput(f"{source}: a token is one line of at least {SHORTEST_TOKEN} ASCII characters.")
    return token


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config) -> None:
        super().__init__(config)
        self.listening = asyncio.Event()

    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # signals are the command's, which has a lab to shut down as well

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self.listening.set()


@contextlib.asynccontextmanager
async def serving(site: Site, board: Board) -> AsyncIterator[None]:
    """Serve the board for the length of the block. The page is being served by the time the block begins."""
    config = uvicorn.Config(
        make_app(board, site.access),
        lifespan="off",
        ws="none",
        log_config=None,
        log_level="error",
        access_log=False,  # it would hold the token
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=2,
    )
    server = _Server(config)
    web, listening = asyncio.create_task(server.serve([site.listener])), asyncio.create_task(server.listening.wait())
    try:
        async with board:  # which ends first, and so lets go of the requests that wait on it
            await asyncio.wait([web, listening], return_when=asyncio.FIRST_COMPLETED)
            if web.done():
                web.result()
            yield
    finally:
        server.should_exit = True
        listening.cancel()
        await asyncio.gather(web, listening, return_exceptions=True)
