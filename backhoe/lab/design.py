"""From what a user names (a network, a scheme, options, demands) to a plan."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral, Real
from typing import Any

from backhoe import formats
from backhoe.formats.columns import ColumnChoice, Columns, column_texts, columns_checked
from backhoe.formats.demands import default_demands
from backhoe.lab.optics import at_rate, with_link_km, with_optics
from backhoe.lab.plan_demands import demands_of
from backhoe_controller.capacity.light.placing import fitted
from backhoe_controller.plan.model import Plan
from backhoe_controller.schemes.catalog.finding import DEFAULT_SCHEME, find_scheme, named_by_user
from backhoe_wdm.errors import BadInput
from backhoe_wdm.files import note_input
from backhoe_wdm.model.network import Demand, Network
from backhoe_wdm.model.sizing import check_rate


@dataclass(frozen=True)
class Design:
    """What to plan, and under which optics.

    `network` is a name, a file, a `Network` or a networkx graph. It may also be a saved plan or a `Plan`, which is
    never planned again: the optical settings then only change how its light is judged. An optical setting of None is
    not given, and leaves the default or what the plan was made with. `link_km` is the length of links that have none.
    `column` and `join_km` are as for `load_network`; `column` is kept as a tuple of "FIELD=HEADER".
    """

    network: Any
    scheme: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    demands: str | os.PathLike[str] | None = None
    seed: int = 0
    channel_rate: float | None = None
    plan_file: str | os.PathLike[str] | None = None
    optics: str | None = None
    gnpy_equipment: str | os.PathLike[str] | None = None
    mode: str | None = None
    required_db: float | None = None
    conversion: str | None = None
    regenerators: int | None = None
    link_km: float | None = None
    column: ColumnChoice = ()
    join_km: float | None = None

    def __post_init__(self) -> None:
        path = (str, os.PathLike, type(None))
        for name, kinds, wanted in (
            ("scheme", path, "a name or a path"),
            ("options", Mapping, "a mapping"),
            ("demands", path, "a name or a path"),
            ("seed", Integral, "a whole number"),
            ("channel_rate", (Real, type(None)), "a number"),
            ("gnpy_equipment", path, "a path"),
        ):
            if not isinstance(value := getattr(self, name), kinds):
                raise BadInput(f"{name} must be {wanted}, not {type(value).__name__}.")
        check_rate(self.channel_rate)
        object.__setattr__(self, "column", column_texts(self.column))

    @cached_property
    def is_plan(self) -> bool:
        """Whether this names a plan that is made already."""
        return bool(self.plan_file) or isinstance(self.network, Plan) or formats.is_plan_file(self.network)

    def plan(self, warn: Callable[[str], None] = warnings.warn) -> Plan:
        """Make or read the plan. `warn` is told of whatever was doubtful in the files. Raises `BadInput`."""
        if self.is_plan:
            if self.scheme or self.options or self.demands:
                raise BadInput("a saved plan is used as it is, so --scheme, --set and --demands do not go with it.")
            with columns_checked(self.column) as columns:
                return self._saved(warn, columns)
        scheme = find_scheme(named_by_user(self.scheme or DEFAULT_SCHEME))
        scheme.options(self.options)  # a wrong option is reported before a large network is read
        return scheme.plan(*self.read(warn), self.options, self.seed)

    def read(self, warn: Callable[[str], None] = warnings.warn) -> tuple[Network, tuple[Demand, ...]]:
        """The network, under the optical settings, and its demands: by default a plan's own. Raises `BadInput`."""
        if self.scheme:
            note_input(self.scheme)
        with columns_checked(self.column) as columns:
            return self._read(warn, columns)

    def _read(self, warn: Callable[[str], None], columns: Columns) -> tuple[Network, tuple[Demand, ...]]:
        if self.is_plan:
            plan = self._saved(warn, columns)
            if self.demands is None:
                demands, caution = demands_of(plan)
                if caution:
                    warn(caution)
                return plan.network, demands
            network = plan.network
        else:
            reading = formats.read_network(self.network, column=columns, join_km=self.join_km)
            for warning in reading.warnings:
                warn(warning)
            network = self._equipped(reading.network)
        asked = formats.read_demands(network, self.demands, self.seed, self.channel_rate, column=columns)
        for remark in (*asked.warnings, *asked.notes):
            warn(remark)
        return self._at_rate(network, asked.demands), asked.demands

    def demands_used(self, network: Network) -> str:
        """Which demands `plan` and `read` give on this design's network: a value of `--demands`, or "plan"."""
        if self.demands is not None:
            return os.fspath(self.demands)
        return "plan" if self.is_plan else default_demands(network)

    def under_optics(self, network: Network) -> Network:
        """The network under this design's optical settings, with each link's GSNR worked out. Raises `BadInput`."""
        return self._at_rate(self._equipped(network), network.demands)

    def _equipped(self, network: Network) -> Network:
        return with_optics(
            with_link_km(network, self.link_km),
            self.optics,
            self.gnpy_equipment,
            mode=self.mode,
            required_db=self.required_db,
            conversion=self.conversion,
            regenerators=self.regenerators,
        )

    def _at_rate(self, network: Network, demands: Sequence[Demand]) -> Network:
        """The rate is in Gb/s, and so sets the mode, unless all that it divides is traffic of no stated unit."""
        if self.channel_rate is None or {d.in_gbps for d in demands if d.traffic is not None} == {False}:
            return network
        return at_rate(network, self.channel_rate, keep_mode=self.mode is not None)

    def _saved(self, warn: Callable[[str], None], columns: Columns) -> Plan:
        if isinstance(self.network, Plan):
            return fitted(replace(self.network, network=self.under_optics(self.network.network)))
        reading = formats.read_network(self.network, column=columns, join_km=self.join_km) if self.plan_file else None
        file, network = self.plan_file or self.network, reading.network if reading else None
        saved = formats.read_plan(
            file,
            network,
            equip=self.under_optics,
            channel_rate=self.channel_rate,
            columns=columns,
            join_km=self.join_km,
        )
        for remark in (*(reading.warnings if reading else ()), *saved.warnings):
            warn(remark)
        return fitted(saved.plan)


def parse_settings(settings: Sequence[str]) -> dict[str, str]:
    """Options from `KEY=VALUE` texts. Raises `BadInput` for a text with no `=`."""
    options = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals:
            raise BadInput(f'--set takes KEY=VALUE, not "{setting}".')
        options[key.strip()] = value.strip()
    return options
