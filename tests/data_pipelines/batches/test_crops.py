import itertools
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from amssjax.errors import UserError
from data_pipelines.batches.crops import training_batches, validation_batches
from data_pipelines.batches.feed import tensorflow
from data_pipelines.corpora.corpus import open_corpus
from data_pipelines.store.chunks import CHUNK
from data_pipelines.store.prepare import prepare
from data_pipelines.store.prepared import StemReader

LENGTH = 2 * CHUNK + 100
PLAIN = {"gain": (1, 1), "swap_channels": False}


def prepared_from(folder):
    return prepare(open_corpus(folder / "corpus"), 8000, folder / "data")


@pytest.fixture(scope="module")
def noise(tmp_path_factory, write_corpus):
    """The prepared data, and what was written."""
    folder = tmp_path_factory.mktemp("noise")
    written = write_corpus(folder / "corpus", "train/a", "train/b", "valid/c", "valid/d", samples=LENGTH)
    return prepared_from(folder), written


def draw(prepared, steps=1, **options):
    defaults = {"samples": 400, "batch_size": 8, "seed": 0, "first_step": 1, "prompt_weights": np.ones(5)}
    batches = list(itertools.islice(training_batches(prepared, **defaults | options), steps))
    return {key: np.concatenate([batch[key] for batch in batches]) for key in batches[0]}


def locate(crop, written, source):
    """The track, start, gain and swap that make `crop`. It finds candidates by the signs of the samples."""
    for (track, stems), swap in itertools.product(written.items(), (False, True)):
        audio = stems[source][:, ::-1] if swap else stems[source]
        if (found := (audio > 0).tobytes().find((crop > 0).tobytes())) % 2 == 0:
            original = audio[found // 2 :][: len(crop)]
            gain = np.abs(crop).max() / np.abs(original).max()
            np.testing.assert_allclose(crop, gain * original, rtol=1e-5)
            return track, found // 2, gain, swap
    raise AssertionError("the crop is not in the corpus")


@given(start=st.integers(-500, LENGTH + 500), length=st.integers(1, LENGTH), swap=st.booleans())
def test_any_stretch_reads_back_exactly(noise, start, length, swap):
    prepared, written = noise
    out = np.zeros((length, 2), np.float32)
    StemReader(prepared, tensorflow().train.Example).read(prepared.splits["train"][1], 1, start, out, 2, swap)
    padded = np.pad(written["train/b"]["drums"], ((500, 2 * LENGTH), (0, 0)))
    np.testing.assert_array_equal(out, 2 * padded[start + 500 :][:length, :: -1 if swap else 1])


@pytest.mark.parametrize("channels", [1, 2])
def test_chunks_of_different_scales_and_silent_ones_read_back_exactly(tmp_path, write_stem, channels):
    rng = np.random.default_rng(channels)
    levels = np.repeat([1, 0, 2**-6, 2**-3, 0, 0.5, 0], CHUNK)[:-99, None]
    audio = (levels * rng.integers(-9000, 9000, (len(levels), channels)) / 32768).astype(np.float32)
    for name in ("train/a/vocals", "train/a/drums", "valid/b/vocals", "valid/b/drums"):
        write_stem(tmp_path / "corpus" / f"{name}.wav", audio=audio)
    prepared = prepared_from(tmp_path)
    reader, stereo = StemReader(prepared, tensorflow().train.Example), np.tile(audio, 2 // channels)
    ends = [0, 1, CHUNK, 2 * CHUNK - 1, 3 * CHUNK + 1, 5 * CHUNK, len(audio)]
    for (start, end), swap in itertools.product(itertools.combinations(ends, 2), (False, True)):
        out = np.zeros((end - start, 2), np.float32)
        reader.read(prepared.splits["train"][0], 0, start, out, 2, swap)
        np.testing.assert_array_equal(out, 2 * stereo[start:end, :: -1 if swap else 1])


def test_stems_are_remixed_from_the_training_tracks(noise):
    prepared, written = noise
    stems = draw(prepared, batch_size=40)["stems"]
    vocals = [locate(crop, written, "vocals") for crop in stems[:, 0]]
    drums = [locate(crop, written, "drums") for crop in stems[:, 1]]
    tracks, starts, gains, swaps = zip(*vocals, *drums, strict=True)
    assert (set(tracks), set(swaps)) == ({"train/a", "train/b"}, {False, True})
    assert len(set(starts)) > 75
    assert 0.25 <= min(gains) < 0.35 < 1.15 < max(gains) <= 1.25
    assert any(one[0] != other[0] for one, other in zip(vocals, drums, strict=True))


def test_without_augmentation_a_crop_is_the_song(noise):
    prepared, written = noise
    for vocals, drums in draw(prepared, remix=False, **PLAIN)["stems"]:
        place = locate(vocals, written, "vocals")
        assert place == locate(drums, written, "drums")
        assert place[2:] == (1, False)


def test_an_example_depends_only_on_seed_step_and_index(noise):
    options = {"speed": 0.2, "min_activity": 0.5}
    whole = draw(noise[0], steps=3, **options)
    hosts = [draw(noise[0], first_step=3, shard=(host, 2), **options) for host in range(2)]
    smaller = draw(noise[0], first_step=2, batch_size=3, **options)
    for key, rows in whole.items():
        np.testing.assert_array_equal(np.concatenate([host[key] for host in hosts]), rows[16:])
        np.testing.assert_array_equal(smaller[key], rows[8:11])
    reseeded = draw(noise[0], steps=3, seed=1, **options)
    assert len({row.tobytes() for row in (*whole["stems"], *reseeded["stems"])}) == 48


def test_prompts_follow_their_weights(noise):
    prompts = draw(noise[0], samples=4, batch_size=1000, prompt_weights=np.array([0, 1, 0, 3, 0]))["prompt"]
    assert set(prompts) == {1, 3}
    assert np.mean(prompts == 3) == pytest.approx(0.75, abs=0.05)


def test_short_mono_and_absent_stems(tmp_path, write_stem):
    vocals = write_stem(tmp_path / "corpus/train/a/vocals.wav", samples=100, channels=1)
    write_stem(tmp_path / "corpus/valid/b/drums.wav", samples=1)
    expected = np.zeros((8, 2, 400, 2))
    expected[:, 0, :100] = vocals
    np.testing.assert_array_equal(draw(prepared_from(tmp_path), gain=(1, 1))["stems"], expected)


def test_speed_turns_a_tone_into_another_pure_tone(tmp_path, write_stem):
    tone = 0.5 * np.sin(2 * np.pi * 1000 * np.arange(160_000) / 8000)
    write_stem(tmp_path / "corpus/a/vocals.wav", audio=np.stack([tone, -tone], axis=1))
    stems = draw(prepared_from(tmp_path), batch_size=30, speed=0.3, **PLAIN)["stems"][:, 0]
    pitches = []
    for left, right in stems.transpose(0, 2, 1):
        # A pure tone obeys x[n - 1] + x[n + 1] = 2 cos(w) x[n], up to its very ends.
        middle, sides = left[1:-1], left[:-2] + left[2:]
        twice_cosine = sides @ middle / (middle @ middle)
        np.testing.assert_allclose(sides, twice_cosine * middle, atol=1e-3)
        np.testing.assert_allclose(right, -left, atol=1e-4)
        assert left.std() == pytest.approx(0.5**1.5, rel=0.05)
        pitches.append(np.arccos(twice_cosine / 2) * 8000 / (2 * np.pi))
    assert 700 <= min(pitches) < 800 < 1200 < max(pitches) <= 1300


def test_activity_detection_avoids_silence(tmp_path, write_stem):
    audio = np.zeros(48_000)
    audio[9600:24_000] = np.random.default_rng(0).uniform(0.1, 0.5, 14_400)
    for split in ("train", "valid"):
        write_stem(tmp_path / "corpus" / split / "a/vocals.wav", audio=audio)
    write_stem(tmp_path / "corpus/valid/a/bass.wav")  # Never active in training, which must not hang.
    prepared = prepared_from(tmp_path)
    anywhere, active = (draw(prepared, batch_size=50, min_activity=share)["stems"] for share in (0, 1))
    assert (anywhere[:, 0] > 0).mean() < 0.6
    assert (active[:, 0] > 0).all()


def test_validation_is_fixed_aligned_and_padded(noise):
    prepared, written = noise

    def rows(batch_size, shard=(0, 1)):
        options = {"samples": 400, "examples": 10, "prompt_weights": np.array([1, 4]), "shard": shard}
        batches = list(validation_batches(prepared, batch_size=batch_size, **options))
        return {key: np.stack([batch[key] for batch in batches]) for key in batches[0]}

    whole, hosts = rows(10), [rows(4, (host, 2)) for host in range(2)]
    for key, (expected,) in whole.items():
        joined = np.concatenate(np.concatenate([host[key] for host in hosts], axis=1))
        np.testing.assert_array_equal(joined, np.concatenate([expected, np.zeros_like(expected[:2])]))
    assert np.bincount(whole["prompt"][0]).tolist() == [2, 8]
    assert whole["weight"].sum() == 10
    places = [locate(vocals, written, "vocals") for vocals in whole["stems"][0, :, 0]]
    assert places == [locate(drums, written, "drums") for drums in whole["stems"][0, :, 1]]
    assert [place[0] for place in places] == ["valid/c"] * 5 + ["valid/d"] * 5
    assert len(set(places)) == 10


def test_damaged_data_is_named_rather_than_played(tmp_path, write_corpus):
    write_corpus(tmp_path / "corpus", "a")
    prepared = prepared_from(tmp_path)
    shard = prepared.path / prepared.splits["train"][0].file
    data = bytearray(shard.read_bytes())
    data[2000] ^= 1
    shard.write_bytes(data)
    with pytest.raises(UserError, match=f"{shard.name} is damaged"):
        draw(prepared)


def test_a_program_that_reads_prepared_data_stays_light_and_ends_cleanly(noise):
    script = """
import sys
from data_pipelines.corpora.corpus import open_corpus
from data_pipelines.batches.crops import training_batches
from data_pipelines.store.prepare import prepare

prepared = prepare(open_corpus(sys.argv[1] + "/corpus"), 8000, sys.argv[1] + "/data")
assert "tensorflow" not in sys.modules
batches = training_batches(prepared, samples=9000, batch_size=64, seed=0, first_step=1, prompt_weights=[1])
next(batches)
assert not {"tensorflow_datasets", "keras", "musdb"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script, noise[0].path.parents[3]], check=True, timeout=300)
