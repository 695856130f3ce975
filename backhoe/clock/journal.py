"""The one way in which a trial is undone: a sweep makes a cut, reads the verdict, and puts everything back."""

from collections.abc import Callable
from typing import Any

_Log = list[tuple[Callable[..., object], tuple[Any, ...]]]


class Journal:
    """A log of how to reverse what is done. Inside `with journal:`, which may be nested, is a trial."""

    def __init__(self) -> None:
        self._logs: list[_Log] = []

    @property
    def in_trial(self) -> bool:
        """Whether what is done now will be undone."""
        return bool(self._logs)

    def note(self, reverse: Callable[..., object], *arguments: Any) -> None:
        """Have `reverse(*arguments)` called when the trial ends. Later notes are carried out first."""
        if self._logs:
            self._logs[-1].append((reverse, arguments))

    def keep(self, *parts: object) -> None:
        """Have the attributes of these parts put back. That is enough if they are replaced, and never edited."""
        if self._logs:  # attributes are slower to read from the kind of dictionary that `copy` would make
            self._logs[-1] += [(setattr, (part, "__dict__", dict(part.__dict__))) for part in parts]

    def __enter__(self) -> None:
        self._logs.append([])

    def __exit__(self, *error: object) -> None:
        for reverse, arguments in reversed(self._logs.pop()):
            reverse(*arguments)
