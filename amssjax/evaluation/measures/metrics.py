"""Signal-to-distortion ratios: BSSEval v4 as `museval` has it, BSS Eval v3 as `mir_eval` has it, SI-SDR."""

import functools
from collections.abc import Sequence

import numpy as np
import scipy.fft
import scipy.linalg
from jaxtyping import Float
from threadpoolctl import ThreadpoolController

Audio = Float[np.ndarray, "samples channels"]

CAP_DB = 100.0
DISTORTION_TAPS = 512

_thread_pools = functools.cache(ThreadpoolController)


def decibels(signal: np.ndarray | float, error: np.ndarray | float) -> np.ndarray:
    """The ratio of two energies, kept within 100 dB either way so that a perfect estimate has a score."""
    tiny = np.finfo(np.float64).tiny
    levels = 10 * np.log10(np.maximum(signal, tiny)) - 10 * np.log10(np.maximum(error, tiny))
    return np.clip(levels, -CAP_DB, CAP_DB)


def is_silent(audio: Audio) -> bool:
    return not _sounding(audio).any()


def is_measurable(audio: Audio) -> bool:
    """False for NaN, and for levels at which a power spectrum overflows float32."""
    return bool(np.abs(audio).max() < 1e12)


def framewise_sdr(
    targets: Sequence[Audio], estimates: Sequence[Audio], frame: int
) -> Float[np.ndarray, "sources frames"]:
    """BSSEval v4 SDR of each whole frame; NaN, for all sources, where any target or estimate is silent.

    The three distortion terms of BSSEval add up to `estimate - target`, so SDR needs no projection.
    """
    frames = len(targets[0]) // frame
    end = frames * frame
    kept = np.ones(frames, bool)
    ratios = np.empty((len(targets), frames))
    for index, (target, estimate) in enumerate(zip(targets, estimates, strict=True)):
        target, estimate = target[:end], estimate[:end]
        for audio in (target, estimate):
            kept &= _sounding(audio).reshape(frames, frame).any(axis=1)
        ratios[index] = decibels(frame_energies(target, frame), frame_energies(estimate - target, frame))
    return np.where(kept, ratios, np.nan)


def median_sdr(targets: Sequence[Audio], estimates: Sequence[Audio], sample_rate: int) -> list[float | None]:
    """For each of these jointly scored sources, the median over 1 s frames, or None if no frame counts."""
    return [median_of_frames(frames) for frames in framewise_sdr(targets, estimates, sample_rate)]


def median_of_frames(frames: Float[np.ndarray, " frames"]) -> float | None:
    kept = frames[~np.isnan(frames)]
    return float(np.median(np.clip(kept, -CAP_DB, CAP_DB))) if kept.size else None


def frame_energies(audio: Audio, frame: int) -> Float[np.ndarray, " frames"]:
    frames = len(audio) // frame
    rows = audio[: frames * frame].reshape(frames, frame * audio.shape[1])
    return np.einsum("fn,fn->f", rows, rows, dtype=np.float64)


def best_gain(audio: Audio, target: Audio) -> float:
    """The factor that brings `audio` nearest to `target`, by least squares."""
    energy = _inner(audio, audio)
    return _inner(audio, target) / energy if energy else 0.0


def si_sdr(target: Audio, estimate: Audio) -> float:
    """Scale-invariant SDR of the whole signal, with one scale for all channels."""
    scaled = best_gain(target, estimate) * target
    error = estimate - scaled
    return float(decibels(_inner(scaled, scaled), _inner(error, error)))


def filtered_sdr(target: Audio, estimates: Sequence[Audio]) -> list[float]:
    """BSS Eval v3 SDR of each whole estimate, in mono: a 512-tap filter on the target is no distortion."""
    taps = DISTORTION_TAPS
    size = scipy.fft.next_fast_len(len(target) + taps - 1, real=True)
    signals = np.stack([_channel_sum(audio.astype(np.float64)) for audio in (target, *estimates)])
    spectra = scipy.fft.rfft(signals, size)
    correlations = scipy.fft.irfft(spectra * spectra[0].conj(), size)[:, :taps]
    correlations[0, 0] *= 1 + 1e-13  # Regularises the solve for a narrow-band target.
    filters = _solve(scipy.linalg.toeplitz(correlations[0]), correlations[1:].T)
    projected = scipy.fft.rfft(filters.T, size) * spectra[0]
    return decibels(
        _spectral_energy(projected, size), _spectral_energy(spectra[1:] - projected, size)
    ).tolist()


def _solve(gram: np.ndarray, cross: np.ndarray) -> np.ndarray:
    """By LU, since Levinson's recursion fails on a narrow-band target."""
    # BLAS's threads gain nothing at this size, and their busy waiting would slow the network.
    with _thread_pools().limit(limits=1, user_api="blas"):
        try:
            return np.linalg.solve(gram, cross)
        except np.linalg.LinAlgError:
            return np.linalg.lstsq(gram, cross)[0]


def _spectral_energy(spectra: np.ndarray, size: int) -> np.ndarray:
    """Parseval's sum, up to a constant: all bins but DC and Nyquist stand for two."""
    power = spectra.real**2 + spectra.imag**2
    return power.sum(axis=-1) + power[..., 1 : (size + 1) // 2].sum(axis=-1)


def _inner(first: Audio, second: Audio) -> float:
    return float(np.einsum("n,n->", first.ravel(), second.ravel(), dtype=np.float64))


def _channel_sum(audio: Audio) -> Float[np.ndarray, " samples"]:
    return sum(audio.T[1:], audio.T[0])  # Many times faster than a reduction along so short an axis.


def _sounding(audio: Audio) -> np.ndarray:
    """`museval` calls a sample silent when its channels add up to zero."""
    return _channel_sum(audio) != 0
