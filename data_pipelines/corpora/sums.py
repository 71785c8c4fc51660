"""Measures how much of one signal is a sum of others."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from jaxtyping import Complex, Float

from amssjax.audio import resample, to_stereo
from amssjax.audio.channels import Audio

RATE = 16_000  # The highest at which signals are compared. Lossy codecs keep this band well.
FRAME = 512

Signal = Float[np.ndarray, " samples"]
Tiles = Complex[np.ndarray, "... frames bands bins"]

_BANDS = 16
_MOST_FRAMES = 512
_LONGEST_DELAY = 5.0  # Seconds.
_TINY = 1e-20


class Products:
    """The inner products of some signals, from the start to the end of any one of them."""

    def __init__(self, signals: Sequence[Signal]) -> None:
        self._lengths = [len(signal) for signal in signals]
        self._step = max(FRAME // 4, max(self._lengths) // 256)
        totals = [np.zeros((len(signals), len(signals)))]
        for start in range(0, max(self._lengths), self._step):
            block = np.stack([fitted(signal[start:], self._step) for signal in signals]).astype(np.float64)
            totals.append(totals[-1] + block @ block.T)
        self._totals = totals

    def over(self, index: int) -> Float[np.ndarray, "signals signals"]:
        return self._totals[max(1, self._lengths[index] // self._step)]

    def likeness(self, first: int, second: int) -> float:
        """The share of either that a multiple of the other accounts for, while both last."""
        products = self.over(min(first, second, key=self._lengths.__getitem__))
        return max(products[first, second], 0) ** 2 / (
            products[first, first] * products[second, second] + _TINY
        )

    def fit(self, target: int, parts: Sequence[int]) -> tuple[Float[np.ndarray, " parts"], float]:
        """The best gains, none of them negative, and the share of the target's energy that they leave."""
        products = self.over(target)
        norms = np.sqrt(products.diagonal()) + _TINY
        cosines = products / np.outer(norms, norms)
        wanted = cosines[parts, target]
        if not (wanted > 0).any():
            return np.zeros(len(parts)), 1.0
        from scipy.optimize import nnls

        lower = np.linalg.cholesky(cosines[np.ix_(parts, parts)] + 1e-10 * np.eye(len(parts)))
        gains, _ = nnls(lower.T, np.linalg.solve(lower, wanted), maxiter=100 * len(parts))
        return gains * norms[target] / norms[parts], max(1 - float(gains @ wanted), 0.0)


@dataclasses.dataclass(frozen=True)
class Fit:
    """The gain of each part with its standard error, and three shares of the target's energy.

    `unexplained` is what no compressor or equaliser would make of the sum. Of that, `rivalling` is about as
    loud as the sum in its band at its time. `exposed` lies far above the sum, where a codec puts no noise.
    """

    gains: Float[np.ndarray, " parts"]
    errors: Float[np.ndarray, " parts"]
    unexplained: float
    rivalling: float
    exposed: float


def weighted_fit(target: Signal, parts: Sequence[Signal], lossy: bool = False) -> Fit:
    """Reweighted least squares. Times and bands with a small residual count most: sources seldom overlap."""
    tiles = _tiles([target, *parts])
    wanted, given = tiles[0], tiles[1:]
    flat = given.reshape(len(parts), -1).view(np.float64)
    floor, rest = 1e-5 * _power(wanted).mean() + _TINY, wanted
    for _ in range(4):
        weights = 1 / (_power(rest).mean(axis=-1, keepdims=True) + floor)
        weighted = (given * weights).reshape(len(parts), -1).view(np.float64)
        normal = weighted @ flat.T
        inverse = np.linalg.inv(normal + np.diag(1e-9 * normal.diagonal() + 1e-9))
        gains = inverse @ (weighted @ wanted.ravel().view(np.float64))
        total = np.tensordot(gains, given, 1)
        rest = wanted - total
    # A true part has one gain at all times and in all bands, unlike what spills into another microphone.
    pulls = np.tensordot(inverse, (given.conj() * rest * weights).real.sum(axis=-1), 1)
    spreads = [np.square(pulls.sum(axis=axis)).sum(axis=-1) for axis in (1, 2)]
    errors = np.sqrt(np.max([inverse.diagonal(), *spreads], axis=0))
    return Fit(gains, errors, *_shares(wanted, total, _BANDS // 4 if lossy else _BANDS))


def _shares(wanted: Tiles, total: Tiles, exact_bands: int) -> tuple[float, float, float]:
    """Above `exact_bands`, a codec may swap noise for other noise, so only what is far louder counts."""
    rest, summed = wanted - total, _power(total).sum(axis=-1)
    left = _power(rest).sum(axis=-1) - _power((total.conj() * rest).sum(axis=-1)) / (summed + _TINY)
    exact = np.arange(_BANDS) < exact_bands
    energies = _power(wanted).sum(axis=(0, 2)) + _TINY
    energy = max(energies[exact].sum(), 0.1 * energies.sum())
    exposed = (_power(rest) > 30 * _power(total)) & (exact | (left > 10 * summed))[..., None]
    rivalling = left[exact & (left > 0.5 * summed)].sum()
    return left[:, exact].sum() / energy, rivalling / energy, _power(rest)[exposed].sum() / energies.sum()


def subtract(mixture: Audio, parts: Sequence[Audio], rate: int) -> Audio:
    """`mixture` less its parts, whatever their gain or pan in it, at the level of the parts."""
    if not parts:
        return mixture
    mono = mixture.shape[1] == 1
    parts = [part.mean(axis=1, keepdims=True) if mono else to_stereo(part) for part in parts]
    rest, gains = mixture.copy(), []
    for channel in range(mixture.shape[1]):
        signals = [fitted(audio[:, channel], len(mixture)) for audio in (mixture, *parts)]
        target, *given = (resample(signal, rate, min(rate, RATE)) for signal in signals)
        fit = weighted_fit(target, given)
        gains.append(np.where(abs(fit.gains - 1) < np.minimum(4 * fit.errors + 0.005, 0.2), 1, fit.gains))
        for gain, signal in zip(gains[-1], signals[1:], strict=True):
            rest[:, channel] -= np.float32(gain) * signal
    level = float(np.median(np.mean(gains, axis=0)))
    return rest / level if level > 0.01 else rest


def delay(signal: Signal, reference: Signal, rate: int, own_rate: int) -> float:
    """The seconds by which `signal` is behind, in whole samples at `own_rate`; 0 unless that fits clearly."""
    from scipy import fft

    reach = min(round(_LONGEST_DELAY * rate), max(len(signal), len(reference)) // 2)
    size = fft.next_fast_len(max(len(signal), len(reference)) + reach + 16, real=True)
    correlation = fft.irfft(fft.rfft(signal, size) * fft.rfft(reference, size).conj(), size)
    lags = np.arange(-reach, reach + 1)
    peak = lags[correlation[lags].argmax()]
    scale = np.linalg.norm(signal) * np.linalg.norm(reference)
    if correlation[peak] <= max(0.2 * scale, 1.3 * correlation[0]):
        return 0.0
    near = np.arange(peak - 16, peak + 17)
    delays = (
        np.arange(round((peak - 1) * own_rate / rate), round((peak + 1) * own_rate / rate) + 1) / own_rate
    )
    offsets = delays[:, None] * rate - near
    return float(delays[(np.sinc(offsets) * np.sinc(offsets / 17) @ correlation[near]).argmax()])


def advance(audio: Float[np.ndarray, "samples ..."], samples: float) -> Float[np.ndarray, "shifted ..."]:
    """Drops `samples` from the start, or adds silence there. Only a single channel takes a fraction."""
    whole = round(samples)
    if abs(samples - whole) > 1e-6:
        taps = np.arange(-32, 33) + samples - whole
        audio = np.convolve(audio, np.sinc(taps) * np.sinc(taps / 33), "same").astype(np.float32)
    return np.concatenate([np.zeros((max(-whole, 0), *audio.shape[1:]), np.float32), audio[max(whole, 0) :]])


def fitted(signal: Signal, length: int) -> Signal:
    return signal[:length] if len(signal) >= length else np.pad(signal, (0, length - len(signal)))


def _tiles(signals: Sequence[Signal]) -> Tiles:
    """Spectra of frames spread over the first signal, and of the loudest frames of each."""
    count = max(1, len(signals[0]) // FRAME)
    framed = [fitted(signal, count * FRAME).reshape(count, FRAME) for signal in signals]
    loudest = [np.einsum("fs,fs->f", frames, frames).argsort()[-16:] for frames in framed]
    chosen = np.unique(np.concatenate([np.linspace(0, count - 1, _MOST_FRAMES).astype(int), *loudest]))
    spectra = np.fft.rfft(np.stack([frames[chosen] for frames in framed]) * np.hanning(FRAME))
    return np.ascontiguousarray(spectra[..., :-1]).reshape(len(signals), len(chosen), _BANDS, -1)


def _power(spectra: Complex[np.ndarray, "..."]) -> Float[np.ndarray, "..."]:
    return spectra.real**2 + spectra.imag**2
