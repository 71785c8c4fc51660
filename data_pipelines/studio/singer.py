"""Sings lyrics to a melody: pulses that follow a human pitch, and breath, through the lyrics' envelopes."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage, signal

from data_pipelines.band.score import Mono, Score, hertz
from data_pipelines.studio.chance import Rng, between, decibels, pick, wander
from data_pipelines.studio.lyrics import FRAME_RATE, HERTZ, Lyrics, level_of
from data_pipelines.studio.parts import Note

_HOPS_A_SECOND = 172
_HOPS_A_WINDOW = 4


@dataclasses.dataclass(frozen=True)
class Voice:
    centre: float  # The middle of its range, as a MIDI number.
    tract: float  # Scales the formants.
    effort: float  # dB an octave above the lyrics' own slope.
    breath: float  # The noise in a vowel, at 3 kHz.
    rasp: float  # How much one pulse differs from the next.
    vibrato: float  # Semitones
    unsteady: float  # Semitones by which the pitch strays.
    spoken: bool

    @classmethod
    def draw(cls, rng: Rng, spoken: bool) -> "Voice":
        centre = rng.uniform(50, 71) - 6 * spoken
        return cls(
            centre=centre,
            tract=rng.uniform(0.88, 1.06) + 0.007 * (centre - 50),
            effort=rng.uniform(-1, 5),
            breath=decibels(rng, -24, -3),
            rasp=between(rng, 0.02, 0.4),
            vibrato=pick(rng, (0.1, 0.3, 0.5, 1)) * rng.random(),
            unsteady=1.2 if spoken else pick(rng, (0.05, 0.2, 0.3, 0.3, 0.45)),
            spoken=spoken,
        )


def sing(score: Score, rng: Rng, voice: Voice, lyrics: Lyrics, notes: Sequence[Note], first: int) -> Mono:
    """From syllable number `first` on. Each call is another take."""
    rate, hop = score.sample_rate, fft.next_fast_len(max(score.sample_rate // _HOPS_A_SECOND, 4), real=True)
    count, size = score.samples // hop + 2 * _HOPS_A_WINDOW, _HOPS_A_WINDOW * hop
    place, pitch, loudness = _perform(score, rng, voice, lyrics, notes, first, count, hop)
    fundamental = hertz(0) * np.exp2(pitch / 12)
    window = signal.get_window("hann", size).astype(np.float32)
    pulses = np.pad(_pulses(rng, voice, fundamental, hop, rate), size // 2)
    harmonic = fft.rfft(np.lib.stride_tricks.sliding_window_view(pulses, size)[::hop][:count] * window)
    harmonic /= np.sqrt(np.mean(np.abs(harmonic) ** 2, axis=1, keepdims=True)) + 1e-9
    breath = rng.standard_normal((count, size + 2), np.float32).view(np.complex64)

    frequency = fft.rfftfreq(size, 1 / rate).astype(np.float32)
    envelope = _between(lyrics.envelopes, place)
    voicing = _between(lyrics.voicing[:, None], place).astype(np.float32)
    slope = voice.effort * np.log2(np.clip(HERTZ, 400, 3000) / 400).astype(np.float32)
    wanted = 10 ** (0.7 * level_of(envelope) / 20) * loudness  # Song is more even than speech.
    gains = _between(10 ** ((envelope + voicing * slope).T / 20), frequency / voice.tract / HERTZ[1]).T
    gains /= 1 + (frequency / 13000) ** 6
    above = np.clip(frequency / fundamental[:, None].astype(np.float32), 0, 1) ** 3
    hiss = np.maximum(1 - voicing, np.minimum(voice.breath * (0.2 + frequency / 3750), 1)) * above
    spectra = gains * (voicing * harmonic + hiss * breath)
    spectra *= (wanted / (np.sqrt(np.mean(np.abs(spectra) ** 2, axis=1)) + 1e-9)).astype(np.float32)[:, None]

    parts = (fft.irfft(spectra) * window).reshape(count, _HOPS_A_WINDOW, hop)
    hops = sum(np.pad(parts[:, n], ((n, _HOPS_A_WINDOW - n), (0, 0))) for n in range(_HOPS_A_WINDOW))
    return np.ravel(hops)[size // 2 :][: score.samples]


def _between(rows: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Rows at fractional places."""
    places = np.clip(places, 0, len(rows) - 1.001)
    below = places.astype(int)
    return rows[below] + (places - below).astype(np.float32)[:, None] * (rows[below + 1] - rows[below])


def _perform(
    score: Score,
    rng: Rng,
    voice: Voice,
    lyrics: Lyrics,
    notes: Sequence[Note],
    first: int,
    count: int,
    hop: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each frame: its place in the lyrics, its pitch and its loudness."""
    pace = score.sample_rate / hop
    place, pitch, loudness, depth = (
        np.zeros(count),
        np.full(count, voice.centre, float),
        *np.zeros((2, count)),
    )
    for number, note in enumerate(notes):
        start = max(round(score.sample(note.beat) / hop + (rng.normal(0, 0.02) - 0.03) * pace), 0)
        end = min(round(score.sample(note.beat + note.beats) / hop), count)
        if end - start < 2:
            continue
        time = np.arange(end - start) / pace
        frames = np.arange(*lyrics.syllables[(first + number) % len(lyrics.syllables)])
        place[start:end] = _stretched(lyrics, frames, time)
        scoop = voice.unsteady * rng.normal(-3, 4) * np.exp(-time / between(rng, 0.03, 0.12))
        fall = voice.unsteady * rng.normal(-2, 4) * np.exp((time - time[-1]) / between(rng, 0.03, 0.15))
        turn = pick(rng, (0, 0, 0, -2, -1, 2)) * (time > max(0.2, time[-1] * rng.uniform(0.3, 0.8)))
        target = voice.centre + (note.pitch - voice.centre) * (0.4 if voice.spoken else 1)
        pitch[start:] = target
        pitch[start:end] += (scoop + fall) / (1 + voice.unsteady) + turn + rng.normal(0, voice.unsteady / 2)
        depth[start:end] = np.clip((time - 0.15) / 0.3, 0, 1)
        loudness[start:end] = note.velocity * np.exp(rng.normal(-0.3, 0.4) * time)
        place[end:] = place[end - 1]
    pitch = ndimage.gaussian_filter1d(
        pitch, pace * (0.008 + min(voice.unsteady, 0.4) * between(rng, 0.03, 0.08))
    )
    phase = np.cumsum(rng.uniform(4.6, 6.6) * (1 + 0.08 * wander(rng, count, 0.3 * pace))) / pace
    vibrato = voice.vibrato * ndimage.gaussian_filter1d(depth, 0.03 * pace) * np.sin(2 * np.pi * phase)
    pitch += vibrato + voice.unsteady * (
        0.6 * wander(rng, count, 0.09 * pace) + 0.3 * wander(rng, count, 2.5)
    )
    loudness *= np.exp(0.15 * wander(rng, count, 0.06 * pace) + 0.15 * vibrato)
    return place, pitch, ndimage.gaussian_filter1d(loudness, 0.012 * pace)


def _stretched(lyrics: Lyrics, frames: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Fits a syllable to a note. Its vowel takes the extra time, and its consonants keep theirs."""
    levels = level_of(lyrics.envelopes[frames])
    vowel = 10 ** ((levels - levels.max()) / 5) * lyrics.voicing[frames] + 1e-4
    ends = np.cumsum(1 + max(time[-1] * FRAME_RATE - len(frames), 0) * vowel / vowel.sum())
    return np.interp(time / time[-1], ends / ends[-1], frames)


def _pulses(rng: Rng, voice: Voice, fundamental: np.ndarray, hop: int, rate: int) -> Mono:
    """Equal harmonics up to the Nyquist frequency, in closed form."""
    step = np.interp(np.arange(len(fundamental) * hop) / hop, np.arange(len(fundamental)), fundamental / rate)
    cycles = np.cumsum(step)
    nearest = np.rint(cycles).astype(int)
    offset, terms = (cycles - nearest).astype(np.float32), (2 * np.floor(0.48 / step) + 1).astype(np.float32)
    heights = 1 + voice.rasp * rng.standard_normal(nearest[-1] + 1, np.float32)
    return (terms * np.sinc(terms * offset) / np.sinc(offset) - 1) * heights[nearest]
