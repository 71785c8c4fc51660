"""The network and its recipe, against their equations."""

import dataclasses

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.signal

from amssjax.config.families import recipe_class
from amssjax.errors import UserError
from amssjax.families.diffusion.domains import from_samples, from_spectra
from amssjax.families.diffusion.layers import Convolution, GroupNorm, Upsample
from amssjax.models.kernels.layout import Layout


def normal(*shape):
    return np.random.default_rng(sum(shape)).normal(size=shape).astype(np.float32)


@pytest.mark.parametrize(("stride", "taps", "lead"), [(1, 3, 1), (4, 8, 2), (3, 6, 1)])
def test_a_convolution_is_the_usual_sum(stride, taps, lead):
    x, kernel, bias = normal(2, 10, 3), normal(taps, 3, 5), normal(5)
    found = jax.jit(Convolution(5, Layout.TILED, stride=stride).apply)(
        {"params": {"kernel": kernel, "bias": bias}}, x
    )
    padded = np.pad(x, [(0, 0), (lead, taps), (0, 0)])
    wanted = [np.einsum("bti,tio->bo", padded[:, n : n + taps], kernel) + bias for n in range(0, 10, stride)]
    np.testing.assert_allclose(found, np.stack(wanted, 1), atol=1e-5)


def test_upsampling_is_the_transpose_of_downsampling():
    x, y, kernel = normal(1, 10, 3), normal(1, 3, 5), normal(8, 3, 5)
    down = {"kernel": kernel, "bias": np.zeros(5, np.float32)}
    up = {"taps": {"kernel": kernel.reshape(1, 24, 5).swapaxes(1, 2), "bias": np.zeros(24, np.float32)}}
    low = jax.jit(Convolution(5, Layout.PLAIN, stride=4).apply)({"params": down}, x)
    high = jax.jit(Upsample(3, Layout.PLAIN, 4).apply, static_argnums=2)({"params": up}, y, 10)
    assert np.vdot(low, y) == pytest.approx(np.vdot(x, high), rel=1e-4)


def test_the_group_norm_is_that_of_flax():
    x, variables = 1 + normal(2, 7, 16), {"params": {"scale": normal(16), "bias": normal(1, 16)[0]}}
    wanted = jax.jit(nn.GroupNorm(8, epsilon=1e-5).apply)(variables, x)
    for layout in (Layout.PLAIN, Layout.TILED):
        np.testing.assert_allclose(jax.jit(GroupNorm(layout).apply)(variables, x), wanted, atol=1e-5)


def test_the_preconditioning():
    x, sigma = normal(2, 3, 21), np.array([0.01, 0.5], np.float32)
    found = jax.jit(lambda x: from_samples(lambda features, _: jnp.sin(features), x, sigma, 0.2, 4))(x)
    v = sigma[:, None, None] ** 2 + 0.04
    np.testing.assert_allclose(
        found, 0.04 * x / v + np.sqrt(v - 0.04) * 0.2 * np.sin(x / v**0.5) / v**0.5, atol=1e-5
    )


def test_in_spectra_the_network_sets_the_ratio_of_a_wiener_filter():
    x, ratios = normal(1, 2, 128), np.exp(normal(2, 17))
    outputs = np.hstack([np.full((2, 5), -0.5), np.log(ratios) + 3]).ravel()

    def network(features, count):
        return jnp.broadcast_to(outputs, (*features.shape[:2], count))

    found = jax.jit(lambda x: from_spectra(network, x, jnp.ones(1), 32, 8))(x)
    spectra = scipy.signal.stft(x, nperseg=32, noverlap=24, boundary="even")[2]
    wanted = scipy.signal.istft(spectra * (ratios / (1 + ratios))[..., None], nperseg=32, noverlap=24)[1]
    np.testing.assert_allclose(found, wanted, atol=1e-5)


@pytest.mark.parametrize("independent", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_only_in_msdm_does_a_stem_hear_the_others(toy, independent):
    deep = {"widths": (8,), "strides": (2,), "attending": 1, "heads": 2, "head_width": 4}
    model, x = (
        toy(independent=independent, **({} if independent else deep)),
        0.1 * normal(1, 3, 50).repeat(3, 0),
    )
    x[1, 0], x[2] = -x[1, 0], 1000 * x[2]
    found = np.asarray(jax.jit(model.interface.denoise)(model.variables, x, np.full(3, 0.1, np.float32)))
    assert (np.abs(found[0, 1:] - found[1, 1:]).max() < 1e-6) == independent
    assert np.abs(found[2]).max() == 1


@pytest.mark.slow
def test_the_best_fixed_gain_has_a_loss_of_one_at_log_normal_levels(toy):
    model = toy(noise_mean=-3.0)
    silent = jax.tree.map(np.zeros_like, model.variables)
    batch = {"stems": 0.1 * normal(256, 3, 512, 1).repeat(2, -1)}
    loss = recipe_class(model.config)(dataclasses.replace(model, variables=silent)).loss
    outcome = jax.jit(lambda batch: loss(silent, (), batch, jax.random.key(0), train=True))(batch)
    np.testing.assert_allclose(outcome.loss, 1, atol=0.15)
    levels = np.log(np.std(np.asarray(outcome.previews["input"]) - batch["stems"][:, 0, :, :1], axis=(1, 2)))
    assert (levels.mean(), levels.std()) == (pytest.approx(-3, abs=0.2), pytest.approx(1, abs=0.15))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"widths": (8,)}, "2 or more for each"),
        ({"channels": 12}, "multiples of 8"),
        ({"attending": 1}, "there are 0 levels"),
        ({"likelihood": "normal"}, "'dirac' or 'gaussian'"),
        ({"dependent": "bas"}, "Did you mean 'bass'"),
        ({"steps": 1}, "from 2 to 10000"),
        ({"generation_churn": "lots"}, "a finite number or None"),
        ({"target": "bass"}, "no config key"),
    ],
)
def test_a_value_that_cannot_work_is_named(toy, fields, message):
    with pytest.raises(UserError, match=message):
        toy(**fields)
