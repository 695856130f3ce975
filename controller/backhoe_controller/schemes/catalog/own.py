"""Holds a user's scheme to account: it checks each plan, and puts each mistake down to a file and a line."""

import inspect
import typing
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from backhoe_controller.plan.check import well_formed
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.online import Provisioner, Situation
from backhoe_controller.schemes.catalog.files import blaming
from backhoe_controller.schemes.catalog.scheme import Scheme
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Demand, Network


class OwnScheme(Scheme):
    """A user's scheme. What it raises, and any malformed plan, becomes one line that names its file and line."""

    def __init__(self, name: str, module: ModuleType) -> None:
        super().__init__(name, module)
        if not inspect.isfunction(inspect.unwrap(getattr(module, "plan", len))):
            raise BadInput(f"{module.__file__ or name}: a scheme needs a function plan(network, demands).")
        try:
            inspect.signature(module.plan).bind(None, None, **self._seed_only())
        except TypeError:
            cause = "plan must take (network, demands), then options after a *, each with a default"
            raise BadInput(f"{_place(module.plan)}: {cause}.") from None

    def _seed_only(self) -> dict[str, int]:
        return {"seed": 0} if "seed" in inspect.signature(self.module.plan).parameters else {}

    def _plan(self, network: Network, demands: tuple[Demand, ...], arguments: dict[str, Any]) -> Plan:
        plan = _checked(self.module.plan, _call(self.module.plan, network, demands, **arguments), network, demands)
        if plan.reactive and not self.is_online:
            raise BadInput(f"{_place(self.module.plan)}: a reactive plan needs a function online(network) too.")
        return plan

    def _online(self, network: Network, arguments: dict[str, Any]) -> Provisioner:
        return _Watched(_call(self.module.online, network, **arguments), network, _place(self.module.online))

    def _convert(self, key: str, value: Any) -> Any:
        try:
            return super()._convert(key, value)
        except (NameError, TypeError, RuntimeError) as error:
            cause = str(error).partition("\n")[0]
            raise BadInput(f"{_place(self.module.plan)}: the type of option {key} cannot be used: {cause}") from None


@dataclass(frozen=True)
class _Watched:
    """A user's provisioner, held to the same account as the user's `plan`."""

    inner: Any
    network: Network
    place: str

    def admit(self, demand: Demand, down: frozenset[str] = frozenset()) -> bool:
        return bool(_call(self._method("admit"), demand, down))

    def release(self, demand: str) -> None:
        _call(self._method("release"), demand)

    def adopt(self, plan: Plan) -> None:
        _call(self._method("adopt"), plan)

    def plan(self) -> Plan:
        return _checked(self._method("plan"), _call(self._method("plan")), self.network)

    def usage(self) -> tuple[int, int]:
        return typing.cast(tuple[int, int], _call(self._method("usage")))

    def react(self, situation: Situation) -> Mapping[str, float]:
        return _call(self._method("react"), situation) or {}

    def _method(self, name: str) -> Any:
        if not inspect.ismethod(method := getattr(self.inner, name, None)):
            raise BadInput(f"{self.place}: what online() returns has no method {name}().")
        return method


def _place(function: Callable[..., Any]) -> str:
    code = inspect.unwrap(function).__code__
    return f"{code.co_filename}, line {code.co_firstlineno}"


def _call(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    with blaming(inspect.unwrap(function).__code__.co_filename):
        return function(*arguments, **keywords)


def _checked(
    maker: Callable[..., Any], plan: object, network: Network, demands: Sequence[Demand] | None = None
) -> Plan:
    try:
        return well_formed(plan, network, demands)
    except (BadInput, TypeError) as error:
        raise BadInput(f"{_place(maker)}: the plan from {maker.__name__}() is malformed: {error}.") from None
