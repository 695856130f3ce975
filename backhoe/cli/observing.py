"""Shows a lab's events and outcomes on the terminal, and logs them."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import typer

from backhoe.cli.streams import end_command
from backhoe.cli.terminal import remark, say, warn
from backhoe.lab.observe.event_log import EventLog
from backhoe.lab.observe.events import Event
from backhoe.lab.observe.narration import verdict
from backhoe.lab.observe.story import Narrator
from backhoe.plant.outcome import Outcome
from backhoe_wdm.errors import BadInput
from backhoe_wdm.files import check_output
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.targets import find_target

STYLES = {
    "command": "bold",
    "cue": "bold",
    "outcome": "bold",
    "switch": "green",
    "signalling": "yellow",
    "inband": "cyan",
}


def teller() -> Callable[[Event], None]:
    """Return a function that prints a lab's events in words, each step in the order of its clock."""
    narrator = Narrator()

    def tell(event: Event) -> None:
        for line in narrator.lines(event):
            say(str(line), STYLES.get(line.plane, "dim"))

    return tell


@contextlib.contextmanager
def observing(log: Path | None, show: Callable[[Event], None] | None) -> Iterator[Callable[[Event], None] | None]:
    """Give a lab's `on_event`, which logs each event and shows it. A log that fails ends the command."""
    if log is None:
        yield show
        return
    with EventLog(log) as file:

        def both(event: Event) -> None:
            try:
                file.write(event)
            except BadInput as error:
                end_command(error)
            if show:
                show(event)

        yield both


def print_verdict(outcome: Outcome) -> None:
    """Print an outcome in a few lines."""
    first, *rest = verdict(outcome)
    say(first, "bold red" if outcome.lost else "bold green")
    for line in rest:
        say(line)


def enforce(reasons: Sequence[str]) -> None:
    """If there are objections to a check, give them on standard error and exit with status 1."""
    for reason in reasons:
        remark(f"--check failed: {reason}.")
    if reasons:
        raise typer.Exit(1)


def check_targets(network: Network, targets: Iterable[str]) -> None:
    """Raise `BadInput` for a target that the network lacks, and remark on one that cuts nothing."""
    for target in targets:
        if not find_target(network, target).links(network):
            warn(f"{target} cuts no link.")


def check_outputs(first: Path | None, second: Path | None) -> None:
    """Raise `BadInput` if the command has read one of the files that it is to write, or if the two are one."""
    for path in filter(None, (first, second)):
        check_output(path)
    if first and second and os.path.realpath(first) == os.path.realpath(second):
        raise BadInput(f"cannot write {first}: two options name that file. Name another.")
