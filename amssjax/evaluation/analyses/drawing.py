"""Figures and spectrograms in one style, drawn without a screen."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from amssjax.evaluation import spectrogram
from amssjax.evaluation.measures.metrics import Audio


def new_figure(title: str, subtitle: str, width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(f"{title}\n{subtitle}", fontsize=12, parse_math=False)
    return figure


def level_db(audio: Audio) -> float | None:
    """The RMS level in dB of full scale, or None for exact silence."""
    power = np.mean(np.square(audio, dtype=np.float64))
    return float(10 * np.log10(power)) if power else None


def draw_spectrograms(
    panels: Sequence[tuple[Axes, str, Audio]], sample_rate: int, *, ceiling: float | None = None
) -> Any:
    """Draws (axes, title, audio) on one colour scale, which ends at `ceiling` or at the loudest band."""
    pictures = [spectrogram.mel_levels(audio, sample_rate) for _, _, audio in panels]
    top = max(picture.max() for picture in pictures) if ceiling is None else ceiling
    span = spectrogram.CEILING_DB - spectrogram.FLOOR_DB
    ticks = spectrogram.frequency_ticks(sample_rate)
    for (axes, title, audio), picture in zip(panels, pictures, strict=True):
        image = axes.imshow(
            picture,
            origin="lower",
            aspect="auto",
            extent=(0, len(audio) / sample_rate, 0, 1),
            cmap=spectrogram.COLOURS,
            vmin=top - span,
            vmax=top,
        )
        axes.set_title(title, fontsize=10, parse_math=False)
        axes.set_yticks(list(ticks.values()), list(ticks))
        axes.set(xlabel="Time (s)", ylabel="Frequency (kHz)")
    return image


def add_level_bar(figure: Figure, image: Any, axes: Any) -> None:
    figure.colorbar(image, ax=axes, label="Level (dB of full scale)", aspect=30, pad=0.02)
