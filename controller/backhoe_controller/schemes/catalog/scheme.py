"""Runs a scheme, and checks its options.

A scheme is a module with a function `plan(network, demands, *, option: type = default, ...) -> Plan`. Its keyword-only
parameters are its `--set` options, except `seed`, which is `--seed`. The first line of the module's docstring
describes it. A module that also has `online(network, *, ...) -> Provisioner` is an online scheme.

Every scheme has the option `revertive`. Unless its `plan` takes that itself, the option is passed on to the nodes.
"""

import importlib
import inspect
import pkgutil
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

from backhoe_controller import schemes
from backhoe_controller.capacity.claims import with_achieved
from backhoe_controller.capacity.clock import Clock
from backhoe_controller.capacity.light.online import lit_provisioner
from backhoe_controller.capacity.light.placing import light
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.online import Provisioner, Reactive
from backhoe_wdm.errors import BadInput, did_you_mean
from backhoe_wdm.model.network import Demand, Network
from backhoe_wdm.model.optics import Optics

BY_THE_CLOCK = "time_limit={:g} goes by the wall clock, so a slower or busier machine may give another plan."


@dataclass(frozen=True)
class Scheme:
    """A scheme's module, under the name that users know it by."""

    name: str
    module: ModuleType

    @property
    def summary(self) -> str:
        """The first line of the module's docstring."""
        return (inspect.getdoc(self.module) or "").partition("\n")[0]

    @property
    def is_online(self) -> bool:
        """Whether it can admit and release one demand at a time."""
        return hasattr(self.module, "online")

    def reacts_on(self, network: Network) -> bool:
        """Whether its provisioner can plan again after a cut. The network's optics play no part."""
        return self.is_online and isinstance(self.online(replace(network, optics=Optics())), Reactive)

    @property
    def defaults(self) -> dict[str, Any]:
        """Each option and its default."""
        return self._own_defaults | {"revertive": self._own_defaults.get("revertive", True)}

    @property
    def _own_defaults(self) -> dict[str, Any]:
        parameters = inspect.signature(self.module.plan).parameters.values()
        return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY and p.name != "seed"}

    def options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Every option's value: those given, checked and converted from text, over the defaults.

        A `revertive` that is not the scheme's own is there only if it is false.
        Raises `BadInput` for an option that the scheme does not have, or a value that it cannot take.
        """
        values = self.defaults
        for key, value in given.items():
            if key not in values:
                hint = did_you_mean(str(key), values) or f" It has {', '.join(values)}."
                raise BadInput(f'scheme {self.name} has no option "{key}".{hint}')
            values[key] = self._convert(key, value)
        if "revertive" not in self._own_defaults and values["revertive"]:
            del values["revertive"]
        return values

    def nodes_revert(self, options: Mapping[str, Any]) -> bool:
        """Whether, under these options, nodes take traffic back by themselves once its working route is mended."""
        return "revertive" in self._own_defaults or "revertive" not in self.options(options)

    def plan(
        self, network: Network, demands: Sequence[Demand], options: Mapping[str, Any] | None = None, seed: int = 0
    ) -> Plan:
        """Run the scheme, and light its plan under the network's optics. Raises `BadInput` as `options` does."""
        arguments = self._arguments(self.module.plan, options, seed)
        clock = Clock(self._time_limit(arguments))
        plan, unlit, *_ = light(self._plan(network, tuple(demands), arguments))
        if unlit:
            if clock.now < clock.seconds / 2:  # there is time to plan again without them, and so keep no spare for them
                again = light(self._plan(network, tuple(d for d in demands if d.id not in unlit), arguments)).plan
                plan = again if len(again.connections) >= len(plan.connections) else plan
            rejected = {*plan.rejected, *unlit}
            plan = replace(plan, rejected=tuple(demand.id for demand in demands if demand.id in rejected))
        if clock.real:
            plan = replace(plan, notes=(*plan.notes, BY_THE_CLOCK.format(clock.seconds)))
        plan = with_achieved(plan).made_for(demands)
        revertive = plan.revertive and self.nodes_revert(options or {})
        return replace(plan, scheme=self.name, options=self.options(options or {}), seed=seed, revertive=revertive)

    def online(self, network: Network, options: Mapping[str, Any] | None = None, seed: int = 0) -> Provisioner:
        """An empty provisioner, whose plans are lit under the network's optics.

        Raises `BadInput` if the scheme is not online, and as `options` does.
        """
        if not self.is_online:
            able = ", ".join(name for name in built_in_names() if built_in(name).is_online)
            raise BadInput(f"scheme {self.name} plans all demands at once. These admit one at a time: {able}.")
        provisioner = self._online(network, self._arguments(self.module.online, options, seed))
        return lit_provisioner(provisioner, network) if network.optics.constrained else provisioner

    def _plan(self, network: Network, demands: tuple[Demand, ...], arguments: dict[str, Any]) -> Plan:
        return typing.cast(Plan, self.module.plan(network, demands, **arguments))

    def _time_limit(self, arguments: Mapping[str, Any]) -> float | None:
        """The limit that the user gave, if any. A user's scheme may give the option any type and any default."""
        limit = arguments.get("time_limit")
        return limit if isinstance(limit, int | float) and limit > 0 and limit != self.defaults["time_limit"] else None

    def _online(self, network: Network, arguments: dict[str, Any]) -> Provisioner:
        return typing.cast(Provisioner, self.module.online(network, **arguments))

    def _arguments(self, function: Callable[..., Any], options: Mapping[str, Any] | None, seed: int) -> dict[str, Any]:
        wanted = inspect.signature(function).parameters
        return {key: value for key, value in (self.options(options or {}) | {"seed": seed}).items() if key in wanted}

    def _convert(self, key: str, value: Any) -> Any:
        from pydantic import TypeAdapter, ValidationError

        kind = typing.get_type_hints(self.module.plan, include_extras=True).get(key, type(self.defaults[key]))
        default = self.defaults[key]
        if isinstance(value, str) and value in (str(default), str(default).lower()):
            return default  # as `backhoe list` prints it, such as "none"
        try:
            return TypeAdapter(kind).validate_python(value)
        except ValidationError as error:
            choices = typing.get_args(kind) if typing.get_origin(kind) is typing.Literal else ()
            cause = error.errors()[0]["msg"].replace("Input", "it", 1)
            hint = did_you_mean(str(value), map(str, choices))
            raise BadInput(f'option {key} of scheme {self.name} cannot be "{value}": {cause}.{hint}') from None


def built_in_names() -> list[str]:
    """The names of Backhoe's own schemes: the modules of `backhoe_controller.schemes`."""
    return [module.name.replace("_", "-") for module in pkgutil.iter_modules(schemes.__path__) if not module.ispkg]


def built_in(name: str) -> Scheme:
    """The scheme with one of `built_in_names`."""
    return Scheme(name, importlib.import_module(f"{schemes.__name__}.{name.replace('-', '_')}"))
