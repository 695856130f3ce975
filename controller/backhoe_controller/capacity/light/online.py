"""Lights the plans of an online scheme as they change, and leaves the light that is in service as it is."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self, cast

from backhoe_controller.capacity.light.placing import Lit, light_in_service
from backhoe_controller.plan.lighting import Lighting
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.online import Provisioner, Reactive, Situation
from backhoe_wdm.model.network import Demand, Network
from backhoe_wdm.physics.reach import Reach


def lit_provisioner(inner: Provisioner, network: Network) -> Provisioner:
    """A provisioner that does as `inner` does, but gives lit plans and refuses a demand that it cannot light."""
    return (_LitReactive if isinstance(inner, Reactive) else _LitProvisioner)(inner, network)


class _LitProvisioner:
    def __init__(self, inner: Provisioner, network: Network) -> None:
        self._inner = inner
        self._earlier = Lighting()
        self._lit: Lit | None = None  # of the present state, once it has been asked for
        self._down: frozenset[str] = frozenset()
        self._as_saved = False
        # Lighting a whole plan for each request or cut is slow, and knows nothing of the detours that are in service.
        # A scheme can spare that with `assigns_wavelengths`: it then admits only what can be lit, and records how.
        self._comes_lit = getattr(inner, "assigns_wavelengths", False)
        self._checks = not self._comes_lit and (network.limits_regenerators or bool(Reach(network).too_noisy))

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = copy.copy(self)  # all else is replaced and never edited
        twin._inner = copy.deepcopy(self._inner, memo)
        return twin

    def admit(self, demand: Demand, down: frozenset[str] = frozenset()) -> bool:
        before = self._light() if self._checks else None
        if not self._inner.admit(demand, down):
            return False
        self._lit = None
        if before and _loses_more(self._light(), before):
            self._inner.release(demand.id)
            self._lit, self._earlier = before, before.plan.lighting
            return False
        self._as_saved = False  # the newcomer must be lit
        return True

    def release(self, demand: str) -> None:
        self._inner.release(demand)
        self._lit = None

    def adopt(self, plan: Plan) -> None:
        """A plan that was made for other optics is being tested against these, so no cut mends it."""
        self._inner.adopt(plan)
        self._earlier, self._lit = plan.lighting, None
        lit = light_in_service(plan)
        needed, has = lit.plan.lighting, plan.lighting
        # Where the limits leave something unlit, each pass may spend the regenerators in another way.
        self._as_saved = not (any(lit.loss) and has != Lighting()) and not (
            needed.regenerated <= has.regenerated
            and needed.channels.keys() <= has.channels.keys()
            and (has.regenerator_pool or not needed.regenerator_pool)
        )

    def plan(self) -> Plan:
        if self._as_saved:
            return self._with_earlier(self._inner.plan())
        return self._inner.plan() if self._comes_lit else self._light().plan

    def usage(self) -> tuple[int, int]:
        return self._inner.usage()

    def _light(self) -> Lit:
        if self._lit is None:
            self._lit = light_in_service(self._with_earlier(self._inner.plan()), self._down)
            self._earlier = self._lit.plan.lighting
        return self._lit

    def _with_earlier(self, plan: Plan) -> Plan:
        """The plan with the regenerators and channels that it had before, where it does not name its own."""
        own, earlier = plan.lighting, self._earlier
        lighting = replace(
            own,
            regenerated=own.regenerated | earlier.regenerated,
            regenerator_pool=earlier.regenerator_pool,
            channels={**earlier.channels, **own.channels},
            detour_channels={**earlier.detour_channels, **own.detour_channels},
        )
        return replace(plan, lighting=lighting)


def _loses_more(now: Lit, before: Lit) -> bool:
    return not (
        set(before.rejected).issuperset(now.rejected)
        and set(before.unprotected).issuperset(now.unprotected)
        and before.short_of_pairs >= now.short_of_pairs
    )


class _LitReactive(_LitProvisioner):
    def react(self, situation: Situation) -> Mapping[str, float]:
        self._down, self._lit = situation.down, None
        return cast(Reactive, self._inner).react(situation)
