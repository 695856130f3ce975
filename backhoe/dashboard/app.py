"""The HTTP routes. They serve the page, and are not an interface for scripts: that is MQTT."""

import asyncio
import contextlib
import json
import mimetypes
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Literal, TypeVar

from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from backhoe.dashboard import map_views, views
from backhoe.dashboard.alternative import choices
from backhoe.dashboard.board import Board, NoLongerKept
from backhoe.dashboard.guard import STATIC, Access, Guard
from backhoe.dashboard.steps import ObservedStep
from backhoe.lab.steps.commands import read_command
from backhoe.lab.steps.script import cuts_in_turn
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.errors import BadInput, Unreachable
from backhoe_wdm.mqtt import wire
from backhoe_wdm.mqtt.wire import Json

T = TypeVar("T")

POLL_SECONDS = 20.0
BODY_BYTES = 2**15
LARGEST_NUMBER = 1e12
_STATUS = {BadInput: 400, wire.MalformedPayload: 400, ClientDisconnect: 400, NoLongerKept: 410, Unreachable: 503}


@dataclass(frozen=True)
class _Click:
    """The plant's commands that the page may give."""

    action: Literal["cut", "repair", "signalling"]
    targets: tuple[str, ...] = ()
    all: bool = False
    on: bool = True
    gap_ms: float | None = None  # between the cuts of its targets; None cuts them at one instant


@dataclass(frozen=True)
class _SchemeChoice:
    scheme: str
    options: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Rival:
    rival: str


class _Api:
    """One method for each route. On the wire, an alternative scheme is called a `rival`."""

    def __init__(self, board: Board) -> None:
        self._board = board

    async def health(self, request: Request) -> Json:
        board = self._board
        return {"status": "ok", "lab": board.connected and board.mirror.plant_online and bool(board.mirror.steps)}

    async def state(self, request: Request) -> Json:
        await self._board.wait(request.query_params.get("after"), POLL_SECONDS)
        return self._board.state()

    async def map(self, request: Request) -> Json:
        return await asyncio.to_thread(map_views.map_view, self._history(request)[-1].after.plan.network)

    async def disc(self, request: Request) -> Json:
        network, query = self._history(request)[-1].after.plan.network, request.query_params
        centre = _number(request, "x"), _number(request, "y")
        if "radius" in query:
            return await asyncio.to_thread(map_views.disc_at, network, centre, _number(request, "radius"))
        rim = _number(request, "rim_x"), _number(request, "rim_y")
        return await asyncio.to_thread(map_views.disc_through, network, centre, rim)

    async def plan(self, request: Request) -> Json:
        return await asyncio.to_thread(views.plan_view, self._history(request)[-1].after.plan)

    async def step(self, request: Request) -> Json:
        return await asyncio.to_thread(views.step_view, self._history(request)[-1])

    async def axis(self, request: Request) -> Json:
        steps = [self._history(request)[-1]]
        if request.query_params.get("rival"):  # it shares the lab's clock
            steps.append(self._board.history(None, int(request.query_params["step"]))[-1])
        return await asyncio.to_thread(views.axis_view, steps)

    async def path(self, request: Request) -> Json:
        return await asyncio.to_thread(views.path_view, self._history(request)[-1], request.query_params.get("id", ""))

    async def table(self, request: Request) -> Json:
        *earlier, step = self._history(request)
        return views.table_view(step, earlier, request.query_params.get("id", ""))

    async def schemes(self, request: Request) -> Json:
        offered = await asyncio.to_thread(choices)
        return {"schemes": [{"name": s, "summary": find_scheme(s).summary, "options": offered[s]} for s in offered]}

    async def command(self, request: Request) -> Json:
        click = await _body(request, _Click)
        document = wire.dump(click, brief=True)
        if click.action == "cut" and click.gap_ms is not None:
            document = {"action": "play", "steps": cuts_in_turn([[target] for target in click.targets], click.gap_ms)}
        return (await self._board.command(read_command(document))).to_json()

    async def add_alternative(self, request: Request) -> Json:
        choice = await _body(request, _SchemeChoice)
        return {"name": self._board.add_alternative(choice.scheme, choice.options)}

    async def remove_alternative(self, request: Request) -> Json:
        self._board.remove_alternative(wire.load(_Rival, dict(request.query_params), exact=True).rival)
        return {}

    def _history(self, request: Request) -> list[ObservedStep]:
        try:
            key = int(request.query_params.get("step", ""))
        except ValueError:
            raise BadInput("step must be a whole number.") from None
        return self._board.history(request.query_params.get("rival"), key)


def make_app(board: Board, access: Access) -> ASGIApp:
    """Return the web application that shows `board` to those whom `access` lets in."""
    mimetypes.add_type("text/javascript", ".js")  # Windows' registry can say otherwise, and then no module loads
    api = _Api(board)
    readers = (api.state, api.map, api.disc, api.plan, api.step, api.axis, api.path, api.table, api.schemes)
    routes = [
        Route("/", lambda request: FileResponse(STATIC / "index.html")),
        _route("/health", api.health),
        *(_route(f"/api/{reader.__name__}", reader) for reader in readers),
        _route("/api/command", api.command, "POST"),
        _route("/api/rivals", api.add_alternative, "POST"),
        _route("/api/rivals", api.remove_alternative, "DELETE"),
        Mount("/static", StaticFiles(directory=STATIC)),
    ]
    return Guard(Starlette(routes=routes), access)


def _route(path: str, answer: Callable[[Request], Awaitable[Json]], method: str = "GET") -> Route:
    async def endpoint(request: Request) -> Response:
        try:
            document, status = await answer(request), 200
        except tuple(_STATUS) as error:
            document = {"error": str(error)}
            status = next(code for kind, code in _STATUS.items() if isinstance(error, kind))
        return Response(json.dumps(document, separators=(",", ":")), status, media_type="application/json")

    return Route(path, endpoint, methods=[method])


def _number(request: Request, name: str) -> float:
    with contextlib.suppress(ValueError):
        if abs(number := float(request.query_params.get(name, ""))) < LARGEST_NUMBER:
            return number
    raise BadInput(f"{name} must be a number of at most {LARGEST_NUMBER:g}.")


async def _body(request: Request, kind: type[T]) -> T:
    # No form can send this type, so even a browser that names no origin cannot be made to post from elsewhere.
    if request.headers.get("content-type", "").partition(";")[0].strip() != "application/json":
        raise BadInput("the body must be application/json.")
    if request.query_params:
        raise BadInput(f'unknown key "{next(iter(request.query_params))}": a command goes in the body.')
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > BODY_BYTES:
            break
    return wire.load(kind, wire.parse(body, BODY_BYTES), exact=True)
