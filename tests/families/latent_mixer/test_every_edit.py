"""The latent mixer's data, loss and optimiser, each against the long way of computing it."""

import jax
import numpy as np
import optax
import pytest

from amssjax.config import defaults, load_config
from amssjax.effects.render import render
from amssjax.effects.responses import impulse_response
from amssjax.errors import UserError
from amssjax.families.latent_mixer.synthesis import LatentSynthesiser, ReverbPlan
from amssjax.language import Edit, Task
from amssjax.recipes.losses.every_edit import EveryEdit
from amssjax.recipes.recipe import make_recipe
from amssjax.training.optimizer import make_optimizer

SOURCES = ("vocals", "bass")


def recipe(preset="mir1k", **overrides):
    sizes = {"stft.n_fft": 64, "stft.hop": 32, "stft.frames": 8}
    sizes |= {"model.bands": (8, 4, 4)} if preset == "mir1k" else {}
    return make_recipe(load_config(preset, {**sizes, **overrides}), SOURCES)


def spectra(seed, channels):
    parts = np.random.default_rng(seed).standard_normal((2, 2, 2, channels, 8, 33), np.float32)
    return parts[0] + 1j * parts[1]


@pytest.mark.parametrize("stereo", [True, False])
def test_three_sums_give_the_error_of_each_edit(stereo):
    loss, wrong = EveryEdit(recipe(**{"model.stereo": stereo}).model), spectra(0, 1 + stereo)
    errors = np.asarray(loss.errors(wrong))
    assert loss.count == 28
    for index, edit in enumerate(loss.edits):
        source = SOURCES.index(edit.sources[0])
        response = impulse_response(edit, edit.sources[0], 16000)
        phases = np.exp(-2j * np.pi * np.outer(np.arange(response.shape[-1]), np.arange(33)) / 64)
        both = wrong[:, source, [0, -1]]
        error = np.einsum("oif,bitf->botf", response @ phases, both) - both
        expected = np.square(np.abs(error)).sum((1, 2, 3)) / (1 if stereo else 2)
        np.testing.assert_allclose(errors[index // 2, :, source], expected, rtol=1e-3, err_msg=str(edit))


def test_the_loss_is_the_gain_over_doing_nothing():
    loss = EveryEdit(recipe(**{"data.tasks": "separate,increase"}).model)
    truth = spectra(0, 1), 0 * spectra(1, 1)
    np.testing.assert_allclose(loss((truth[1], truth[1]), truth), 0, atol=1e-5)
    np.testing.assert_allclose(loss((truth[0] / 2, truth[1]), truth), -6.0, atol=0.03)


def test_reverb_counts_only_for_its_source():
    loss = EveryEdit(recipe(**{"data.tasks": "dereverb", "data.dry_weight": 0.05}).model)
    direct, reverb = spectra(0, 1), spectra(1, 1) * np.float32([1, 0])[:, None, None, None]
    assert np.all(np.abs(loss((direct, reverb / 2), (direct, reverb)) + 6) < 0.2)
    assert np.all(loss((direct, reverb[:, ::-1]), (direct, reverb)) > 0)


@pytest.mark.parametrize("stereo", [True, False])
def test_latent_sources_match_render(stereo):
    stems = np.random.default_rng(0).standard_normal((2, 2000, 2), np.float32)
    stems[0, :, 1] = stems[0, :, 0]
    rooms = [ReverbPlan(), ReverbPlan(SOURCES), ReverbPlan(("vocals",), ringing=True)]
    synthesiser = LatentSynthesiser(rooms, SOURCES, 8000, 2000, stereo)
    direct, reverb = jax.jit(synthesiser)(synthesiser.tables(), np.stack([stems] * 3), np.arange(3))

    def heard(audio):
        return audio.T if stereo else audio.T.mean(0, keepdims=True)

    assert not reverb[0].any()
    for index, source in enumerate(SOURCES):
        wet, dry = render({source: stems[index]}, [Edit(Task.dereverb, (source,))], 8000)
        np.testing.assert_allclose(direct[1, index], heard(dry), atol=1e-6)
        np.testing.assert_allclose(reverb[1, index], heard(wet - dry), atol=1e-5)
    # A ringing room has heard the crop once before.
    response = impulse_response(Edit(Task.reverb, ("vocals",)), "vocals", 8000, length=2000, mono=True)
    twice = np.convolve(np.tile(stems[0, :, 0], 2), 2 * response[0, 1])[2000:4000]
    np.testing.assert_allclose(reverb[2, 0, 0], twice, atol=1e-5)
    assert not reverb[2, 1].any()


def test_rooms_are_drawn_as_the_config_says():
    taught = recipe(**{"data.reverberant": 0.3})
    assert taught.plans[0] == ReverbPlan()
    assert taught.odds.listed()[0] == pytest.approx(0.7)
    assert taught.odds.listed().sum() == pytest.approx(1)
    assert recipe(**{"data.tasks": "mute"}).plans[:] == [ReverbPlan()]


@pytest.mark.parametrize(
    ("preset", "key", "value"),
    [
        ("tiny", "train.loss", "waveform_l1 +"),
        ("mir1k", "data.reverberant", 0.0),
        ("tiny", "train.loss", "every_edit"),
        ("tiny", "data.equalise", 3.0),
    ],
)
def test_settings_of_another_network_are_refused(preset, key, value):
    with pytest.raises(UserError, match=key):
        recipe(preset, **{key: value})


def test_muon_moves_kernels_by_their_polar_factor_and_the_rest_as_adam():
    rng = np.random.default_rng(0)
    shapes = {"kernel_0": (3, 3, 4, 4), "kernel_1": (3, 3, 4, 4), "bias": (4,), "embedding": (5, 4)}
    grads = {"block": {name: rng.standard_normal(shape, np.float32) for name, shape in shapes.items()}}
    train = defaults("").train
    train.update(optimizer="muon", learning_rate=1.0, warmup_steps=0, clip_norm=1e9)
    ours, adam = (
        optimizer.update(grads, optimizer.init(grads), grads)[0]["block"]
        for optimizer in (make_optimizer(train, grads), optax.adam(1.0))
    )
    for name in ("bias", "embedding"):
        np.testing.assert_array_equal(ours[name], adam[name])
    for name in ("kernel_0", "kernel_1"):
        u, _, vt = np.linalg.svd(grads["block"][name].reshape(36, 4), full_matrices=False)
        assert np.linalg.norm(ours[name].reshape(36, 4) / (0.2 * 6) + u @ vt, 2) < 0.35
