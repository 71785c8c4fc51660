"""Reads `train.loss` as a weighted sum, and gives each term the audio in the form that it needs."""

import functools
import re
from collections.abc import Sequence

import jax
import jax.numpy as jnp
from ml_collections import ConfigDict

from amssjax.dsp.stft import stft
from amssjax.errors import UserError, did_you_mean
from amssjax.recipes.losses.spectral import LOSSES, waveform
from amssjax.recipes.losses.waveform import WAVEFORM_LOSSES
from amssjax.training.objective import Losses

EVERY_EDIT = "every_edit"

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TERM = re.compile(
    rf"\s*(?:({_NUMBER})\s*\*\s*)?([A-Za-z_][\w.]*)\s*(?:\*\s*({_NUMBER})\s*)?(?:\+(?!\s*$)|$)"
)


class Signals:
    """Stereo for each example and source, as a waveform or a spectrogram. The other is made on demand."""

    def __init__(self, size: ConfigDict, given: jax.Array, is_spectrogram: bool = False) -> None:
        """`given` is (batch, source, samples, 2), or (batch, source, time, freq, 4)."""
        self._size, self._given, self.is_spectrogram = size, given, is_spectrogram
        self.examples = len(given)

    @functools.cached_property
    def waveform(self) -> jax.Array:
        return waveform(self._given, self._size) if self.is_spectrogram else self._given

    @functools.cached_property
    def spectrogram(self) -> jax.Array:
        return self._given if self.is_spectrogram else stft(self._given, self._size.n_fft, self._size.hop)


class WeightedLoss:
    """The sum that a config key names, such as `waveform_l1 + 0.5 * multi_stft`."""

    def __init__(self, config: ConfigDict, key: str) -> None:
        self._config, text, position = config, config[key], 0
        self.weights: dict[str, float] = {}
        while position < len(text) or not self.weights:
            if not (term := _TERM.match(text, position)):
                raise UserError(
                    f"{key} cannot be '{text}'. Write a sum such as 'waveform_l1 + 0.5 * multi_stft'."
                )
            before, name, after = term.groups()
            if name not in (known := {*LOSSES, *WAVEFORM_LOSSES, EVERY_EDIT}):
                raise UserError(f"{key} cannot be '{name}'. {did_you_mean(name, known)}")
            self.weights[name] = self.weights.get(name, 0) + float(before or 1) * float(after or 1)
            position = term.end()
        if "multi_stft" in self.weights:
            check_windows(config.train.stft_windows, least=1)

    def __call__(self, estimate: Signals, target: Signals, every_edit: Losses | float = 0.0) -> Losses:
        """The mean over the sources. `every_edit` is that term's value."""
        terms = [
            weight * (every_edit if name == EVERY_EDIT else self._term(name, estimate, target))
            for name, weight in self.weights.items()
        ]
        return functools.reduce(jnp.add, terms, jnp.zeros(target.examples))

    def _term(self, name: str, estimate: Signals, target: Signals) -> Losses:
        if name in LOSSES and (estimate.is_spectrogram or name not in WAVEFORM_LOSSES):
            loss, pair, settings = LOSSES[name], (estimate.spectrogram, target.spectrogram), self._config.stft
        else:
            loss, pair, settings = WAVEFORM_LOSSES[name], (estimate.waveform, target.waveform), self._config
        batch, sources, *rest = pair[1].shape
        found, wanted = (jnp.broadcast_to(x, pair[1].shape).reshape(batch * sources, *rest) for x in pair)
        if jnp.shape(values := loss(found, wanted, settings)) != (batch * sources,):
            raise UserError(
                f"The loss {name} gives the shape {jnp.shape(values)}, not one number an example."
            )
        return values.reshape(batch, sources).mean(1)


def check_windows(windows: Sequence[object], least: int = 0) -> None:
    if len(windows) < least or not all(type(n) is int and n > 0 and n % 4 == 0 for n in windows):
        raise UserError(f"train.stft_windows is {windows}, but must be multiples of 4, as in (2048, 512).")
