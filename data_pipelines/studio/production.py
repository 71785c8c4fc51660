"""What an engineer does to a track, each time with other settings. Audio is (channel, samples) here."""

import io

import numpy as np
import soundfile
from jaxtyping import Float
from scipy import ndimage, signal

from amssjax.effects.rooms import synthetic_tail
from data_pipelines.studio.chance import Rng, between, decibels, pick

Track = Float[np.ndarray, "chan samples"]

_ROOM_SECONDS = 0.8
_DETECTOR_RATE = 500
_CODED_BLOCK = 1 << 14  # libsndfile's Vorbis encoder crashes on a long write.


def at_unit_level(track: Track) -> Track:
    return track / np.float32(np.sqrt(np.mean(np.square(track))) + 1e-9)


def equalise(rng: Rng, track: Track, rate: int, low: float, high: float, spread: float = 4) -> Track:
    """Cuts below `low` and above `high` Hz, and adds a few peaks and dips of about `spread` dB."""
    top = 0.47 * rate
    sections = [signal.butter(2, min(low, top / 2), "highpass", fs=rate, output="sos")]
    if high < top:
        sections.append(signal.butter(pick(rng, (2, 4)), high, fs=rate, output="sos"))
    for _ in range(4):
        centre = min(between(rng, max(low, 60), min(high, 9000)), top * 0.9)
        peak, poles = signal.iirpeak(centre, max(between(rng, 0.6, 3), 3 * centre / rate), fs=rate)
        sections.append(np.r_[poles + (10 ** (rng.normal(0, spread) / 20) - 1) * peak, poles][None])
    # The offset keeps a decaying filter out of denormal numbers, which are very slow.
    return signal.sosfilt(np.concatenate(sections), track + np.float32(1e-9)).astype(np.float32)


def saturate(track: Track, drive: float) -> Track:
    return np.tanh(drive * at_unit_level(track) + 0.2) - np.float32(np.tanh(0.2))


def amplify(rng: Rng, track: Track, rate: int) -> Track:
    """An overdriven amplifier, and its loudspeaker."""
    bright = equalise(rng, track, rate, between(rng, 70, 500), 7000)
    driven = saturate(bright, between(rng, 1, 25))
    return equalise(rng, driven, rate, between(rng, 70, 160), between(rng, 2800, 6500), 5)


def gain_reduction(rng: Rng, track: Track, rate: int, threshold: float, slope: float) -> Track:
    """A compressor's gain. `threshold` is relative to the RMS level, and a `slope` of 1 makes a limiter."""
    hop = max(rate // _DETECTOR_RATE, 1)
    peaks = np.maximum.reduceat(np.abs(at_unit_level(track)).max(0), np.arange(0, track.shape[1], hop))
    held = ndimage.maximum_filter1d(np.log(np.maximum(peaks / threshold, 1)), 9)
    attack, release = (np.exp(-1 / (_DETECTOR_RATE * between(rng, *s))) for s in ((0.001, 0.02), (0.04, 0.3)))
    fast, slow = (signal.lfilter([1 - pole], [1, -pole], held) for pole in (attack, release))
    gain = np.exp(-slope * np.maximum(fast, slow))
    return np.interp(np.arange(track.shape[1]) / hop, np.arange(len(gain)), gain).astype(np.float32)[None]


def compress(rng: Rng, track: Track, rate: int) -> Track:
    return track * gain_reduction(rng, track, rate, between(rng, 0.7, 4), rng.uniform(0.4, 0.9))


def pan(track: Track, position: float) -> Track:
    """At constant power, from -1 for the left to 1."""
    return track * np.sqrt(np.array([[1 - position], [1 + position]], np.float32))


def delayed(track: Track, samples: int) -> Track:
    return np.pad(track, ((0, 0), (samples, 0)))[:, : track.shape[1]]


def widen(rng: Rng, track: Track, rate: int) -> Track:
    """A chorus: each side has a copy whose delay wavers."""
    places, mono = np.arange(track.shape[1]), track.mean(0)
    waver = between(rng, 0.0002, 0.002) * np.sin(2 * np.pi * between(rng, 0.2, 1.5) * places / rate)
    sides = [
        np.interp(places - rate * (rng.uniform(0.005, 0.025) + s * waver), places, mono) for s in (1, -1)
    ]
    return track + np.array(sides, np.float32) * decibels(rng, -9, 0)


def echo(rng: Rng, track: Track, samples: int) -> Track:
    gain = decibels(rng, -20, -8)
    return track + gain * delayed(track, samples) + gain**2 * delayed(track[::-1], 2 * samples)


def in_room(rng: Rng, track: Track, rate: int, level: float) -> Track:
    taps = round(_ROOM_SECONDS * rate)
    tail = synthetic_tail(rng, rate, taps).T * np.linspace(1, 0, taps, dtype=np.float32)
    wet = signal.oaconvolve(track.mean(0, keepdims=True), tail, axes=1)[:, : track.shape[1]]
    return at_unit_level(track) + level * at_unit_level(wet)


def code(rng: Rng, track: Track, rate: int) -> Track:
    """Through Ogg Vorbis at a low bit rate."""
    stored, peak = io.BytesIO(), np.abs(track).max() + 1e-9
    quality = {"format": "OGG", "compression_level": rng.uniform(0.7, 1)}
    with soundfile.SoundFile(stored, "w", rate, len(track), **quality) as file:
        for start in range(0, track.shape[1], _CODED_BLOCK):
            file.write(track.T[start : start + _CODED_BLOCK] / peak)
    stored.seek(0)
    return soundfile.read(stored, track.shape[1], dtype="float32", fill_value=0)[0].T * peak
