"""Finds schemes by name and checks their options.

A scheme is a module with a function `plan(network, demands, *, option: type = default, ...) -> Plan`. Its keyword-only
parameters are its `--set` options, except `seed`, which is `--seed`. The first line of the module's docstring
describes it. A module that also has `online(network, *, ...) -> Provisioner` is an online scheme.
"""

import importlib
import inspect
import pkgutil
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

from controller import schemes
from controller.online import Provisioner
from controller.plan import Plan
from wdm.errors import BadInput, did_you_mean, unknown
from wdm.network import Demand, Network

DEFAULT_SCHEME = "method3"


@dataclass(frozen=True)
class Scheme:
    name: str
    module: ModuleType

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self.module) or "").partition("\n")[0]

    @property
    def is_online(self) -> bool:
        return hasattr(self.module, "online")

    @property
    def defaults(self) -> dict[str, Any]:
        parameters = inspect.signature(self.module.plan).parameters.values()
        return {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY and p.name != "seed"}

    def options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Every option's value: those given, checked and converted from text, over the defaults."""
        values = self.defaults
        for key, value in given.items():
            if key not in values:
                hint = did_you_mean(key, values) or " It has none."
                raise BadInput(f'scheme {self.name} has no option "{key}".{hint}')
            values[key] = self._convert(key, value)
        return values

    def plan(
        self, network: Network, demands: Sequence[Demand], options: Mapping[str, Any] | None = None, seed: int = 0
    ) -> Plan:
        plan: Plan = self.module.plan(network, tuple(demands), **self._arguments(self.module.plan, options, seed))
        return replace(plan, scheme=self.name, options=self.options(options or {}), seed=seed)

    def online(self, network: Network, options: Mapping[str, Any] | None = None, seed: int = 0) -> Provisioner:
        if not self.is_online:
            able = ", ".join(name for name in scheme_names() if find_scheme(name).is_online)
            raise BadInput(f"scheme {self.name} plans all demands at once. These admit one at a time: {able}.")
        provisioner: Provisioner = self.module.online(network, **self._arguments(self.module.online, options, seed))
        return provisioner

    def _arguments(self, function: Callable[..., Any], options: Mapping[str, Any] | None, seed: int) -> dict[str, Any]:
        wanted = inspect.signature(function).parameters
        return {key: value for key, value in (self.options(options or {}) | {"seed": seed}).items() if key in wanted}

    def _convert(self, key: str, value: Any) -> Any:
        from pydantic import TypeAdapter, ValidationError

        kind = typing.get_type_hints(self.module.plan, include_extras=True).get(key, type(self.defaults[key]))
        try:
            return TypeAdapter(kind).validate_python(value)
        except ValidationError as error:
            choices = typing.get_args(kind) if typing.get_origin(kind) is typing.Literal else ()
            cause = error.errors()[0]["msg"].replace("Input", "it", 1)
            hint = did_you_mean(str(value), map(str, choices))
            raise BadInput(f'option {key} of scheme {self.name} cannot be "{value}": {cause}.{hint}') from None


def scheme_names() -> list[str]:
    return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(schemes.__path__))


def find_scheme(name: str) -> Scheme:
    if name not in scheme_names():
        raise unknown("scheme", name, scheme_names())
    return Scheme(name, importlib.import_module(f"{schemes.__name__}.{name.replace('-', '_')}"))
