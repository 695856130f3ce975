"""The mutants: those that cosmic-ray's operators make, and a few made by hand."""

import copy
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
AGENT, MODEL, PLANT = "node_agent/backhoe_agent", "backhoe_wdm/model", "backhoe/plant"
STEPS, CAPACITY = "backhoe/lab/steps", "controller/backhoe_controller/capacity"


def _files(folder):
    return sorted(f"{folder}/{path.name}" for path in (ROOT / folder).glob("*.py") if path.name != "shell.py")


SOURCES = {
    "core": (
        *_files(AGENT),
        *(f"{MODEL}/{name}.py" for name in ("outbox", "link_reports")),
        *_files("backhoe/clock"),
        *_files(PLANT),
        *(f"{STEPS}/{name}.py" for name in ("conductor", "summary", "resync")),
    ),
    "sizing": tuple(f"{CAPACITY}/{name}.py" for name in ("spare", "in_use", "detouring", "failures")),
}

# Slips that a person could make and that no operator does. Each is a file, a text in it, and what replaces the text.
BY_HAND = {
    "a notice takes no time to arrive": (f"{PLANT}/transport.py", "delays.get(node, 0)", "0"),
    "a notice takes no time to send": (
        f"{AGENT}/failures.py",
        'node.now + rules.times.handling["signalling"]',
        "node.now",
    ),
    "channels go by name, not by arrival": (f"{AGENT}/detours.py", "in [*node.queued]", "in sorted(node.queued)"),
    "a channel is free before its release is confirmed": (
        f"{AGENT}/departures.py",
        "    for old in retired:\n",
        "    for old in retired:\n        node.taken.difference_update(old.ports)\n",
    ),
    "any confirmation frees a channel": (f"{AGENT}/detours.py", " if old.sequence <= confirmation.confirms]", "]"),
    "a release is confirmed before the switch is done": (
        f"{AGENT}/detours.py",
        "max(node.ready, node.switch.busy_until)",
        "node.ready",
    ),
    "a restart forgets the timers": (f"{AGENT}/store.py", "dict(timers)", "{}"),
    "a cycle goes by name, not by age": (f"{AGENT}/bridges.py", "(node.own_cuts[link], link)", "link"),
    "the newer cut takes a cycle": (f"{AGENT}/bridges.py", "(node.own_cuts[link], l", "(-node.own_cuts[link], l"),
    "any receipt ends the retries": (
        f"{MODEL}/outbox.py",
        " and self.unanswered[subject].message.sequence <= message.received",
        "",
    ),
    "ties break by count alone": ("backhoe/clock/queue.py", "self._ranks[sender] + self._count", "self._count"),
    "a trial is undone in the order in which it was done": (
        "backhoe/clock/journal.py",
        "reversed(self._logs.pop())",
        "self._logs.pop()",
    ),
    "light returns at once": (f"{PLANT}/fibres.py", "now + self.delay[fibre.link]", "now"),
    "a message outlives a cut that is mended": (
        f"{PLANT}/transport.py",
        "get(message.link, 0) > since",
        "get(message.link, 0) > self._clock.now",
    ),
    "a stopped role keeps its timers": (f"{STEPS}/conductor.py", "self.clock.cancel_timers(role)", "pass"),
    "the way back is sized for the way out": (
        f"{CAPACITY}/spare.py",
        "working.get(fibre, 0)",
        "working.get(network.link[fibre.link].fibres[0], 0)",
    ),
    "a span of three links is not sized": (
        f"{CAPACITY}/failures.py",
        "self._network.shared_spans.values()",
        "(links[:2] for links in self._network.shared_spans.values())",
    ),
}


class Mutant(NamedTuple):
    """A file with the characters from `start` to `end` replaced by `text`."""

    path: str
    start: int
    end: int
    text: str
    name: str

    def apply(self, source):
        """The mutated source."""
        return source[: self.start] + self.text + source[self.end :]

    def line(self, source):
        """The number of the line on which the change starts."""
        return source.count("\n", 0, self.start) + 1


def by_hand(sources):
    """The mutants of `BY_HAND` in these sources. Raises ValueError if one no longer has its text just once."""
    for name, (path, old, new) in BY_HAND.items():
        if path not in sources:
            continue
        if sources[path].count(old) != 1:
            raise ValueError(f'{path} should hold "{old}" once. Bring BY_HAND up to date.')
        start = sources[path].index(old)
        yield Mutant(path, start, start + len(old), new, name)


class Site(NamedTuple):
    """One of the changes that an operator can make to a node of a syntax tree. It is cheaper than a `Mutant`."""

    path: str
    node: object
    operator: object
    index: int

    def mutant(self, source):
        """The change, as text."""
        node, lines = self.node, source.splitlines(keepends=True)
        line, column = node.get_start_pos_of_prefix()
        start, old = sum(map(len, lines[: line - 1])) + column, node.get_code()
        changed = self.operator.mutate(copy.deepcopy(node, {id(node.parent): node.parent}), self.index)
        new = changed.get_code() if changed else ""
        assert source[start : start + len(old)] == old
        same = next((at for at, pair in enumerate(zip(old, new, strict=False)) if pair[0] != pair[1]), 0)
        return Mutant(self.path, start + same, start + len(old), new[same:], type(self.operator).__name__)


def sites(sources):
    """Every change that cosmic-ray's operators can make outside type annotations, in a fixed order."""
    import parso
    from cosmic_ray.operators.provider import OperatorProvider

    provider = OperatorProvider()
    operators = [provider[name]() for name in sorted(provider) if not provider[name].arguments()]
    for path, source in sources.items():
        for node in _outside_annotations(parso.parse(source)):
            for operator in operators:
                for index, _ in enumerate(operator.mutation_positions(node)):
                    yield Site(path, node, operator, index)


def _outside_annotations(node):
    children = getattr(node, "children", ())
    if node.type == "expr" and children[-1].get_code().strip() == "None":  # such as `int | None`, in a type alias
        return
    if children or node.type in ("number", "keyword", "operator"):
        yield node
    for before, child in zip((None, *children), children, strict=False):
        if not (before == "->" or (before == ":" and node.type in ("tfpdef", "annassign"))):
            yield from _outside_annotations(child)
