"""Pitched instruments. Each call of `synthesised` makes a new one of a family."""

import dataclasses
from collections.abc import Callable

import numpy as np

from data_pipelines.band.score import Mono, Score, gate, harmonics, hertz, noise, oscillate
from data_pipelines.studio.chance import Rng, between, pick

Instrument = Callable[[int, float, float], Mono]
"""Plays a pitch for some seconds, at a velocity up to 1."""

Range = tuple[float, float]


@dataclasses.dataclass(frozen=True)
class Family:
    programs: tuple[int, ...]  # Of General MIDI, from 0.
    manners: str  # Those of `parts.chord_part`, or "melody".
    tilt: Range  # Harmonic n has an amplitude of about n ** -tilt.
    decay: Range  # Seconds
    attack: Range = (0.001, 0.006)
    plucked: bool = True  # Then its high harmonics die first, and it starts with a click.
    cents: float = 4  # The most by which a second voice is out of tune.
    modulated: float = 0  # How often it is made by frequency modulation.


_HELD, _SLOW = (3.0, 30.0), (0.02, 0.3)
FAMILIES = {
    "bass": Family((33, 33, 33, 34, 34, 35, 36, 37), "", (1.0, 2.4), (0.4, 3), (0.002, 0.012), cents=0),
    "upright": Family((32,), "", (1.8, 3), (0.25, 0.9), (0.008, 0.02), cents=0),
    "synth_bass": Family((38, 39, 87), "", (0.9, 5), (0.3, 10), cents=15, modulated=0.25),
    "guitar": Family(
        (26, 27, 27, 27, 28, 29, 30), "strummed strummed power power picked melody", (0.5, 1.4), (0.3, 3)
    ),
    "acoustic": Family((24, 25, 25, 25, 105), "strummed strummed picked", (0.7, 1.6), (0.4, 1.6)),
    "piano": Family((0, 0, 1, 2, 3), "struck struck picked", (1.1, 2.2), (0.5, 2.5)),
    "keys": Family((4, 5, 6, 7), "struck held picked", (1, 3), (0.3, 3), modulated=0.6),
    "mallets": Family((8, 9, 11, 12, 46), "picked melody", (2, 4), (0.12, 1), modulated=0.7),
    "organ": Family((16, 17, 18, 19, 21), "held struck", (0.6, 2), _HELD, (0.004, 0.03), False, 12),
    "strings": Family((40, 42, 44, 48, 49, 50), "held held melody", (0.8, 1.5), _HELD, _SLOW, False, 14),
    "winds": Family((56, 57, 61, 65, 66, 71, 73), "struck melody", (0.6, 1.6), _HELD, (0.02, 0.07), False),
    "pad": Family((51, 62, 88, 89, 90, 92, 95), "held held struck", (0.8, 2.2), _HELD, _SLOW, False, 25),
    "lead": Family((80, 81, 84, 87), "melody picked struck", (0.8, 1.6), (0.1, 6), cents=22, modulated=0.2),
}


def synthesised(score: Score, rng: Rng, family: Family) -> Instrument:
    rate, release = score.sample_rate, between(rng, 0.015, 0.12 if family.plucked else 0.3)
    tilt, decay, attack = (between(rng, *limits) for limits in (family.tilt, family.decay, family.attack))
    number = np.arange(1, 97)
    colour = number**-tilt * 10 ** (rng.normal(0, 3, len(number)) / 20)
    colour *= np.where(number % 2, 1, pick(rng, (0.2, 0.7, 1, 1, 1.4)))
    if family.plucked:  # A string lacks the harmonics that have a node where it is plucked.
        colour *= np.abs(np.sin(np.pi * number * rng.uniform(0.1, 0.3))) + 0.15
    darkening, knee = rng.uniform(2, 8) if family.plucked else 1, between(rng, 2, 10)
    detune, second = 2 ** (rng.uniform(0.3, 1) * family.cents / 1200), rng.uniform(0.3, 1)
    vibrato, pace = pick(rng, (0, 0, 0.01 if not family.plucked else 0.002)) * rng.random(), rng.uniform(4, 7)
    ratio = pick(rng, (1, 1, 2, 3, 3.5, 7)) if rng.random() < family.modulated else 0
    index, tuning = between(rng, 0.4, 3), rng.normal(0, 0.04, 128)
    instant = score.clock(0.06)
    click = noise(rng, instant, rate, between(rng, 150, 1500), between(rng, 1800, 8000))
    click *= np.exp(-instant / 0.01) * between(rng, 0.01, 0.2) * family.plucked

    def play(pitch: int, seconds: float, velocity: float) -> Mono:
        time, frequency = score.clock(min(seconds, 6 * decay) + release), hertz(pitch + tuning[pitch])
        cycles = np.arange(len(time)) * (frequency / rate)
        cycles += np.float32(vibrato * frequency / (2 * np.pi * pace)) * np.sin(2 * np.pi * pace * time)
        kept = harmonics(frequency, rate, len(number)) - 1
        low, fading = np.exp(-kept / knee), velocity * np.exp(-(darkening - 1) * time / decay)

        def voice(cycles: np.ndarray) -> Mono:
            if ratio:
                swing = index * fading * np.sin((2 * np.pi * (ratio * cycles % 1)).astype(np.float32))
                return np.sin((2 * np.pi * (cycles % 1)).astype(np.float32) + swing)
            return oscillate(cycles, colour[kept] * low) + fading * oscillate(
                cycles, colour[kept] * (1 - low)
            )

        sound = voice(cycles) + (second * voice(cycles * detune + rng.random()) if family.cents else 0)
        sound *= np.exp(-time / decay) * gate(time, attack, release)
        sound[: len(click)] += click[: len(sound)]
        return sound

    return play
