"""Finds the commands that a page shows with their output. docs/develop.md says how to write them."""

import re
from typing import NamedTuple

_BLOCK = re.compile(r"^(?:<!-- file: (\S+) -->\n+)?```(\w*)\n(.*?)^```", re.M | re.S)
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.M)


class File(NamedTuple):
    name: str
    text: str


class Command(NamedTuple):
    line: str
    shown: str

    @property
    def shown_failing(self):
        return bool(re.search(r"^error: |fail", self.shown, re.I | re.M))

    def mismatch(self, printed):
        """The first line shown that was not printed in its place, or None. Runs of spaces count as one."""
        lines, places = _lines(printed), {0}
        for shown in _lines(self.shown):
            if shown == "...":
                places = set(range(min(places), len(lines) + 1))
                continue
            pattern = re.compile(".*".join(map(re.escape, shown.split("..."))))
            places = {at + 1 for at in places if at < len(lines) and pattern.fullmatch(lines[at])}
            if not places:
                return shown
        return None if len(lines) in places else "(the end of the output)"


def steps_of(page):
    """The files to write and the commands to run, in the page's order."""
    for name, language, text in _BLOCK.findall(page):
        if name:
            yield File(name, text)
        elif language == "console":
            yield from (Command(line, shown) for line, shown in _COMMAND.findall(text))


def _lines(text):
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]
