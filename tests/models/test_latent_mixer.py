"""What holds for the latent mixer whatever its weights."""

import jax
import numpy as np
import pytest

from amssjax.config import load_config
from amssjax.errors import UserError
from amssjax.models.blocks.bands import octave_sizes
from amssjax.models.latent_mixer import LatentMixer
from amssjax.models.registry import build_network


@pytest.fixture(scope="module", params=[True, False], ids=["stereo", "mono"])
def split(request):
    network = LatentMixer(conditions=3, bands=(4, 2, 2), widths=(8, 32), middle=1, stereo=request.param)
    shapes = jax.eval_shape(network.init, jax.random.key(0), spectrogram(), np.zeros((2, 1), np.int32))
    rng = np.random.default_rng(1)
    variables = jax.tree.map(lambda s: rng.normal(0, 0.2, s.shape).astype(np.float32), shapes)
    apply = jax.jit(lambda x: network.apply(variables, x, method="split"))
    return lambda x: np.asarray(apply(x))


def spectrogram():
    return np.random.default_rng(0).standard_normal((2, 6, 33, 4), np.float32)


def test_the_latent_sources_differ_and_sum_to_the_mixture(split):
    latents = split(x := spectrogram())
    assert latents.shape == (2, 6, 6, 33, 4)
    assert np.abs(latents[:, 0] - latents[:, 1]).mean() > 0.02
    np.testing.assert_allclose(latents.sum(1), x, atol=1e-5)


@pytest.mark.parametrize("gain", [0, 1e-5, 1e4])
def test_a_gain_on_the_input_is_a_gain_on_each_latent_source(split, gain):
    x = spectrogram()
    np.testing.assert_allclose(split(gain * x), gain * split(x), rtol=0, atol=1e-4 * gain)


def test_an_example_does_not_depend_on_its_batch(split):
    x = spectrogram()
    np.testing.assert_allclose(split(x * np.float32([1, 30])[:, None, None, None])[0], split(x)[0], atol=1e-5)


def test_octaves():
    assert octave_sizes(512, 4) == [64, 64, 128, 256]
    assert octave_sizes(512, 1) == [512]


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("model.bands", "(48, 8)", "must divide the octaves"),
        ("model.bands", "()", "whole numbers"),
        ("model.widths", "(32, 0)", "whole numbers"),
        ("model.widths", "(32, 48)", "multiple of 32"),
        ("stft.frames", "30", "divide by 4"),
        ("model.echo_frames", "0", "above 0"),
    ],
)
def test_sizes_that_cannot_work_are_refused(key, value, message):
    with pytest.raises(UserError, match=message):
        build_network(load_config("mir1k", {key: value}), 2)
