"""The options of the four end-to-end schemes."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

Disjoint = Literal["span", "link", "node"]
Metric = Literal["hops", "km"]
Policy = Literal["mv", "lb", "random"]
Reprovision = Literal["none", "mbr", "gbr", "gbr-ilp"]
Routing = Literal["shortest", "joint"]
Variant = Literal["backhoe", "paper"]

RouteCount = Annotated[int, Field(ge=1, le=1000)]
Radius = Annotated[float, Field(gt=0, allow_inf_nan=False)]


@dataclass(frozen=True, slots=True)
class PathOptions:
    """All that tells the four schemes apart. Each field but `backup` is an option in docs/path-protection.md."""

    backup: Literal["none", "dedicated", "shared"] = "shared"
    disjoint: Disjoint = "span"
    mas: int | None = None
    reprovision: Reprovision = "none"
    policy: Policy = "mv"
    restore: bool = False
    revertive: bool = True
    time_limit: float | None = None
    hop_km: float | None = None
    routes: int | None = None
    metric: Metric = "hops"
    routing: Routing = "shortest"
    radius: float | None = None
    variant: Variant = "backhoe"
    seed: int = 0

    @property
    def reactive(self) -> bool:
        """Whether the controller follows cuts and repairs."""
        return self.reprovision != "none" or self.restore or not self.revertive


USUAL = PathOptions()
"""Those of `shared-path`, with nothing set."""
