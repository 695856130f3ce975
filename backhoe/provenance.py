"""What made a result, to be kept with it."""

from typing import Any

import backhoe
from backhoe.design import Design
from controller.plan import Plan


def provenance(design: Design, plan: Plan) -> dict[str, Any]:
    return {
        "backhoe": backhoe.__version__,
        "network": design.network if isinstance(design.network, str) else plan.network.name,
        "scheme": plan.scheme,
        "options": dict(plan.options),
        "demands": None if design.demands is None else str(design.demands),
        "seed": design.seed,
    }
