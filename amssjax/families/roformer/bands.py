"""Which bins of the spectrogram each band holds. A bin is in one band, or in two neighbours."""

import itertools
from collections.abc import Sequence

import numpy as np

Bands = tuple[range, ...]

# Slaney's mel scale is linear up to a knee, and logarithmic above it.
_KNEE_HZ, _HZ_PER_MEL, _LOG_STEP = 1000.0, 200 / 3, np.log(6.4) / 27
_KNEE_MEL = _KNEE_HZ / _HZ_PER_MEL


def adjacent_bands(widths: Sequence[int]) -> Bands:
    return tuple(itertools.starmap(range, itertools.pairwise([0, *itertools.accumulate(widths)])))


def mel_bands(sample_rate: int, n_fft: int, count: int) -> Bands:
    """The bins under each triangular mel filter. The first and the last bin join the outer bands."""
    nyquist = sample_rate / 2
    top = _KNEE_MEL + np.log(nyquist / _KNEE_HZ) / _LOG_STEP if nyquist >= _KNEE_HZ else nyquist / _HZ_PER_MEL
    mels = np.linspace(0, top, count + 2)
    edges = np.where(mels < _KNEE_MEL, mels * _HZ_PER_MEL, _KNEE_HZ * np.exp(_LOG_STEP * (mels - _KNEE_MEL)))
    bins = np.fft.rfftfreq(n_fft, 1 / sample_rate)
    starts, stops = np.searchsorted(bins, edges[:-2], "right"), np.searchsorted(bins, edges[2:], "left")
    starts[0], stops[-1] = 0, len(bins)
    starts[-1] = min(starts[-1], len(bins) - 1)
    return tuple(map(range, starts.tolist(), stops.tolist()))


def similar_groups(bands: Bands) -> list[Bands]:
    """Runs of neighbours within a factor of two in width. Each run is padded and computed as one array."""
    groups: list[Bands] = [()]
    for band in bands:
        widths = [len(one) for one in (*groups[-1], band)]
        if max(widths) > 2 * min(widths):
            groups.append(())
        groups[-1] += (band,)
    return groups
