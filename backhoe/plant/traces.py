"""Paths on record, kept so that a change retraces only what it touches."""

from collections.abc import Set
from dataclasses import dataclass

from backhoe.plant.tracer import Path


@dataclass(slots=True)
class Traces:
    """Paths, by the output that each was traced from. They lie over, and hide, those of the layer `under` them.

    Adding a path makes a new value and leaves the layers alone, so a trial has nothing to undo. An empty path forgets
    one.
    """

    paths: dict[int, Path]
    under: "Traces | None" = None
    passing: dict[int, tuple[int, ...]] | None = None  # once indexed: for each output, the paths that pass it

    def with_(self, paths: dict[int, Path]) -> "Traces":
        """These paths, and the given ones in place of any from the same outputs."""
        if not paths:
            return self
        return Traces(self.paths | paths, self.under) if self.passing is None else Traces(paths, self)

    def index(self) -> None:
        """Speed `touching` up, for paths that will be asked about many times."""
        if self.passing is None:
            self.passing = {}
            for first, path in self.paths.items():
                _enter(self.passing, first, path)

    def merged(self) -> "Traces":
        """The same paths in one indexed layer. Earlier values share that layer, and are then spoilt."""
        if self.under is None:
            self.index()
            return self
        bottom = self.under.merged()
        paths, passing = bottom.paths, bottom.passing
        assert passing is not None
        for first, path in self.paths.items():
            for output in paths.pop(first, ()):
                if others := tuple([other for other in passing[output] if other != first]):
                    passing[output] = others
                else:
                    del passing[output]
            if path:
                paths[first] = path
                _enter(passing, first, path)
        return bottom

    def touching(self, outputs: Set[int]) -> dict[int, Path]:
        """The paths that pass any of these outputs."""
        paths, passing = self.paths, self.passing
        touched = self.under.touching(outputs) if self.under else {}
        if paths:
            for first in touched.keys() & paths.keys() if touched else ():
                del touched[first]
            if passing is None:
                apart = outputs.isdisjoint
                for first, path in paths.items():
                    if not apart(path):
                        touched[first] = path
            else:
                for firsts in {*map(passing.__getitem__, passing.keys() & outputs)}:
                    for first in firsts:
                        touched[first] = paths[first]
        return touched


def _enter(passing: dict[int, tuple[int, ...]], first: int, path: Path) -> None:
    alone = (first,)
    for output in path:
        passing[output] = passing[output] + alone if output in passing else alone
