"""`train` reaches every batch norm and dropout, also from a plug-in's network that has no such argument."""

import flax.linen as nn
import jax
import numpy as np
import pytest

from amssjax.config import load_config
from amssjax.families.transformer.network import Transformer
from amssjax.families.unet.network import ConditionedUNet, DedicatedUNet
from amssjax.models.blocks.batch import BatchNorm, Dropout
from amssjax.models.network import Network
from amssjax.models.spectral import Spectral

X = 3 * np.random.default_rng(0).standard_normal((4, 2, 5, 4), np.float32) + 1
SOURCES, KEY = np.zeros((4, 1), np.int32), jax.random.key(0)
UNET = {"conditions": 1, "channels": 2, "layers": 1, "depth": 1, "subtract_silence": True, "remat": True}


def in_training(network):
    model = Spectral(network, load_config("tiny"), ["vocals"])
    return lambda variables: model.in_training(variables, X, SOURCES, KEY)


def program(network):
    variables = jax.eval_shape(network.init, KEY, X, SOURCES)
    return jax.jit(in_training(network)).lower(variables).as_text()


def test_a_network_of_our_blocks_trains_without_the_argument():
    class Plugin(Network):
        @nn.compact
        def __call__(self, spectrogram, source):
            return Dropout(0.5)(nn.remat(BatchNorm)(name="norm")(spectrogram))

    network = Plugin(conditions=1)
    variables = jax.jit(network.init)(KEY, X, SOURCES)
    y, changed = jax.device_get(jax.jit(in_training(network))(variables))
    mean, deviation = X.mean((0, 1, 2)), X.std((0, 1, 2))
    assert 0.3 < (y == 0).mean() < 0.7
    np.testing.assert_allclose(y, (y != 0) * 2 * (X - mean) / deviation, atol=1e-4)
    np.testing.assert_allclose(changed["batch_stats"]["norm"]["mean"], 0.1 * mean, rtol=1e-5)
    np.testing.assert_allclose(jax.jit(network.apply)(variables, X, SOURCES), X, rtol=1e-4)


class CallsItsBase(ConditionedUNet):
    def __call__(self, spectrogram, source):
        return super().__call__(spectrogram, source)


class CallsSeparate(DedicatedUNet):
    @nn.compact
    def __call__(self, spectrogram, source):
        return self.separate(spectrogram)


class CallsMasked(Transformer):
    @nn.compact
    def __call__(self, spectrogram, source):
        return self.masked(spectrogram)


@pytest.mark.parametrize(
    ("subclass", "fields"),
    [
        pytest.param(CallsItsBase, UNET | {"transform": "switched_tdf"}, marks=pytest.mark.slow),
        (CallsSeparate, UNET),
        (CallsMasked, {"conditions": 1, "layers": 1, "hidden": 4}),
    ],
)
def test_a_subclass_without_the_argument_trains_as_its_base_does(subclass, fields):
    assert program(subclass(**fields)) == program(subclass.__base__(**fields))


@pytest.mark.parametrize(
    ("block", "options"),
    [(BatchNorm(), {"mutable": ["batch_stats"]}), (Dropout(0.5), {"rngs": {"dropout": KEY}})],
)
def test_the_argument_decides_and_without_it_a_released_call_still_trains(block, options):
    def output(train):
        return jax.tree.leaves(block.clone(train=train).apply(block.init(KEY, X), X, **options))[0]

    np.testing.assert_allclose(output(False), X, rtol=1e-4)
    assert np.abs(output(True) - X).max() > 1
    np.testing.assert_array_equal(output(None), output(True))
