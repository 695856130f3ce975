"""From what a user names (a network, a scheme, options, demands) to a plan."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from backhoe import formats
from controller.catalog import DEFAULT_SCHEME, find_scheme
from controller.plan import Plan
from wdm.errors import BadInput


@dataclass(frozen=True)
class Design:
    """`network` is a name, a file, a `Network` or a networkx graph; or else a saved plan or a `Plan`, used as it is."""

    network: Any
    scheme: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    demands: str | os.PathLike[str] | None = None
    seed: int = 0
    channel_rate: float | None = None

    def plan(self) -> Plan:
        if isinstance(self.network, Plan) or self._is_saved_plan():
            if self.scheme or self.options or self.demands:
                raise BadInput("a saved plan is used as it is, so --scheme, --set and --demands do not go with it.")
            return self.network if isinstance(self.network, Plan) else formats.load_plan(self.network)
        scheme = find_scheme(self.scheme or DEFAULT_SCHEME)
        scheme.options(self.options)  # a wrong option is reported before a large network is read
        network = formats.load_network(self.network)
        spec = None if self.demands is None else os.fspath(self.demands)
        demands = formats.load_demands(network, spec, self.seed, self.channel_rate)
        return scheme.plan(network, demands, self.options, self.seed)

    def _is_saved_plan(self) -> bool:
        source = self.network
        return isinstance(source, str | os.PathLike) and os.path.isfile(source) and formats.is_plan_file(source)


def parse_settings(settings: Sequence[str]) -> dict[str, str]:
    """Options from `KEY=VALUE` texts."""
    options = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals:
            raise BadInput(f'--set takes KEY=VALUE, not "{setting}".')
        options[key.strip()] = value.strip()
    return options
