"""A run as a sequence diagram: a lifeline for each node that took part, and a row for each message or switch.

Under each step, its outages are bars on a time axis.
"""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

from backhoe.lab.observe.events import Event
from backhoe.lab.observe.narration import narrate, outages_in_words
from backhoe.lab.observe.story import Moment, Story, beyond_the_command
from backhoe.plant.outcome import Outcome
from backhoe.report.outage_bars import Bar, at_most, outage_rows
from backhoe.report.outputs import ALERT, DARK, INK, LIGHT, RULE, house_style, image, shortened
from backhoe.report.time_axis import TimeAxis
from backhoe_wdm.errors import some
from backhoe_wdm.model.messages import CONTROLLER
from backhoe_wdm.mqtt import topics

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 240
MOST_LIFELINES = 60
ROWS_OF_BARS = 8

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
    "timer": {"color": INK, "marker": "*", "markersize": 8, "label": "a timer runs out"},
    "switch": {"color": "#15703b", "marker": "s", "markersize": 7, "label": "switch"},
}
_CUES: dict[str, dict[str, Any]] = {
    "cut": {"color": INK, "marker": "v", "markersize": 7, "label": "cut"},
    "repair": {"color": "#15703b", "marker": "^", "markersize": 7, "label": "repair"},
}
_ENDED: dict[str, Any] = {"facecolor": ALERT, "edgecolor": ALERT, "linewidth": 0.5, "label": "dark"}
_UNENDED: dict[str, Any] = _ENDED | {"facecolor": "white", "hatch": "//////", "label": "still dark"}
_PHASES = {"detection": "#8b6bb1", "correlation": "#6b7280", "notification": DARK, "switching": LIGHT}


@dataclass(frozen=True, slots=True)
class DiagramRow:
    """One line of the diagram, with the nodes at which its mark or its arrow lies."""

    kind: str  # a key of _ARROWS or _MARKS, or else a command, cue, gap, outcome, phases, cues, outage or axis
    text: str
    ms: float | None = None
    at: str | None = None
    to: tuple[str, ...] = ()  # none on an arrow is a broadcast
    phases: tuple[tuple[str, float], ...] = ()  # those that took any time, with their ms
    bars: tuple[Bar, ...] = ()  # of an outage
    label: str = ""  # of those bars
    cues: tuple[Moment, ...] = ()  # the cuts and repairs that are marked across the bars
    axis: TimeAxis | None = None


def sequence(events: Iterable[Event]) -> list[DiagramRow]:
    """Return each command, what followed from it in order of modelled time, and its outcome with its outages."""
    commands: list[str] = []
    stories: list[Story] = []
    endings: dict[int, Event] = {}
    for event in events:
        if event.topic == topics.COMMAND and (line := narrate(event)):
            commands.append(line.text)
            stories.append(Story())
        elif stories and event.topic == topics.OUTCOME:
            endings[len(stories) - 1] = event
        elif stories:
            stories[-1].take(event)
    rows, room = [], max(8, MOST_ROWS // max(1, len(stories)))
    for number, (command, story) in enumerate(zip(commands, stories, strict=True)):
        timed = _timed_rows(beyond_the_command(moments := story.moments()))
        if len(timed) > room:
            gap = DiagramRow("gap", f"{len(timed) - room:,} events are left out here; --log has them all")
            timed[room // 2 : room // 2 - room] = [gap]
        rows += [
            DiagramRow("command", command),
            *timed,
            *(_ending(endings[number], moments) if number in endings else ()),
        ]
    return rows


def _timed_rows(moments: list[Moment]) -> list[DiagramRow]:
    rows: list[DiagramRow] = []
    floods: dict[tuple[float, str], int] = {}  # where the row of each is
    for moment in moments:
        if moment.id is None:
            rows.append(
                DiagramRow("cue" if moment.plane == "cue" else moment.kind, moment.text, moment.ms, moment.role)
            )
        elif moment.kind == "notice" and moment.to:
            # A node passes a flooded notice to all its neighbours at once. A row for each would drown the rest.
            text = moment.text.replace(f"{moment.role} -> {moment.to}", f"{moment.role} floods", 1)
            if (place := floods.setdefault((moment.ms, text), len(rows))) == len(rows):
                rows.append(DiagramRow(moment.plane, text, moment.ms, moment.role))
            rows[place] = replace(rows[place], to=(*rows[place].to, moment.to))
        else:
            to = () if moment.to is None else (moment.to,)
            rows.append(DiagramRow(moment.plane, moment.text, moment.ms, moment.role, to))
    return rows


def _ending(event: Event, moments: list[Moment]) -> list[DiagramRow]:
    """The rows of an outcome: its headline, its phases and its outages."""
    if (line := narrate(event)) is None or "error" in event.payload:
        return [DiagramRow("outcome", line.text)] if line else []
    outcome, rows = Outcome.from_json(event.payload), [DiagramRow("outcome", line.text)]
    if outcome.phases and (phases := tuple((name, ms) for name, ms in asdict(outcome.phases).items() if ms)):
        words = " + ".join(f"{name} {ms:.2f}" for name, ms in phases)
        rows.append(DiagramRow("phases", f"the slowest recovery: {words}", phases=phases))
    if outcome.outages:
        ends = [(outage.to_ms, outage.to_ms) for outage in outcome.outages if outage.to_ms is not None]
        axis = TimeAxis([*ends, *((moment.began, moment.ended) for moment in moments)])
        cues = tuple(moment for moment in moments if moment.plane == "cue" and moment.kind in _CUES)
        rows.append(DiagramRow("cues", outages_in_words(outcome), cues=cues, axis=axis))
        for row in at_most(outage_rows(outcome.outages), ROWS_OF_BARS):
            earlier = ", from an earlier step" if any(bar.from_ms < 0 for bar in row.bars) else ""
            text = f"{row.length}{earlier}" + (f": {some(row.connections, 4)}" if len(row.connections) > 1 else "")
            rows.append(DiagramRow("outage", text, bars=row.bars, label=row.label, cues=cues, axis=axis))
        rows.append(DiagramRow("axis", "ms from this step's first command", axis=axis))
    return rows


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
    return found[:MOST_LIFELINES] + ([CONTROLLER] if any(row.kind == "control" for row in rows) else [])


def sequence_diagram(events: Iterable[Event], title: str, format: str) -> bytes:
    """Return the diagram of a run's events, as `svg`, `png` or `pdf`."""
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    rows = sequence(events) or [DiagramRow("command", "nothing was cut")]
    nodes = lifelines(rows)
    place = {node: at for at, node in enumerate(nodes)}
    with house_style():
        figure = Figure(figsize=(max(4.5, 0.55 * len(nodes)), 0.19 * (len(rows) + 1)))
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
        cued = {cue.kind for row in rows for cue in row.cues}
        keys += [axes.plot([], [], linestyle="", **style)[0] for kind, style in _CUES.items() if kind in cued]
        unended = {bar.to_ms is None for row in rows for bar in row.bars}
        keys += [Patch(**(_UNENDED if still else _ENDED)) for still in sorted(unended)]
        if keys:
            squeezed = any(row.axis and row.axis.waits for row in rows)
            bars = "the bars are to scale but for the grey waits" if squeezed else "the bars are to scale"
            heading = f"Modelled time. The rows are in order, and {bars}. A message is timed as it leaves."
            legend = axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(0, 0), ncols=6, alignment="left")
            legend.set_title(heading)
        axes.set_title(shortened(title, 110), pad=12)
        return image(figure, format)


def _draw(axes: "Axes", y: int, row: DiagramRow, place: dict[str, int]) -> None:
    def write(x: float, text: str, gap: int, **style: Any) -> None:
        where = axes.get_yaxis_transform()
        axes.annotate(text, (x, y), (gap, 0), where, "offset points", va="center", size=8, **style)

    if row.axis:
        _draw_on_axis(axes, y, row, row.axis)
        write(0, shortened(row.label, 16), -10, ha="right")
        write(1, shortened(row.text, 80), 12, weight="bold" if row.kind == "cues" else "normal")
        return
    if row.phases:  # a bar across the lifelines, and this one is to scale
        whole, start = sum(ms for _, ms in row.phases), 0.0
        for name, ms in row.phases:
            axes.axhspan(y - 0.3, y + 0.3, start / whole, (start + ms) / whole, color=_PHASES[name], linewidth=0)
            start += ms
        write(0, f"{whole:,.1f} ms", -4, ha="right", weight="bold")
        write(1, row.text, 6)
        return
    if row.ms is None:
        axes.axhspan(y - 0.45, y + 0.45, color=RULE if row.kind == "command" else "#f3f5f7", linewidth=0)
        write(0, shortened(row.text, 110), 4, weight="bold" if row.kind == "command" else "normal")
        return
    write(0, f"{row.ms:,.1f} ms", -4, ha="right")
    if row.kind == "cue":
        axes.axhspan(y - 0.45, y + 0.45, color=RULE, linewidth=0)
        write(0, shortened(row.text, 110), 4, weight="bold")
        return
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


def _draw_on_axis(axes: "Axes", y: int, row: DiagramRow, axis: TimeAxis) -> None:
    """A row of the outages' panel, which covers the lifelines."""
    across: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "clip_on": False}
    axes.axhspan(y - 0.5, y + 0.5, color="white", linewidth=1, zorder=0.5)
    if row.kind == "axis":
        inches = axes.bbox.width / axes.figure.dpi
        axes.plot([0, 1], [y - 0.5] * 2, color=INK, linewidth=0.8, **across)
        taken: list[tuple[float, float]] = []
        for share, text, wait in axis.ticks(min(20, round(2 * inches))):
            right = share + 0.07 * (len(text) + 1) / inches
            if right < 1.03 and all(right <= begin or end <= share for begin, end in taken):
                taken.append((share, right))
                axes.plot([share] * 2, [y - 0.5, y + (-0.5 if wait else 0.2)], color=INK, linewidth=0.6, **across)
                axes.text(share, y + 0.1, f" {text}", size=7, va="center", **across)
        return
    for begin, end in axis.waits:
        axes.axhspan(y - 0.5, y + 0.5, axis.share(begin), axis.share(end), color="#e9edf1", linewidth=0, zorder=0.6)
    for cue in row.cues:
        x, style = axis.share(cue.ms), _CUES[cue.kind]
        if row.kind == "cues":
            axes.plot(x, y + 0.1, **style, **across)
        else:
            axes.plot([x, x], [y - 0.6, y + 0.5], color=style["color"], linewidth=0.7, zorder=3, **across)
    for begin, to, height in row.bars:
        top, style = y + 0.33 - 0.66 * height, _UNENDED if to is None else _ENDED
        axes.axhspan(top, y + 0.33, axis.share(begin), axis.share(to), **style)
        for x, caret, runs_off in ((0, 8, begin < 0), (1, 9, to is None)):  # its base is on the axis's end
            if runs_off:
                axes.plot(x, y, marker=caret, color=ALERT, markersize=7, **across)
