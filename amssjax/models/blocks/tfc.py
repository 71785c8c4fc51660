"""Time-frequency convolutions (TFC), alone and followed by a transformation along frequency."""

from typing import Any

import flax.linen as nn
from jaxtyping import Array, Float

from amssjax.models.blocks.batch import BatchNorm, Trainable, is_training
from amssjax.models.blocks.convolutions import Weights
from amssjax.models.blocks.pocm import MODULATIONS, PoCMWeights
from amssjax.models.blocks.tdf import TDF, LaSAFT
from amssjax.models.kernels.dense import convolve_densely
from amssjax.models.kernels.layout import Layout
from amssjax.models.kernels.plain import Features, Resized
from amssjax.models.kernels.tiled import Maps

TRANSFORMS = ("none", "tdf", "single_tdf", "lasaft")


class TFC(Trainable):
    """Densely connected convolutions, each with batch norm and ReLU. Returns the last layer."""

    growth: int = 24
    layers: int = 5
    taps: tuple[int, int] = (3, 3)
    layout: Layout = Layout.PLAIN
    fold: int = 1

    @nn.compact
    def __call__(self, x: Features | Maps) -> Resized:
        """Several maps stand for their concatenation."""
        inputs = x if isinstance(x, tuple) else (x,)
        chan, dtype = sum(part.shape[-1] for part in inputs) // self.fold, inputs[0].dtype
        layers = [
            Weights(self.taps, self.growth, name=f"conv_{n}")(chan + n * self.growth, dtype)
            for n in range(self.layers)
        ]

        def activate(layer: int, y: Features) -> Features:
            return nn.relu(BatchNorm(fold=self.fold, train=self.train, name=f"norm_{layer}")(y))

        return convolve_densely(
            inputs, layers, activate, layout=self.layout, fold=self.fold, train=is_training(self, self.train)
        )


class TFCTDF(Trainable):
    """y + TDF(y), where y = TFC(x). `weights` modulate y first, and `transform` can replace the TDF."""

    growth: int = 24
    layers: int = 5
    bottleneck: int = 16
    layout: Layout = Layout.PLAIN
    transform: str = "tdf"
    min_hidden: int = 16
    modulation: str = "gpocm"
    instruments: int = 6
    key_size: int = 32
    fold: int = 1

    @nn.compact
    def __call__(
        self,
        x: Features | Maps,
        condition: Float[Array, "batch embed"] | None = None,
        weights: PoCMWeights | None = None,
    ) -> Features:
        mode: dict[str, Any] = {"layout": self.layout, "fold": self.fold, "train": self.train}
        y = TFC(self.growth, self.layers, **mode, name="tfc")(x)
        if weights is not None:
            y = MODULATIONS[self.modulation](y, weights)
        if self.transform == "none":
            return y
        if self.transform == "lasaft":
            assert condition is not None
            sizes = (self.instruments, self.key_size, self.bottleneck, self.min_hidden)
            return LaSAFT(*sizes, **mode, name="lasaft")(y, condition)
        bottleneck = None if self.transform == "single_tdf" else self.bottleneck
        return y + TDF(bottleneck, self.min_hidden, **mode, name="tdf")(y)
