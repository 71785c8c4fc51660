"""A codec, a prior for each of two sources and their counts, as one separator."""

from collections.abc import Sequence

import flax.linen as nn
import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float
from ml_collections import ConfigDict

from amssjax.dsp.stft import istft, stft
from amssjax.errors import UserError
from amssjax.families.lass import likelihoods, search
from amssjax.families.lass.codec import VQVAE, QuantisedCodec
from amssjax.families.lass.prior import TokenTransformer, TransformerPrior
from amssjax.models.interfaces import Audio, AudioSpec, Part, Parts, Separator, Variables
from amssjax.models.precision import products

PRIORS = ("prior_0", "prior_1")  # The second is that of the other source, or of all the others together.

_SEARCH = ("search", "candidates", "top_k", "choice", "remix_weight", "seed")
_SCORES = ("likelihood", "likelihood_weight", "spread", "prior_weight")


class LASS(VQVAE, kw_only=True):  # type: ignore[call-arg]
    """The priors learn from `segment` samples at a time."""

    positive = (
        *("layers", "width", "heads", "slots", "codec_segment", "codec_learning_rate"),
        *("window", "candidates", "top_k", "likelihood_weight", "spread"),
    )
    not_negative = ("codec_steps", "prior_weight", "remix_weight", "seed")
    adjustable = (*_SEARCH, *_SCORES, "window", "output")

    segment: int = 8192 * 64
    layers: int = 48
    width: int = 1024
    heads: int = 1
    slots: int = 8192  # The pairs of tokens that can be counted for each token of a mixture.

    codec_steps: int = 0  # 0 for as many as `train.steps`.
    codec_segment: int = 65536
    codec_learning_rate: float = 3e-4

    window: int = 65536  # Samples in one search, up to `segment`.
    search: str = "beam"
    candidates: int = 10  # Beams, or samples.
    top_k: int = 32
    likelihood: str = "counts"  # Or "table".
    likelihood_weight: float = 1.0  # Of the counts.
    spread: float = 0.1  # The deviation of the table's Gaussian.
    prior_weight: float = 1.0  # 0 makes the priors uniform.
    choice: str = "auto"  # Among the candidates: by "score", "remix" or "prior".
    remix_weight: float = 0.0  # Of the remix's error, in the choice by "prior".
    output: str = "masks"  # Or "decodes".
    seed: int = 0

    @nn.nowrap
    def check(self) -> None:
        super().check()
        self.require("search", search.SEARCHES)
        self.require("likelihood", ("counts", "table"))
        self.require("choice", ("auto", "score", "remix", "prior"))
        self.require("output", ("masks", "decodes"))
        self.require_whole_tokens("codec_segment")
        self.require_whole_tokens("window")
        if self.window > self.segment:
            raise UserError(
                f"model.window is {self.window}, but the priors learn from {self.segment} samples "
                "(model.segment). Give at most that."
            )
        divides = self.width % (2 * self.heads) == 0
        self.require_that("width", divides, f"divide by twice model.heads={self.heads}")
        self.require_that("seed", self.seed < 2**32, "be below 2**32")


class TokenSeparator(Separator):
    """It searches the mean of the channels. Masks then apply to each channel, and decodes are mono."""

    def __init__(self, network: LASS, config: ConfigDict, sources: Sequence[str]) -> None:
        self.network, self._config, self.parts = network, config, tuple(map(Part, sources))
        self.spec = AudioSpec(
            sample_rate=network.sample_rate, segment=network.window, overlap=network.overlap
        )
        self.codec, self.complete = QuantisedCodec(network, config), network.output == "masks"
        self._transformer = TokenTransformer(
            codes=network.codes,
            layers=network.layers,
            width=network.width,
            heads=network.heads,
            dtype=network.dtype,
            remat=network.remat,
        )

    def initialise(self, key: jax.Array) -> Variables:
        codec, *keys = jax.random.split(key, 3)
        variables, token = self.codec.initialise(codec), jnp.zeros((1, 1), jnp.int32)
        for name, own in zip(PRIORS, keys, strict=True):
            variables["params"][name] = self._transformer.init(own, token, token[0])["params"]
        return variables | {"counts": likelihoods.no_counts(self.network.codes, self.network.slots)}

    def priors(self, variables: Variables) -> list[TransformerPrior]:
        return [TransformerPrior(self._transformer, variables["params"][name]) for name in PRIORS]

    def separate(self, variables: Variables, mixture: Audio, *, key: jax.Array | None = None) -> Parts:
        """Each example is searched with the same key, so its place in a batch does not matter."""
        network, samples = self.network, mixture.shape[1]
        drawing = jax.random.key(network.seed) if key is None else key
        if network.likelihood == "counts":
            likelihood = likelihoods.counted_likelihood(variables["counts"], network.likelihood_weight)
        else:
            likelihood = likelihoods.table_likelihood(self.codec.codes(variables), network.spread)
        means = jnp.pad(mixture.mean(-1) / 2, [(0, 0), (0, -samples % network.stride)])
        with products(self._config):
            sources = lax.map(lambda mean: self._sources(variables, likelihood, mean, drawing), means)
        sources = sources[..., :samples, None]
        if network.output == "masks":
            return masked(mixture, sources, network.n_fft, network.hop)[:, : len(self.parts)]
        return jnp.repeat(sources[:, : len(self.parts)], 2, -1)

    def _sources(
        self,
        variables: Variables,
        likelihood: search.Likelihood,
        mean: Float[Array, " samples"],
        key: jax.Array,
    ) -> Float[Array, "2 samples"]:
        network = self.network
        found = search.search(
            self.priors(variables),
            likelihood,
            self.codec.encode(variables, mean[None])[0],
            key,
            method=network.search,
            candidates=network.candidates,
            top_k=network.top_k,
            prior_weight=network.prior_weight,
        )
        if (choice := self._choice()) == "score":
            return self.codec.decode(variables, found.tokens[:, found.score.argmax()])
        decodes = lax.map(lambda tokens: self.codec.decode(variables, tokens), found.tokens)
        if choice == "remix":
            return decodes[jnp.arange(2), search.nearest_remix(found, decodes, mean)]
        return decodes[jnp.arange(2), search.likeliest_pair(found, decodes, mean, network.remix_weight)]

    def _choice(self) -> str:
        """`auto` is what the thesis does with each search and likelihood."""
        if self.network.choice != "auto":
            return self.network.choice
        if self.network.search in ("greedy", "beam"):
            return "score"
        return "remix" if self.network.likelihood == "counts" else "prior"


def masked(mixture: Audio, sources: Float[Array, "batch source samples 1"], n_fft: int, hop: int) -> Parts:
    """The mixture, with each bin shared out by the power that `sources` have in it."""
    power = jnp.square(stft(sources, n_fft, hop)).sum(-1, keepdims=True) + 1e-12
    shares = power / power.sum(1, keepdims=True)
    return istft(shares * stft(mixture, n_fft, hop)[:, None], n_fft, hop, mixture.shape[1])
