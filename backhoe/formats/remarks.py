"""What a reader assumed, and what it found doubtful."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from backhoe.formats.syntax.record import Place
from backhoe_wdm.model.network import Network

_SHOWN = 5  # warnings of one kind


@dataclass(frozen=True)
class Reading:
    """A network, the name of the format that it was in, and what the reader had to say."""

    network: Network
    format: str = ""
    notes: tuple[str, ...] = ()  # what was assumed; `show` prints these
    warnings: tuple[str, ...] = ()  # what may be a mistake in the file; every command prints these
    columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # as {"link": {"km": "Route miles"}}


class Remarks:
    """The notes and warnings of one reading."""

    def __init__(self) -> None:
        self._notes: dict[str, None] = {}
        self._warnings: dict[str, list[str]] = {}
        self._counts: Counter[str] = Counter()

    def note(self, text: str) -> None:
        """Record an assumption. The same text is kept once."""
        self._notes[text] = None

    def warn(self, kind: str, place: Place, text: str) -> None:
        """Record a likely mistake. Of each `kind` the first few are kept, and the rest only counted."""
        self._counts[kind] += 1
        if self._counts[kind] <= _SHOWN:
            self._warnings.setdefault(kind, []).append(f"{place}: {text}")

    def adopt(self, warnings: tuple[str, ...]) -> None:
        """Pass on the warnings of another file."""
        for warning in warnings:
            self._warnings[warning], self._counts[warning] = [warning], 1

    @property
    def notes(self) -> tuple[str, ...]:
        """The assumptions, in the order in which they were made."""
        return tuple(self._notes)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings, kind by kind, each with its file and line."""
        found = []
        for kind, shown in self._warnings.items():
            more = self._counts[kind] - len(shown)
            found += [*shown[:-1], shown[-1] + (f" (and {more:,} more like it)" if more else "")]
        return tuple(found)


def counted(count: int, noun: str) -> str:
    """`1 link`, or `1,200 links`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
