"""AMSS-Net (Choi et al., 2021, section 5)."""

from typing import Any, ClassVar

import flax.linen as nn
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from amssjax.errors import UserError
from amssjax.families.amss_net.description import DescriptionEncoder, WeightGenerator, Words
from amssjax.families.amss_net.latent_sources import LatentSourceExtractor, Pointwise, SkipAttention
from amssjax.models.blocks.convolutions import FirstLayer, LastLayer, Resample
from amssjax.models.blocks.pocm import pocm, smpocm
from amssjax.models.blocks.tfc import TFCTDF
from amssjax.models.kernels import folded
from amssjax.models.kernels.plain import Features
from amssjax.models.network import Conditioning, Network


class DecodingBlock(nn.Module):
    """Extracts latent sources, manipulates those that the words select, and attends back to the channels."""

    block: nn.Module
    heads: int
    latent_sources: int
    key_size: int
    skip_attention: bool = True
    modulation: str = "smpocm"
    fold: int = 1

    @nn.compact
    def __call__(
        self, x: Features, skip: Features, words: Words, latent_mask: Float[Array, " latent"] | None
    ) -> Features:
        latents = self.heads * self.latent_sources
        extractor = LatentSourceExtractor(
            self.block, latents, self.skip_attention, self.fold, name="extractor"
        )
        keys, values = extractor(x, skip, words.mean())
        selective = self.modulation == "smpocm"
        weights = WeightGenerator(3 if selective else 1, latents, latents, self.key_size, name="generator")(
            words
        )
        values = smpocm(values, *weights) if selective else jnp.tanh(pocm(values, *weights))
        if latent_mask is not None:
            values *= folded.repeated(latent_mask.astype(values.dtype), self.fold)
        if keys is None:
            return Pointwise(skip.shape[-1] // self.fold, fold=self.fold, name="restore")(values)
        return SkipAttention(self.heads, fold=self.fold, name="attention")(skip, keys, values)


class AMSSNet(Network):
    """A TFC-TDF U-Net whose decoder edits latent sources as a description asks."""

    conditioning: ClassVar[Conditioning] = "description"
    positive = ("channels", "layers", "depth", "heads", "latent_sources", "embedding", "word_features")
    not_negative = ("bottleneck",)

    channels: int = 24
    layers: int = 5
    bottleneck: int = 16
    depth: int = 2  # Down-samplings, and so decoding blocks.
    heads: int = 6
    latent_sources: int = 8
    embedding: int = 100
    word_features: int = 200
    skip_attention: bool = True  # Without it, the extractor has LaSAFT in place of its TDF.
    modulation: str = "smpocm"  # Or "pocm": one PoCM and tanh.

    @nn.compact
    def __call__(
        self,
        spectrogram: Features,
        tokens: Int[Array, "batch word"],
        latent_mask: Float[Array, " latent"] | None = None,
        *,
        train: bool | None = None,
    ) -> Features:
        """`latent_mask` scales the last block's latent channels, so that each can be heard alone."""
        words = DescriptionEncoder(self.conditions, self.embedding, self.word_features, name="words")(tokens)
        fold = folded.choose_fold(self.layout, spectrogram.shape[1] >> self.depth, self.channels)
        mode: dict[str, Any] = {"layout": self.layout, "fold": fold, "train": train}
        sizes = {"growth": self.channels, "layers": self.layers, "bottleneck": self.bottleneck, **mode}
        encoder, decoder = self.rematerialised(TFCTDF), self.rematerialised(DecodingBlock)

        x = folded.fold_frames(spectrogram.astype(self.dtype), fold)
        x = FirstLayer(self.channels, **mode, name="first")(x)
        skips = []
        for level in range(self.depth):
            skips.append(encoder(**sizes, name=f"encoder_{level}")(x))
            x = Resample(up=False, **mode, name=f"down_{level}")(skips[-1])
        x = encoder(**sizes, name=f"encoder_{self.depth}")(x)

        for level in range(self.depth):
            x = Resample(up=True, **mode, name=f"up_{level}")(x)
            x = decoder(
                block=TFCTDF(**sizes, transform="tdf" if self.skip_attention else "lasaft", parent=None),
                heads=self.heads,
                latent_sources=self.latent_sources,
                key_size=self.word_features,
                skip_attention=self.skip_attention,
                modulation=self.modulation,
                fold=fold,
                name=f"decoder_{level}",
            )(x, skips.pop(), words, latent_mask if level == self.depth - 1 else None)

        x = LastLayer(self.channels, self.layout, fold, name="last")(x)
        outputs = spectrogram.shape[-1]
        (aggregate,) = WeightGenerator(1, self.channels, outputs, self.word_features, name="aggregate")(words)
        return folded.unfold_frames(pocm(x, aggregate), fold).astype(jnp.float32)

    @nn.nowrap
    def check(self, frames: int, bins: int) -> None:
        self.require("modulation", ("smpocm", "pocm"))
        scale = 2**self.depth
        if frames % scale or (bins - 1) % scale:
            raise UserError(f"model.depth={self.depth} needs stft.frames and n_fft / 2 to divide by {scale}.")
        if self.skip_attention and self.channels % self.heads:
            raise UserError(f"model.channels={self.channels} must be a multiple of model.heads={self.heads}.")
        if self.word_features % 2:
            raise UserError("model.word_features must be even: each direction of the LSTM gives half.")
