"""Who gets in, and what bad input comes to. Every request goes to the test's own server, over loopback."""

import asyncio
import contextlib
import http.client
import json
import socket
from urllib.parse import urlsplit

import pytest

from backhoe import Lab
from backhoe.cli import run
from backhoe.dashboard.app import make_app
from backhoe.dashboard.board import Board
from backhoe.dashboard.guard import Access
from backhoe.dashboard.mirror import Mirror
from backhoe.dashboard.server import TOKEN_VARIABLE, open_site, serving

JSON = {"Content-Type": "application/json"}
CUT = json.dumps({"action": "cut", "targets": ["London:Paris"]})


@pytest.fixture(autouse=True)
def no_token(monkeypatch):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)


@contextlib.asynccontextmanager
async def served(board, **settings):
    with open_site("127.0.0.1", 0, **settings) as site:

        def request(path, headers, body):
            with contextlib.closing(http.client.HTTPConnection("127.0.0.1", urlsplit(site.url).port)) as connection:
                connection.request("GET" if body is None else "POST", path, body, headers or {})
                response = connection.getresponse()
                response.text = response.read().decode()
                return response

        async def ask(path, headers=None, body=None):
            return await asyncio.to_thread(request, path, headers, body)

        async with serving(site, board):
            yield ask


async def test_only_its_own_page_can_cut():
    async with Lab("cost239") as lab:
        board = Board.of_lab(lambda: lab.broker, lab.name)
        async with served(board, login=False) as ask:
            await board.has_lab()
            for headers in (
                {"Host": "elsewhere.example"},
                {"Host": "elsewhere.example", "Origin": "http://elsewhere.example"},
                {"Origin": "http://elsewhere.example"},
                {"Origin": "null"},
                {"Host": "localhost:8080", "Origin": "http://localhost:8081"},
                {"Sec-Fetch-Site": "cross-site"},
            ):
                assert (await ask("/api/command", JSON | headers, CUT)).status == 403, headers
                assert (await ask("/api/state", headers)).status == 403, headers
            for headers, body in (
                ({"Content-Type": "text/plain"}, CUT),
                (JSON, "{"),
                (JSON, '{"action": "stop", "targets": ["controller"]}'),
                (JSON, '{"action": "cut", "targets": ["London:Pariss"]}'),
                (JSON, '{"action": "cut", "targets": ["London:Paris"], "aftr_ms": 5}'),
                (JSON, '{"action": "cut", "targets": ["London:Paris"], "all": true}'),
                (JSON, CUT + " " * 40_000),
            ):
                assert (await ask("/api/command", headers, body)).status == 400, body
            assert (await ask("/api/command?aftr_ms=5", JSON, CUT)).status == 400
            for choice in ({"scheme": "none", "option": {}}, {"scheme": "none", "options": {"sed": "1"}}):
                assert (await ask("/api/rivals", JSON, json.dumps(choice))).status == 400
            assert (await lab.state()).cuts == () and not board.alternatives

            published = {"Host": "localhost:9000", "Origin": "http://localhost:9000"}  # as Compose may publish it
            assert (await ask("/api/command", JSON | published, CUT)).status == 200
            assert (await lab.state()).cuts == ("London:Paris",)

            key = board.mirror.steps[-1].key
            reads = [f"/api/{what}?step={key}" for what in ("state", "map", "plan", "step")]
            for path in ("/", "/health", *reads, f"/api/table?step={key}&id=Paris", f"/api/path?step={key}&id=c1"):
                response = await ask(path)
                assert response.status == 200 and "default-src 'self'" in response.headers["Content-Security-Policy"]
                assert lab.broker.password not in response.text and lab.broker.username not in response.text
            disc = f"/api/disc?step={key}&x=0&y=0.55"
            assert "London-Paris" in json.loads((await ask(f"{disc}&radius=150")).text)["links"]
            for size in ("", "&radius=0", "&radius=nan", "&radius=1e400", "&rim_x=0&rim_y=0.55"):
                assert (await ask(disc + size)).status == 400, size
            bad = ("/api/step?step=x", "/api/step?step=0", f"/api/table?step={key}&id=x", "/static/../guard.py")
            assert [(await ask(path)).status for path in bad] == [400, 410, 400, 404]


async def test_a_token_guards_all_but_the_health_check(tmp_path):
    (tmp_path / "token").write_text("correct-horse\n")
    async with served(Board("log", Mirror()), token_file=tmp_path / "token") as ask:
        for path in ("/", "/?token=wrong", "/?token=%C3%A9", "/api/state", "/static/js/main.js"):
            assert (await ask(path)).status == 401, path
        assert (await ask("/api/command", JSON | {"Authorization": "Bearer wrong"}, CUT)).status == 401
        assert json.loads((await ask("/health")).text) == {"status": "ok", "lab": False}
        assert (await ask("/api/state", {"Authorization": "Bearer correct-horse"})).status == 200

        cookie = (await ask("/?token=correct-horse")).headers["Set-Cookie"]
        assert "HttpOnly" in cookie and "correct-horse" not in cookie
        assert (await ask("/api/state", {"Cookie": cookie.split(";")[0]})).status == 200


async def test_by_default_every_route_needs_a_token_that_is_new_each_time():
    board = Board("log", Mirror())
    with open_site("127.0.0.1", 0) as one, open_site("127.0.0.1", 0) as other:
        assert one.url.endswith(f"?token={one.access.token}") and one.access.token not in other.url + repr(one)
        routes = [route for route in make_app(board, one.access)._app.routes if route.path.startswith("/api")]
    assert len(routes) > 10
    async with served(board) as ask:
        for route in routes:
            assert (await ask(route.path, JSON, CUT if "POST" in route.methods else None)).status == 401


def test_off_loopback_there_is_always_a_token(monkeypatch):
    with open_site("localhost", 0, login=False) as site:
        assert site.access.loopback and site.access.token is None
    # These sockets are never served.
    for settings in ({"host": "0.0.0.0"}, {"host": "127.0.0.1", "names": ["proxy.example"]}):
        with open_site(port=0, login=False, **settings) as site:
            assert len(site.access.token) >= 32 and site.url.endswith(f"?token={site.access.token}")
    monkeypatch.setenv(TOKEN_VARIABLE, "correct-horse")
    with open_site("0.0.0.0", 0) as site:
        assert site.access.token == "correct-horse" and "horse" not in site.url + repr(site)


@pytest.mark.parametrize(
    ("host", "on_loopback", "elsewhere"),
    [
        ("localhost:1", True, True),
        ("[::1]:8080", True, True),
        ("LAB.example:443", True, True),
        ("192.0.2.7:8080", False, True),
        ("localhost.elsewhere.example", False, False),
        ("elsewhere.example@localhost", False, False),
        ("localhost/x", False, False),
        ("localhost:x", False, False),
        ("", False, False),
    ],
)
def test_which_hosts_it_answers_to(host, on_loopback, elsewhere):
    names = frozenset({"lab.example"})
    assert (Access(True, names).answers_to(host), Access(False, names).answers_to(host)) == (on_loopback, elsewhere)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("dashboard --log none.jsonl", "cannot read none.jsonl"),
        ("dashboard --log header.jsonl", "nothing to draw"),
        ("dashboard --log header.jsonl --lab other", "do not go with it"),
        ("dashboard --broker mqtt://127.0.0.1:{port} --port {port}", "cannot listen on 127.0.0.1, port"),
        ("dashboard --broker mqtt://127.0.0.1:{port} --token-file short", "at least 8"),
        ("dashboard --broker mqtt://127.0.0.1:{port} --token-file none", "--token-file none"),
        ("up cost239 --dashboard {port}", "cannot listen"),
        ("up cost239 --token-file short", "go with --dashboard"),
    ],
)
def test_bad_input_is_one_line(arguments, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "header.jsonl").write_text('{"event": "log", "format": 1}\n')
    (tmp_path / "short").write_text("abc")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert run(arguments.format(port=taken.getsockname()[1]).split()) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert cause in line
