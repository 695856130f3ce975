"""A run as a sequence diagram: a lifeline for each node that took part, and a row for each message or switch."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from backhoe.lab.observe.events import Event
from backhoe.lab.observe.narration import narrate
from backhoe.report.outputs import ALERT, DARK, INK, LIGHT, RULE, house_style, image, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 240
MOST_LIFELINES = 60

_CONTROLLER = ""
# Each kind has a line or a shape of its own, so that colour is not needed to tell them apart.
_ARROWS: dict[str, dict[str, Any]] = {
    "inband": {"color": DARK, "linestyle": "-", "label": "in-band"},
    "signalling": {"color": "#b86e00", "linestyle": "--", "label": "signalling"},
    "control": {"color": "#6b7280", "linestyle": ":", "label": "control"},
}
_MARKS: dict[str, dict[str, Any]] = {
    "loss": {"color": ALERT, "marker": "X", "markersize": 8, "label": "loss of light"},
    "defect": {"color": ALERT, "marker": "D", "markerfacecolor": "white", "markersize": 5, "label": "remote defect"},
    "cut-off": {"color": ALERT, "marker": "v", "markersize": 6, "label": "cut off from the controller"},
    "light": {"color": INK, "marker": "o", "markerfacecolor": "white", "markersize": 5, "label": "a receiver reports"},
    "switch": {"color": "#15703b", "marker": "s", "markersize": 7, "label": "switch"},
}
_PHASES = {"detection": ALERT, "correlation": "#6b7280", "notification": DARK, "switching": LIGHT}


@dataclass(frozen=True, slots=True)
class DiagramRow:
    """One line of the diagram, with the nodes at which its mark or its arrow lies."""

    kind: str  # a key of _ARROWS or _MARKS, or else a command, an outcome, its phases or a gap
    text: str
    ms: float | None = None
    at: str | None = None
    to: tuple[str, ...] = ()  # none on an arrow is a broadcast
    phases: tuple[tuple[str, float], ...] = ()  # those that took any time, with their ms


def sequence(events: Iterable[Event]) -> list[DiagramRow]:
    """Return each command, what followed from it in order of modelled time, and its outcome with its phases."""
    steps: list[list[DiagramRow]] = []
    floods: dict[tuple[object, ...], int] = {}  # where in its step the row of each is
    for event in events:
        line, payload = narrate(event), event.payload
        if line is None or line.plane == "status":
            continue
        if line.plane == "command":
            steps.append([DiagramRow("command", line.text)])
        elif not steps:
            continue
        elif line.plane == "outcome":
            steps[-1].append(DiagramRow("outcome", line.text))
            if phases := tuple((name, ms) for name in _PHASES if (ms := (payload.get("phases") or {}).get(name))):
                words = " + ".join(f"{name} {ms:.2f}" for name, ms in phases)
                steps[-1].append(DiagramRow("phases", f"the slowest recovery: {words}", phases=phases))
        elif line.plane == "switch":
            steps[-1].append(DiagramRow("switch", line.text, line.ms, payload["node"]))
        elif line.plane == "light":
            steps[-1].append(DiagramRow(_sighting(payload), line.text, line.ms, payload["to"]))
        elif payload["type"] == "notice" and payload.get("to"):
            # A node passes a flooded notice to all its neighbours at once. A row for each would drown the rest.
            sender = payload["sender"]
            flood = len(steps), sender, payload["origin"], payload["sequence"], line.ms
            if flood not in floods:
                floods[flood] = len(steps[-1])
                text = line.text.replace(f"{sender} -> {payload['to']}", f"{sender} floods", 1)
                steps[-1].append(DiagramRow(line.plane, text, line.ms, sender))
            row = steps[-1][floods[flood]]
            steps[-1][floods[flood]] = replace(row, to=(*row.to, payload["to"]))
        else:
            to = payload.get("to", _CONTROLLER if line.plane == "control" else None)
            sender = payload.get("sender", _CONTROLLER)
            steps[-1].append(DiagramRow(line.plane, line.text, line.ms, sender, () if to is None else (to,)))
    rows, room = [], max(8, MOST_ROWS // max(1, len(steps)))
    for command, *rest in steps:
        timed = sorted((row for row in rest if row.ms is not None), key=lambda row: (round(row.ms or 0, 6), row.text))
        if len(timed) > room:
            gap = DiagramRow("gap", f"{len(timed) - room:,} events are left out here; --log has them all")
            timed[room // 2 : room // 2 - room] = [gap]
        rows += [command, *timed, *(row for row in rest if row.ms is None)]
    return rows


def _sighting(light: dict[str, Any]) -> str:
    if light["lost"] or light.get("defects"):
        return "loss" if light["lost"] else "defect"
    return "cut-off" if light.get("control") == {"ms": None} else "light"


def lifelines(rows: Iterable[DiagramRow]) -> list[str]:
    """Return the nodes in the order of a detour, so that most arrows join neighbours; then the controller."""
    rows = list(rows)
    found: list[str] = []
    for start in (row for row in rows if row.at):
        node, after = start.at, 0
        while node and node not in found:
            found.append(node)
            hops = ((at, to) for at, row in enumerate(rows) if at >= after and row.at == node for to in row.to)
            after, node = next(((at, to) for at, to in hops if to and to not in found), (0, None))
    found += dict.fromkeys(to for row in rows for to in row.to if to and to not in found)
    return found[:MOST_LIFELINES] + ([_CONTROLLER] if any(row.kind == "control" for row in rows) else [])


def sequence_diagram(events: Iterable[Event], title: str, format: str) -> bytes:
    """Return the diagram of a run's events, as `svg`, `png` or `pdf`."""
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    rows = sequence(events) or [DiagramRow("command", "nothing was cut")]
    nodes = lifelines(rows)
    place = {node: at for at, node in enumerate(nodes)}
    with house_style():
        figure = Figure(figsize=(max(3.0, 0.55 * len(nodes)), 0.19 * (len(rows) + 1)))
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set(xlim=(-0.5, max(1, len(nodes)) - 0.5), ylim=(len(rows) - 0.3, -0.8))
        axes.spines[:].set_visible(False)
        names = [shortened(node or "controller", 24) for node in nodes]
        slant: dict[str, Any] = {"rotation": 40, "ha": "left", "rotation_mode": "anchor"}
        axes.set_xticks(range(len(nodes)), names, **(slant if any(len(node) > 5 for node in nodes) else {}))
        axes.set_yticks([])
        axes.tick_params(length=0, labeltop=True, labelbottom=False)
        axes.vlines(range(len(nodes)), -0.8, len(rows), color=RULE, linewidth=1.2, zorder=0)
        for y, row in enumerate(rows):
            _draw(axes, y, row, place)
        kinds = {row.kind for row in rows}
        keys: list[Any] = [
            axes.plot([], [], linestyle="", **style)[0] for kind, style in _MARKS.items() if kind in kinds
        ]
        keys += [axes.plot([], [], **style)[0] for kind, style in _ARROWS.items() if kind in kinds]
        timed = {name for row in rows for name, _ in row.phases}
        keys += [Patch(color=colour, label=name) for name, colour in _PHASES.items() if name in timed]
        if keys:
            heading = (
                "Modelled time, in order but not to scale. A message is timed at its arrival, a notice as it leaves."
            )
            legend = axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(0, 0), ncols=6, alignment="left")
            legend.set_title(heading)
        axes.set_title(shortened(title, 110), pad=12)
        return image(figure, format)


def _draw(axes: "Axes", y: int, row: DiagramRow, place: dict[str, int]) -> None:
    def write(x: float, text: str, gap: int, **style: Any) -> None:
        where = axes.get_yaxis_transform()
        axes.annotate(text, (x, y), (gap, 0), where, "offset points", va="center", size=8, **style)

    if row.phases:  # a bar across the lifelines, and this one is to scale
        whole, start = sum(ms for _, ms in row.phases), 0.0
        for name, ms in row.phases:
            axes.axhspan(y - 0.3, y + 0.3, start / whole, (start + ms) / whole, color=_PHASES[name], linewidth=0)
            start += ms
        write(0, f"{whole:.1f} ms", -4, ha="right", weight="bold")
        write(1, row.text, 6)
        return
    if row.ms is None:
        axes.axhspan(y - 0.45, y + 0.45, color=RULE if row.kind == "command" else "#f3f5f7", linewidth=0)
        write(0, shortened(row.text, 110), 4, weight="bold" if row.kind == "command" else "normal")
        return
    write(0, f"{round(row.ms, 6):.1f} ms", -4, ha="right")
    write(1, shortened(row.text, 80), 6)
    if row.at not in place or (row.to and place.keys().isdisjoint(row.to)):
        return
    x = place[row.at]
    if row.kind in _MARKS:
        axes.plot(x, y, **_MARKS[row.kind])
        return
    style = _ARROWS[row.kind]
    ends = [place[to] for to in row.to if to in place] or [at for node, at in place.items() if node and at != x]
    axes.plot([min([x, *ends]), max([x, *ends])], [y, y], linewidth=1.1, **style)
    axes.plot(x, y, "o", color=style["color"], markersize=3)
    for end in ends:
        axes.plot(end, y, marker=5 if end > x else 4, color=style["color"], markersize=6)  # carets, tip on the line
