"""The studio band: its songs, its singer against librosa's pitch tracker, and a real sound font."""

from pathlib import Path

import librosa
import numpy as np
import pytest
import soundfile
from scipy.signal import lfilter

from amssjax.config import load_config
from data_pipelines import studio
from data_pipelines.band.score import Score, hertz
from data_pipelines.blend import open_blend
from data_pipelines.corpora.corpus import open_corpus
from data_pipelines.studio import instruments, lyrics, production
from data_pipelines.studio.__main__ import main
from data_pipelines.studio.parts import Note
from data_pipelines.studio.singer import Voice, sing
from data_pipelines.studio.sound_fonts import SoundFont

RATE = 8000
FONT = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")
SCORE = Score(RATE, 2 * RATE, beat=0.5, key=0, scale=(0, 2, 4, 5, 7, 9, 11), chords=(0,), swing=0)


@pytest.fixture
def font():
    return FONT if FONT.exists() else pytest.skip("needs Debian's timgm6mb-soundfont and libfluidsynth3")


def semitones_off(sound, pitch):
    found = librosa.yin(sound, fmin=60, fmax=900, sr=RATE, frame_length=512)
    return abs(12 * np.log2(np.median(found) / hertz(pitch)))


def syllables(formants=(700, 1300, 700)):
    """Bursts of pulses, each through one resonance."""
    pulses = (np.arange(2400) % 64 == 0) * np.hanning(2400)
    poles = [0.95 * np.exp(2j * np.pi * formant / RATE * np.array([1, -1])) for formant in formants]
    return np.concatenate([lfilter([0.1], np.poly([*pair, 0.9]).real, pulses) for pair in poles])


@pytest.mark.parametrize(("rate", "seconds"), [(8000, 3), (44100, 0.7), (96000, 0.1), (4000, 0.001)])
def test_stems_are_stereo_and_never_clip(rate, seconds):
    stems = studio.song(1, rate, seconds)
    assert tuple(stems) == ("vocals", "drums", "bass", "other")
    for audio in [*stems.values(), sum(stems.values())]:
        assert (audio.shape, audio.dtype) == ((round(rate * seconds), 2), np.float32)
        assert np.abs(audio).max() < 1


def test_a_seed_is_a_song_and_songs_differ_in_timbre_and_image():
    songs = [studio.song(seed, RATE, 2) for seed in range(12)]
    np.testing.assert_equal(studio.song(3, RATE, 2), songs[3])
    centres = {}
    for source in songs[0]:
        stems = np.array([song[source] for song in songs])
        assert stems.std((1, 2)).min() > 0.01
        power = np.abs(np.fft.rfft(stems.mean(2))) ** 2
        centres[source] = power @ np.fft.rfftfreq(2 * RATE, 1 / RATE) / power.sum(1)
        assert centres[source].max() > 1.7 * centres[source].min()
    assert np.median(centres["bass"]) < 200 < np.median(centres["vocals"])
    widths = [np.std(np.subtract(*song["other"].T)) / song["other"].std() for song in songs]
    assert min(widths) < 0.4 < 0.9 < max(widths)


@pytest.mark.parametrize("pitch", [48, 60, 72])
def test_the_singer_and_the_strings_are_in_tune(pitch):
    rng, voice = np.random.default_rng(pitch), Voice(pitch, 1, 2, 0.1, 0.05, 0.3, 0.1, spoken=False)
    sung = sing(SCORE, rng, voice, lyrics.invented(rng, 2), [Note(0, 2, pitch)], 0)
    assert semitones_off(sung[:RATE], pitch) < 0.3
    assert sung[-RATE // 2 :].std() < 1e-3 * sung.std()
    played = instruments.synthesised(SCORE, rng, instruments.FAMILIES["acoustic"])(pitch, 0.5, 1)
    assert semitones_off(played, pitch) < 0.2


def test_speech_is_cut_into_syllables_whose_vowels_are_sung_at_another_pitch():
    words = lyrics.from_speech(syllables(), RATE)
    assert len(words.syllables) == 3
    voice = Voice(55, 1, 3, 0.01, 0.02, 0, 0.01, spoken=False)
    sung = sing(SCORE, np.random.default_rng(0), voice, words, [Note(0, 2, 55), Note(2, 2, 55)], 0)
    assert semitones_off(sung, 55) < 0.2
    for note, formant in zip(np.split(sung, 2), (700, 1300), strict=True):
        assert abs(400 + np.abs(np.fft.rfft(note))[400:].argmax() - formant) < 130


def test_lossy_coding_keeps_time_and_compression_evens_the_level():
    rng, track = np.random.default_rng(0), syllables().astype(np.float32) * np.ones((2, 1), np.float32)
    assert 1e-3 < np.std(production.code(rng, track, RATE) - track) / track.std() < 0.5
    steps = np.sin(np.arange(4 * RATE, dtype=np.float32)) * np.repeat([0.1, 1], 2 * RATE)
    quiet, loud = np.split(production.gain_reduction(rng, steps[None], RATE, 1, 1)[0], 2)
    assert (np.median(quiet), np.median(loud)) == pytest.approx((1, steps.std()), rel=0.03)


def test_a_sound_font_plays_the_pitch_asked_for_and_forgets_the_note_before(font):
    play = SoundFont(font, RATE).instrument(np.random.default_rng(0), instruments.FAMILIES["organ"])
    first, _, again = (play(pitch, 0.5, 1) for pitch in (57, 70, 57))
    assert (
        min(semitones_off(first, 57), semitones_off(first, 45)) < 0.2
    )  # An organ has a pipe an octave down.
    # A note starts at the edge of one of FluidSynth's blocks, so only the magnitudes repeat.
    assert np.corrcoef(np.abs(np.fft.rfft([first, again])))[0, 1] > 0.99


def test_it_writes_a_corpus_from_a_sound_font_and_speech(font, tmp_path, capsys):
    (speech := tmp_path / "speech").mkdir()
    soundfile.write(speech / "a.wav", syllables() / 9, RATE)
    command = [str(tmp_path / "songs"), "--songs=2", f"--rate={RATE}", f"--speech={speech}"]
    assert main([*command, f"--sound-font={speech / 'a.wav'}"]) == 2
    assert "no General MIDI sound font" in capsys.readouterr().err
    assert main([*command, f"--sound-font={font}"]) == 0
    corpus = open_corpus(tmp_path / "songs")
    assert (len(corpus.tracks("train")), len(corpus.tracks("valid"))) == (2, 3)
    written, plain = corpus.tracks("train")[0].load()[0], studio.song(1000, RATE, 12)
    assert written.keys() == plain.keys()
    assert not np.allclose(written["other"], plain["other"], atol=1e-3)
    assert main(command) == 2
    assert "is in use" in capsys.readouterr().err
    soundfile.write(speech / "a.wav", np.zeros(RATE), RATE)
    assert main([str(tmp_path / "more"), *command[1:]]) == 2
    assert "no syllables" in capsys.readouterr().err


def test_a_config_chooses_the_band_of_the_builtin_corpus():
    quick, full = (
        open_blend("builtin", studio_songs=load_config(name).data.studio_songs).corpora["builtin"]
        for name in ("demo", "songs")
    )
    assert (len(quick.tracks("train")), len(full.tracks("train"))) == (24, 100)
    assert quick.tracks("valid")[0].fingerprint != full.tracks("valid")[0].fingerprint
    np.testing.assert_equal(full.tracks("train")[0].load(4000)[0], studio.song(1000, 4000, 12))
