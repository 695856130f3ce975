"""Which roles are alive."""

from collections.abc import Collection

from backhoe_wdm.model.messages import CONTROLLER
from backhoe_wdm.mqtt.wire import Status


class Roster:
    """Only a live answer counts, because a retained status may be left from a role that is long gone."""

    def __init__(self) -> None:
        self.online: dict[str, Status] = {}
        self.expected: set[str] = set()
        """The roles that are thought to be alive, and have yet to answer the roll call."""
        self.changed: set[str] = set()
        """The roles that have gone or come, and that the conductor has yet to be told of."""
        self.runs: set[str] = set()
        """The runs that roles have said they are in, since the last roll call."""

    def call(self) -> None:
        """Begin a roll call: no role is online until it has answered."""
        self.expected |= self.online.keys()
        self.changed |= self.online.keys()
        self.online, self.runs = {}, set()

    def hear(self, role: str, status: Status, retained: bool) -> bool:
        """Enter a role's status. Return whether the role has gone, or has newly connected."""
        if retained:
            if status.online and role not in self.online:
                self.expected.add(role)
            return False
        self.expected.discard(role)
        was = self.online.pop(role, None)
        if status.online:
            self.online[role] = status
            self.runs.update([status.run] if status.run else [])
        if news := (was.session if was else None) != (status.session if status.online else None):
            self.changed.add(role)
        return news

    def write_off(self, role: str) -> None:
        """Take a silent role for offline, until it answers."""
        self.online.pop(role, None)
        self.changed.add(role)

    def absent(self, nodes: Collection[str]) -> list[str]:
        """Return those of the controller and of these nodes that are not online."""
        return [role for role in (CONTROLLER, *nodes) if role not in self.online]

    def is_complete(self, nodes: Collection[str]) -> bool:
        """Return whether none is absent. Counting comes first, as this is asked after each of thousands of answers."""
        return len(self.online) > len(nodes) and not self.absent(nodes)


def name_roles(roles: Collection[str]) -> str:
    """Return the first few of these roles, as a message names them."""
    names = ["the controller" if role == CONTROLLER else f'node "{role}"' for role in sorted(roles)]
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
