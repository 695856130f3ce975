"""Where a report goes, and how a figure becomes bytes."""

import io
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from backhoe_wdm.errors import BadInput

if TYPE_CHECKING:
    from matplotlib.figure import Figure

IMAGES = ("svg", "png", "pdf")

# These differ in lightness as well as in hue, so that a chart reads in grey.
INK, DARK, LIGHT, RULE, ALERT = "#1f2937", "#1e4b7a", "#f2b866", "#d8dde3", "#b42318"


def format_of(path: str | os.PathLike[str], formats: Sequence[str], option: str) -> str:
    """Return which of `formats` the file's name asks for. Raises `BadInput`, naming `option`, if it cannot be written.

    Call it before the work begins, so that a slip of the pen does not cost a long run.
    """
    file = Path(path)
    format = file.suffix.lower().lstrip(".")
    if format not in formats:
        endings = ", ".join(f".{known}" for known in formats[:-1])
        raise BadInput(f"{option} {file}: the name must end in {endings} or .{formats[-1]}.")
    if os.path.isdir(file):
        raise BadInput(f"{option} {file}: this is a folder.")
    if not os.path.isdir(file.parent):
        raise BadInput(f"{option} {file}: its folder does not exist.")
    if not os.access(file.parent, os.W_OK):
        raise BadInput(f"{option} {file}: its folder cannot be written to.")
    return format


@contextmanager
def house_style() -> Iterator[None]:
    """Draw inside this. Users' names are then not read as mathematics, and an SVG keeps them as text."""
    import matplotlib

    with (
        matplotlib.rc_context(
            {
                "text.parse_math": False,
                "svg.fonttype": "none",
                "svg.hashsalt": "backhoe",
                "font.size": 9,
                "text.color": INK,
                "axes.spines.top": False,
                "axes.spines.right": False,
                "axes.titlesize": 10,
                "axes.titleweight": "bold",
                "axes.titlelocation": "left",
                "legend.frameon": False,
                "legend.fontsize": 8,
                "legend.title_fontsize": 8,
                "legend.columnspacing": 0.8,
                "legend.handletextpad": 0.4,
            }
        ),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def image(figure: "Figure", format: str) -> bytes:
    """Return the figure in one of `IMAGES`. It holds no date, so the same figure gives the same bytes."""
    data = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(format)
    figure.savefig(data, format=format, dpi=110, bbox_inches="tight", metadata=undated)
    return data.getvalue()


def shortened(text: str, most: int) -> str:
    """Return the text in at most `most` characters, with `?` for any that cannot be printed."""
    text = "".join(character if character.isprintable() else "?" for character in text)
    return text if len(text) <= most else text[: most - 1] + "…"
