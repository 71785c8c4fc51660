"""Drum kits, acoustic or electronic. No two are alike."""

from collections.abc import Callable

import numpy as np

from data_pipelines.band.score import Mono, Score, gate, noise
from data_pipelines.studio.chance import Rng, between

Kit = Callable[[str, float], Mono]
"""Strikes a drum at a velocity up to 1."""

_MODES = np.array([1, 1.59, 2.14, 2.3, 2.65, 2.92])  # Of an ideal drumhead.
# The ranges of pitch, of decay in seconds and of the noise's level.
_SKINS = {
    "kick": ((42, 85), (0.025, 0.14), (0.005, 0.08)),
    "snare": ((150, 290), (0.03, 0.13), (0.15, 0.9)),
    "high_tom": ((120, 230), (0.07, 0.25), (0.02, 0.1)),
    "low_tom": ((68, 125), (0.09, 0.35), (0.02, 0.08)),
    "hand_drum": ((170, 450), (0.03, 0.09), (0.02, 0.2)),
    "stick": ((400, 1100), (0.008, 0.025), (0.2, 1)),
}
# The ranges of the lowest frequency and of the decay, and how much of the sound is ringing metal.
_NOISES = {
    "hat": ((2500, 9000), (0.01, 0.05), 1.0),
    "open_hat": ((1500, 7000), (0.07, 0.3), 1.0),
    "ride": ((1500, 5000), (0.2, 0.6), 1.8),
    "crash": ((700, 4000), (0.3, 0.8), 1.0),
    "tambourine": ((4000, 8000), (0.04, 0.1), 1.6),
    "shaker": ((3000, 7000), (0.015, 0.04), 0.0),
    "clap": ((600, 1300), (0.025, 0.08), 0.0),
}


def synthesised(score: Score, rng: Rng, machine: bool) -> Kit:
    seed = int(rng.integers(2**31))

    def strike(drum: str, velocity: float) -> Mono:
        build = np.random.default_rng([seed, *drum.encode()])  # The same drum at every velocity.
        return _skin(score, build, drum, velocity, machine) if drum in _SKINS else _cymbal(score, build, drum)

    return strike


def _skin(score: Score, rng: Rng, drum: str, velocity: float, machine: bool) -> Mono:
    pitch, decay, rattle = (between(rng, *limits) for limits in _SKINS[drum])
    time, kick = score.clock(6 * decay), drum == "kick"
    bend, settling = (
        between(rng, 0.1, 0.5) * velocity * (1 + kick * (2 + 6 * machine)),
        between(rng, 0.008, 0.04),
    )
    phase = 2 * np.pi * pitch * (time + bend * settling * (1 - np.exp(-time / settling)))
    body = np.sin(phase) * np.exp(-time / decay)
    for mode in _MODES[1 : 2 if machine else None] * rng.uniform(0.95, 1.05):
        ringing = decay * between(rng, 0.25, 0.8 if kick else 1.5)
        body += np.sin(np.float32(mode) * phase) * np.exp(-time / ringing) * between(rng, 0.03, 0.4)
    hiss = noise(rng, time, score.sample_rate, between(rng, 200, 1800), between(rng, 2500, 10000))
    thud = noise(rng, time, score.sample_rate, pitch / 2, pitch * between(rng, 2, 8))
    hiss *= rattle * np.exp(-time / decay) + between(rng, 0.05, 0.5) * velocity * np.exp(-time / 0.004)
    thud *= between(rng, 0.1, 0.6) * np.exp(-time / between(rng, 0.008, 0.04))
    return (body + hiss + thud) * gate(time, 0.0005, decay)


def _cymbal(score: Score, rng: Rng, drum: str) -> Mono:
    lows, decays, metal = _NOISES[drum]
    low, decay = between(rng, *lows), between(rng, *decays)
    time = score.clock(4 * decay)
    spectrum = np.fft.rfft(noise(rng, time, score.sample_rate, low, low * between(rng, 2, 6)))
    spectrum += metal * 0.08 * np.fft.rfft(noise(rng, time, score.sample_rate, 300, 2000))
    # A plate has many modes, of very different strengths.
    peaks = np.exp(metal * 0.7 * rng.standard_normal(len(spectrum)))
    sound = np.fft.irfft(spectrum * peaks, len(time)).astype(np.float32)
    shape = np.exp(-time / decay) + between(rng, 0.3, 2) * np.exp(-time / 0.012)
    if drum == "clap":
        shape *= np.where(time < 0.03, np.exp(-(time % 0.01) / 0.003), 1)
    return sound * shape * gate(time, 0.01 if drum == "shaker" else 0.0005, decay)
