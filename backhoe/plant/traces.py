"""Paths on record, kept so that a change retraces only what it touches."""

from collections.abc import Mapping
from typing import NamedTuple

from backhoe.plant.tracer import Path


class Traces(NamedTuple):
    """Paths, by the output that each was traced from. Most are `filed`, and the `recent` ones lie over those.

    Adding a path makes a new value and leaves the index alone, so a trial has nothing to undo. An empty path forgets
    one.
    """

    filed: dict[int, Path]
    passing: dict[int, tuple[int, ...]]  # for each output, the filed paths that pass it
    recent: dict[int, Path]

    @classmethod
    def none(cls) -> "Traces":
        """A record with no path."""
        return cls({}, {}, {})

    def get(self, output: int) -> Path | None:
        """The path from this output, which is empty or None if there is none on record."""
        return self.recent[output] if output in self.recent else self.filed.get(output)

    def with_(self, paths: Mapping[int, Path]) -> "Traces":
        """These paths, and the given ones in place of any from the same outputs."""
        return Traces(self.filed, self.passing, {**self.recent, **paths}) if paths else self

    def indexed(self) -> "Traces":
        """The same paths, with the recent ones filed. Earlier values share the index, and are then spoilt."""
        filed, passing, recent = self
        for first, path in recent.items():
            alone = (first,)
            for output in filed.pop(first, ()):
                if passing[output] == alone:
                    del passing[output]
                else:
                    passing[output] = tuple([other for other in passing[output] if other != first])
            for output in path:
                passing[output] = passing[output] + alone if output in passing else alone
            if path:
                filed[first] = path
        return Traces(filed, passing, {}) if recent else self

    def touching(self, outputs: set[int]) -> set[int]:
        """The outputs from which the paths were traced that pass any of these."""
        _, passing, recent = self
        touched = set[int]().union(*filter(None, map(passing.get, outputs))) if passing else set()
        if recent:
            touched.difference_update(recent)
            apart = outputs.isdisjoint
            touched.update([first for first, path in recent.items() if not apart(path)])
        return touched
