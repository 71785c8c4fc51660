"""Conv-TasNet and the first Demucs, against their equations in NumPy and their published sizes."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from flax import traverse_util
from scipy.special import expit

from amssjax.config import load_config
from amssjax.config.families import recipe_class
from amssjax.errors import UserError
from amssjax.families.conv_tasnet.network import ConvTasNet
from amssjax.families.demucs.network import Demucs
from amssjax.models.kernels.layout import Layout
from amssjax.models.registry import build_network
from amssjax.recipes.recipe import untrained_model
from amssjax.training.state import abstract_variables
from amssjax.weights.transfer import plan_transfer

TASNET = {"filters": 6, "filter_length": 8, "channels": 4, "hidden": 5, "blocks": 2, "repeats": 2}
DEMUCS = {"channels": 3, "depth": 2}
NETWORKS = {"conv_tasnet": ConvTasNet(conditions=3, **TASNET), "demucs": Demucs(conditions=3, **DEMUCS)}


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape).astype(np.float32)


def noise_like(shapes):
    rng = np.random.default_rng(1)
    return jax.tree.map(lambda like: np.asarray(rng.normal(0, 0.4, like.shape), np.float32), shapes)


def shapes_of(network, *shape):
    return jax.eval_shape(network.init, jax.random.key(0), jax.ShapeDtypeStruct(shape, np.float32))


def relu(x):
    return np.maximum(x, 0)


def convolve(x, kernel, stride=1, bias=0):
    starts = range(0, len(x) - len(kernel) + 1, stride)
    return np.array([np.tensordot(x[n : n + len(kernel)], kernel, 2) for n in starts]) + bias


def convolve_transposed(x, kernel, stride, bias=0):
    y = np.zeros(((len(x) - 1) * stride + len(kernel), kernel.shape[-1]))
    for n, frame in enumerate(x):
        y[n * stride : n * stride + len(kernel)] += frame @ kernel
    return y + bias


def norm(x, p, axis):
    centred = x - x.mean(axis, keepdims=True)
    return centred / np.sqrt(x.var(axis, keepdims=True) + 1e-5) * p["scale"] + p["bias"]


def tasnet_by_hand(p, wave, activation):
    def activate(y, block, n):
        return norm(np.where(y > 0, y, block[f"prelu_{n}"]["negative_slope"] * y), block[f"norm_{n}"], None)

    encoded = relu(convolve(np.pad(wave, [(4, 7), (0, 0)]), p["encoder"]["kernel"], 4))
    x = norm(encoded, p["norm"], 1) @ p["bottleneck"]["kernel"]
    for n, dilation in enumerate([1, 2, 1, 2]):
        block = p[f"block_{n}"]
        y = np.pad(activate(x @ block["widen"]["kernel"], block, 0), [(dilation, dilation), (0, 0)])
        y = sum(tap * y[k * dilation :][: len(x)] for k, tap in enumerate(block["taps"]))
        x = x + activate(y, block, 1) @ block["narrow"]["kernel"]
    masks, basis = np.split(activation(x @ p["masks"]["kernel"]), 3, 1), p["decoder"]["kernel"].swapaxes(1, 2)
    return np.array([convolve_transposed(mask * encoded, basis, 4)[4 : 4 + len(wave)] for mask in masks])


def lstm_by_hand(p, x):
    hidden = cell = np.zeros(len(p["recurrent_kernel"]))
    for frame in x:
        sums = frame @ p["input_kernel"] + hidden @ p["recurrent_kernel"]
        i, f, g, o = np.split(sums + p["input_bias"] + p["recurrent_bias"], 4)
        cell = expit(f) * cell + expit(i) * np.tanh(g)
        yield (hidden := expit(o) * np.tanh(cell))


def demucs_by_hand(p, wave):
    def gate(x, weights):
        first, second = np.split(convolve(x, **weights), 2, 1)
        return first * expit(second)

    def middle(x, size):
        return x[(len(x) - size) // 2 :][:size]

    x, skips, lstm = np.pad(wave, [(27, 28), (0, 0)]), [], p["lstm"]  # 61 samples need 116.
    for block in (p["encoder_0"], p["encoder_1"]):
        skips.append(x := gate(relu(convolve(x, stride=4, **block["down"])), block["gate"]))
    for n in range(2):
        ahead, back = lstm_by_hand(lstm[f"forward_{n}"], x), lstm_by_hand(lstm[f"backward_{n}"], x[::-1])
        x = np.hstack([list(ahead), list(back)[::-1]])
    x = x @ lstm["linear"]["kernel"] + lstm["linear"]["bias"]
    for block, activation in ((p["decoder_1"], relu), (p["decoder_0"], np.array)):
        x = gate(x + middle(skips.pop(), len(x)), block["gate"])
        x = activation(convolve_transposed(x, stride=4, **block["up"]))
    return np.array(np.split(middle(x, len(wave)), 3, 1))


@pytest.mark.parametrize(
    ("network", "by_hand"),
    [
        (NETWORKS["conv_tasnet"].clone(layout=Layout.TILED), lambda p, x: tasnet_by_hand(p, x, relu)),
        (NETWORKS["conv_tasnet"].clone(mask="sigmoid"), lambda p, x: tasnet_by_hand(p, x, expit)),
        (NETWORKS["demucs"].clone(layout=Layout.TILED), demucs_by_hand),
    ],
    ids=["relu masks", "sigmoid masks", "demucs"],
)
def test_a_network_follows_its_equations_at_any_level(network, by_hand):
    mixture = noise(3, 61, 2) * np.float32([2, 1e-4, 0])[:, None, None]
    variables = noise_like(shapes_of(network, *mixture.shape))
    *found, silence = np.asarray(jax.jit(network.apply)(variables, mixture))
    for stems, wave in zip(found, mixture, strict=False):
        level = np.sqrt(np.mean(wave**2))
        np.testing.assert_allclose(stems / level, by_hand(variables["params"], wave / level), atol=1e-4)
    assert np.abs(silence).max() < 1e-7


@pytest.mark.parametrize(
    ("preset", "channels", "parameters"),
    [
        ("conv_tasnet", 1, 9_159_744),
        ("conv_tasnet_small", 1, 248_600),
        ("demucs", 2, 648_545_004),
        ("demucs_small", 1, 1_040_162),
    ],
)
def test_the_sizes_for_two_sources(preset, channels, parameters):
    model = untrained_model(load_config(preset), ("fish", "sea"))
    assert model.interface.spec.channels == channels
    assert sum(leaf.size for leaf in jax.tree.leaves(abstract_variables(model))) == parameters


def test_demucs_maps_58708_samples_to_47788():
    network = build_network(load_config("demucs"), 2)
    assert network.input_length(network.segment) == 58_708
    wave = jax.ShapeDtypeStruct((1, 58_708, 2), np.float32)
    output, _ = jax.eval_shape(
        lambda x: network.init_with_output(jax.random.key(0), x, method="unpadded"), wave
    )
    assert output.shape == (1, 47_788, 4)


def test_with_an_invertible_bank_and_unit_masks_conv_tasnet_returns_its_input():
    network, mixture = ConvTasNet(conditions=2, **TASNET | {"filters": 16, "repeats": 1}), noise(1, 61, 1)
    p = jax.tree.map(lambda like: np.zeros(like.shape, np.float32), shapes_of(network, 1, 61, 1))["params"]
    bank = np.hstack([np.eye(8), -np.eye(8)], dtype=np.float32)[:, None]
    p["encoder"]["kernel"], p["decoder"]["kernel"] = bank, bank / 2
    p["norm"]["bias"][0] = p["bottleneck"]["kernel"][0, 0] = p["masks"]["kernel"][0] = 1
    np.testing.assert_allclose(jax.jit(network.apply)({"params": p}, mixture)[0], [mixture[0]] * 2, atol=1e-6)


@pytest.mark.slow
def test_demucs_starts_with_rescaled_convolutions():
    p = jax.jit(Demucs(conditions=2, channels=32, depth=2).init)(jax.random.key(0), noise(1, 64, 2))["params"]
    for block, layer, fan_in in (
        ("encoder_1", "down", 256),
        ("decoder_1", "gate", 192),
        ("decoder_1", "up", 256),
    ):
        usual = (3 * fan_in) ** -0.5
        assert p[block][layer]["kernel"].std() == pytest.approx(usual / np.sqrt(usual / 0.1), rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("name", NETWORKS)
def test_gradients_agree_in_every_layout_and_are_finite_in_silence(name):
    mixture = noise(2, 61, 2) * np.float32([1, 0])[:, None, None]
    variables = noise_like(shapes_of(NETWORKS[name], *mixture.shape))

    def gradient(**fields):
        network = NETWORKS[name].clone(**fields)
        tree = jax.jit(jax.grad(lambda v: jnp.square(network.apply(v, mixture, train=True)).mean()))(
            variables
        )
        assert all(0 < np.abs(leaf).max() < np.inf for leaf in jax.tree.leaves(tree))
        return np.concatenate([np.ravel(leaf) for leaf in jax.tree.leaves(tree)])

    plain = gradient()
    assert np.linalg.norm(gradient(layout=Layout.TILED) - plain) < 1e-4 * np.linalg.norm(plain)
    assert np.linalg.norm(gradient(dtype=jnp.bfloat16, remat=True) - plain) < 0.2 * np.linalg.norm(plain)


def toy(name, sources, overrides=None):
    sizes = {"conv_tasnet": TASNET | {"blocks": 1, "repeats": 1}, "demucs": DEMUCS | {"lstm_layers": 0}}[name]
    fields = {f"model.{key}": value for key, value in (sizes | {"segment": 64}).items()}
    model = untrained_model(load_config(f"{name}_small", fields | (overrides or {})), sources)
    return dataclasses.replace(model, variables=noise_like(abstract_variables(model)))


@pytest.mark.slow
@pytest.mark.parametrize("name", NETWORKS)
def test_a_source_keeps_its_estimate_when_fine_tuning_adds_another(name):
    old, new, mixture = toy(name, ("fish", "sea")), toy(name, ("boat", "fish", "sea")), noise(1, 64, 2)
    carried = plan_transfer(old, new, abstract_variables(new))(lambda: new.variables)
    before = jax.jit(old.interface.separate)(old.variables, mixture)
    np.testing.assert_allclose(jax.jit(new.interface.separate)(carried, mixture)[:, 1:], before, atol=1e-5)
    assert traverse_util.flatten_dict(carried).keys() == traverse_util.flatten_dict(new.variables).keys()


@pytest.mark.parametrize(("swap", "train", "channels"), [(True, True, 1), (False, True, 2), (True, False, 2)])
def test_a_mono_network_learns_from_one_channel_if_that_is_a_random_one(swap, train, channels):
    model, stems = toy("demucs", ("fish", "sea"), {"data.swap_channels": swap}), noise(2, 2, 64, 2)
    objective = recipe_class(model.config)(model)

    @jax.jit
    def run(variables):
        outcome = objective.loss(variables, (), {"stems": stems}, jax.random.key(0), train=train)
        return outcome.loss, model.interface.separate(variables, stems.sum(1))

    loss, found = run(model.variables)
    np.testing.assert_allclose(loss, np.abs(found - stems)[..., :channels].mean((1, 2, 3)), rtol=1e-5)


@pytest.mark.parametrize(
    ("preset", "key", "value", "message"),
    [
        ("conv_tasnet", "filter_length", 21, "must be even"),
        ("conv_tasnet", "segment", 100, "at most model.segment=100"),
        ("conv_tasnet", "mask", "softmax", "model.mask cannot be"),
        ("conv_tasnet", "repeats", 0, "above 0"),
        ("demucs", "depth", 8, "allows 7"),
        ("demucs", "lstm_layers", -1, "0 or more"),
    ],
)
def test_a_value_that_cannot_work_is_named(preset, key, value, message):
    with pytest.raises(UserError, match=message):
        build_network(load_config(preset, {f"model.{key}": value}), 2)
