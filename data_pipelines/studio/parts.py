"""Writes what each player plays: the chords, and notes or strokes over them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from data_pipelines.band.score import Score
from data_pipelines.studio.chance import Rng, pick
from data_pipelines.studio.styles import Style

_SCALES = ((0, 2, 4, 5, 7, 9, 11), (0, 2, 3, 5, 7, 8, 10), (0, 2, 3, 5, 7, 9, 10), (0, 2, 4, 5, 7, 9, 10))
# For each sixteenth of a bar, the chance of a stroke in ninths: on the kick, and on the snare.
GROOVES = {
    "backbeat": ("9011003181411011", "0000900100009001"),
    "driving": ("9020704090407030", "0050905000509051"),
    "toms": ("9000500090005000", "0000700000007000"),
    "floor": ("9000900090009001", "0000800000008001"),
    "half": ("9012003100320120", "0000000090000001"),
    "broken": ("9034013213631232", "0101901212019123"),
    "ride": ("6000001040000020", "0020303000203030"),
}


class Note(NamedTuple):
    beat: float
    beats: float
    pitch: int  # MIDI's number
    velocity: float = 1.0


def compose(rng: Rng, style: Style, sample_rate: int, samples: int) -> Score:
    roots = rng.choice(7, 8, p=[0.3, 0.08, 0.07, 0.18, 0.17, 0.14, 0.06])
    return Score(
        sample_rate,
        samples,
        beat=60 / rng.uniform(*style.tempo),
        key=int(rng.integers(12)),
        scale=pick(rng, _SCALES),
        chords=tuple(map(int, np.repeat(roots, pick(rng, (1, 1, 2))))),
        swing=rng.uniform(0.06, 0.17) if rng.random() < style.swung else 0.0,
    )


def _rhythm(rng: Rng, density: float, grid: float) -> list[tuple[float, float]]:
    """The first beat and the length of each note of a bar. Strong beats are the likeliest."""
    beats = np.arange(0, 4, grid)
    strength = 1 + 0.5 * (beats % 1 == 0) - 0.4 * (beats % 0.5 > 0)
    starts = beats[(rng.random(len(beats)) < density * strength) | (beats == 0)]
    return list(zip(starts.tolist(), np.diff(starts, append=4).tolist(), strict=True))


def _from(lowest: int, pitch: int) -> int:
    return lowest + (pitch - lowest) % 12


def _legato(rng: Rng) -> float:
    return 1.0 if rng.random() < 0.6 else rng.uniform(0.45, 1)


def bass_line(score: Score, rng: Rng) -> Iterator[Note]:
    rhythm = _rhythm(rng, pick(rng, (0.1, 0.3, 0.5, 0.7, 1.7)), pick(rng, (1, 0.5, 0.5, 0.5, 0.25)))
    lowest, legato, roaming = int(rng.integers(26, 36)), _legato(rng), pick(rng, (0, 0.2, 0.5, 0.9))
    for first, chord in score.bars():
        root = score.pitch(chord, 0)
        for beat, beats in rhythm:
            step = pick(rng, (-1, 1, 2, 4, 4, 5, 7, 7)) if beat and rng.random() < roaming else 0
            pitch = _from(lowest, root) + score.pitch(chord + step, 0) - root
            yield Note(first + beat, beats * legato, pitch, rng.uniform(0.7, 1))


def chord_part(score: Score, rng: Rng, manner: str) -> Iterator[Note]:
    """`manner` is "strummed", "power", "struck", "held" or "picked"."""
    guitar = manner in ("strummed", "power")
    lowest = int(rng.integers(38, 47) if guitar else rng.integers(43, 64))
    degrees = (0, 4) if manner == "power" else pick(rng, ((0, 2, 4), (0, 2, 4), (0, 2, 4, 6), (0, 1, 4)))
    size = 3 if manner == "power" else int(rng.integers(4, 7) if guitar else rng.integers(3, 6))
    density = {"held": 0.03, "picked": 1.2}.get(manner) or pick(rng, (0.15, 0.4, 0.7, 1.7))
    rhythm, legato = _rhythm(rng, density, pick(rng, (0.5, 0.5, 0.5, 0.25))), _legato(rng)
    spread, order = rng.uniform(0.004, 0.03) * guitar, rng.integers(size, size=16)
    late = 0.5 if manner in ("struck", "strummed") and rng.random() < 0.15 else 0
    for first, chord in score.bars():
        tones = {score.pitch(chord + degree, 0) % 12 for degree in degrees}
        bottom = _from(lowest, score.pitch(chord, 0)) if guitar else lowest
        voicing = [
            p for p in range(bottom, bottom + 36) if p % 12 in tones and not 0 < p - bottom < 5 * guitar
        ]
        for number, (beat, beats) in enumerate(rhythm):
            velocity = rng.uniform(0.6, 1)
            if manner == "picked":
                yield Note(first + beat, 2.0, voicing[order[number]], velocity)
                continue
            for string, pitch in enumerate(voicing[:size][:: -1 if beat % 1 else 1]):
                yield Note(first + beat + late + string * spread, beats * legato, pitch, velocity)


def melody(score: Score, rng: Rng, centre: float, density: float) -> Iterator[Note]:
    """Phrases with rests between them, which move by steps about the pitch `centre`."""
    middle = min(range(70), key=lambda degree: abs(score.pitch(degree, 0) - centre))
    grid = 0.25 if score.beat > 0.42 and density > 0.5 else 0.5
    beat, degree, end = (
        pick(rng, (0.0, 0.0, 0.5, 1.0)),
        middle,
        score.samples / score.sample_rate / score.beat,
    )
    while beat < end:
        count = int(rng.integers(3, int(9 + 8 * density)))
        for number in range(count):
            pull = np.clip((middle - degree) / 4, -1, 1)
            degree += round(pull + pick(rng, (-3, -2, -1, -1, 0, 0, 0, 1, 1, 2, 3)))
            beats = grid * min(int(rng.geometric(density)), 8)
            beats += pick(rng, (0, 0.5, 1, 1, 2, 3)) * (number == count - 1 and density < 0.8)
            if beat < end:
                yield Note(beat, beats, score.pitch(degree, 0), rng.uniform(0.65, 1))
            beat += beats
        beat += pick(rng, (0.5, 1, 1, 1.5, 2, 4))


def drum_part(score: Score, rng: Rng, groove: str) -> Iterator[tuple[float, str, float]]:
    """The beat, the drum and the velocity of each stroke."""
    kicks, snares = (rng.random((2, 16)) < np.array([*map(int, row)]) / 9 for row in GROOVES[groove])
    keeper = {"ride": "ride", "toms": "low_tom"}.get(groove) or pick(rng, ("hat", "hat", "open_hat", "ride"))
    every, back = pick(rng, (1, 2, 2, 2, 4)), pick(rng, ("snare",) * 7 + ("clap", "stick"))
    extra, fills = pick(rng, ("", "", "", "shaker", "tambourine", "hand_drum")), rng.uniform(0, 0.4)
    crash = rng.random() < 0.4
    for first, _ in score.bars():
        fill_from = pick(rng, (8, 12, 12)) if rng.random() < fills else 16
        if crash or rng.random() < 0.15:
            yield first, "crash", rng.uniform(0.6, 1)
        for step in range(16):
            beat, bar, accent = first + step / 4, first // 4 % 2, 1 if step % 4 == 0 else 0.6
            if step >= fill_from and rng.random() < 0.85:
                yield beat, pick(rng, ("snare", "snare", "high_tom", "low_tom")), rng.uniform(0.55, 1)
                continue
            if kicks[bar, step]:
                yield beat, "kick", rng.uniform(0.75, 1)
            if snares[bar, step]:
                yield beat, back, rng.uniform(0.8, 1) * (accent if step % 2 == 0 else 0.35)
            if step % every == 0:
                opened = keeper == "hat" and step % 4 == 2 and rng.random() < 0.15
                yield beat, "open_hat" if opened else keeper, accent * rng.uniform(0.7, 1)
            if extra and rng.random() < (0.35 if extra == "hand_drum" else 0.9):
                yield beat, extra, accent * rng.uniform(0.6, 1)
        crash = fill_from < 16
