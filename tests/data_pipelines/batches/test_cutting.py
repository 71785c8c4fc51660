"""Both feeds, and a corpus that was never prepared, against slices of the audio that was written."""

import itertools

import jax
import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from amssjax.config import load_config
from amssjax.training.sharding import make_mesh, put_batch
from data_pipelines.batches.crops import training_batches, validation_batches
from data_pipelines.batches.cutting import Crop, DeviceFeed, HostFeed, Plan, resident_bytes
from data_pipelines.blend import PreparedBlend
from data_pipelines.corpora.corpus import open_corpus
from data_pipelines.store.chunks import CHUNK
from data_pipelines.store.prepare import in_memory, prepare

LENGTH, WIDTH = 3 * CHUNK + 100, CHUNK + 700


@pytest.fixture(scope="module")
def music(tmp_path_factory):
    """Stereo vocals whose chunks are loud, silent, quiet and short; and mono drums. All fit in 16 bits."""
    folder, rng = tmp_path_factory.mktemp("feeds"), np.random.default_rng(0)
    levels = np.repeat([1, 0, 2**-9, 0.5], CHUNK)[:LENGTH, None]
    written = [levels * rng.integers(-30000, 30000, (LENGTH, channels)) / 32768 for channels in (2, 1)]
    for split, (name, audio) in itertools.product(
        ("train", "valid"), zip(("vocals", "drums"), written, strict=True)
    ):
        (track := folder / "corpus" / split / split).mkdir(parents=True, exist_ok=True)
        soundfile.write(track / f"{name}.wav", audio if split == "train" else -audio[::-1], 8000, "FLOAT")
    corpus, mesh = open_corpus(folder / "corpus"), make_mesh(load_config("tiny").train)
    stored, decoded = (read(corpus, 8000, folder / "data") for read in (prepare, in_memory))
    assert stored.fingerprint == decoded.fingerprint
    feeds = {
        name: (data, kind(PreparedBlend.of(data).supplies, mesh))
        for name, data, kind in (
            ("host", stored, HostFeed),
            ("device", stored, DeviceFeed),
            ("unprepared", decoded, DeviceFeed),
        )
    }
    return written, feeds, mesh


@pytest.mark.parametrize("name", ["host", "device", "unprepared"])
@given(
    start=st.integers(-WIDTH - 5, LENGTH + 5) | st.sampled_from([-CHUNK, -1, 0, CHUNK - 1, CHUNK]),
    length=st.integers(1, WIDTH) | st.just(WIDTH),
    source=st.integers(0, 1),
    swap=st.booleans(),
)
def test_a_crop_is_that_stretch_of_the_stem(music, name, start, length, source, swap):
    written, feeds, mesh = music
    data, feed = feeds[name]
    (supply,) = PreparedBlend.of(data).supplies
    crop = Crop(supply.label, data.splits["train"][0], source, start, length, 0.75, swap)
    (batch,) = feed.batches(lambda _: Plan((1, 2, WIDTH), {(0, 1): crop}, {}), range(1))
    stems = feed.finish(put_batch(batch, mesh), WIDTH)["stems"]
    padded = np.pad(np.broadcast_to(written[source], (LENGTH, 2)), ((2 * WIDTH, 2 * WIDTH), (0, 0)))
    expected = np.zeros((2, WIDTH, 2), np.float32)
    expected[1, :length] = 0.75 * padded[2 * WIDTH + start :][:length, :: -1 if swap else 1]
    np.testing.assert_array_equal(stems[0], expected)


@pytest.mark.parametrize("name", ["host", "device", "unprepared"])
def test_the_batches_are_those_of_float32_and_far_less_is_sent(music, name):
    _, feeds, mesh = music
    (data, feed), stored = feeds[name], feeds["host"][0]
    shared = {"samples": 5000, "batch_size": 6, "prompt_weights": [1, 2, 3]}
    training = {"seed": 3, "first_step": 7, "speed": 0.2, "resampled": False, "shard": (1, 2)}
    for batches, options in ((training_batches, training), (validation_batches, {"examples": 4})):
        wanted, sent = (
            next(batches(d, **shared, **options, feed=f)) for d, f in ((stored, None), (data, feed))
        )
        found = feed.finish(put_batch(sent, mesh), wanted["stems"].shape[2])
        jax.tree.map(np.testing.assert_array_equal, found, wanted)
        share = sum(array.nbytes for array in sent.values()) / wanted["stems"].nbytes
        assert share < (0.51 if name == "host" else 0.01)


def test_the_device_needs_two_bytes_for_each_sample(music):
    assert resident_bytes(PreparedBlend.of(music[1]["host"][0]).supplies) == 2 * 4 * CHUNK * (2 + 1) * 2
