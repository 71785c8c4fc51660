"""The U-Net of Choi's thesis: dedicated to one source (chapter 3), or told which to separate (chapter 4)."""

from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from amssjax.errors import UserError
from amssjax.families.unet.condition import ConditionGenerator, SwitchedTDF
from amssjax.families.unet.estimation import ESTIMATIONS
from amssjax.models.blocks.batch import is_training
from amssjax.models.blocks.convolutions import FirstLayer, LastLayer, Resample
from amssjax.models.blocks.pocm import MODULATIONS, PoCMWeights
from amssjax.models.blocks.polar import Spectrogram
from amssjax.models.blocks.tfc import TFCTDF, TRANSFORMS
from amssjax.models.kernels import folded
from amssjax.models.kernels.plain import Features
from amssjax.models.network import Conditioning, Network

SWITCHED = "switched_tdf"  # The `transform` that is a TDF for each source.

Source = Int[Array, "batch 1"]


class Steering(NamedTuple):
    """The blocks' conditioning: LaSAFT attends with `embedding`, and each weight modulates one level."""

    source: Source
    embedding: Float[Array, "batch embed"]
    encoders: Sequence[PoCMWeights]
    decoders: Sequence[PoCMWeights]


class UNet(Network):
    """2 `depth` + 1 intermediate blocks, with skip connections between those of one scale."""

    conditioning: ClassVar[Conditioning] = "source"
    positive: ClassVar[tuple[str, ...]] = ("channels", "layers", "depth")
    not_negative = ("bottleneck", "min_hidden", "time_depth")
    adjustable: ClassVar[tuple[str, ...]] = ("subtract_silence",)

    channels: int = 24
    layers: int = 5
    bottleneck: int = 16
    min_hidden: int = 16
    depth: int = 3  # Down-samplings, which all halve frequency.
    time_depth: int = 3  # The first so many of them halve time too.
    transform: str = "tdf"
    estimation: str = "direct_complex"
    subtract_silence: bool = False  # Outside training, subtracts its output for a silent input.

    def separate(
        self,
        mixture: Spectrogram,
        steering: Steering | None = None,
        *,
        train: bool | None = None,
        **options: int | str,
    ) -> Spectrogram:
        estimation = ESTIMATIONS[self.estimation]
        features = estimation.features(mixture).astype(self.dtype)
        if is_training(self, train) or not self.subtract_silence:
            return estimation.target(self._output(features, steering, options, train), mixture)

        # Append a silent example to the batch, or with conditioning one for each example.
        silence = jnp.zeros_like(features if steering else features[:1])
        steering = jax.tree.map(lambda x: jnp.concatenate([x, x]), steering)
        output = self._output(jnp.concatenate([features, silence]), steering, options, train)
        heard, artefact = jnp.split(estimation.activation(output.astype(jnp.float32)), [len(mixture)])
        return estimation.target(heard - artefact, mixture)

    @nn.nowrap
    def _output(
        self, features: Features, steering: Steering | None, options: dict[str, int | str], train: bool | None
    ) -> Features:
        """The U-Net itself."""
        source, embedding, encoders, decoders = steering or (None, None, (), ())
        transform = "none" if self.transform == SWITCHED else self.transform
        sizes = (self.channels, self.layers, self.bottleneck, self.layout, transform, self.min_hidden)
        strides = [(2 if level < self.time_depth else 1, 2) for level in range(self.depth)]
        coarsest = features.shape[1] >> min(self.depth, self.time_depth)
        fold = folded.choose_fold(self.layout, coarsest, self.channels)
        mode: dict[str, Any] = {"layout": self.layout, "fold": fold, "train": train}

        def block(
            name: str, x: Features | tuple[Features, ...], weights: PoCMWeights | None = None
        ) -> Features:
            tfc_tdf = self.rematerialised(TFCTDF)(*sizes, **options, fold=fold, train=train, name=name)
            y = tfc_tdf(x, embedding, weights)
            if self.transform != SWITCHED:
                return y
            switch, tdf_sizes = self.rematerialised(SwitchedTDF), (self.bottleneck, self.min_hidden)
            return switch(self.conditions, *tdf_sizes, **mode, name=f"{name}_switch")(y, source)

        x = FirstLayer(self.channels, **mode, name="first")(folded.fold_frames(features, fold))
        skips = []
        for level, stride in enumerate(strides):
            skips.append(block(f"encoder_{level}", x, encoders[level] if encoders else None))
            x = Resample(up=False, stride=stride, **mode, name=f"down_{level}")(skips[-1])
        x = block("middle", x)

        for level, stride in enumerate(reversed(strides)):
            x = Resample(up=True, stride=stride, **mode, name=f"up_{level}")(x)
            x = block(f"decoder_{level}", (x, skips.pop()), decoders[level] if decoders else None)
        return folded.unfold_frames(LastLayer(features.shape[-1], self.layout, fold, name="last")(x), fold)

    @nn.nowrap
    def check(self, frames: int, bins: int) -> None:
        self.require("transform", (*TRANSFORMS, SWITCHED))
        self.require("estimation", ESTIMATIONS)
        if self.subtract_silence and ESTIMATIONS[self.estimation].masks:
            raise UserError(
                f"subtract_silence is for direct estimation. A {self.estimation} keeps silence silent "
                "already, so leave it out."
            )
        if (bins - 1) % 2**self.depth:
            raise UserError(f"model.depth={self.depth} needs stft.n_fft / 2 to divide by {2**self.depth}.")
        if frames % (scale := 2 ** min(self.depth, self.time_depth)):
            raise UserError(f"stft.frames={frames} must divide by {scale}. Or lower model.time_depth.")


class DedicatedUNet(UNet):
    """Separates `target`, whatever the condition."""

    target: str = "vocals"

    @nn.compact
    def __call__(self, spectrogram: Spectrogram, source: Source, *, train: bool | None = None) -> Spectrogram:
        return self.separate(spectrogram, train=train)

    @nn.nowrap
    def check(self, frames: int, bins: int) -> None:
        self.require("transform", [name for name in TRANSFORMS if name != "lasaft"])  # It needs a condition.
        super().check(frames, bins)


class ConditionedUNet(UNet):
    """Separates the source whose index it is given."""

    positive = ("embedding", "instruments", "key_size")

    modulation: str = "gpocm"
    modulated: str = "decoder"  # Or "encoder".
    embedding: int = 32
    instruments: int = 6
    key_size: int = 32

    @nn.compact
    def __call__(self, spectrogram: Spectrogram, source: Source, *, train: bool | None = None) -> Spectrogram:
        embed = nn.Embed(
            self.conditions, self.embedding, embedding_init=nn.initializers.normal(1.0), name="embed"
        )
        embedding = embed(source[:, 0])
        diagonal = self.modulation == "film"
        generator = ConditionGenerator(self.depth, self.channels, diagonal, train=train, name="generator")
        weights = generator(embedding)
        encoders, decoders = (weights, []) if self.modulated == "encoder" else ([], weights)
        return self.separate(
            spectrogram,
            Steering(source, embedding, encoders, decoders),
            train=train,
            modulation=self.modulation,
            instruments=self.instruments,
            key_size=self.key_size,
        )

    @nn.nowrap
    def check(self, frames: int, bins: int) -> None:
        self.require("modulation", MODULATIONS)
        self.require("modulated", ("decoder", "encoder"))
        super().check(frames, bins)
