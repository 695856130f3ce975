"""The `lab` fixture.

pytest loads this into every project of an environment that has Backhoe, whatever its version of pytest. So it uses
only old parts of pytest, imports the rest of Backhoe on first use, and yields every name that a project has taken.
"""

from __future__ import annotations

from collections.abc import AsyncIterator, Generator
from types import ModuleType
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from backhoe.lab.lab import Lab
    from backhoe.lab.observe.events import Event

MODES = ("embedded", "virtual", "stack")
DEFAULT_NETWORK = "cost239"  # as in docker-compose.yml
TRACE_LINES = 200

_EVENTS = "_backhoe_events"  # an attribute of a test's item
_OPTIONS: dict[str, dict[str, Any]] = {
    "mode": {"choices": MODES, "help": "where the lab fixture runs: embedded (the default), virtual, or stack"},
    "broker": {"metavar": "URL", "help": "the labs' broker. Default: $BACKHOE_BROKER, or an embedded one"},
    "name": {"metavar": "NAME", "help": "the running lab's name"},
}


def pytest_addoption(parser: pytest.Parser) -> None:
    """Add `--backhoe-mode` and its fellows, and the setting `lab_mode`."""
    for name, settings in _OPTIONS.items():
        described = settings | {"help": f"or --lab-{name}: {settings['help']}"}
        parser.getgroup("backhoe").addoption(f"--backhoe-{name}", **described)
    parser.addini("lab_mode", _OPTIONS["mode"]["help"], default="embedded")


@pytest.hookimpl(hookwrapper=True)
def pytest_load_initial_conftests(parser: pytest.Parser, args: list[str]) -> Generator[None, Any, None]:
    """Take `--lab-mode` and its fellows, but only if they are given and the project has no use for them.

    To define an option twice is an error, so they wait until the project's plugins and conftest files have had theirs.
    """
    loaded = yield
    if not loaded.excinfo and any(str(word).startswith("--lab-") for word in args):
        try:
            unclaimed = {word.partition("=")[0] for word in parser.parse_known_and_unknown_args(args)[1]}
        except pytest.UsageError:  # pytest reports it itself, a moment later
            return
        for name, settings in _OPTIONS.items():
            if f"--lab-{name}" in unclaimed:
                parser.getgroup("backhoe").addoption(f"--lab-{name}", dest=f"backhoe_{name}", **settings)


def pytest_configure(config: pytest.Config) -> None:
    """Add the marker, and each fixture whose name no other plugin has. A conftest's own fixture wins anyway."""
    config.addinivalue_line("markers", "lab(network, scheme, **arguments): what the lab fixture passes to backhoe.Lab")
    plugins = config.pluginmanager
    if plugins.has_plugin("asyncio") or plugins.has_plugin("pytest_asyncio.plugin"):
        import pytest_asyncio

        lab: Any = pytest_asyncio.fixture(name="lab")(_lab)
    else:
        lab = pytest.fixture(name="lab")(_no_asyncio)
    others = [plugin for name, plugin in plugins.list_name_plugin() if not str(name).endswith("conftest.py")]
    fixtures = ModuleType("backhoe_fixtures")
    for name, fixture in {"lab": lab, "lab_events": pytest.fixture(name="lab_events")(_lab_events)}.items():
        if not any(name in getattr(plugin, "__dict__", ()) for plugin in others):
            setattr(fixtures, name, fixture)
    plugins.register(fixtures)


def _lab_events(request: pytest.FixtureRequest) -> list[Event]:
    """Every message and switch of the `lab` since the test began."""
    events: list[Event] = vars(request.node).setdefault(_EVENTS, [])
    return events


async def _lab(request: pytest.FixtureRequest) -> AsyncIterator[Lab]:
    """A running `backhoe.Lab` with nothing cut. `@pytest.mark.lab(...)` chooses its network and scheme."""
    from backhoe_wdm.errors import BackhoeError

    mode, events = request.config.getoption("backhoe_mode") or request.config.getini("lab_mode"), _lab_events(request)
    if mode not in MODES:
        pytest.fail(f'lab_mode must be one of {", ".join(MODES)}, not "{mode}".', pytrace=False)
    try:
        lab = await _open(request, mode, lambda event: None if event.retained else events.append(event))
    except BackhoeError as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None
    async with lab:
        events.clear()
        yield lab
        if mode == "stack":
            await lab.reset()


async def _open(request: pytest.FixtureRequest, mode: str, on_event: Any) -> Lab:
    from backhoe.lab.lab import Lab
    from backhoe.lab.live.finding import named_broker
    from backhoe.lab.scenarios.attaching import WrongLab, attach_if_alike

    arguments: dict[str, Any] = {}
    for marker in reversed(list(request.node.iter_markers("lab"))):  # the nearest has the last word
        arguments |= dict(zip(("network", "scheme"), marker.args, strict=False)) | dict(marker.kwargs)
    broker = request.config.getoption("backhoe_broker")
    if mode == "stack":
        try:
            return await attach_if_alike(broker, request.config.getoption("backhoe_name"), arguments, on_event)
        except WrongLab as error:
            pytest.skip(str(error))
    place = {"virtual": True} if mode == "virtual" or arguments.get("virtual") else {"broker": named_broker(broker)}
    return await Lab(**{"network": DEFAULT_NETWORK} | place | arguments, on_event=on_event)


def _no_asyncio() -> None:
    pytest.fail("the lab fixture needs pytest-asyncio: pip install 'backhoe-wdm[pytest]'", pytrace=False)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    """Add the lab's latest messages and switches to the report of a test that failed."""
    made = yield
    events = vars(item).get(_EVENTS)
    if events is None or made.excinfo:
        return
    report = made.get_result()
    if report.when == "call" and report.failed and events:
        from backhoe.cli.terminal import plain
        from backhoe.lab.observe.story import Narrator

        narrator = Narrator()
        lines = [plain(line) for event in events for line in narrator.lines(event)]
        earlier = [f"({len(lines) - TRACE_LINES:,} earlier lines)"] * (len(lines) > TRACE_LINES)
        report.sections.append(("Backhoe's messages and switches", "\n".join(earlier + lines[-TRACE_LINES:])))
    if report.when == "teardown":
        del vars(item)[_EVENTS]  # pytest keeps every item until the end of the run
