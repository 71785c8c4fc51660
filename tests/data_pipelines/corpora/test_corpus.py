import shutil
import subprocess
import unicodedata

import numpy as np
import pytest

from amssjax.errors import UserError
from data_pipelines import band
from data_pipelines.corpora.corpus import open_corpus, open_track


def names(corpus, split):
    return [track.name for track in corpus.tracks(split)]


def test_an_untidy_corpus_reads_like_a_clean_one(tmp_path, write_stem):
    composed, decomposed = (unicodedata.normalize(form, "Flûte") for form in ("NFC", "NFD"))
    song = tmp_path / "Train" / unicodedata.normalize("NFD", "Café 'été' 夏")
    vocals = write_stem(song / "Vocals.WAV", 1, channels=1)
    drums = write_stem(song / "drums.flac", 2, samples=1500)
    flute = write_stem(song / f"{decomposed}.wav", 3)
    write_stem(song / "Mixture.wav", 4)
    write_stem(tmp_path / "validation" / "other song" / f"{composed}.wav")
    for litter in (".DS_Store", "._Vocals.WAV", "notes.txt", "../README", "../../__MACOSX/x/vocals.wav"):
        (song / litter).parent.mkdir(parents=True, exist_ok=True)
        (song / litter).write_text("not audio")

    corpus = open_corpus(tmp_path)
    assert corpus.sources == ("vocals", "drums", "flûte")
    assert names(corpus, "train") == ["Café 'été' 夏"]
    stems, rate = corpus.tracks("train")[0].load()
    assert rate == 8000
    np.testing.assert_array_equal(stems["vocals"], np.hstack([vocals, vocals]))
    np.testing.assert_array_equal(stems["drums"], np.vstack([drums, np.zeros((500, 2))]))
    np.testing.assert_array_equal(stems["flûte"], flute)
    np.testing.assert_array_equal(corpus.tracks("valid")[0].load()[0]["drums"], np.zeros((2000, 2)))
    assert any("'drums' is absent from 1 of 2" in note for note in corpus.notes)


@pytest.mark.parametrize(("asked", "expected"), [(None, 22050), (16000, 16000)])
def test_stems_of_unequal_rates_stay_aligned(tmp_path, write_stem, asked, expected):
    def tone(rate):
        return 0.5 * np.sin(2 * np.pi * 440 * np.arange(rate) / rate)

    write_stem(tmp_path / "vocals.wav", audio=tone(8000), rate=8000)
    write_stem(tmp_path / "bass.wav", audio=tone(22050), rate=22050)
    stems, rate = open_track(tmp_path).load(asked)
    assert rate == expected
    for stem in stems.values():
        np.testing.assert_allclose(stem[500:-500, 1], tone(rate)[500:-500], atol=1e-3)


def test_patterns_sum_raw_tracks_into_stems(tmp_path, write_stem):
    raw_names = ("Kick In", "snare", "bass", "Bass Drum", "keys", "guitar")
    raw = {name: write_stem(tmp_path / "a" / f"{name}.wav", seed) for seed, name in enumerate(raw_names)}
    rules = ["other=*", "Drums=kick*, snare.wav,*drum", "bass=bass*"]
    stems, _ = open_track(tmp_path / "a", rules).load()
    assert list(stems) == ["drums", "bass", "other"]
    np.testing.assert_array_equal(stems["drums"], raw["Kick In"] + raw["snare"] + raw["Bass Drum"])
    np.testing.assert_array_equal(stems["bass"], raw["bass"])
    np.testing.assert_array_equal(stems["other"], raw["keys"] + raw["guitar"])
    assert any("'bass drum' fits drums and bass" in note for note in open_corpus(tmp_path, rules).notes)
    assert open_corpus(tmp_path, rules[1:]).sources == ("drums", "bass", "guitar", "keys")


@pytest.mark.parametrize(("rule", "message"), [("drums", "Write it as"), ("drums=kik*", "has drums, vocals")])
def test_a_bad_pattern_is_refused(tmp_path, write_corpus, rule, message):
    write_corpus(tmp_path, "a")
    with pytest.raises(UserError, match=message):
        open_corpus(tmp_path, [rule.replace("drums", "kit")])


def test_musdb_names_choose_the_validation_split(tmp_path, write_corpus, write_stem):
    write_corpus(tmp_path, "train/Leaf - Summerghost", "train/Leaf - Wicked", "test/Zeno - Signs")
    for source in ("bass", "other", "accompaniment", "linear_mixture"):
        write_stem(tmp_path / "train" / "Leaf - Wicked" / f"{source}.wav")
    corpus = open_corpus(tmp_path)
    assert (corpus.kind, corpus.sources) == ("musdb18", ("vocals", "drums", "bass", "other"))
    assert (names(corpus, "train"), names(corpus, "valid")) == (["Leaf - Wicked"], ["Leaf - Summerghost"])


def test_ten_tracks_hold_one_out(tmp_path, write_corpus):
    write_corpus(tmp_path, *"abcdefghij")
    corpus = open_corpus(tmp_path)
    (held,) = names(corpus, "valid")
    assert sorted([held, *names(corpus, "train")]) == list("abcdefghij")
    assert corpus.tracks("test") == []
    assert any(f"({held})" in note for note in corpus.notes)


def test_fewer_tracks_hold_out_their_tails(tmp_path, write_corpus):
    written = write_corpus(tmp_path, *"abcdefghi")
    corpus = open_corpus(tmp_path)
    head, tail = corpus.tracks("train")[3], corpus.tracks("valid")[3]
    np.testing.assert_array_equal(head.load()[0]["drums"], written["d"]["drums"][:1800])
    np.testing.assert_array_equal(tail.load()[0]["drums"], written["d"]["drums"][1800:])
    assert head.fingerprint != tail.fingerprint
    assert any("last 10%" in note for note in corpus.notes)


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        ([], "holds no tracks"),
        (["vocals.wav"], "such as vocals.wav, but no track folders"),
        (["a/vocals.wav", "a/Vocals.flac"], "are both 'vocals'"),
        (["a/vocals.wav", "b/vocal.wav"], "--sources 'vocals=vocal'"),
        (["a/mixture.wav"], "only a mixture"),
        (["album/a/vocals.wav"], "album has no stems of its own"),
        (["valid/a/vocals.wav", "val/b/vocals.wav"], "both the valid split"),
    ],
)
def test_an_ambiguous_corpus_names_the_cause(tmp_path, write_stem, paths, message):
    for path in paths:
        write_stem(tmp_path / path)
    with pytest.raises(UserError, match=message):
        open_corpus(tmp_path)


def test_a_surround_stem_is_named(tmp_path, write_stem):
    write_stem(tmp_path / "room.wav", channels=6)
    with pytest.raises(UserError, match=r"room\.wav has 6 channels"):
        open_track(tmp_path).load()


def test_a_fingerprint_follows_the_content_alone(tmp_path, write_corpus, write_stem):
    write_corpus(tmp_path, "a")
    shutil.copytree(tmp_path / "a", tmp_path / "b", copy_function=shutil.copyfile)
    assert open_track(tmp_path / "a").fingerprint == open_track(tmp_path / "b").fingerprint
    write_stem(tmp_path / "b" / "drums.wav", 9)
    assert open_track(tmp_path / "a").fingerprint != open_track(tmp_path / "b").fingerprint


def test_the_builtin_corpus_is_the_band():
    corpus = open_corpus("builtin", ["accompaniment=drums,bass,other"])
    seeds = [track.recording.seed for split in ("train", "valid", "test") for track in corpus.tracks(split)]
    assert len(set(seeds)) == len(seeds) == 31
    stems, rate = corpus.tracks("train")[0].load(8000)
    song = band.song(seeds[0], 8000, 12)
    assert (rate, corpus.kind, corpus.sources) == (8000, "builtin", ("vocals", "accompaniment"))
    np.testing.assert_allclose(
        stems["accompaniment"], song["drums"] + song["bass"] + song["other"], atol=1e-6
    )


def test_stem_files_match_ffmpeg(shared, program):
    root = shared / "data" / "musdb18-clips"
    (track,) = open_corpus(root).tracks("test")
    stems, rate = track.load()
    assert (track.name, rate) == ("The Easton Ellises - Falcon 69", 44100)
    for stream, source in enumerate(("drums", "bass", "other", "vocals"), 1):
        file = root / "test" / f"{track.name}.stem.mp4"
        command = [program("ffmpeg"), "-v", "error", "-i", file, "-map", f"0:a:{stream}", "-f", "f32le", "-"]
        decoded = np.frombuffer(subprocess.check_output(command), np.float32).reshape(-1, 2)
        assert 0 <= len(decoded) - len(stems[source]) < 1024
        np.testing.assert_allclose(stems[source], decoded[: len(stems[source])], atol=1e-4)
