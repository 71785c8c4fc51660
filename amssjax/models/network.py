"""The two kinds of network: one maps spectrograms, and the other takes the waveform itself."""

from collections.abc import Collection
from typing import ClassVar, Literal

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np

from amssjax.errors import UserError, did_you_mean
from amssjax.models.interfaces import Joining
from amssjax.models.kernels.layout import Layout

Conditioning = Literal["description", "source", "none"]


class BaseNetwork(nn.Module, kw_only=True):  # type: ignore[call-arg]
    """A subclass's fields are the keys of `config.model`. These are filled in from elsewhere.

    A new field needs a default that keeps what older model files compute. A config's value must fit the
    field's annotation, and `positive` and `not_negative`. To these lists each subclass adds its own fields.
    """

    filled_in: ClassVar[tuple[str, ...]] = ("parent", "name", "conditions", "hop", "layout", "dtype", "remat")
    positive: ClassVar[tuple[str, ...]] = ()
    not_negative: ClassVar[tuple[str, ...]] = ()
    adjustable: ClassVar[tuple[str, ...]] = ()  # Those that `--set` may change in a trained model.

    conditions: int  # The size of the vocabulary, or the number of sources.
    hop: int = 1024  # `stft.hop`
    layout: Layout = Layout.PLAIN
    dtype: jax.typing.DTypeLike = jnp.float32
    remat: bool = False

    @nn.nowrap
    def require(self, field: str, choices: Collection[str]) -> None:
        if (value := getattr(self, field)) not in choices:
            raise UserError(f"model.{field} cannot be '{value}'. {did_you_mean(str(value), choices)}")

    @nn.nowrap
    def require_that(self, field: str, holds: bool, rule: str) -> None:
        if not holds:
            raise UserError(f"model.{field} is {getattr(self, field)}, but must {rule}.")

    @nn.nowrap
    def owners(self, path: str, size: int) -> np.ndarray:
        """For fine-tuning: the source or word of each place on a variable's axis that grows with them."""
        return np.arange(size) * self.conditions // size

    @nn.nowrap
    def rematerialised(self, block: type[nn.Module]) -> type[nn.Module]:
        """`block`, recomputed in the backward pass if `remat` is set."""
        return nn.remat(block) if self.remat else block


class Network(BaseNetwork):
    """Maps a spectrogram (batch, time, freq, 4) and an integer condition to a float32 spectrogram.

    The condition is a description's tokens (batch, word), or a source's index (batch, 1). One that
    needs "none" finds all sources at once, and the index only picks among them. The call is
    `__call__(spectrogram, condition, *, train)`, and `train` has a default.
    """

    conditioning: ClassVar[Conditioning]

    @nn.nowrap
    def check(self, frames: int, bins: int) -> None:
        """Raises `UserError` if the fields do not suit each other or a spectrogram of this size."""


class WaveformNetwork(BaseNetwork, kw_only=True):  # type: ignore[call-arg]
    """Maps audio (batch, samples, chan) to float32 (batch, source, samples, chan), for `conditions` sources.

    `__call__(mixture, *, train=False)` draws on the `dropout` stream when it trains.
    """

    joining: ClassVar[Joining] = "cosine"
    standardised: ClassVar[bool] = False  # Both as in `AudioSpec`.
    filled_in = (*BaseNetwork.filled_in, "sample_rate", "n_fft")
    positive: ClassVar[tuple[str, ...]] = ("segment",)
    adjustable: ClassVar[tuple[str, ...]] = ("overlap",)

    sample_rate: int = 44100  # The config's own
    n_fft: int = 2048  # `stft.n_fft`

    segment: int = 44100  # Samples in one pass.
    overlap: float = 0.25  # The share of a segment that the next one repeats, up to a half.
    stereo: bool = True  # Otherwise it takes one channel at a time.
    target: str = ""  # The one source that it learns, if not all.
    members: tuple[tuple[float, ...], ...] = ()  # For a bag: each network's weight for each source.

    @nn.nowrap
    def check(self) -> None:
        """Raises `UserError` if the fields do not suit each other."""
