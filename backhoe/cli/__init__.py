"""The `backhoe` command. Its subcommands are in `commands/`, and what they share is beside that."""

import importlib
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import typer

from backhoe.cli.stray_urls import refuse_stray_url, without_logins
from backhoe.cli.streams import PipeClosed, guarded_streams
from backhoe.cli.terminal import complain, plain
from backhoe_wdm.errors import BackhoeError, Unreachable, unknown
from backhoe_wdm.files import inputs_protected

COMMANDS = {
    "Study": ("run", "plan", "sweep", "compare", "traffic", "express", "reproduce"),
    "Networks": ("show", "list", "convert", "examples"),
    "A running lab": ("up", "cut", "repair", "status", "watch", "scenario", "dashboard", "login"),
    "Deployment": ("controller", "node", "plant", "broker", "compose"),
}


def run(arguments: Sequence[str]) -> int:
    """Run one command line, and return its exit status. Every failure that is no bug becomes one line."""
    try:
        refuse_stray_url(arguments)
        with guarded_streams(), inputs_protected():
            group = typer.main.get_command(_app(arguments))
            _mend_help(group)
            status = group([*arguments] or ["--help"], prog_name="backhoe", standalone_mode=False)
    except BackhoeError as error:
        return _fail(str(error), 3 if isinstance(error, Unreachable) else 2)
    except typer.TyperException as error:
        return _fail(without_logins(getattr(error, "format_message", error.__str__)(), arguments))
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except PipeClosed:
        return 141  # as if ended by SIGPIPE
    except OSError as error:  # such as no room for a temporary file
        return _fail(f"{f'{error.filename}: ' if error.filename else ''}{error.strerror or error}.")
    except MemoryError:
        return _fail("there is not enough memory for this.")
    return status if isinstance(status, int) else 0


def _fail(message: str, status: int = 2) -> int:
    with guarded_streams():
        complain(message)
    return status


def _mend_help(group: Any) -> None:
    """Typer's help puts `<bool>` after a flag, as if it took a value. It also takes `:A:` for the name of an emoji."""
    for command in (group, *group.commands.values()):
        for option in command.get_params(typer.Context(command, **group.context_settings)):
            if getattr(option, "is_flag", False):
                option.metavar = ""
            if getattr(option, "help", None):
                option.help = option.help.replace(":", ":[none][/]")  # no name spans a tag


def _app(arguments: Sequence[str]) -> typer.Typer:
    app = typer.Typer(context_settings={"help_option_names": ["-h", "--help"]})

    def show_version(asked: bool) -> None:
        if asked:
            print("backhoe", importlib.import_module("backhoe").__version__)
            raise typer.Exit

    @app.callback()
    def backhoe(
        version: bool = typer.Option(
            False, "--version", callback=show_version, is_eager=True, help="Show the version."
        ),
    ) -> None:
        """Cut fibres in an optical mesh network, and see what its recovery really does."""

    panels = {name: panel for panel, names in COMMANDS.items() for name in names}
    if arguments and not arguments[0].startswith("-"):
        if arguments[0] not in panels:
            raise unknown("command", arguments[0], panels)
        panels = {arguments[0]: panels[arguments[0]]}  # import only what runs
    for name, panel in panels.items():
        app.command(name, rich_help_panel=panel)(importlib.import_module(f"{__name__}.commands.{name}").command)
    return app


def main() -> None:
    """The entry point of the `backhoe` command."""
    warnings.formatwarning = lambda message, *_, **__: f"note: {plain(message)}\n"
    sys.exit(run(sys.argv[1:]))
