"""HTDemucs against what the demucs package computes, and as a network to train."""

import jax
import numpy as np
import pytest
from flax import traverse_util
from scipy.special import softmax

from amssjax.editing.editor import Editor
from amssjax.editing.inference.runner import Runner
from amssjax.errors import UserError
from amssjax.families.htdemucs.convolutions import Widen
from amssjax.families.htdemucs.importer import convert_demucs
from amssjax.families.htdemucs.layers import time_mean
from amssjax.families.htdemucs.network import HTDemucs
from amssjax.models.kernels import attention
from amssjax.models.kernels.layout import Layout

SMALL = {"conditions": 2, "n_fft": 64, "hop": 16, "segment": 250, "channels": 8, "depth": 1}
SMALL |= {"residual_layers": 1, "residual_compression": 4, "width": 8, "heads": 2, "layers": 1}


@pytest.fixture(autouse=True)
def _compile_quickly():
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", False)


@pytest.fixture(scope="module")
def golden(shared):
    folder = shared / "golden" / "htdemucs"
    return convert_demucs(folder / "tiny"), np.load(folder / "expected.npz")


def decibels(ours, theirs):
    return 10 * np.log10(np.square(theirs).sum((-1, -2)) / np.square(ours - theirs).sum((-1, -2)))


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape, np.float32)


def random_variables(module, *inputs):
    rng, shapes = np.random.default_rng(0), jax.eval_shape(module.init, jax.random.key(0), *inputs)
    return jax.tree.map(lambda leaf: rng.normal(0, 0.3, leaf.shape).astype(np.float32), shapes)


def estimates(model, audio):
    """(source, chan, samples) for (chan, samples)."""
    editor = Editor(model)
    return np.stack([editor.edit(audio.T, 44100, f"separate {source}").T for source in model.sources])


def test_a_track_agrees_with_demucs(golden):
    model, expected = golden
    assert decibels(estimates(model, expected["track"]), expected["track_stems"]).min() > 80


def test_a_segment_agrees_with_demucs(golden):
    """By the program that the track compiled."""
    model, expected = golden

    def run(variables, mixture, condition):
        return model.interface.run(variables, mixture, condition).swapaxes(1, 2)

    runner = Runner(model, run, overlap=0)
    (stems,) = runner.at_model_rate(iter([expected["segment"].T]), [np.zeros(1, np.int32)])
    assert decibels(stems.transpose(1, 2, 0), expected["segment_stems"]).min() > 80


@pytest.mark.slow
@pytest.mark.parametrize(
    ("platform", "dtype", "least"), [("tpu", "float32", 80), ("gpu", "float32", 80), ("gpu", "float16", 50)]
)
def test_the_kernels_of_accelerators_agree_with_demucs(golden, platform, dtype, least):
    model, expected = golden
    network = model.with_precision("float32").network(platform).clone(dtype=dtype)
    stems = jax.jit(network.apply)(model.variables, expected["segment"].T[None])
    assert decibels(np.asarray(stems[0]).mT, expected["segment_stems"]).min() > least


@pytest.mark.slow
@pytest.mark.parametrize("layout", [Layout.PLAIN, Layout.CUDNN])
def test_training_in_bfloat16_with_remat_drops_out_and_has_finite_gradients_in_silence(layout):
    network = HTDemucs(**SMALL, cross_first=True, dropout=0.3, dtype="bfloat16", remat=True, layout=layout)
    mixture = noise(2, 250, 2) * np.float32([1, 0])[:, None, None]
    variables = random_variables(network, mixture)

    def loss(variables, mixture, key):
        stems = network.apply(variables, mixture, train=True, rngs={"dropout": key})
        return abs(stems - 0.1).mean(), stems

    step = jax.jit(jax.grad(loss, (0, 1), has_aux=True))
    (gradients, to_mixture), stems = step(variables, mixture, jax.random.key(0))
    assert (stems.shape, stems.dtype) == ((2, 2, 250, 2), np.float32)
    assert np.isfinite(to_mixture).all()
    assert np.abs(np.asarray(stems)[1]).max() < 1e-9  # The examples share no statistics.
    for path, gradient in traverse_util.flatten_dict(jax.device_get(gradients)).items():
        assert np.isfinite(gradient).all(), path
        assert gradient.any() or path[-2:] == ("key", "bias"), path
    assert not np.array_equal(stems, step(variables, mixture, jax.random.key(1))[1])


def test_it_draws_no_randomness_unless_it_trains():
    network, mixture = HTDemucs(**SMALL), noise(1, 100, 2)
    variables = random_variables(network, mixture)
    program = jax.make_jaxpr(lambda key: network.apply(variables, mixture, rngs={"dropout": key}))
    traced = program(jax.random.key(0))
    assert "random_bits" not in str(traced)
    assert traced.out_avals[0].shape == (1, 2, 100, 2)


@pytest.mark.slow
def test_the_initial_weights_have_the_spread_of_demucs(golden):
    """The golden kernels are as Demucs initialised them."""
    model, _ = golden
    ours = traverse_util.flatten_dict(jax.jit(model.initialise)(jax.random.key(0)))
    for path, theirs in traverse_util.flatten_dict(model.variables).items():
        if path[-1] == "kernel" and theirs.size > 100:
            assert np.abs(ours[path]).max() == pytest.approx(np.abs(theirs).max(), rel=0.1), path
        elif path[-1] == "frequency_embedding":
            assert ours[path].std() == pytest.approx(theirs.std(), rel=0.5)


@pytest.mark.parametrize("layout", [Layout.PLAIN, Layout.CUDNN])
def test_the_widening_layer_is_a_product_and_a_norm_of_each_bin(layout):
    x, layer = noise(2, 9, 3, 4) + 5, Widen(12, layout)
    variables = random_variables(layer, x)
    weights = variables["params"]
    y = x.astype(float) @ weights["kernel"] + weights["bias"]
    y = (y - y.mean((1, 3), keepdims=True)) / np.sqrt(y.var((1, 3), keepdims=True) + 1e-5)
    expected = y * weights["norm_scale"] + weights["norm_bias"]
    np.testing.assert_allclose(jax.jit(layer.apply)(variables, x), expected, atol=1e-5)


@pytest.mark.parametrize(("length", "keys"), [(3, 5), (23, 11)], ids=["several heads", "part of a head"])
def test_attention_in_blocks_is_the_definition(monkeypatch, length, keys):
    monkeypatch.setattr(attention, "_MOST_SCORES", 64)
    query, key, value = (
        40 * noise(2, length, 3, 4),
        noise(2, keys, 3, 4, seed=1),
        noise(2, keys, 3, 4, seed=2),
    )

    def results(layout):
        y, backward = jax.vjp(lambda *arrays: attention.attend(*arrays, layout), query, key, value)
        return y, *backward(query / 40)

    tuned, plain = jax.jit(lambda: (results(Layout.TILED), results(Layout.PLAIN)))()
    weights = softmax(np.einsum("bqhd,bkhd->bhqk", query, key) / 2, -1)
    np.testing.assert_allclose(tuned[0], np.einsum("bhqk,bkhd->bqhd", weights, value), atol=1e-4)
    for ours, expected in zip(tuned, plain, strict=True):
        np.testing.assert_allclose(ours, expected, atol=1e-3)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"hop": 32}, "stft.hop"),
        ({"depth": 3}, "stft.n_fft"),
        ({"segment": 10}, "model.segment"),
        ({"heads": 3}, "model.heads"),
        ({"residuals": "all"}, "model.residuals"),
        ({"residual_compression": 9}, "model.residual_compression"),
        ({"expansion": 0.0}, "model.expansion"),
        ({"dropout": 1.0}, "model.dropout"),
    ],
)
def test_sizes_that_cannot_work_are_refused_by_name(change, named):
    HTDemucs(**SMALL).check()
    with pytest.raises(UserError, match=named):
        HTDemucs(**SMALL | change).check()


def test_the_mean_of_a_long_constant_does_not_drift():
    values = np.random.default_rng(0).uniform(0.5, 1, 6).astype(np.float32)
    np.testing.assert_allclose(jax.jit(time_mean)(np.tile(values, (1, 85_995, 1)))[0, 0], values, rtol=1e-5)
