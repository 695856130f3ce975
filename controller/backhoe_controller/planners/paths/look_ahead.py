"""Where the nodes will regenerate an end-to-end detour. Each decides alone, so the planner can only steer them."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from backhoe_controller.routing.lightable import LightableSearch
from backhoe_wdm.model.fibre_graph import Path
from backhoe_wdm.physics.regeneration import must_regenerate


class LookAhead(NamedTuple):
    """`Lighting.ahead`, by fibre number. One figure serves every detour that takes the fibre."""

    light: LightableSearch
    ahead: Mapping[int, float]

    def sites(self, path: Path) -> list[int] | None:
        """Return the nodes that regenerate a lightpath on this detour, or None if it arrives too noisy."""
        light, sites, gathered = self.light, [], 0.0
        for fibre in path if light.limit < math.inf else ():
            node, noise = light.graph.start[fibre], light.noise[fibre]
            if light.site_limit[node] and must_regenerate(gathered, self.ahead.get(fibre, noise), light.limit):
                sites.append(node)
                gathered = 0.0
            gathered += noise
            if gathered > light.limit:
                return None
        return sites

    def serving(self, paths: Iterable[Path]) -> "LookAhead":
        """Return this, raised where one of the paths must be regenerated early, as the next site has no room."""
        light, raised = self.light, dict[int, float]()
        for path in paths:
            to_come = 0.0
            for fibre in reversed(path) if self.sites(path) is None else ():
                to_come += light.noise[fibre]
                if light.site_limit[light.graph.start[fibre]]:
                    if raised.get(fibre, self.ahead.get(fibre, light.noise[fibre])) < to_come <= light.limit:
                        raised[fibre] = to_come
                    to_come = 0.0
        return LookAhead(light, {**self.ahead, **raised}) if raised else self
