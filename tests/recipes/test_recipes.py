"""The recipes and their losses, with networks whose answers are known."""

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.signal import ShortTimeFFT

from amssjax.config import defaults
from amssjax.config.families import FAMILIES
from amssjax.errors import UserError
from amssjax.models.network import Network, WaveformNetwork
from amssjax.plugins import family_for
from amssjax.recipes.losses.weighted import Signals, WeightedLoss
from amssjax.recipes.recipe import make_recipe

SOURCES, SHARES = ("vocals", "bass"), np.float32([0.7, 0.2])
STEMS = np.random.default_rng(0).standard_normal((4, 2, 448, 2), np.float32) * np.float32([[[0.1]], [[0.05]]])


class Shares(WaveformNetwork):
    @nn.compact
    def __call__(self, mixture, *, train=False):
        return self.param("shares", lambda _: SHARES)[:, None, None] * mixture[:, None]


class ConditionedShares(Network):
    conditioning = "source"

    @nn.compact
    def __call__(self, spectrogram, source):
        return jnp.asarray(self.param("shares", lambda _: SHARES))[source][..., None, None] * spectrogram


def configured(loss, name="", **fields):
    config = defaults(name, **fields)
    config.sample_rate = 16000
    config.stft.update(n_fft=128, hop=64, frames=8)
    config.train.update(loss=loss, validation_loss=loss, stft_windows=(64, 16))
    return config


def test_a_weighted_sum_with_the_multi_resolution_loss():
    config, error = configured("2e+0*waveform_mse+multi_stft * .5"), STEMS[:, 0] - STEMS[:, 1]
    expected = 2 * np.square(error).mean((1, 2))
    for size in (64, 16):
        transform = ShortTimeFFT.from_window("hann", 1, size, size - size // 4)
        spectra = transform.stft(error, 0, 448 // (size // 4) + 1, padding="even", axis=1)
        expected += 0.5 * np.abs(spectra).mean((1, 2, 3))
    loss = jax.jit(lambda *pair: WeightedLoss(config, "train.loss")(*(Signals(config.stft, x) for x in pair)))
    np.testing.assert_allclose(loss(STEMS[:, :1], STEMS[:, 1:]), expected, rtol=1e-5)


@pytest.mark.parametrize(
    "text", ["", "waveform_l1 +", "waveform_l1 multi_stft", "waveform_l1 - multi_stft", "2 * l1"]
)
def test_a_wrong_sum_is_refused(text):
    with pytest.raises(UserError, match=r"train\.loss cannot be"):
        WeightedLoss(configured(text), "train.loss")


def outcome(monkeypatch, network, loss, train, **data):
    monkeypatch.setitem(FAMILIES, "shares", family_for(network))
    config = configured(loss, "shares", **({"segment": 448} if network is Shares else {}))
    config.data.update(data)
    objective = make_recipe(config, SOURCES)
    batch = objective.label({"stems": STEMS, "prompt": np.zeros(4, int), "example": np.arange(4)})
    run = jax.jit(objective.loss, static_argnames="train")
    return objective, run(
        {"params": {"shares": SHARES}}, objective.constants(), batch, jax.random.key(0), train=train
    )


@pytest.mark.parametrize(
    ("network", "examples"), [(Shares, [range(4)] * 2), (ConditionedShares, [[0, 2], [1, 3]])]
)
def test_validation_gives_each_sources_sdr(monkeypatch, network, examples):
    objective, found = outcome(monkeypatch, network, "waveform_l1", train=False)
    scores = objective.summarise({name: float(values.mean()) for name, values in found.metrics.items()})
    for index, source in enumerate(SOURCES):
        stems = STEMS[list(examples[index])]
        error = SHARES[index] * stems.sum(1) - stems[:, index]
        sdr = 10 * np.log10(np.square(stems[:, index]).sum() / np.square(error).sum())
        assert scores[f"sdr_{source}"] == pytest.approx(sdr, abs=1e-3)


@pytest.mark.parametrize("network", [Shares, ConditionedShares])
def test_any_separator_takes_the_every_edit_loss(monkeypatch, network):
    loss = outcome(monkeypatch, network, "every_edit", train=True, tasks=("mute",))[1].loss
    transform = ShortTimeFFT.from_window("hann", 1, 128, 64)

    def energy(audio):
        return np.square(np.abs(transform.stft(audio, 0, 8, padding="even", axis=2))).sum((2, 3, 4))

    mixture = STEMS.sum(1, keepdims=True)
    wrong, untouched = (
        energy(x) / energy(mixture) + 1e-3 for x in (SHARES[:, None, None] * mixture - STEMS, STEMS)
    )
    np.testing.assert_allclose(loss, 10 * np.log10(wrong / untouched).mean(1), atol=1e-3)
