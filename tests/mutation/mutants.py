"""The mutants: those that cosmic-ray's operators make, and a few made by hand."""

import copy
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
AGENT = "node_agent/backhoe_agent"
SOURCES = (
    *sorted(f"{AGENT}/{path.name}" for path in (ROOT / AGENT).glob("*.py") if path.name != "shell.py"),
    *(f"backhoe/plant/{name}.py" for name in ("fabric", "tracer", "traces", "verdict")),
    *(f"controller/backhoe_controller/capacity/{name}.py" for name in ("spare", "in_use", "detouring", "failures")),
)

# Slips that a person could make and that no operator does. Each is a file, a text in it, and what replaces the text.
BY_HAND = {
    "a notice takes no time to arrive": (
        "node_agent/backhoe_agent/agent.py",
        "delays[link].get(self.node, 0.0)",
        "0.0",
    ),
    "a notice takes no time to send": (
        "node_agent/backhoe_agent/agent.py",
        'ms + self._rules.handling_ms["signalling"]',
        "ms",
    ),
    "channels go by name, not by arrival": (
        "node_agent/backhoe_agent/departures.py",
        "hop[0].ms, claim,",
        "0.0, claim,",
    ),
    "channels go by time, not by step": (
        "node_agent/backhoe_agent/departures.py",
        "(hop[0].step, hop[0].ms,",
        "(0, hop[0].ms,",
    ),
    "a cycle goes by name, not by age": (f"{AGENT}/bridges.py", "(failures.seen[link], link)", "link"),
    "the newer cut takes a cycle": (
        "node_agent/backhoe_agent/bridges.py",
        "(failures.seen[link], l",
        "(-failures.seen[link], l",
    ),
    "the way back is sized for the way out": (
        "controller/backhoe_controller/capacity/spare.py",
        "working.get(fibre, 0)",
        "working.get(network.link[fibre.link].fibres[0], 0)",
    ),
    "a span of three links is not sized": (
        "controller/backhoe_controller/capacity/failures.py",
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
    """The mutants of `BY_HAND`. Raises ValueError if the source no longer has one's text just once."""
    for name, (path, old, new) in BY_HAND.items():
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
