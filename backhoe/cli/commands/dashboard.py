"""`backhoe dashboard`, and the options of the page that `backhoe up` shares with it."""

from pathlib import Path
from typing import Annotated, Any

import typer

from backhoe.cli.options import BrokerOption, JsonOption, LabOption
from backhoe.cli.running import serve
from backhoe.cli.terminal import print_json, say, warn
from backhoe.lab.live.finding import find_broker
from backhoe_wdm.errors import BadInput
from backhoe_wdm.mqtt.topics import DEFAULT_LAB, prefix

LOOPBACK = "127.0.0.1"


def page_option(name: str, metavar: str, help: str, **more: Any) -> Any:
    """Return an option that the help lists under "Dashboard"."""
    return typer.Option(name, metavar=metavar, help=help, rich_help_panel="Dashboard", **more)


TokenFileOption = Annotated[
    Path | None,
    page_option("--token-file", "FILE", "Holds the page's token. Default: $BACKHOE_DASHBOARD_TOKEN, or a new one."),
]
AllowHostOption = Annotated[
    list[str] | None,
    page_option("--allow-host", "NAME", "Another name that browsers may use for it.", envvar="BACKHOE_DASHBOARD_HOSTS"),
]
NoLoginOption = Annotated[
    bool, typer.Option("--no-login", help="Let any client on this machine in, with no password or token.")
]


def command(
    broker: BrokerOption = None,
    name: LabOption = DEFAULT_LAB,
    log: Annotated[Path | None, typer.Option("--log", metavar="FILE", help="Show this saved log, with no lab.")] = None,
    host: Annotated[str, page_option("--host", "H", "Where to listen.")] = LOOPBACK,
    port: Annotated[int, page_option("--port", "P", "0 takes a free one.", min=0, max=65535)] = 8080,
    token_file: TokenFileOption = None,
    allow_host: AllowHostOption = None,
    no_login: NoLoginOption = False,
    as_json: JsonOption = False,
) -> None:
    """Serve a live map of a running lab, or of a saved log, to the browser."""
    from backhoe.dashboard.board import Board
    from backhoe.dashboard.server import open_site, serving

    if log and (broker or name != DEFAULT_LAB):
        raise BadInput("--log shows a saved log, so --broker and --lab do not go with it.")
    prefix(name)
    board = Board.of_log(log, warn) if log else Board.of_lab(lambda: find_broker(broker, name), name)
    with open_site(host, port, token_file, allow_host or (), login=not no_login) as site:

        async def stay() -> None:
            async with serving(site, board):
                if as_json:
                    print_json({"status": "ready", "dashboard": site.url})
                else:
                    shown = str(log) if log else f'lab "{name}" on {board.state()["broker"]}'
                    say(f"the dashboard of {shown} is ready at {site.url}", "bold green")
                await board.stay()

        serve(stay())
