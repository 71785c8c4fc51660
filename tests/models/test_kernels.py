"""The tuned layouts against the plain definition."""

import functools
import re

import jax
import numpy as np
import pytest
from jax.flatten_util import ravel_pytree
from scipy.signal import correlate2d

from amssjax.config import load_config
from amssjax.families.amss_net.network import AMSSNet
from amssjax.families.unet.network import ConditionedUNet
from amssjax.models.blocks.tfc import TFC
from amssjax.models.kernels import folded, plain, tiled, winograd
from amssjax.models.kernels.layout import Layout
from amssjax.models.registry import build_network

AMSS_NET = AMSSNet(
    conditions=5, channels=4, layers=2, depth=1, heads=2, latent_sources=2, embedding=4, word_features=4
)
NETWORKS = {
    "amss_net": AMSS_NET,
    "without_attention": AMSS_NET.clone(skip_attention=False),
    "lasaft": ConditionedUNet(
        conditions=5, channels=2, layers=1, depth=2, time_depth=1, transform="lasaft", instruments=3
    ),
}


def in_training(network, variables, x, conditions):
    def loss(params):
        options = {"train": True, "mutable": ["batch_stats"], "rngs": {"dropout": jax.random.key(0)}}
        y, changed = network.apply({**variables, "params": params}, x, conditions, **options)
        return ((y - x) ** 2).mean(), (y, changed)

    return jax.grad(loss, has_aux=True)(variables["params"])


@functools.cache
def outputs_and_gradients(name, layout):
    network, rng = NETWORKS[name].clone(layout=layout), np.random.default_rng(0)
    x = rng.standard_normal((4, 8, 33, 4), np.float32)
    tokens = np.array([[1, 2, 0], [3, 4, 2], [2, 0, 0], [4, 1, 1]])
    shapes = jax.eval_shape(network.init, jax.random.key(0), x, tokens)
    variables = jax.tree.map(lambda s: rng.normal(0, 0.4, s.shape).astype(np.float32), shapes)
    grads, (y, stats) = jax.jit(functools.partial(in_training, network))(variables, x, tokens)
    return shapes, *(np.concatenate([np.ravel(a) for a in jax.tree.leaves(t)]) for t in (y, stats, grads))


@pytest.mark.parametrize("layout", [Layout.TILED, Layout.FOLDED, Layout.CUDNN])
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name != "amss_net")) for name in NETWORKS]
)
def test_every_layout_has_the_parameters_outputs_and_gradients_of_plain(name, layout):
    shapes, *expected = outputs_and_gradients(name, Layout.PLAIN)
    same_shapes, *actual = outputs_and_gradients(name, layout)
    assert same_shapes == shapes
    for a, b in zip(actual, expected, strict=True):
        np.testing.assert_allclose(a, b, rtol=1e-3, atol=2e-5 * np.abs(b).max())


@pytest.mark.parametrize("preset", ["amss_net", pytest.param("lasaft_gpocm", marks=pytest.mark.slow)])
def test_a_gpu_gets_wide_convolutions_that_cudnn_has_kernels_for(preset):
    """XLA gives cuDNN no weight gradient whose input is dilated, but only such an input gradient."""

    def lowered(kernels):
        overrides = {"model.kernels": kernels, "model.depth": 1, "model.layers": 2}
        network = build_network(load_config(preset, overrides), 4, "gpu")
        inputs = jax.ShapeDtypeStruct((2, 128, 1025, 4), "float32"), np.ones((2, 1), np.int32)
        variables = jax.eval_shape(network.init, jax.random.key(0), *inputs)
        traced = jax.jit(functools.partial(in_training, network)).trace(variables, *inputs)
        return traced.lower(lowering_platforms=("cuda",)).as_text()

    dilated_weight_gradient = r"convolution.*\[f, 0, 1, b\].*lhs_dilate = \[2"
    concatenated_features = r"concatenate.*: \(tensor<(2x\d+x1024x\d+)xbf16>, tensor<\1x"  # Two whole maps.
    narrow_convolution = r"convolution.*x24xbf16>"
    plain_text, tuned_text = lowered("plain"), lowered("tuned")
    for pattern in (dilated_weight_gradient, concatenated_features, narrow_convolution):
        assert re.search(pattern, plain_text), pattern
        assert not re.search(pattern, tuned_text), pattern
    assert "tensor<1x3x144x96xbf16>" in tuned_text  # Four frames from six.
    assert "tensor<3x3x96x96xbf16>" not in tuned_text


@pytest.mark.parametrize("taps", [(2, 2), (1, 2), (3, 1)])
def test_the_product_is_the_transposed_convolution(taps):
    rng = np.random.default_rng(0)
    x, kernel = rng.standard_normal((2, 3, 5, 4), np.float32), rng.standard_normal((*taps, 4, 3), np.float32)
    expected, actual = (jax.jit(f)(x, kernel) for f in (plain.upsample, plain.upsample_as_product))
    np.testing.assert_allclose(actual, expected, atol=1e-5)


@pytest.mark.parametrize(
    ("growth", "layers", "frames"), [(3, 1, 5), (3, 2, 4), (3, 3, 1), (3, 6, 5), (24, 5, 8), (24, 4, 6)]
)
def test_a_tfc_infers_the_same_in_every_layout(growth, layers, frames):
    rng = np.random.default_rng(layers)
    x = rng.standard_normal((2, frames, 16, growth + rng.integers(5)), np.float32)
    shapes = jax.eval_shape(TFC(growth, layers).init, jax.random.key(0), x)
    variables = jax.tree.map(lambda s: rng.normal(0.05, 0.4, s.shape).astype(np.float32), shapes)
    variables["batch_stats"] = jax.tree.map(np.abs, variables["batch_stats"])
    layouts = (Layout.PLAIN, Layout.TILED, Layout.FOLDED)
    expected, *others = (jax.jit(TFC(growth, layers, layout=each).apply)(variables, x) for each in layouts)
    assert np.std(expected, axis=(0, 1, 2)).max() > 0.01
    for actual in others:
        np.testing.assert_allclose(actual, expected, atol=1e-5 * np.abs(expected).max())


@pytest.mark.parametrize(("fold", "taps", "frames"), [(4, 3, 8), (4, 3, 4), (2, 5, 6), (2, 1, 4), (2, 7, 8)])
def test_a_gpus_folded_tfc_is_the_plain_one(fold, taps, frames):
    rng = np.random.default_rng(taps)
    maps = tuple(rng.standard_normal((2, frames, 5, chan), np.float32) for chan in (2, 3))
    block = TFC(4, 2, (taps, 3))
    shapes = jax.eval_shape(block.init, jax.random.key(0), maps)
    variables = jax.tree.map(lambda s: rng.uniform(-0.3, 0.4, s.shape).astype(np.float32), shapes)
    variables["batch_stats"] = jax.tree.map(np.abs, variables["batch_stats"])
    tuned = jax.jit(block.clone(layout=Layout.CUDNN, fold=fold).apply)
    actual = folded.unfold_frames(tuned(variables, tuple(folded.fold_frames(x, fold) for x in maps)), fold)
    expected = jax.jit(block.apply)(variables, maps)
    assert np.std(expected, axis=(0, 1, 2)).max() > 0.01
    np.testing.assert_allclose(actual, expected, atol=1e-5 * np.abs(expected).max())


@pytest.mark.parametrize("seed", range(3))
def test_winograd_is_scipys_correlation(seed):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((4 * rng.integers(1, 5), rng.integers(1, 20), 3), np.float32)
    kernel = rng.standard_normal((3, 2 * seed + 1, 3, 1), np.float32)
    expected = sum(correlate2d(x[..., c], kernel[..., c, 0], "same") for c in range(3))
    actual = jax.jit(winograd.convolve_all)((x[None, ..., :1], x[None, ..., 1:]), kernel)
    np.testing.assert_allclose(actual[0, ..., 0], expected, atol=3e-5)


def test_winograds_program_stays_small_for_widths_with_no_common_factor():
    rng = np.random.default_rng(0)
    kernel = rng.standard_normal((3, 3, 96, 1), np.float32)
    x = rng.standard_normal((1, 8, 5, 96), np.float32)
    even, odd = (tuple(np.split(x, [first], axis=-1)) for first in (48, 49))
    convolve = jax.jit(winograd.convolve_all)
    assert len(convolve.lower(odd, kernel).as_text()) < 2 * len(convolve.lower(even, kernel).as_text())
    expected = sum(correlate2d(x[0, ..., c], kernel[..., c, 0], "same") for c in range(96))
    np.testing.assert_allclose(convolve(odd, kernel)[0, ..., 0], expected, atol=3e-4)


@pytest.mark.parametrize("frames", [4, 12])
def test_a_tfc_trains_the_same_at_winograds_points(frames, monkeypatch):
    monkeypatch.setattr(winograd, "_FEWEST_SHARED_CHANNELS", 1)
    monkeypatch.setattr(winograd, "_FEWEST_SHARED_POSITIONS", 1)
    rng = np.random.default_rng(frames)
    x, target = rng.standard_normal((2, 2, frames, 9, 4), np.float32)
    shapes = jax.eval_shape(TFC(4, 2).init, jax.random.key(0), x)
    variables = jax.tree.map(lambda s: rng.normal(0.2, 0.4, s.shape).astype(np.float32), shapes)

    def results(layout):
        def loss(params, x):
            y, stats = TFC(4, 2, layout=layout).apply({**variables, "params": params}, x, mutable=True)
            return ((y - target) ** 2).mean(), (y, stats["batch_stats"])

        gradients = jax.jit(jax.grad(loss, (0, 1), has_aux=True))
        (weights, dx), (y, stats) = gradients(variables["params"], x)
        return y, dx, ravel_pytree(weights)[0], ravel_pytree(stats)[0]

    expected, actual = results(Layout.PLAIN), results(Layout.TILED)
    assert not np.array_equal(actual[0], expected[0]), "Winograd rounds differently, so it has not run"
    for a, b in zip(actual, expected, strict=True):
        np.testing.assert_allclose(a, b, rtol=1e-3, atol=2e-5 * np.abs(b).max())


@pytest.mark.parametrize("seed", range(4))
def test_kernels_agree_on_random_shapes(seed):
    rng = np.random.default_rng(seed)
    taps, fold = rng.choice([1, 3, 5], 2), int(rng.choice([1, 2, 4]))
    x = rng.standard_normal((2, fold * rng.integers(1, 5), rng.integers(1, 600), 3), np.float32)
    kernel = rng.standard_normal((*taps, 3, 2), np.float32)
    padding = (int(taps[0]) // 2, int(taps[1]) // 2)

    def with_gradients(convolve):
        return jax.jit(jax.value_and_grad(lambda x, k: jax.numpy.sin(convolve(x, k)).sum(), (0, 1)))(
            x, kernel
        )

    def convolve_folded(x, kernel):
        wide = folded.banded(kernel, fold)
        y = plain.convolve(folded.fold_frames(x, fold), wide, (len(wide) // 2, padding[1]))
        return folded.unfold_frames(y, fold)

    expected = with_gradients(lambda x, k: plain.convolve(x, k, padding))
    for convolve in (lambda x, k: tiled.convolve(x, k, padding), convolve_folded):
        for a, b in zip(*map(jax.tree.leaves, (with_gradients(convolve), expected)), strict=True):
            np.testing.assert_allclose(a, b, atol=1e-4 * max(np.abs(b).max(), 10))


@pytest.mark.parametrize(
    ("platform", "kernels", "layout", "dtype"),
    [
        ("cpu", "tuned", Layout.TILED, "float32"),
        ("tpu", "tuned", Layout.FOLDED, "bfloat16"),
        ("gpu", "tuned", Layout.CUDNN, "bfloat16"),
        ("tpu", "plain", Layout.PLAIN, "bfloat16"),
        ("cpu", "gpu", Layout.CUDNN, "float32"),
        ("cpu", "tpu", Layout.FOLDED, "float32"),
        ("gpu", "cpu", Layout.TILED, "bfloat16"),
    ],
)
def test_the_platform_chooses_layout_and_precision(platform, kernels, layout, dtype):
    network = build_network(load_config("amss_net", {"model.kernels": kernels}), 30, platform)
    assert (network.layout, network.dtype) == (layout, dtype)
