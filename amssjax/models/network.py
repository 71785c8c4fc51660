"""The interface that every network has."""

from collections.abc import Collection
from typing import ClassVar, Literal

import flax.linen as nn
import jax
import jax.numpy as jnp

from amssjax.errors import UserError, did_you_mean
from amssjax.models.kernels.layout import Layout

Conditioning = Literal["description", "source", "none"]


class Network(nn.Module, kw_only=True):  # type: ignore[call-arg]
    """Maps a spectrogram (batch, time, freq, 4) and an integer condition to a float32 spectrogram.

    The condition is a description's tokens (batch, word), or a source's index (batch, 1). One that
    needs "none" finds all sources at once, and the index only picks among them. A network trains when
    `batch_stats` is mutable. A subclass's fields are the keys of `config.model`; a new field needs a default
    that keeps what older model files compute.
    """

    conditioning: ClassVar[Conditioning]

    conditions: int  # The size of the vocabulary, or the number of sources.
    hop: int = 1024  # Of the STFT, for a network that looks at the waveform.
    layout: Layout = Layout.PLAIN
    dtype: jax.typing.DTypeLike = jnp.float32
    remat: bool = False

    @nn.nowrap
    def check(self, frames: int, bins: int) -> None:
        """Raises `UserError` if the fields do not suit each other or a spectrogram of this size."""

    @nn.nowrap
    def require(self, field: str, choices: Collection[str]) -> None:
        if (value := getattr(self, field)) not in choices:
            raise UserError(f"model.{field} cannot be '{value}'. {did_you_mean(str(value), choices)}")

    @nn.nowrap
    def rematerialised(self, block: type[nn.Module]) -> type[nn.Module]:
        """`block`, recomputed in the backward pass if `remat` is set."""
        return nn.remat(block) if self.remat else block
