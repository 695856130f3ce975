"""The plant's call to the roles to say that they are there."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RollCall:
    """Only the roles that it names answer, or all if it names none. A role that answers then waits for a resync.

    A role told to stop keeps its connection so that it can hear a start, and is dead in every other way.
    """

    stop: tuple[str, ...] = ()
    start: tuple[str, ...] = ()
    session: str = ""  # the plant's. A call without one asks only the plant to answer, and no resync follows it
