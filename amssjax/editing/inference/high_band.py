"""What happens to the part of a recording that lies above the model's band.

The network never hears it. An edit that does not concern it leaves it as it is. Otherwise, in each frame,
the named sources are taken to own the same share of it as of the top octave that the network does hear.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np
from jaxtyping import Complex, Float

from amssjax.dsp.streams import Blocks, alongside, map_spectrum, spectrum_hop

Matrix = Float[np.ndarray, "out=2 in=2"]

KEEP, DROP = np.eye(2, dtype=np.float32), np.zeros((2, 2), np.float32)
LOW_SOURCES = frozenset({"bass"})

# The top octave says little about ultrasound, or about a high band that is far stronger than itself.
_AUDIBLE_HZ = (20_000, 24_000)
_MOST_ENERGY_EXPLAINED = 4.0


@dataclasses.dataclass(frozen=True)
class BandRule:
    """The channel mix of the high band where the named sources own `none` of it, and `all` of it."""

    none: Matrix
    all: Matrix

    @classmethod
    def of(cls, named: Sequence[str], sources: Sequence[str], others: Matrix, theirs: Matrix) -> "BandRule":
        """For an edit that mixes the `named` sources by `theirs`, and the rest by `others`."""
        if set(sources) <= set(named):
            return cls(theirs, theirs)
        return cls(others, others if set(named) <= LOW_SOURCES else theirs)


def restore(blocks: Blocks, rules: Sequence[BandRule], sample_rate: int, model_rate: int) -> Blocks:
    """Turns `[samples, (high band, low band, *outputs), 2]` into the outputs with their high bands."""
    none = np.stack([rule.none for rule in rules])
    change = np.stack([rule.all for rule in rules]) - none
    hertz = np.fft.rfftfreq(2 * spectrum_hop(sample_rate), 1 / sample_rate)
    edge = min(sample_rate, model_rate) / 2
    top_octave = slice(*np.searchsorted(hertz, [edge / 2, edge]))
    audible = np.interp(hertz, _AUDIBLE_HZ, [1, 0]).astype(np.float32)

    def owned(spectra: Complex[np.ndarray, "frames signals 2 bins"]) -> np.ndarray:
        high = spectra[:, :1] * audible
        low, outputs = spectra[:, 1:2, :, top_octave], spectra[:, 2:, :, top_octave]
        # The least-squares share of the whole edit that the network applied to the top octave.
        whole = change @ low
        share = np.clip(_dot(outputs - none @ low, whole) / (_dot(whole, whole) + 1e-12), 0, 1)
        explained = np.minimum(_MOST_ENERGY_EXPLAINED * _dot(low, low) / (_dot(high, high) + 1e-12), 1)
        return share * explained * high

    def without_shares(block: np.ndarray) -> np.ndarray:
        return block[:, 2:] + _mix(none, block[:, :1])

    if not change.any():
        yield from map(without_shares, blocks)
        return
    for block, part in alongside(blocks, lambda signals: map_spectrum(signals, sample_rate, owned)):
        yield without_shares(block) + _mix(change, part)


def _mix(matrices: Float[np.ndarray, "k 2 2"], audio: Float[np.ndarray, "samples #k 2"]) -> np.ndarray:
    """A channel at a time, since NumPy is slow on runs of two samples."""
    left, right = audio[..., 0], audio[..., 1]
    return np.stack([left * row[:, 0] + right * row[:, 1] for row in matrices.swapaxes(0, 1)], axis=-1)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return (a.real * b.real + a.imag * b.imag).sum(axis=(-2, -1), keepdims=True)
