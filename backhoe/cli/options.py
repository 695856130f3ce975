"""The arguments and options that commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypedDict, TypeVar

import typer

from backhoe.lab.design import Design, parse_settings
from backhoe_wdm.model.targets import FORMS
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.physics.equipment import EQUIPMENT, find_timing

T = TypeVar("T")

NetworkArgument = Annotated[
    str, typer.Argument(metavar="NETWORK", help="A bundled name, a topohub key, a network file or a saved plan.")
]
TargetsArgument = Annotated[list[str], typer.Argument(metavar="TARGET...", help=f"{FORMS}.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
CheckOption = Annotated[
    bool, typer.Option("--check", "--strict", help="Exit 1 on a rejected demand, an avoidable loss or a misconnection.")
]
NoSignallingOption = Annotated[bool, typer.Option("--no-signalling", help="Switch the signalling plane off.")]
BrokerOption = Annotated[str | None, typer.Option("--broker", metavar="URL", help="mqtt://HOST:PORT or mqtts://...")]
LabOption = Annotated[str, typer.Option("--lab", metavar="NAME", help="The lab's name on the broker.")]
LogOption = Annotated[Path | None, typer.Option("--log", metavar="FILE", help="Write every event as a line of JSON.")]
WorkersOption = Annotated[int | None, typer.Option("--workers", min=1, help="Processes. Default: one for each core.")]
SchedulerOption = Annotated[str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Use this Dask scheduler.")]


def _plan(name: str, help: str, metavar: str | None = None) -> Any:
    return typer.Option(name, help=help, metavar=metavar, rich_help_panel="Plan", show_default=False)


SchemeOption = Annotated[str | None, _plan("--scheme", "See `backhoe list`, or a .py file. Default: method3.", "S")]
SetOption = Annotated[list[str] | None, _plan("--set", "An option of the scheme. May be repeated.", "KEY=VALUE")]
DemandsOption = Annotated[
    str | None, _plan("--demands", "links, mesh, random:N, network or a file. Default: the file's own.", "D")
]
SeedOption = Annotated[int, _plan("--seed", "Seeds every random choice.", "N")]
ChannelRateOption = Annotated[
    float | None, _plan("--channel-rate", "The traffic that one channel carries. In Gb/s, it sets --mode.", "RATE")
]
LinkKmOption = Annotated[float | None, _plan("--link-km", "The length of links that have none.", "KM")]
PlanFileOption = Annotated[Path | None, _plan("--plan", "Use this saved or hand-written plan.", "FILE")]


def _reading(name: str, help: str, metavar: str) -> Any:
    return typer.Option(name, help=help, metavar=metavar, rich_help_panel="Reading files", show_default=False)


ColumnOption = Annotated[
    list[str] | None,
    _reading("--column", "Read this column as this field. No header leaves it unread. Repeatable.", "FIELD=HEADER"),
]
JoinKmOption = Annotated[
    float | None, _reading("--join-km", "How near a map's line a site or an end is joined to it. Default: 1.", "KM")
]


class OpticsChoice(TypedDict):
    """How a network is read and lit, as arguments of `Design`. None is an option that was not given."""

    optics: str | None
    gnpy_equipment: Path | None
    mode: str | None
    required_db: float | None
    conversion: str | None
    regenerators: int | None
    link_km: float | None
    column: list[str] | None
    join_km: float | None


def _light(help: str, metavar: str) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel="Optics", show_default=False)


def _optics(
    optics: Annotated[str | None, _light("The noise: auto (the default), ideal, estimate or gnpy.", "SOURCE")] = None,
    gnpy_equipment: Annotated[Path | None, _light("GNPy's equipment library. Default: its own.", "FILE")] = None,
    mode: Annotated[str | None, _light("The transceiver: 100G (the default), 200G, 300G or 400G.", "RATE")] = None,
    required_db: Annotated[float | None, _light("The GSNR needed, in place of the mode's.", "DB")] = None,
    conversion: Annotated[str | None, _light("Of wavelengths: free (the default) or regenerator.", "WHERE")] = None,
    regenerators: Annotated[int | None, _light("The most in the whole network. Default: no limit.", "N")] = None,
    link_km: LinkKmOption = None,
    column: ColumnOption = None,
    join_km: JoinKmOption = None,
) -> OpticsChoice:
    return {
        "optics": optics,
        "gnpy_equipment": gnpy_equipment,
        "mode": mode,
        "required_db": required_db,
        "conversion": conversion,
        "regenerators": regenerators,
        "link_km": link_km,
        "column": column,
        "join_km": join_km,
    }


def _design(
    network: NetworkArgument,
    scheme: SchemeOption = None,
    settings: SetOption = None,
    demands: DemandsOption = None,
    seed: SeedOption = 0,
    channel_rate: ChannelRateOption = None,
    plan_file: PlanFileOption = None,
    *,
    light: OpticsChoice,
) -> Design:
    return Design(network, scheme, parse_settings(settings or ()), demands, seed, channel_rate, plan_file, **light)


def _time(help: str, metavar: str = "MS", panel: str = "Modelled time") -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel=panel, show_default=False)


def _ms(field: str, help: str, metavar: str = "MS", panel: str = "Modelled time") -> Any:
    return _time(f"{help} Default: {getattr(Timing(), field):g}.", metavar, panel)


def _timer(field: str, help: str) -> Any:
    return _ms(field, help, panel="Timers")


def _control(help: str, metavar: str) -> Any:
    return _time(help, metavar, "Control network")


def _timing(
    timing: Annotated[
        str | None, _time(f"{', '.join(EQUIPMENT)} or a file. The options below override it.", "SET")
    ] = None,
    detect_ms: Annotated[float | None, _ms("detect_ms", "To declare loss of light.")] = None,
    us_per_km: Annotated[float | None, _ms("us_per_km", "Light in fibre.", "US")] = None,
    process_ms: Annotated[float | None, _ms("process_ms", "To act on a message.")] = None,
    signal_ms: Annotated[float | None, _ms("signal_ms", "More, at each node, for a signalling message.")] = None,
    switch_ms: Annotated[float | None, _ms("switch_ms", "To set a cross-connect.")] = None,
    extra_switch_ms: Annotated[float | None, _ms("extra_switch_ms", "For each further one set with it.")] = None,
    control_ms: Annotated[float | None, _ms("control_ms", "Between a node and the controller.")] = None,
    compute_ms: Annotated[float | None, _ms("compute_ms", "For the controller to plan again.")] = None,
    setup: Annotated[str | None, _time("A route's nodes switch: sequential (the default) or pipelined.", "HOW")] = None,
    hold_off_ms: Annotated[
        float | None, _timer("hold_off_ms", "A node acts only on a fault that lasts so long.")
    ] = None,
    wait_to_restore_ms: Annotated[
        float | None, _timer("wait_to_restore_ms", "A mended link must stay whole so long before traffic goes back.")
    ] = None,
    retry_ms: Annotated[float | None, _timer("retry_ms", "A message with no receipt is then sent again.")] = None,
    control_network: Annotated[str | None, _control("out-of-band (the default), or in-fibre.", "KIND")] = None,
    controller_at: Annotated[str | None, _control("In fibre. Default: the most central node.", "NODE")] = None,
) -> Timing:
    given = dict(locals())
    return find_timing(given.pop("timing"), **given)


_GROUPS: dict[Any, Callable[..., Any]] = {Design: _design, Timing: _timing, OpticsChoice: _optics}


def grouped(command: Callable[..., T]) -> Callable[..., T]:
    """Let a command take a `Design`, a `Timing` or an `OpticsChoice`, and give it the options that make one."""
    own = inspect.signature(command).parameters
    makers = {
        name: grouped(maker) for name, p in own.items() for kind, maker in _GROUPS.items() if p.annotation is kind
    }
    parts = {name: inspect.signature(maker).parameters for name, maker in makers.items()}

    @functools.wraps(command)
    def with_groups(**given: Any) -> T:
        made = {name: maker(**{part: given.pop(part) for part in parts[name]}) for name, maker in makers.items()}
        return command(**given, **made)

    flat = [p for name in own for p in (parts[name].values() if name in parts else [own[name]])]
    with_groups.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])  # type: ignore[attr-defined]
    with_groups.__annotations__ = {p.name: p.annotation for p in flat}
    return with_groups
