"""A network's output for a silent input, as in section 3.6.6 of Choi's thesis."""

import functools

import jax
import numpy as np

from amssjax.dsp.streams import blocks_of
from amssjax.editing.inference.chunking import run_in_chunks
from amssjax.errors import UserError
from amssjax.evaluation.analyses import drawing
from amssjax.evaluation.analyses.subject import Finding, Subject
from amssjax.evaluation.measures.metrics import Audio, is_measurable

_SECONDS = 2  # The length of the loudest output's audio file.
# The RMS of the error in rounding to 16 bits, for scale.
_ROUNDING_DB = 20 * np.log10(2**-15 / 12**0.5)


def silence(subject: Subject) -> Finding:
    subject.require_spectrograms("silence")
    model = subject.model
    edits = [subject.one_pass(description) for description in subject.descriptions] or subject.taught()
    conditions = {subject.grammar.describe(edit): subject.condition(edit) for edit in edits}
    network = functools.partial(jax.jit(model.apply), model.variables)

    def respond(description: str, samples: int) -> Audio:
        nothing = blocks_of(np.zeros((samples, 2), np.float32))
        blocks = run_in_chunks(nothing, network, [conditions[description]], model.chunk_samples, 1)
        return np.concatenate(list(blocks))[:, 0]

    outputs = {description: respond(description, model.chunk_samples) for description in conditions}
    if not all(map(is_measurable, outputs.values())):
        raise UserError(f"The output of {subject.name} is not finite. Export another checkpoint.")
    levels = {description: drawing.level_db(output) for description, output in outputs.items()}
    heard = {description: level for description, level in levels.items() if level is not None}
    loudest = max(heard, key=heard.__getitem__, default=next(iter(levels)))
    sound = respond(loudest, max(model.chunk_samples, _SECONDS * subject.sample_rate))

    figure = drawing.new_figure(
        "What comes out when silence goes in",
        f"{subject.name}; the right answer is silence",
        11,
        max(4, 1.6 + 0.2 * len(levels)),
    )
    bars, picture = figure.subplots(1, 2)
    floor = min(-120, *(level - 10 for level in heard.values())) if heard else -120
    lengths = [heard.get(description, floor) - floor for description in levels]
    drawn = bars.barh(range(len(levels)), lengths, left=floor)
    bars.bar_label(
        drawn, ["silent" if level is None else f"{level:.0f}" for level in levels.values()], padding=3
    )
    bars.set_yticks(range(len(levels)), list(levels), fontsize=9, parse_math=False)
    bars.axvline(_ROUNDING_DB, color="black", linestyle="--", linewidth=1)
    bars.set(xlabel="Output level (dB of full scale, RMS)", ylim=(len(levels) - 0.4, -0.6))
    bars.set_xlim(floor, max([0, *heard.values()]) + 5)
    bars.set_title("Dashed: the noise of 16-bit audio", fontsize=10)
    panel = (picture, f"The loudest: “{loudest}”", sound)
    image = drawing.draw_spectrograms([panel], subject.sample_rate, ceiling=None if heard else -100)
    drawing.add_level_bar(figure, image, picture)

    if heard:
        text = f"Silence becomes noise at up to {heard[loudest]:.1f} dB of full scale, for '{loudest}'."
    else:
        text = "Silence stays exactly silent."
    return Finding(figure, text, {"loudest": loudest, "level_db": levels}, {"loudest": sound})
