"""Ports and cross-connect tables."""

from typing import Any, NamedTuple

CLIENT = -1
"""The channel of a port that faces a client."""

REGENERATOR = ""
"""The name of a port that is one of a node's regenerators; its channel is its number. No link has an empty id."""


class Port(NamedTuple):
    """A channel of a link, the client of a connection, or a regenerator. One value names its input and output."""

    name: str
    channel: int = CLIENT

    def __str__(self) -> str:
        if self.name == REGENERATOR:
            return f"regenerator {self.channel}"
        return f"client {self.name}" if self.channel == CLIENT else f"{self.name}/{self.channel}"

    @property
    def on_link(self) -> bool:
        """Whether it is a channel of a link, and not a client or a regenerator."""
        return self.channel != CLIENT and self.name != REGENERATOR

    def to_json(self) -> dict[str, Any]:
        """The port as it stands in a table's topic."""
        if self.name == REGENERATOR:
            return {"regenerator": self.channel}
        return {"connection": self.name} if self.channel == CLIENT else {"link": self.name, "channel": self.channel}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Port":
        """The inverse of `to_json`."""
        if "regenerator" in data:
            return cls(REGENERATOR, int(data["regenerator"]))
        return cls(str(data["connection"])) if "connection" in data else cls(str(data["link"]), int(data["channel"]))


Table = dict[Port, Port]
"""The input that feeds each output. An input may feed several outputs; an output has one source."""


def table_to_json(table: Table) -> list[dict[str, Any]]:
    """A table as a list of cross-connects, sorted by output."""
    return [{"in": source.to_json(), "out": out.to_json()} for out, source in sorted(table.items())]


def table_from_json(cross_connects: list[dict[str, Any]]) -> Table:
    """The inverse of `table_to_json`."""
    return {Port.from_json(entry["out"]): Port.from_json(entry["in"]) for entry in cross_connects}
