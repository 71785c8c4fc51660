"""Limits on the number of edits, on their total gain and on their times."""

import math
from collections.abc import Sequence

from amssjax.effects.context import Context
from amssjax.effects.edit import Edit
from amssjax.effects.span import Span, starts_too_late
from amssjax.errors import UserError

MOST_DESCRIPTIONS = 200
MOST_EDITS = 500
MOST_DECIBELS = 200  # The square of a louder sample, summed by a network, would overflow float32.


def check_edits(edits: Sequence[Edit], table: str) -> None:
    if len(edits) > MOST_EDITS:
        raise UserError(f"That is {len(edits)} edits, and the limit is {MOST_EDITS}. Apply them in parts.")
    for source in dict.fromkeys(source for edit in edits for source in edit.sources):
        boosts = [(e.span or Span(), e.effect.on(source).boost(table)) for e in edits if source in e.sources]
        if (decibels := _most_boost(boosts)) > MOST_DECIBELS:
            raise UserError(
                f"Together the edits could raise {source} by {math.ceil(decibels)} dB, and the limit is "
                f"{MOST_DECIBELS} dB. Use fewer boosts, or smaller ones."
            )


def _most_boost(boosts: Sequence[tuple[Span, float]]) -> float:
    """The largest running total in dB, at any time. Only a cut without a span offsets earlier boosts."""
    most = 0.0
    for time in {span.start for span, _ in boosts}:
        total = 0.0
        for span, decibels in boosts:
            if span.start <= time < span.end and (decibels > 0 or span == Span()):
                total = max(total + decibels, 0)
                most = max(most, total)
    return most


def check_times(edits: Sequence[Edit], window: Span, context: Context) -> None:
    """Refuses an edit that starts after the recording, and a `window` that leaves out every edit."""
    first, last = window.bounds(context.sample_rate)
    reached = not edits or window == Span()
    for edit in edits:
        own = context.during(edit.span)
        if context.samples and own.start >= context.samples:
            raise starts_too_late(own.span.start, context.samples / context.sample_rate)
        start, end = edit.effect.extent(own)
        reached = reached or max(start, first) < min(end, last)
    if not reached:
        raise UserError(
            f"'{edits[0]}' changes nothing {window.wording()}: its times count from the start of the "
            "recording. Put the times in the description, and leave out the start and the end."
        )
