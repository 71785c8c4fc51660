"""A filter at its light, medium and heavy levels, as in section 6.6 of the AMSS-Net paper."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from amssjax.errors import UserError
from amssjax.evaluation import spectrogram
from amssjax.evaluation.analyses import drawing
from amssjax.evaluation.analyses.subject import Finding, Subject
from amssjax.evaluation.measures import metrics, mfcc
from amssjax.evaluation.measures.metrics import Audio
from amssjax.evaluation.reports.tables import aligned
from amssjax.evaluation.reports.tables import figure as formatted
from amssjax.language import Edit

LEVELS = ("light", "medium", "heavy")

_BANDS = 16  # Wide enough that single harmonics do not show.


def levels(subject: Subject) -> Finding:
    filters = [task for task in ("highpass", "lowpass") if task in subject.editor.tasks]
    if not filters:
        raise subject.refusal("levels", "was not trained to filter")
    edit, *more = subject.editor.understand(
        subject.description(f"apply {filters[0]} to {subject.model.trained_sources[0]}")
    )
    if more or edit.task not in filters:
        raise UserError("Only a filter has levels. Give one, such as 'apply highpass to vocals'.")
    edits = {level: Edit(edit.task, edit.sources, level, span=edit.span) for level in LEVELS}
    passage, rate = subject.passage, subject.sample_rate
    audio = passage.mixture
    model = {level: subject.edited(audio, subject.grammar.describe(edits[level])) for level in LEVELS}
    known = passage.stems is not None and set(edit.sources) <= set(passage.stems)
    exact = {level: subject.exact([edits[level]])[1] for level in LEVELS} if known else {}

    name = f"{edit.task} on {', '.join(edit.sources)}"
    figure = drawing.new_figure(
        f"Three levels of {name}", f"{subject.name} on {passage.name}", 11, 6.2 + 2 * known
    )
    above, below = figure.subfigures(2, height_ratios=[1 + 0.7 * known, 1])
    grid, (before, change) = (
        above.subplots(1 + known, 3, squeeze=False),
        below.subplots(1, 2, width_ratios=[1, 2]),
    )
    panels = [(before, "Input", audio)]
    for row, maker, results in zip(grid, ("Model", "Exact"), (model, exact), strict=False):
        panels += [
            (axes, f"{maker}: {level}", results[level]) for axes, level in zip(row, LEVELS, strict=True)
        ]
    drawing.add_level_bar(above, drawing.draw_spectrograms(panels, rate), grid)
    for axes in grid.flat:
        axes.label_outer()
    _draw_changes(change, audio, model, exact, rate)

    # Rows are the requested level, and columns the target's. A model that follows it peaks on the diagonal.
    sdr = {
        asked: {meant: metrics.median_sdr([target], [output], rate)[0] for meant, target in exact.items()}
        for asked, output in model.items()
    }
    table = [["SDR (dB) against exact", *exact]]
    table += [[f"model, asked for {asked}", *map(formatted, row.values())] for asked, row in sdr.items()]
    text = "\n".join(aligned(table)) if known else f"Three levels of {name}. Without stems there is no score."
    sounds = {f"model_{level}": model[level] for level in model} | {
        f"exact_{key}": exact[key] for key in exact
    }
    numbers = {"task": edit.task.value, "sources": list(edit.sources), "sdr": sdr if known else None}
    return Finding(figure, text, numbers, {"input": audio, **sounds})


def _draw_changes(
    axes: Axes, audio: Audio, model: Mapping[str, Audio], exact: Mapping[str, Audio], sample_rate: int
) -> None:
    def spectrum(signal: Audio) -> np.ndarray:
        power = 10 ** (spectrogram.mel_levels(signal, sample_rate) / 10)
        return 10 * np.log10(power.reshape(_BANDS, -1).mean(axis=1))

    hz = mfcc.mel_to_hz((np.arange(_BANDS) + 0.5) / _BANDS * mfcc.hz_to_mel(sample_rate / 2))
    unedited = spectrum(audio)
    for maker, results, style in (("Model", model, "-"), ("Exact", exact, "--")):
        for index, (level, result) in enumerate(results.items()):
            axes.semilogx(
                hz, spectrum(result) - unedited, style, color=f"C{index}", label=f"{maker}: {level}"
            )
    ticks = [tick for tick in (30, 100, 300, 1000, 3000, 10000) if hz[0] <= tick <= hz[-1]]
    axes.set_xticks(ticks, map(str, ticks))
    axes.set(xlabel="Frequency (Hz)", ylabel="Change from the input (dB)")
    axes.set_title("What the edit does to the whole mix", fontsize=10)
    axes.grid(alpha=0.3)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize=9)
