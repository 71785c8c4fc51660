"""Words as a singer needs them: a spectral envelope for each instant, with no pitch."""

import dataclasses
import itertools

import numpy as np
from jaxtyping import Float, Int
from scipy import ndimage, signal

from amssjax.audio import resample
from data_pipelines.band.score import Mono
from data_pipelines.studio.chance import Rng, between, pick

FRAME_RATE = 100
_RATE, _WINDOW = 24000, 600
HERTZ = np.fft.rfftfreq(_WINDOW, 1 / _RATE)

# The first three formants of a man's vowels, and of l, r, w, y and m.
_VOWELS = (
    *((270, 2290, 3010), (390, 1990, 2550), (450, 2050, 2650), (530, 1840, 2480), (660, 1720, 2410)),
    *((730, 1090, 2440), (760, 1300, 2550), (640, 1190, 2390), (570, 840, 2410), (440, 1020, 2240)),
    *((300, 870, 2240), (490, 1350, 1690)),
)
_SONORANTS = ((330, 1100, 2800), (330, 1060, 1380), (290, 610, 2150), (260, 2070, 3020), (250, 1300, 2300))
# The centre in Hz, the width in octaves, the level in dB and the frames of s, sh, f, h, t, k and p.
_NOISES = (
    *((7000, 0.5, -12, 11), (3600, 0.6, -10, 11), (5000, 1.6, -27, 9), (1500, 1.2, -20, 6)),
    *((5000, 0.9, -15, 5), (2200, 0.7, -17, 4), (900, 1.4, -20, 2)),
)


@dataclasses.dataclass(frozen=True)
class Lyrics:
    envelopes: Float[np.ndarray, "frame hertz"]  # In dB, where a loud vowel has a power of 1.
    voicing: Float[np.ndarray, " frame"]  # From 0 for noise to 1.
    syllables: Int[np.ndarray, "syllable 2"]  # The first frame of each, and the one after its last.


def level_of(envelopes: Float[np.ndarray, "frame hertz"]) -> Float[np.ndarray, " frame"]:
    return 10 * np.log10(np.mean(10 ** (envelopes / 10), axis=1))


def invented(rng: Rng, syllables: int = 24) -> Lyrics:
    """Nonsense, from a model of the vocal tract."""
    tract = _resonances(np.arange(3500, _RATE / 2, 1000) * rng.uniform(0.96, 1.04), 1.5)
    width = between(rng, 0.9, 2)

    def voiced(formants: tuple[int, ...], level: float) -> np.ndarray:
        source = -10 * np.log10((1 + (HERTZ / 250) ** 2) * (1 + (HERTZ / 5000) ** 4))
        shape = tract + _resonances(formants * rng.uniform(0.92, 1.1, 3), width) + source
        return shape - level_of(shape[None]) + level

    def consonant() -> list[tuple[np.ndarray, float]]:
        if rng.random() < 0.5:
            muffled = voiced(pick(rng, _SONORANTS), rng.uniform(-9, -3)) - HERTZ / 500
            return [(muffled, 1.0)] * int(rng.integers(4, 9))
        centre, octaves, level, frames = pick(rng, _NOISES)
        shape = -15 * np.log10(1 + (np.log2((HERTZ + 20) / centre) / octaves) ** 4)
        shape += rng.uniform(-5, 4) + level - level_of(shape[None])
        closure = [(shape - 35, 0.0)] * (4 if frames < 6 else 0)
        return closure + [(shape, pick(rng, (0.0, 0.0, 0.4)))] * frames

    frames: list[tuple[np.ndarray, float]] = []
    edges = [0]
    for _ in range(syllables):
        first, last = (voiced(pick(rng, _VOWELS), level) for level in (0, -3))
        glide = np.linspace(0, pick(rng, (0.2, 0.4, 1)), 14) ** 2
        frames += consonant() if rng.random() < 0.85 else []
        frames += [(first + share * (last - first), 1.0) for share in glide]
        frames += consonant() if rng.random() < 0.35 else []
        edges.append(len(frames))
    envelopes, voicing = (
        ndimage.gaussian_filter1d(np.array(x), 1, axis=0) for x in zip(*frames, strict=True)
    )
    return Lyrics(envelopes.astype(np.float32), voicing, np.array(list(itertools.pairwise(edges))))


def _resonances(formants: np.ndarray, width: float) -> np.ndarray:
    """The response in dB of resonators in a row, each with a gain of 1 at 0 Hz."""
    poles = np.exp((-np.pi * width * (55 + 0.035 * formants) + 2j * np.pi * formants) / _RATE)[:, None]
    delay = np.exp(-2j * np.pi * HERTZ / _RATE)
    inverse = np.abs((1 - poles * delay) * (1 - poles.conj() * delay))
    return 20 * np.log10(inverse[:, :1] / inverse).sum(0)


def from_speech(speech: Mono, sample_rate: int) -> Lyrics:
    """Cuts speech where its voiced sound is weakest. Pauses belong to no syllable."""
    padded = np.pad(resample(speech, sample_rate, _RATE), _WINDOW)
    frames = np.lib.stride_tricks.sliding_window_view(padded, _WINDOW)[:: _RATE // FRAME_RATE]
    power = np.abs(np.fft.rfft(frames * np.hanning(_WINDOW))) ** 2
    power /= np.quantile(power.mean(1), 0.9) + 1e-20
    # A mean over about the distance between harmonics, and then a little more, leaves the formants.
    smooth = ndimage.gaussian_filter(ndimage.uniform_filter1d(power, 5), (0.7, 1.5))
    envelopes = (10 * np.log10(np.maximum(smooth, 1e-8))).astype(np.float32)
    low, high = (smooth[:, band].sum(1) + 1e-8 for band in ((HERTZ > 70) & (HERTZ < 1500), HERTZ > 2500))
    voicing = np.clip(np.log10(low / high) + 0.3, 0, 1) * np.clip(np.log10(low) + 1, 0, 1)
    loudness = ndimage.gaussian_filter1d(10 * np.log10(low / len(HERTZ)), 1.5)
    nuclei = signal.find_peaks(loudness, height=-14, prominence=2.5, distance=10)[0]
    cuts = [0, *(a + loudness[a:b].argmin() for a, b in itertools.pairwise(nuclei)), len(loudness)]
    heard = np.flatnonzero(level_of(envelopes) > -38)
    spans = [heard[(heard >= a) & (heard < b)] for a, b in itertools.pairwise(cuts)]
    edges = [(span[0], span[-1] + 1) for span in spans if len(nuclei) and 7 < len(span) < 70]
    return Lyrics(envelopes, voicing, np.array(edges, int).reshape(-1, 2))
