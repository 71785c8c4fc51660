"""Recorded and synthetic rooms, in training and in the benchmark, against SciPy's convolution."""

import json

import jax
import numpy as np
import pytest
import soundfile
from scipy.signal import fftconvolve

from amssjax.cli.main import main
from amssjax.config import load_config
from amssjax.effects.rooms import read_rooms, synthetic_tail
from amssjax.errors import UserError
from amssjax.evaluation.rows import StemTrack, Triple, benchmark_rows
from amssjax.recipes.recipe import make_recipe
from amssjax.recipes.rooms import Bank, room_keys

RATE, SOURCES = 8000, ("vocals", "bass")


def noise(seed, *shape):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def decibels(one, other):
    return 10 * np.log10(np.sum(one**2) / np.sum(other**2))


@pytest.fixture
def tail():
    """After 2.5 ms, as a room's is read."""
    return 0.03 * noise(0, 1500, 2) * (np.exp(-np.arange(1500) / 300) * (np.arange(1500) >= 20))[:, None]


@pytest.fixture
def folder(tmp_path, tail):
    """The microphone was 100 samples from the source."""
    (tmp_path / "rooms").mkdir()
    (tmp_path / "rooms" / "CREDITS.txt").write_text("Nobody.")
    response = np.pad(tail + 0.8 * np.eye(len(tail), 1), ((100, 0), (0, 0)))
    soundfile.write(tmp_path / "rooms" / "hall.wav", response, RATE, "FLOAT")
    return tmp_path / "rooms"


@pytest.mark.parametrize("mono", [False, True])
def test_the_benchmark_adds_the_tail_3_db_below_its_source(folder, tail, mono):
    stems = {"vocals": noise(1, RATE, 2)[:, [0, 0 if mono else 1]], "bass": noise(2, RATE, 2)}
    track = StemTrack("song", stems, RATE, *read_rooms(folder))
    row = next(row for row in benchmark_rows(SOURCES) if row.description == "remove reverb from vocals")
    triple = Triple(row, track, "clean")
    np.testing.assert_allclose(triple.target, sum(stems.values()), atol=1e-6)
    heard = tail.mean(1, keepdims=True)[:, [0, 0]] if mono else tail
    wet = fftconvolve(stems["vocals"].mean(1, keepdims=True), heard, axes=0)[:RATE]
    wet *= 10 ** ((decibels(stems["vocals"], wet) - 3) / 20)
    np.testing.assert_allclose(triple.input - triple.target, wet, atol=1e-4)


def test_evaluate_names_the_rooms_and_scores_again_in_others(folder, tail, tiny_model_path, tmp_path):
    def scores():
        command = [
            "evaluate",
            f"-m={tiny_model_path}",
            "--corpus=builtin",
            f"-o={tmp_path}",
            "--tasks=dereverb",
        ]
        assert main([*command, "--max-tracks=1", "--max-seconds=1", f"--rooms={folder}"]) == 0
        report = json.loads((tmp_path / "report.json").read_text())
        assert list(report["rooms"].values()) == ["hall"]
        return [row["sdr_do_nothing"] for row in report["rows"]]

    before = scores()
    soundfile.write(folder / "hall.wav", tail[:300] + np.eye(300, 1), RATE, "FLOAT")
    assert scores() != before


@pytest.mark.parametrize(
    ("audio", "cause"),
    [
        (np.eye(100, 1), "no reverb"),
        (np.zeros(100), "no reverb"),
        (noise(0, RATE) / 9, "does not die away"),
        (np.eye(100, 4), "4 channels"),
    ],
)
def test_what_is_no_room_is_refused(folder, audio, cause):
    soundfile.write(folder / "other.wav", audio, RATE, "FLOAT")
    with pytest.raises(UserError, match=rf"other\.wav.*{cause}"):
        read_rooms(folder)


def test_a_wrong_folder_or_network_is_refused(folder):
    with pytest.raises(UserError, match=r"such as .*rooms"):
        read_rooms(folder.parent)
    for preset, settings in (("tfc_tdf_small", {}), ("latent_mixer_tiny", {"data.tasks": "mute"})):
        with pytest.raises(UserError, match=r"data\.rooms is for dereverb"):
            make_recipe(load_config(preset, {"data.rooms": str(folder), **settings}), SOURCES)


def test_a_preset_with_synthetic_rooms_trains_without_dereverb():
    taught = make_recipe(load_config("mir1k", {"data.tasks": "mute"}), SOURCES)
    batch = {name: jax.ShapeDtypeStruct((1, *x.shape), x.dtype) for name, x in taught.batch_spec().items()}
    direct, _ = jax.eval_shape(taught.synthesiser, taught.constants(), batch["stems"], batch["prompt"])
    assert direct.shape == (1, 2, 1, taught.model.chunk_samples)


def test_real_rooms_are_read(shared):
    rooms = [room for split in ("train", "test") for room in read_rooms(shared / "data" / "rooms" / split)]
    assert len(rooms) == 28
    for room in rooms:
        assert np.sum(room.tail(16000) ** 2) == pytest.approx(2, rel=1e-3)


def test_synthetic_rooms_range_from_small_to_large():
    """By Schroeder's backward integral, from -5 to -25 dB."""
    rng, seconds = np.random.default_rng(0), []
    for _ in range(24):
        left = np.cumsum(synthetic_tail(rng, RATE, 3 * RATE)[::-1].astype(float) ** 2, axis=0).sum(1)[::-1]
        seconds.append(3 * np.sum((left < 2 * 10**-0.5) & (left > 2 * 10**-2.5)) / RATE)
    assert 0.15 < min(seconds) < 0.5
    assert 2.5 < max(seconds) < 6


@pytest.mark.parametrize("preset", ["tiny", "latent_mixer_tiny"])
def test_training_puts_the_named_sources_in_a_drawn_room(folder, preset):
    config = load_config(
        preset, {"data.rooms": str(folder), "data.tasks": "mute,dereverb", "sample_rate": RATE}
    )
    taught = make_recipe(config, SOURCES)
    tables, samples, latent = taught.constants(), taught.model.chunk_samples, preset != "tiny"
    bank = tables if latent else tables.rooms
    np.testing.assert_allclose([bank.shares.sum(), bank.shares[-1]], [1, 7 / 16], rtol=1e-5)
    # One echo, whose level is all that a shortening can change.
    echo = Bank(np.broadcast_to(np.eye(1, samples, 50, np.float32), bank.tails[:1].shape), np.ones(1))
    wet = 1 if latent else [str(edit) for edit in taught.edits].index("remove reverb from vocals")
    stems = np.broadcast_to(noise(1, 2, samples, 1) / 50, (33, 2, samples, 2))
    batch = {"stems": stems, "edit": np.int32([0] + [wet] * 32), "example": np.arange(33)}
    synthesise = jax.jit(
        lambda batch: taught.synthesiser(
            echo if latent else tables._replace(rooms=echo),
            batch["stems"],
            batch["edit"],
            room_keys(batch, jax.random.key(0)),
        )
    )
    first, second = map(np.asarray, synthesise(batch))
    if latent:
        assert not second[0].any()
        assert not second[:, 1].any()
        added = second[1:, 0, 0]
    else:
        np.testing.assert_allclose(second[:2], [stems[0, 1], stems[0].sum(0)], atol=1e-6)
        added = (first - second)[1:, :, 0]
    delayed = np.pad(stems[0, 0, :-50, 0], (50, 0))
    gains = added @ delayed / (delayed @ delayed)
    np.testing.assert_allclose(added, gains[:, None] * delayed, atol=1e-5)
    assert -15 <= 20 * np.log10(gains.min()) < -11
    assert 2 < 20 * np.log10(gains.max()) <= 6
    # A validation example keeps its room in another batch.
    np.testing.assert_allclose(
        synthesise({name: x[::-1] for name, x in batch.items()})[1][::-1], second, atol=1e-6
    )
