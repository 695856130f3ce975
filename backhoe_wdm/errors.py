"""The errors that users see. Each carries one line that names the cause."""

import difflib
import re
from collections.abc import Iterable, Sequence

# A password may hold any character, so it runs to the last @. A URL that was taken for a path has lost one slash.
_LOGIN = re.compile(r"((?:\w://|mqtts?:/+)[^\s:/]*:).*@", re.DOTALL | re.IGNORECASE)


class BackhoeError(Exception):
    """Base of the errors below. None shows the password of a URL, wherever the URL was typed."""

    def __init__(self, *parts: object) -> None:
        super().__init__(*(_LOGIN.sub(r"\1***@", p) if isinstance(p, str) and "@" in p else p for p in parts))


class BadInput(BackhoeError, ValueError):
    """A file, name or option is wrong. Commands exit with status 2."""


class Unreachable(BackhoeError, ConnectionError):
    """A broker or a role does not answer. Commands exit with status 3."""


def some(names: Sequence[str], most: int = 6, separator: str = ", ") -> str:
    """The first few names, and how many more there are."""
    return separator.join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to `name`, with a leading space. Empty if none is near."""
    near = nearest_name(name, known)
    return "" if near is None else f' Did you mean "{near}"?'


def nearest_name(name: str, known: Iterable[str]) -> str | None:
    """The known name that `name` is likely to be a slip for, if there is one. Case is ignored.

    It has most of the same letters in the same order, or the same few in another order, or it starts or ends so.
    """
    by_folded = {candidate.casefold(): candidate for candidate in known}
    typed = name.casefold()[:200]
    near = difflib.get_close_matches(typed, by_folded, n=1, cutoff=0.7)
    if not near and len(typed) >= 3:
        near = [each for each in by_folded if len(each) == len(typed) <= 4 and sorted(each) == sorted(typed)]
        near += sorted((each for each in by_folded if each.startswith(typed) or each.endswith(typed)), key=len)
    return by_folded[near[0]] if near else None


def unknown(kind: str, name: str, known: Iterable[str]) -> BadInput:
    """The error for a name that is not among the `known` ones of its kind, such as "node" or "scheme"."""
    return BadInput(f'unknown {kind} "{name}".{did_you_mean(name, known)}')
