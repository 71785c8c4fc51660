"""Records one song: chooses the players and their sounds, has them play, and mixes the four stems."""

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np

from data_pipelines.band.score import Mono, Score, Stereo
from data_pipelines.studio import instruments, kit, parts, production
from data_pipelines.studio.chance import Rng, between, decibels, pick
from data_pipelines.studio.lyrics import Lyrics, invented
from data_pipelines.studio.production import Track, at_unit_level, equalise, pan
from data_pipelines.studio.singer import Voice, sing
from data_pipelines.studio.sound_fonts import SoundFont
from data_pipelines.studio.styles import STYLES, Style

_LEVEL, _PEAK = 0.06, 0.95
_SAMPLED = 0.7  # How often a sound comes from the library, if that has any.
_KIT_LEVELS = {"kick": (-5, 3), "snare": (-4, 3), "clap": (-8, 0), "high_tom": (-7, 0), "low_tom": (-7, 0)}
_CYMBAL_LEVELS = (-22, -7)


@dataclasses.dataclass(frozen=True)
class Library:
    """Recorded sounds, at the song's rate. Each of `lyrics` is that of one of `speech`."""

    fonts: Sequence[SoundFont] = ()
    speech: Sequence[Mono] = ()
    lyrics: Sequence[Lyrics] = ()


def song(seed: int, sample_rate: int, seconds: float, library: Library | None = None) -> dict[str, Stereo]:
    """The stereo stems of song number `seed`. Neither they nor their sum reach full scale."""
    rng = np.random.default_rng(seed)
    style = pick(rng, STYLES)
    score = parts.compose(rng, style, sample_rate, max(round(seconds * sample_rate), 1))
    session = _Session(score, style, rng.random() < style.machine, library or Library())
    players = {"vocals": session.vocals, "drums": session.drums, "bass": session.bass, "other": session.other}
    stems = {}
    for (source, play), seat in zip(players.items(), rng.spawn(len(players)), strict=True):
        stem = np.broadcast_to(play(seat), (2, score.samples))
        stem = production.code(seat, stem, sample_rate) if seat.random() < 0.06 else stem
        stems[source] = at_unit_level(stem) * _LEVEL * decibels(rng, -3, 3)
    tracks = np.array(list(stems.values()))
    if rng.random() < 0.3:  # A limiter on the whole mix turns every stem down at once.
        tracks *= production.gain_reduction(rng, tracks.sum(0), sample_rate, between(rng, 2, 4), 1)
    tracks *= _PEAK / max(np.abs(tracks).max(), np.abs(tracks.sum(0)).max(), _PEAK)
    return {source: np.ascontiguousarray(track.T) for source, track in zip(stems, tracks, strict=True)}


@dataclasses.dataclass(frozen=True)
class _Session:
    score: Score
    style: Style
    machine: bool
    library: Library

    def vocals(self, rng: Rng) -> Track:
        score, rate, library = self.score, self.score.sample_rate, self.library
        voice = Voice.draw(rng, spoken=rng.random() < self.style.spoken)
        lyrics = pick(rng, library.lyrics) if library.lyrics and rng.random() < _SAMPLED else invented(rng)
        notes = list(parts.melody(score, rng, voice.centre, 0.85 if voice.spoken else rng.uniform(0.3, 0.75)))
        take = functools.partial(
            sing, score, rng, lyrics=lyrics, first=int(rng.integers(len(lyrics.syllables)))
        )
        if voice.spoken and library.speech and rng.random() < _SAMPLED:
            speech = pick(rng, library.speech)
            track = np.resize(np.roll(speech, rng.integers(len(speech))), (1, score.samples))
        else:
            track = take(voice=voice, notes=notes)[None]
        track = at_unit_level(track)
        if rng.random() < 0.25:  # A second take, or a harmony.
            interval = pick(rng, (0, 0, 0, -12, -5, 3, 4, 7))
            second = take(voice=voice, notes=[note._replace(pitch=note.pitch + interval) for note in notes])
            track = track + pan(at_unit_level(second[None]), rng.uniform(-1, 1)) * decibels(rng, -12, -2)
        track = production.saturate(track, between(rng, 0.2, 1.5)) if rng.random() < 0.15 else track
        track = equalise(rng, track, rate, between(rng, 70, 260), between(rng, 5000, 60000), 3)
        return self._finish(rng, track, compressed=0.6, wide=0.1, echoed=0.15, room=0.45)

    def drums(self, rng: Rng) -> Track:
        score, rate, font = self.score, self.score.sample_rate, self._font(rng)
        strike = font.kit(rng, self.machine) if font else kit.synthesised(score, rng, self.machine)
        width, track = pick(rng, (0, 0.3, 0.6, 0.9)), np.zeros((2, score.samples), np.float32)

        @functools.cache
        def microphone(drum: str) -> tuple[float, float, int]:
            position = 0 if drum in ("kick", "snare") else rng.uniform(-width, width)
            return decibels(rng, *_KIT_LEVELS.get(drum, _CYMBAL_LEVELS)), position, int(rng.integers(2**31))

        @functools.cache
        def sound(drum: str, velocity: float) -> Track:
            gain, position, seed = microphone(drum)
            heard = equalise(np.random.default_rng(seed), strike(drum, velocity)[None], rate, 30, 30000)
            return pan(heard * (gain / (np.abs(heard).max() + 1e-9)), position)

        for beat, drum, velocity in parts.drum_part(score, rng, pick(rng, self.style.grooves.split())):
            self._add(rng, track, beat, sound(drum, np.ceil(4 * velocity).item() / 4) * velocity)
        track = production.in_room(rng, track, rate, decibels(rng, -20, -6)) if rng.random() < 0.6 else track
        track = production.saturate(track, between(rng, 0.1, 0.6)) if rng.random() < 0.3 else track
        return self._finish(rng, equalise(rng, track, rate, between(rng, 25, 70), 30000, 2), compressed=0.6)

    def bass(self, rng: Rng) -> Track:
        rate, family = self.score.sample_rate, instruments.FAMILIES[pick(rng, self.style.basses.split())]
        track = self._play(rng, self._instrument(rng, family), list(parts.bass_line(self.score, rng)))
        track = production.saturate(track, between(rng, 0.4, 4)) if rng.random() < 0.35 else track
        track = equalise(rng, track, rate, between(rng, 25, 75), between(rng, 350, 9000))
        return self._finish(rng, track, compressed=0.6, wide=0.04)

    def other(self, rng: Rng) -> Track:
        """Up to three players. The first plays chords."""
        players = [self._player(rng, leads=number > 0) for number in range(pick(rng, (1, 2, 2, 3)))]
        track = np.sum([at_unit_level(each) * decibels(rng, -8, 0) for each in players], axis=0)
        return self._finish(rng, track, compressed=0.3, room=0.5)

    def _player(self, rng: Rng, leads: bool) -> Track:
        score, rate, name = self.score, self.score.sample_rate, pick(rng, self.style.others.split())
        family = instruments.FAMILIES[name]
        manner = pick(rng, [each for each in family.manners.split() if leads or each != "melody"])
        if manner == "melody":
            notes = list(parts.melody(score, rng, rng.uniform(58, 80), rng.uniform(0.3, 0.8)))
        else:
            notes = list(parts.chord_part(score, rng, manner))
        play, driven = self._instrument(rng, family), name == "guitar" and rng.random() < self.style.driven

        def take() -> Track:
            track = self._play(rng, play, notes)
            track = production.amplify(rng, track, rate) if driven else track
            return at_unit_level(equalise(rng, track, rate, between(rng, 50, 220), between(rng, 3500, 60000)))

        position = rng.uniform(-1, 1) * pick(rng, (0, 0.5, 1, 1))
        track = pan(take(), position)
        if name in ("guitar", "acoustic") and rng.random() < 0.35:
            return track + pan(take(), -position)
        return self._finish(rng, track, wide=0.3, echoed=0.12)

    def _font(self, rng: Rng) -> SoundFont | None:
        return pick(rng, self.library.fonts) if self.library.fonts and rng.random() < _SAMPLED else None

    def _instrument(self, rng: Rng, family: instruments.Family) -> instruments.Instrument:
        """A song repeats few notes, so each is made once."""
        font = self._font(rng)
        play = font.instrument(rng, family) if font else instruments.synthesised(self.score, rng, family)
        return functools.cache(play)

    def _play(self, rng: Rng, play: instruments.Instrument, notes: Sequence[parts.Note]) -> Track:
        track = np.zeros((1, self.score.samples), np.float32)
        for note in notes:
            sound = play(note.pitch, note.beats * self.score.beat, 0.9 if note.velocity > 0.8 else 0.7)
            self._add(rng, track, note.beat, sound[None] * note.velocity)
        return track

    def _add(self, rng: Rng, track: Track, beat: float, sound: Track) -> None:
        late = 0 if self.machine else int(rng.uniform(0, 0.016) * self.score.sample_rate)
        part = track[:, self.score.sample(beat) + late :][:, : sound.shape[1]]
        part += sound[:, : part.shape[1]]

    def _finish(
        self,
        rng: Rng,
        track: Track,
        compressed: float = 0,
        wide: float = 0,
        echoed: float = 0,
        room: float = 0,
    ) -> Track:
        """Each argument is the chance of an effect."""
        rate = self.score.sample_rate
        if rng.random() < compressed:
            track = production.compress(rng, track, rate)
        if rng.random() < wide:
            track = production.widen(rng, track, rate)
        if rng.random() < echoed:
            track = production.echo(rng, track, round(pick(rng, (0.25, 0.5, 0.75)) * self.score.beat * rate))
        return production.in_room(rng, track, rate, decibels(rng, -24, -9)) if rng.random() < room else track
