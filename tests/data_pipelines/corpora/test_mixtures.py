"""Mixtures are known by their content, and true stems are never taken for them."""

import collections
import shutil
import subprocess

import numpy as np
import pytest
from etils import epath
from hypothesis import given, settings
from hypothesis import strategies as st

from amssjax.audio import read_audio, resample, to_stereo
from amssjax.errors import UserError
from data_pipelines.corpora.checks import mixtures, screening
from data_pipelines.corpora.corpus import open_corpus, open_track
from data_pipelines.corpora.names import Role
from data_pipelines.corpora.tracks import RawTrack

V, D, B, P = np.random.default_rng(0).uniform(-0.2, 0.2, (4, 8000, 2)).astype(np.float32)
SILENCE = 0 * V


def mono(audio):
    return audio.mean(axis=1, keepdims=True)


def snr(estimate, truth):
    return 10 * np.log10(np.sum(truth**2) / np.sum((estimate[: len(truth)] - truth) ** 2))


@pytest.fixture
def song(tmp_path, write_stem):
    def write(folder="song", rate=8000, **files):
        for name, audio in files.items():
            write_stem(tmp_path / folder / f"{name}.wav", audio=audio, rate=rate)
        return tmp_path / folder

    return write


@pytest.mark.parametrize("name", ["mix", "Full Mix", "bounce 3", "song", "other", "piano"])
@pytest.mark.parametrize(
    "mixture",
    [V + D, 0.3 * (V + D), 2 * V + 0.5 * D, mono(V + D), (V + D)[:3000], np.vstack([V + D, SILENCE])],
    ids=["plain", "quiet", "faders", "mono", "short", "long"],
)
def test_a_sum_is_left_out_whatever_it_is_called(song, check_stems, caplog, name, mixture):
    check_stems(open_track(song(vocals=V, drums=D, **{name: mixture})), vocals=V, drums=D)
    assert f"left out '{name.lower()}', since it is a mixture of drums + vocals" in caplog.text


@pytest.mark.parametrize(
    "extra",
    [
        {"mix": V + D + B, "rhythm": D + B, "instrumental": D + B},
        {"a": V + D + B, "b": V + D + B, "c": V + B},
        {"vocals copy": V, "Mix 2": V + D + B},
        {"done": np.tanh(3 * (V + D + B))},
        {"final": np.vstack([SILENCE[:1105], V + D + B])},
        {"mix": SILENCE},
    ],
    ids=["submixes", "twice", "copy", "limited", "late", "silent"],
)
def test_only_the_stems_stay(song, check_stems, extra):
    check_stems(open_track(song(vocals=V, drums=D, bass=B, **extra)), vocals=V, drums=D, bass=B)


@pytest.mark.parametrize(
    "files",
    [
        {"vocals": V + 0.5 * D, "drums": D, "bass": B},
        {"x": V + 0.3 * D, "y": D + 0.2 * V, "z": B + 0.3 * D + 0.1 * V},
        {"kick": D, "snare": B, "overheads": D + B + P, "vocals": V},
        {"x": B, "y": 0.8 * B + 0.3 * np.roll(B, 3, axis=0), "vocals": V},
        {"x": V, "y": V, "z": SILENCE},
        {"vocals": 0.002 * V, "drums": SILENCE, "x": B},
        {"vocals": V, "accompaniment": D + 0.1 * V, "x": B},
        {"vocals": V, "drums": D, "mix": B},
    ],
    ids=["spill", "live", "overheads", "amp", "twins", "quiet", "backing", "misnamed"],
)
def test_true_stems_stay(song, check_stems, files):
    check_stems(open_track(song(**files)), **files)


@pytest.mark.parametrize(
    ("files", "other"),
    [
        ({"mixture": D + V}, V),
        ({"whatever": D + V}, V),
        ({"mix": D + V, "linear_mixture": D + V}, V),
        ({"mix": np.vstack([SILENCE[:777], D + V])}, V),
        ({"mix": D + V + P, "other": P}, V + P),
        ({"accompaniment": D + P, "mixture": D + P + V}, V + P),
    ],
)
def test_the_remainder_is_other(song, check_stems, files, other):
    check_stems(open_track(song(drums=D, **files)), drums=D, other=other)


@pytest.mark.parametrize("gain", [0.5, 1.7])
def test_the_remainder_of_a_rescaled_mixture_is_at_the_level_of_the_stems(song, gain):
    stems, _ = open_track(song(drums=mono(D), bass=B, final=gain * (mono(D) + B + V))).load()
    assert snr(stems["other"], V) > 25


def test_a_remainder_is_grouped_and_fingerprinted(song, check_stems):
    folder = song(drums=D, bass=B, mixture=D + B + V)
    check_stems(open_track(folder, ["rest=bass,other"]), drums=D, rest=B + V)
    before = open_track(folder).fingerprint
    assert open_track(song(mixture=D + B + P)).fingerprint != before


def test_a_mixture_at_another_rate(song, check_stems):
    song(rate=22050, bounce=resample(V + D, 8000, 22050))
    check_stems(open_track(song(vocals=V, drums=D)), vocals=V, drums=D)


def test_a_silent_stem_does_not_make_a_source_of_the_mixture(song, tmp_path):
    song("test/a", vocals=V, drums=D, bounce=V + D)
    song("test/b", vocals=SILENCE, drums=D, bounce=D)
    assert open_corpus(tmp_path).sources == ("vocals", "drums")
    assert open_track(tmp_path / "test" / "b").sources == ("vocals", "drums")


def test_a_part_that_enters_late_is_heard(song, check_stems):
    late = np.vstack([np.zeros((8000 * 30, 2), np.float32), V])
    drums = np.tile(D, (31, 1))
    check_stems(open_track(song(drums=drums, mix=drums + late)), drums=drums, other=late)


def test_a_spot_check_outlasts_a_silent_opening(song, monkeypatch):
    monkeypatch.setattr(screening, "SPOT_SECONDS", 1)
    kick, snare = np.vstack([SILENCE, D]), np.vstack([SILENCE, B])
    folder = song(vocals=V, kick=kick, snare=snare, drums=kick + snare)
    assert open_track(folder).sources == ("vocals", "kick", "snare")


def test_a_damaged_stem_beside_a_mixture_is_named(song):
    (song(drums=D, mix=D + V) / "vocals.wav").write_text("not audio")
    with pytest.raises(UserError, match=r"vocals\.wav"):
        open_track(song())


@settings(max_examples=15)
@given(st.integers(0, 2**31), st.integers(2, 6))
def test_any_sum_of_unnamed_stems_is_found(tmp_path_factory, write_stem, seed, count):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("song")
    stems = rng.standard_normal((count, 4000, 2)) * 10 ** rng.uniform(-2, -1, (count, 1, 1))
    parts = rng.permutation(count)[: rng.integers(2, count + 1)]
    mixture = np.tensordot(rng.uniform(0.3, 2, len(parts)), stems[parts], 1)
    *names, name = map(str, rng.permutation(list("abcdefg"))[: count + 1])
    for file, audio in zip([*names, name], [*stems, mixture], strict=True):
        write_stem(folder / f"{file}.wav", audio=audio)
    assert open_track(folder).sources == tuple(sorted(names))


def test_the_noise_of_a_codec_is_no_remainder(program, song):
    plain, folder = song("plain", rate=44100, mix=V + D) / "mix.wav", song(rate=44100, vocals=V, drums=D)
    subprocess.run([program("ffmpeg"), "-v", "error", "-i", plain, folder / "mix.ogg"], check=True)
    assert open_track(folder).sources == ("vocals", "drums")


@pytest.mark.parametrize("codec", ["mp3", "aac"])
def test_real_music_with_a_lossy_mixture(shared, program, song, codec):
    """Raw AAC states no delay, so it decodes late."""
    files = (shared / "data" / "songs" / "test" / "Zeno - Signs").iterdir()
    stems = {file.stem: to_stereo(read_audio(file, sample_rate=44100)[0][: 4 * 44100]) for file in files}
    folder = song(rate=44100, **stems)
    plain = song("plain", rate=44100, mix=0.7 * sum(stems.values())) / "mix.wav"
    subprocess.run([program("ffmpeg"), "-v", "error", "-i", plain, folder / f"final.{codec}"], check=True)
    assert open_track(folder).recording.members == {name: name for name in stems}
    (folder / "other.wav").unlink()
    assert snr(open_track(folder).load()[0]["other"], stems["other"]) > 6


@pytest.mark.slow
@pytest.mark.parametrize("corpus", ["songs", "mir1k", "slakh-clips"])
def test_no_real_stem_is_taken_for_a_mixture_even_without_its_name(shared, corpus):
    for folder in sorted((shared / "data" / corpus).glob("*/*")):
        raws = [RawTrack(f.stem, f.stem, epath.Path(f)) for f in sorted(folder.iterdir())]
        findings = mixtures.find_mixtures(raws, [Role.UNKNOWN] * len(raws), seconds=60)
        assert {raws[f.file].name for f in findings} == {raw.name for raw in raws} & {"mixture"}, folder


@pytest.fixture
def work(monkeypatch):
    """Counts the files that are decoded, and what is asked of the file system."""
    counts = collections.Counter()

    def count(owner, name):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: counts.update([name]) or real(*a, **k))

    count(mixtures, "open_audio")
    count(mixtures.sums, "weighted_fit")
    for name in ("iterdir", "is_dir", "exists"):
        count(type(epath.Path()), name)
    return counts


def test_the_work_of_a_scan_is_proportional_to_the_corpus(song, tmp_path, work):
    original, totals = song(vocals=V[:600], drums=D[:600], bounce=(V + D)[:600]), []
    for size in (10, 20, 60):
        for number in range(size):
            shutil.copytree(original, tmp_path / str(size) / "train" / str(number))
        work.clear()
        corpus = open_corpus(tmp_path / str(size))
        assert (corpus.sources, len(corpus.notes)) == (("vocals", "drums"), 2)
        assert (work["open_audio"], work["iterdir"]) == (3 * size, size + 2)
        totals.append(work.total())
    assert totals[2] - totals[1] == 4 * (totals[1] - totals[0])
    work.clear()
    assert open_corpus(tmp_path / "60").notes == corpus.notes
    assert work["open_audio"] == 0


def test_plainly_named_stems_get_only_a_spot_check(song, tmp_path, work):
    for number in range(8):
        song(f"train/{number}", vocals=V, drums=D, bass=B, other=P, mixture=V + D + B + P)
    open_corpus(tmp_path)
    assert work["open_audio"] == 4 * screening.SPOT_CHECKS
