"""The spare channels that detours are using."""

from collections.abc import Iterable, Mapping, Set
from typing import Any

from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.ports import Port

_NONE: frozenset[int] = frozenset()


class Held:
    """The channels that detours hold on each fibre. It starts empty, and is never edited."""

    def __init__(self) -> None:
        self._at: dict[str, dict[str, set[int]]] = {}  # by node, then by link

    def after(self, reports: Iterable[tuple[str, Iterable[Port]]]) -> "Held":
        """Return what is held once each of these nodes holds just these outputs."""
        twin = Held()
        twin._at = self._at.copy()
        for node, ports in reports:
            by_link = twin._at[node] = {}
            for link, channel in ports:
                if link in by_link:
                    by_link[link].add(channel)
                else:
                    by_link[link] = {channel}
        return twin

    def on(self, fibre: Fibre) -> Set[int]:
        """Return the channels that are held on one fibre."""
        link, node = fibre
        return self._at[node].get(link, _NONE) if node in self._at else _NONE

    def outside(self, pools: Mapping[Fibre, tuple[int, ...]]) -> list[Fibre]:
        """Return the fibres on which a channel is held that is not in the pool."""
        pool_of: Any = pools.get  # a plain pair finds a fibre too, and is quicker to make
        return [
            Fibre(link, node)
            for node, by_link in self._at.items()
            for link, channels in by_link.items()
            if channels.difference(pool_of((link, node), ()))
        ]
