"""Estimates a link's GSNR from the lengths of its spans, as GNPy would design it with its own equipment library."""

import json
import math

from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Link
from backhoe_wdm.physics.estimate_table import MANY, MANY_SPANS_DB, ONE_SPAN_DB, STEP_KM
from backhoe_wdm.physics.gnpy import INSTALL, LOSS_DB_PER_KM, gnpy_is_installed
from backhoe_wdm.physics.noise import line_gsnr_db, line_noise
from backhoe_wdm.physics.spans import LONGEST_SPAN_KM, NotModelled, Spans, spans_of, standard_spans

WORST_DB = -100.0
_JUMP_DB = 0.1
# Beyond these two, the amplifier that GNPy chooses for a span depends on the spans beside it.
_USUAL_DB = 23.0
_EVEN_DB = 6.0
_PADDED_DB = 10.0  # a span that loses less is padded to this
_RAMAN_FROM_DB = 27.0  # the table's longer spans end in a Raman hybrid
_RAMAN_UNDER_DB_PER_KM = 0.25  # GNPy gives lossier fibre none
_UNAIDED_SLOPE = 0.6  # the dB of GSNR that each further dB of loss costs without it


def estimate_gsnr_db(link: Link) -> float:
    """The line GSNR at 0.1 nm of a link of known length, in its worse direction.

    A link of a GNPy topology has that topology's spans and losses. Raises `BadInput` if it has anything but standard
    fibre in even spans, or names or sets its amplifiers or ROADMs.
    """
    try:
        lines = [list(spans_of(json.loads(line))) for line in link.equipment]
        noise = max(map(_noise, filter(None, lines)), default=_noise([standard_spans(link.length)]))
    except NotModelled as element:
        advice = "Use --optics gnpy" if gnpy_is_installed() else f"To have GNPy judge it, {INSTALL}"
        raise BadInput(f'link "{link.id}": the estimate does not model {element}. {advice}.') from None
    return round(max(line_gsnr_db(noise), WORST_DB), 3)


def _noise(line: list[Spans]) -> float:
    """The first span comes with the booster. Each further one adds what it adds to a link of many such spans."""
    first, losses = line[0], [spans.loss_db for spans in line]
    if len(line) == first.number == 1:
        return _one_span(first)
    tabled = len(line) == 1 and first.db_per_km == LOSS_DB_PER_KM and not first.extra_db
    if not tabled and (max(losses) > _USUAL_DB or max(losses) - max(min(losses), _PADDED_DB) > _EVEN_DB):
        raise NotModelled(f"a line of spans that lose from {min(losses):.1f} to {max(losses):.1f} dB")
    each = [(_look_up(MANY_SPANS_DB, loss) - _look_up(ONE_SPAN_DB, loss)) / (MANY - 1) for loss in losses]
    further = math.fsum(spans.number * noise for spans, noise in zip(line, each, strict=True)) - each[0]
    return _look_up(ONE_SPAN_DB, first.loss_db) + further


def _one_span(span: Spans) -> float:
    noise, beyond = _look_up(ONE_SPAN_DB, span.loss_db), span.loss_db - _RAMAN_FROM_DB
    if beyond <= 0 or span.db_per_km < _RAMAN_UNDER_DB_PER_KM:
        return noise
    unaided = line_gsnr_db(_look_up(ONE_SPAN_DB, _RAMAN_FROM_DB)) - _UNAIDED_SLOPE * beyond
    return max(noise, line_noise(max(unaided, WORST_DB)))


def _look_up(table: tuple[float, ...], loss_db: float) -> float:
    """The table's noise, interpolated. Where the design changes its amplifier or power, the worse row counts."""
    span_km = round(loss_db / LOSS_DB_PER_KM, 9)
    if span_km >= LONGEST_SPAN_KM:  # beyond the table, each dB of loss costs a dB
        return line_noise(max(table[-1] - (span_km - LONGEST_SPAN_KM) * LOSS_DB_PER_KM, WORST_DB))
    row, share = divmod(span_km / STEP_KM, 1)
    below, above = table[int(row)], table[int(row) + 1]
    return line_noise(min(below, above) if share and abs(above - below) > _JUMP_DB else below + share * (above - below))
