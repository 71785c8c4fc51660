"""The RoFormers' bands, and how they train. test_msst.py compares their outputs with MSST's."""

import itertools
import subprocess
import sys

import jax
import jax.numpy as jnp
import librosa
import numpy as np
import pytest
from flax import traverse_util

from amssjax.families.roformer.bands import mel_bands, similar_groups
from amssjax.families.roformer.network import BandSplitRoFormer, MelBandRoFormer
from amssjax.families.roformer.projections import average_bands
from amssjax.models.kernels.layout import Layout

SMALL = {"conditions": 2, "n_fft": 32, "hop": 8, "dim": 8, "depth": 2, "heads": 2, "head_dim": 4}
SPLIT = BandSplitRoFormer(**SMALL, band_widths=(4, 6, 7), skip_connections=True)
MEL = MelBandRoFormer(**SMALL, band_count=5, sample_rate=8000)


def quick(function):
    return jax.jit(function, compiler_options={"xla_backend_optimization_level": 0})


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape, np.float32)


def agreement(actual, expected):
    return 10 * np.log10(np.square(expected).sum() / np.square(actual - expected).sum())


@pytest.mark.filterwarnings("ignore:Empty filters")
@pytest.mark.parametrize("rate", [1600, 8000, 16000, 22050, 32000, 44100, 48000, 96000])
def test_mel_bands_are_where_librosas_filters_are_positive(rate):
    for n_fft, count in itertools.product([64, 256, 1000, 2048, 4096], [1, 2, 7, 12, 31, 60, 64, 80, 128]):
        expected = librosa.filters.mel(sr=rate, n_fft=n_fft, n_mels=count) > 0
        expected[0, 0] = expected[-1, -1] = True
        found = [list(band) for band in mel_bands(rate, n_fft, count)]
        assert found == [np.flatnonzero(row).tolist() for row in expected], (n_fft, count)


def test_the_masks_of_overlapping_bands_are_averaged():
    bands = mel_bands(44100, 2048, 60)
    widths = [max(map(len, group)) for group in similar_groups(bands) for _ in group]
    masks = noise(sum(widths))
    sums, counts = np.zeros((2, 1025))
    for band, mask in zip(bands, np.split(masks, np.cumsum(widths)[:-1]), strict=True):
        sums[band] += mask[: len(band)]
        counts[band] += 1
    np.testing.assert_allclose(average_bands(masks[None, None, :, None], bands).ravel(), sums / counts, 1e-6)


@pytest.mark.slow
def test_editing_does_not_import_librosa(shared, tmp_path):
    golden, model = shared / "golden/roformer/mel_band", str(tmp_path / "model.safetensors")
    program = f"""
import sys, numpy, amssjax, amssjax.cli.main
amssjax.cli.main.main(["import", "{golden}.ckpt", "--config", "{golden}.yaml", "-o", "{model}"])
amssjax.load("{model}").edit(numpy.ones((4032, 2), "f4"), 8000, "mute vocals")
assert not {{"librosa", "torch"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_products_in_bfloat16_leave_the_rest_in_float32():
    network = SPLIT.clone(dtype=jnp.bfloat16, remat=True, attention_dropout=0.1, layout=Layout.FOLDED)
    mixture, key = np.zeros((3, 100, 2), np.float32), jax.random.key(0)
    variables = jax.eval_shape(network.init, key, mixture)
    traced = jax.jit(lambda v: network.apply(v, mixture, train=True, rngs={"dropout": key})).trace(variables)
    assert {leaf.dtype.name for leaf in jax.tree.leaves((variables, traced.out_info))} == {"float32"}
    assert traced.out_info.shape == (3, 2, 100, 2)
    lines = str(traced.jaxpr).splitlines()
    assert any("bf16" in line and "= dot_general" in line for line in lines)
    assert not any("bf16" in line and "= rsqrt" in line for line in lines)


@pytest.fixture(scope="module", params=[SPLIT, MEL], ids=["split", "mel"])
def initialised(request):
    return request.param, quick(request.param.init)(jax.random.key(0), noise(1, 100, 2))


@pytest.mark.slow
def test_it_learns_from_its_initial_weights_with_silence_in_the_batch(initialised):
    network, variables = initialised
    network = network.clone(remat=True, attention_dropout=0.1, feed_forward_dropout=0.1, zero_dc=False)
    mixture = noise(3, 200, 2)
    mixture[1], mixture[2, :120] = 0, 0
    target = mixture[:, None] * np.reshape([0.8, 0.2], (2, 1, 1))

    @quick
    @jax.value_and_grad
    def step(variables, key):
        return jnp.square(
            network.apply(variables, mixture, train=True, rngs={"dropout": key}) - target
        ).mean()

    first, gradients = step(variables, jax.random.key(0))
    assert first < 1.2 * np.square(target).mean()
    assert first != step(variables, jax.random.key(1))[0]
    for path, gradient in traverse_util.flatten_dict(gradients).items():
        assert 0 < np.abs(gradient).max() < 1, path
    for count in range(60):
        loss, gradients = step(variables, jax.random.key(count))
        variables = jax.tree.map(
            lambda old, slope: np.asarray(old) - 3 * np.asarray(slope), variables, gradients
        )
    assert loss < first / 4


@pytest.mark.slow
def test_every_way_to_run_it_agrees(initialised):
    """The input is long enough that a CPU takes each axis in several parts, and pads the last."""
    (network, variables), mixture = initialised, noise(1, 8 * 466, 2)

    def output(**fields):
        apply = quick(network.clone(**fields).apply)
        return np.asarray(apply(variables, mixture, rngs={"dropout": jax.random.key(0)}))

    plain = output()
    assert agreement(output(layout=Layout.TILED, remat=True, feed_forward_dropout=0.5), plain) > 100
    np.testing.assert_allclose(output(layout=Layout.CUDNN, remat=True), plain, atol=1e-5)
    assert 25 < agreement(output(dtype=jnp.bfloat16), plain) < 80
    assert 45 < agreement(output(layout=Layout.CUDNN, dtype=jnp.float16), plain) < 100


@pytest.mark.slow
def test_a_gpus_unrolled_and_padded_blocks_train_as_the_loop_does(initialised):
    (network, variables), mixture = initialised, noise(2, 100, 2)
    network = network.clone(attention_dropout=0.2, feed_forward_dropout=0.2)

    def gradients(layout):
        def loss(variables):
            options = {"train": True, "rngs": {"dropout": jax.random.key(0)}}
            return jnp.sin(network.clone(layout=layout).apply(variables, mixture, **options)).sum()

        return np.concatenate([np.ravel(leaf) for leaf in jax.tree.leaves(quick(jax.grad(loss))(variables))])

    assert agreement(gradients(Layout.CUDNN), gradients(Layout.PLAIN)) > 80
