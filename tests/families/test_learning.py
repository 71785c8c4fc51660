"""A small version of each family learns, and goes through the commands on two devices."""

import json
import os
import subprocess
import sys

import jax
import numpy as np
import optax
import pytest

import amssjax
from amssjax.cli.main import main
from amssjax.config import load_config
from amssjax.dsp.stft import stft
from amssjax.recipes.losses.spectral import find_loss
from amssjax.recipes.recipe import untrained_model

UNET = {"model.channels": 8, "model.layers": 1, "model.depth": 1}
SMALL = {
    "tfc_tdf_complex_mask": UNET,
    "lasaft_gpocm": {**UNET, "model.instruments": 2, "model.embedding": 8},
    "transformer": {"model.layers": 1, "model.hidden": 32, "model.time_heads": 3},
}
OTHERS = {
    "tfc_tdf_magnitude": UNET,
    "cunet_film_tdf": {**UNET, "model.embedding": 8},
    "transformer_consecutive": SMALL["transformer"],
    "transformer_si_sdr": SMALL["transformer"],
}
STFT = {"stft.n_fft": 64, "stft.hop": 32, "stft.frames": 8}


def examples(rng, count, sources):
    """A low and a high tone of random pitch, the index of one, and that one alone."""
    pitches = rng.uniform([0.04, 0.3], [0.2, 0.46], (count, 2))[..., None]
    tones = 0.1 * np.sin(2 * np.pi * (pitches * np.arange(224) + rng.random((count, 2, 1))))
    stems, wanted = np.stack([tones, tones], axis=-1), np.arange(count) % sources
    return stems.sum(1), wanted[:, None], stems[np.arange(count), wanted]


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] * (name != "transformer")) for name in SMALL | OTHERS],
)
def test_it_learns_to_separate_tones_that_it_has_not_heard(name):
    config = load_config(name, STFT | (SMALL | OTHERS)[name] | {"model.kernels": "plain"})
    model = untrained_model(config, ("vocals", "drums"))
    network, measure, adam = model.network(), find_loss(config, "train.loss"), optax.adam(1e-2)
    rng, sources = np.random.default_rng(0), len(model.trained_sources)

    def loss(params, stats, key, mixture, condition, target):
        estimate, changed = network.apply(
            {**stats, "params": params},
            stft(mixture, 64, 32),
            condition,
            train=True,
            mutable="batch_stats",
            rngs={"dropout": key},
        )
        return measure(estimate, stft(target, 64, 32), config.stft).mean(), changed

    @jax.jit
    def step(params, stats, moments, number, batch):
        gradients, stats = jax.grad(loss, has_aux=True)(params, stats, jax.random.key(number), *batch)
        updates, moments = adam.update(gradients, moments)
        return optax.apply_updates(params, updates), stats, moments

    stats = jax.jit(model.initialise)(jax.random.key(0, impl="rbg"))
    params = stats.pop("params")
    moments = jax.jit(adam.init)(params)
    for number in range(500 if sources == 1 else 3000):  # A condition can be ignored for 2000 steps.
        params, stats, moments = step(params, stats, moments, number, examples(rng, 8, sources))

    mixture, condition, target = examples(rng, 32, sources)
    output = jax.jit(model.apply)({**stats, "params": params}, mixture, condition)
    # The mixture scores 0 dB, and the best that ignores the pitch or the condition scores 3 dB.
    assert 10 * np.log10(np.sum(target**2) / np.sum((output - target) ** 2)) > 7


ABLATED = {**UNET, "model.embedding": 8, "model.word_features": 8, "model.modulation": "pocm"}


@pytest.mark.slow
@pytest.mark.parametrize(("name", "sizes"), [*SMALL.items(), ("amss_net_no_csa", ABLATED)])
def test_it_trains_sharded_and_then_exports_edits_and_evaluates(name, sizes, tmp_path):
    train = {"steps": 4, "batch_size": 4, "fsdp": 2, "validation_examples": 4, "log_every": 1}
    settings = STFT | sizes | {f"train.{key}": value for key, value in train.items()}
    settings |= {"sample_rate": 8000, "model.remat": True}
    command = [sys.executable, "-m", "amssjax", "train", "--config", name, "--corpus", "builtin"]
    command += [
        "--workdir",
        tmp_path / "run",
        *(f"--config.{key}={value}" for key, value in settings.items()),
    ]
    subprocess.run(command, check=True, env=os.environ | {"JAX_NUM_CPU_DEVICES": "2"})

    model = str(tmp_path / "model.safetensors")
    assert main(["export", str(tmp_path / "run"), "-o", model]) == 0
    audio = np.random.default_rng(0).uniform(-0.5, 0.5, (1000, 2))
    edited = amssjax.load(model).edit(audio, 8000, "decrease the volume of vocals")
    assert edited.shape == audio.shape
    assert np.abs(edited - audio).max() > 1e-3
    quick = ["--tasks", "separate", "--max-tracks", "1", "--max-seconds", "6"]
    assert main(["evaluate", "-m", model, "--corpus", "builtin", "-o", str(tmp_path / "report"), *quick]) == 0
    rows = json.loads((tmp_path / "report/report.json").read_text())["rows"]
    assert np.isfinite(next(row["sdr"] for row in rows if row["description"] == "separate vocals"))
