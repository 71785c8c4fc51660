"""What holds for the latent mixer whatever its weights."""

import functools

import jax
import numpy as np
import pytest
from scipy import signal

from amssjax.config import load_config
from amssjax.errors import UserError
from amssjax.families.latent_mixer.bands import octave_sizes
from amssjax.families.latent_mixer.frame_filters import filtered
from amssjax.families.latent_mixer.network import LatentMixer
from amssjax.models.registry import build_network

OPTIONS = {"middle_block": "roformer", "taps": 3, "unheard": 1, "hop": 32}


@pytest.fixture(scope="module", params=[{}, {"stereo": False}, OPTIONS], ids=["stereo", "mono", "options"])
def split(request):
    network = LatentMixer(conditions=3, bands=(4, 2, 2), widths=(8, 32), middle=1, **request.param)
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


def test_unheard_octaves_change_no_mask_and_take_those_of_the_top_bins():
    network = LatentMixer(conditions=2, bands=(4, 4), widths=(32,), middle=0, unheard=1)
    x = np.moveaxis(spectrogram(), -1, 1)
    shapes = jax.eval_shape(network.init, jax.random.key(0), spectrogram(), np.zeros((2, 1), np.int32))
    variables = jax.tree.map(lambda s: np.random.default_rng(1).normal(0, 0.2, s.shape), shapes)
    masks, low = (
        jax.jit(functools.partial(each.apply, method="masks"))(variables, *np.split(x[..., :bins], 2, 1))
        for each, bins in ((network, 33), (network.clone(unheard=0), 17))
    )
    np.testing.assert_allclose(masks[..., :17], low, atol=1e-6)
    np.testing.assert_allclose(
        masks[..., 17:], low[..., 15:].mean(-1, keepdims=True).repeat(16, -1), atol=1e-6
    )


def test_a_filter_sees_a_steady_tone_in_phase_in_all_its_frames():
    """SciPy's frames of a tone at bin 5, whose phase turns by a quarter each hop."""
    tone = signal.stft(np.cos(2 * np.pi * 5 * np.arange(400) / 32 + 1), nperseg=32, noverlap=24)[2].T[
        None, None
    ]
    weights = np.zeros((1, 1, 3, 2, *tone.shape[2:]), np.float32)
    weights[:, :, 0, 0], weights[:, :, 2, 1] = 2, 3
    found = filtered(tone.astype(np.complex64), weights, turn=1 / 4)
    np.testing.assert_allclose(found[0, 0, 0, 5:-5, 5], (2 + 3j) * tone[0, 0, 5:-5, 5], atol=1e-5)


def test_fine_tuning_finds_each_source_in_the_filters():
    network = LatentMixer(conditions=3, taps=3)
    owners = network.owners("params/filters/octave_0/bias", 2 * 6 * 6).reshape(2, 2, 3, 6)
    assert (owners == np.arange(3)[:, None]).all()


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
        ("model.unheard", "4", "must divide the octaves"),
        ("model.unheard", "12", "must divide the octaves"),
        ("model.taps", "-1", "0 or more"),
        ("model.middle_block", "roformers", "Did you mean 'roformer'"),
    ],
)
def test_sizes_that_cannot_work_are_refused(key, value, message):
    with pytest.raises(UserError, match=message):
        build_network(load_config("mir1k", {key: value}), 2)
