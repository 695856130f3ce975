"""The errors that users see. Each carries one line that names the cause."""

import difflib
from collections.abc import Iterable


class BackhoeError(Exception):
    """Base of the errors below."""


class BadInput(BackhoeError, ValueError):
    """A file, name or option is wrong. Commands exit with status 2."""


class Unreachable(BackhoeError, ConnectionError):
    """A broker or a role does not answer. Commands exit with status 3."""


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to `name`, with a leading space; empty if none is known."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.casefold()[:200], by_folded, n=1, cutoff=0)
    return f' Did you mean "{by_folded[nearest[0]]}"?' if nearest else ""


def unknown(kind: str, name: str, known: Iterable[str]) -> BadInput:
    return BadInput(f'unknown {kind} "{name}".{did_you_mean(name, known)}')
