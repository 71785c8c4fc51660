"""Checks a run's list of corpora and their weights. A launcher does so too, without the full install."""

import math
import os
from collections.abc import Sequence

from amssjax.errors import UserError

Location = str | os.PathLike[str]
Locations = Location | Sequence[Location]


def as_list(corpora: Locations) -> list[Location]:
    return [corpora] if isinstance(corpora, str | os.PathLike) else list(corpora)


def check_corpora(corpora: Locations, weights: Sequence[float] = ()) -> None:
    """`weights` are those of `data.corpus_weights`."""
    places = [os.path.normpath(place) for place in as_list(corpora)]
    if not places:
        raise UserError("There is no corpus. Give a folder of multitrack music, or 'builtin'.")
    for place, given in zip(places, as_list(corpora), strict=True):
        if places.count(place) > 1:
            raise UserError(f"--corpus {given} is given twice. Give it once, and raise data.corpus_weights.")
    if not weights:
        return
    if len(weights) != len(places):
        raise UserError(
            f"data.corpus_weights has {len(weights)} weight(s), but --corpus is given {len(places)} time(s). "
            "Give one for each, in the same order."
        )
    if not all(isinstance(w, int | float) and 0 <= w < math.inf for w in weights) or not any(weights):
        raise UserError(
            f"data.corpus_weights is {tuple(weights)}, but must be numbers of 0 or more, and not all 0."
        )
