"""The fused attention of a TPU and of a GPU, in interpret mode and by lowering. And its dropout."""

import functools

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.experimental import pallas as pl
from scipy.special import softmax

from amssjax.families.roformer.layers import Transformer
from amssjax.models.blocks.batch import HashedDropout
from amssjax.models.kernels import attention, pallas_attention, triton_attention
from amssjax.models.kernels.dropout import draw_mask
from amssjax.models.kernels.layout import Layout
from amssjax.models.kernels.sequences import padded
from tests.gpu import attention_kernels, pretend_gpu


class Attention(nn.Module):
    layout: Layout
    rate: float = 0.0

    @nn.compact
    def __call__(self, query, key, value, bias=None):
        dropout = HashedDropout(self.rate) if self.rate else None
        return attention.attend(query, key, value, self.layout, dropout, bias=bias)


@pytest.fixture
def interpreted(monkeypatch):
    """Pallas's interpreter, which fills what lies past an array's end with NaN."""
    monkeypatch.setattr(pl, "pallas_call", functools.partial(pl.pallas_call, interpret=True))


def inputs(batch, length, keys, count, width):
    rng = np.random.default_rng(length)
    return [rng.standard_normal((batch, n, count, width), np.float32) for n in (length, keys, keys, length)]


def with_gradients(function, query, key, value, pull):
    output, backward = jax.vjp(function, query, key, value)
    return output, *backward(pull)


@pytest.mark.parametrize(
    ("shape", "rate", "biased"),
    [((2, 140, 21, 4, 64), 0.3, False), ((2, 6, 6, 4, 32), 0.0, True)],
    ids=["ragged blocks, padding, rotation and dropout", "a bias"],
)
def test_the_tpus_kernel_is_the_definition(shape, rate, biased, monkeypatch):
    monkeypatch.setattr(pallas_attention, "_MOST_SCORES", 1 << 15 if biased else 1)
    batch, length, keys, count, width = shape
    arrays = inputs(*shape)
    bias = np.random.default_rng(0).standard_normal((count, length, keys), np.float32) if biased else None
    seeds = jax.random.split(jax.random.key(0), batch)
    mask = draw_mask(seeds, (batch, count, length, keys), rate) if rate else None

    rotary = () if biased else tuple(0.9 ** np.arange(width // 2))

    def rotated(x):
        if not rotary:
            return x
        first, second = np.split(x, 2, axis=-1)
        pairs = (first + 1j * second) * np.exp(1j * np.arange(x.shape[1])[:, None, None] * rotary)
        return np.concatenate([pairs.real, pairs.imag], axis=-1)

    def fused(*given):
        if biased:
            return pallas_attention.attend(*given, mask, bias, rotary, None)
        longer = [jnp.pad(x, [(0, 0), (0, 3), (0, 0), (0, 0)], constant_values=1) for x in given]
        wider = draw_mask(seeds, (batch, count, length + 3, keys + 3), rate)
        return pallas_attention.attend(*longer, wider, None, rotary, keys)[:, :length]

    def plain(*given):
        return attention.attend(*given, Layout.PLAIN, mask.apply if mask else None, bias=bias, rotary=rotary)

    actual = jax.jit(with_gradients, static_argnums=0)(fused, *arrays)
    scores = np.einsum("bqhd,bkhd->bhqk", *map(rotated, arrays[:2])) / width**0.5
    weights = softmax(scores + (bias if biased else 0), -1)
    weights *= np.asarray(mask.kept()) / (1 - rate) if mask else 1
    np.testing.assert_allclose(actual[0], np.einsum("bhqk,bkhd->bqhd", weights, arrays[2]), atol=2e-5)
    for ours, theirs in zip(actual, jax.jit(with_gradients, static_argnums=0)(plain, *arrays), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=5e-5)


def lowered(platform, layout, rate=0.0, dtype=jnp.bfloat16, width=64, biased=False, sizes=(2, 10, 10)):
    batch, length, keys = sizes
    arrays = [jax.ShapeDtypeStruct((batch, n, 2, width), dtype) for n in (length, keys, keys, length)]
    bias = np.ones((2, length, keys), np.float32) if biased else None

    def function(*given):
        return Attention(layout, rate).apply({}, *given, bias, rngs={"dropout": jax.random.key(0)})

    traced = jax.jit(with_gradients, static_argnums=0).trace(function, *arrays)
    return traced.lower(lowering_platforms=(platform,)).as_text()


@pytest.mark.parametrize(
    ("options", "calls"), [({"rate": 0.1}, 2), ({"dtype": jnp.float32}, 0), ({"width": 48}, 0)], ids=str
)
def test_a_tpu_gets_its_kernel_where_it_applies(options, calls):
    text = lowered("tpu", Layout.FOLDED, **options)
    assert text.count("@tpu_custom_call") == text.count("bytes_accessed") == calls


@pytest.mark.parametrize(
    ("options", "kernels"),
    [
        ({}, {"cudnn"}),
        ({"sizes": (2, 801, 801)}, {"cudnn"}),
        ({"sizes": (2, 7, 10), "width": 48}, {"cudnn"}),
        ({"sizes": (2, 10, 1), "dtype": jnp.float16}, {"cudnn"}),
        ({"sizes": (2, 801, 75), "width": 48, "rate": 0.1}, {"triton"}),
        ({"biased": True, "dtype": jnp.float16}, {"triton"}),
        ({"sizes": (65536, 10, 10)}, {"triton"}),
        ({"width": 4}, {"triton"}),
        ({"width": 136}, set()),
        ({"dtype": jnp.float32}, set()),
    ],
    ids=str,
)
def test_a_gpu_gets_fused_attention_where_it_applies(options, kernels, monkeypatch):
    pretend_gpu(monkeypatch)
    assert attention_kernels(lowered("cuda", Layout.CUDNN, **options)) == kernels


@pytest.mark.parametrize(("precision", "halved"), [("tensorfloat32", True), ("highest", False)])
def test_tf32_infers_in_float16_and_differentiates_in_float32(precision, halved, monkeypatch):
    pretend_gpu(monkeypatch)
    arrays = inputs(1, 9, 9, 1, 8)
    tuned, plain = (functools.partial(attention.attend, layout=x) for x in (Layout.CUDNN, Layout.PLAIN))
    with jax.default_matmul_precision(precision):
        forward = jax.jit(tuned).trace(*arrays[:3]).lower(lowering_platforms=("cuda",))
        run = jax.jit(with_gradients, static_argnums=0)
        np.testing.assert_allclose(run(tuned, *arrays), run(plain, *arrays), atol=1e-6)
    assert forward.out_info.dtype == jnp.float32
    assert ("__cudnn$fmha" in forward.as_text()) == ("xf16>" in forward.as_text()) == halved


def test_other_hardware_gets_neither_gpu_kernel():
    assert not attention_kernels(lowered("cuda", Layout.CUDNN) + lowered("cuda", Layout.CUDNN, rate=0.1))


@pytest.mark.parametrize(
    ("shape", "rate", "biased"),
    [((2, 131, 70, 2, 48), 0.3, True), ((1, 5, 128, 3, 16), 0.1, False), ((1, 64, 1, 1, 4), 0.0, False)],
    ids=["ragged blocks, a padded head, dropout and a bias", "whole blocks of keys", "one key"],
)
def test_the_gpus_kernel_is_the_definition(shape, rate, biased, interpreted):
    batch, length, keys, count, _ = shape
    bias = 3 * np.random.default_rng(0).standard_normal((count, length, keys), np.float32) if biased else None
    seeds = jax.random.split(jax.random.key(0), batch)
    mask = draw_mask(seeds, (batch, count, length, keys), rate) if rate else None
    fused = functools.partial(triton_attention.attend, mask=mask, bias=bias)
    plain = functools.partial(attention.attend, layout=Layout.PLAIN, dropout=mask and mask.apply, bias=bias)
    run, arrays = jax.jit(with_gradients, static_argnums=0), inputs(*shape)
    for ours, theirs in zip(run(fused, *arrays), run(plain, *arrays), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=5e-5)


def test_scores_beyond_float16_do_not_overflow(interpreted):
    query, key, value, _ = (x.astype(np.float16) for x in inputs(1, 9, 70, 1, 16))
    query, key = 400 * query, 400 * key
    scores = np.einsum("bqhd,bkhd->bhqk", query.astype(float), key.astype(float)) / 4
    assert scores.max() > np.finfo(np.float16).max
    expected = np.einsum("bhqk,bkhd->bqhd", softmax(scores, -1), value)
    fused = functools.partial(triton_attention.attend, mask=None, bias=None)
    for attend in (fused, functools.partial(attention.attend, layout=Layout.PLAIN)):
        np.testing.assert_allclose(jax.jit(attend)(query, key, value), expected, atol=2e-3)


@pytest.mark.parametrize(("length", "keys"), [(7, 7), (7, 4), (4, 1)])
def test_padding_for_cudnn_changes_nothing(length, keys, monkeypatch):
    """JAX's own reference for cuDNN takes the padded arrays and their lengths."""
    reference = jax.nn.dot_product_attention

    def even_only(query, key, *others, implementation, **options):
        assert query.shape[1] % 2 == key.shape[1] % 2 == 0
        return reference(query, key, *others, implementation="xla", **options)

    monkeypatch.setattr(jax.nn, "dot_product_attention", even_only)
    run, arrays = jax.jit(with_gradients, static_argnums=0), inputs(2, length, keys, 2, 8)
    actual = run(attention._cudnn, *arrays)
    expected = run(functools.partial(attention.attend, layout=Layout.PLAIN), *arrays)
    for ours, theirs in zip(actual, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-5)


@pytest.mark.parametrize("rate", [0.1, 0.5])
def test_a_hashed_mask_is_like_independent_draws(rate):
    kept = np.asarray(draw_mask(jax.random.split(jax.random.key(1), 2), (2, 2, 400, 500), rate).kept())
    standard = (kept - (1 - rate)) / np.sqrt(rate * (1 - rate))
    rows, columns = standard[:, :, 1:] * standard[:, :, :-1], standard[..., 1:] * standard[..., :-1]
    corners = rows[..., 1:] * rows[..., :-1]
    for product in (standard, rows, columns, corners, standard[0] * standard[1], standard.prod(1)):
        assert abs(product.mean()) < 4 / np.sqrt(product.size)
    # If rows were alike in pairs, as they are for a weaker hash, their correlations would spread wider.
    pairs = (standard[0, 0] @ standard[0, 0].T)[np.triu_indices(400, 1)]
    assert pairs.var() / 500 == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("layout", [Layout.FOLDED, Layout.CUDNN])
def test_a_roformers_layer_trains_on_an_accelerator_as_plain_does(layout, interpreted, monkeypatch):
    monkeypatch.setattr(attention, "_FUSED_DTYPE", jnp.float32)
    monkeypatch.setattr(attention, "_GPU_DTYPES", (jnp.float32,))
    pretend_gpu(monkeypatch)
    sizes = {"depth": 1, "heads": 2, "frequencies": tuple(0.9 ** np.arange(32)), "normalise": True}
    plain = Transformer(**sizes, attention_dropout=0.2, feed_forward_dropout=0.2, layout=Layout.PLAIN)
    rng, key = np.random.default_rng(0), jax.random.key(0)
    x = rng.standard_normal((2, 5, 8), np.float32)
    shapes = jax.eval_shape(plain.init, key, x)
    variables = jax.tree.map(lambda leaf: rng.normal(0, 0.4, leaf.shape).astype(np.float32), shapes)

    def results(network):
        def loss(*given):
            y = network.apply(given[0], padded(given[1], network.layout), rngs={"dropout": key})[:, :5]
            return jnp.sin(y).sum(), y

        traced = jax.jit(jax.grad(loss, (0, 1), has_aux=True)).trace(variables, x)
        return "pallas_call" in str(traced.jaxpr), jax.tree.leaves(traced.lower().compile()(variables, x))

    (_, expected), (fused, actual) = results(plain), results(plain.clone(layout=layout, present=5))
    assert fused
    for ours, theirs in zip(actual, expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-4 * np.abs(theirs).max())
