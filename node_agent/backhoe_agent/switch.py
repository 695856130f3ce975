"""A node's cross-connects: those of its program, and over them those that each detour or selector has set."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from backhoe_wdm.model.ports import Port, Table
from backhoe_wdm.model.timing import Nanoseconds

Changes = Mapping[Port, Port | None]
"""Each output's new input. None disconnects it."""


@dataclass(slots=True)
class Switch:
    """The cross-connects as they have been ordered. Where two owners want one output, the later has it."""

    home: Table = field(default_factory=dict)
    settings: dict[str, Table] = field(default_factory=dict)  # by owner
    moved: Table = field(default_factory=dict)  # all the settings together
    shared: frozenset[Port] = frozenset()  # outputs that two owners have wanted at once
    busy_until: Nanoseconds = 0  # it carries out its orders in turn

    def copy(self) -> "Switch":
        """Return the same state, to be changed apart from this."""
        return Switch(self.home, self.settings.copy(), self.moved.copy(), self.shared, self.busy_until)

    @property
    def table(self) -> Table:
        """Every cross-connect."""
        return self.home | self.moved

    def set(self, owner: str, wanted: Table) -> Changes:
        """Make these an owner's cross-connects, in place of those that it had. Return what that changes."""
        moved, had = self.moved, self.settings.pop(owner, {})
        if wanted:
            self.settings[owner] = wanted
        if not had and moved.keys().isdisjoint(wanted):
            moved.update(wanted)
            return wanted
        changes: dict[Port, Port | None] = {}
        for out, source in wanted.items():
            if had.get(out) != source:
                if out in moved and out not in had:
                    self.shared |= {out}
                if moved.get(out) != source:
                    changes[out] = moved[out] = source
        for out in had:
            if out not in wanted:
                was, others = moved.pop(out), self.settings.values() if out in self.shared else ()
                moved.update((out, table[out]) for table in others if out in table)
                if (now := moved.get(out) or self.home.get(out)) != was:
                    changes[out] = now
        return changes

    def rehome(self, home: Table) -> Changes:
        """Take a new program's cross-connects. Return what that changes."""
        old, self.home = self.home, home
        differing = sorted({out for out, _ in old.items() ^ home.items()}) if old else home
        return {out: home.get(out) for out in differing if out not in self.moved}

    def replacements(self) -> Table:
        """Return, for each working input whose output now takes other light, the input that has replaced it."""
        home, moved = self.home, self.moved
        return {} if home.keys().isdisjoint(moved) else {home[out]: new for out, new in moved.items() if out in home}
