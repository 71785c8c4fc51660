"""The exact result of edits, from the true stems."""

from collections.abc import Mapping, Sequence

import numpy as np

from amssjax.dsp.streams import Blocks, add, blocks_of
from amssjax.effects.chain import chain_for, reverb_removals
from amssjax.effects.context import Context
from amssjax.effects.edit import Edit
from amssjax.effects.generate import cannot_generate
from amssjax.effects.limits import check_edits, check_times
from amssjax.effects.mixer import Channel, mix, removing
from amssjax.effects.paper.effects import PaperReverb
from amssjax.effects.responses import Stereo, check_effect_table
from amssjax.effects.span import Span
from amssjax.errors import UserError, did_you_mean


def render(
    stems: Mapping[str, np.ndarray], edits: Sequence[Edit], sample_rate: int, effects: str = "clean"
) -> tuple[Stereo, Stereo]:
    """The input and the target of `edits`, applied in order to stems of equal length. Neither is rescaled.

    The input is the sum of the stems, with reverb on those from which an edit removes it.
    """
    check_edits(edits, check_effect_table(effects))
    for source in (source for edit in edits for source in edit.involved if source not in stems):
        raise UserError(f"There is no stem '{source}'. {did_you_mean(source, stems)}")
    for edit in (edit for edit in edits if edit.effect.generates):
        raise cannot_generate("Rendering from true stems", edit.task)
    samples = len(next(iter(stems.values())))
    if not samples:
        return np.zeros((0, 2), np.float32), np.zeros((0, 2), np.float32)
    context = Context(sample_rate, effects, samples=samples)
    check_times(edits, Span(), context)
    stereo = {
        source: np.broadcast_to(
            np.asarray(stem[:, None] if stem.ndim == 1 else stem, np.float32), (samples, 2)
        )
        for source, stem in stems.items()
    }
    mono = {source: np.array_equal(stem[:, 0], stem[:, 1]) for source, stem in stereo.items()}

    def as_heard(source: str, applied: Sequence[Edit]) -> Blocks:
        """The stem, with reverb if any edit removes it, except in the spans where `applied` remove it."""
        dry, removals = stereo[source], reverb_removals(applied, [source])
        if not reverb_removals(edits, [source]) or None in removals:
            return blocks_of(dry)
        room = Channel(
            blocks_of(dry), chain_for([Edit(PaperReverb(), [source])], [source]), mono=mono[source]
        )
        if not removals:
            return mix([room], context)
        wet = add([mix([room], context), blocks_of(-dry)])
        return add([blocks_of(dry), removing(wet, removals, context)])

    def mixed(applied: Sequence[Edit]) -> Stereo:
        channels = [Channel(as_heard(s, applied), chain_for(applied, [s]), [s], mono[s]) for s in stereo]
        return np.concatenate(list(mix(channels, context)))

    return mixed([]), mixed(edits)
