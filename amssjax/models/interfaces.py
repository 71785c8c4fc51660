"""What the rest of the package knows of a model: audio goes in, and audio comes out."""

import abc
import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float, Int

Variables = dict[str, Any]
Audio = Float[Array, "batch samples chan"]  # Stereo, but a mono network trains on one channel.
Parts = Float[Array, "batch part samples chan"]
MonoStems = Float[Array, "batch stem samples"]
NoiseLevels = Float[Array, " batch"]
Frames = Float[Array, "batch frame"]
Mono = Float[Array, "batch samples"]
Tokens = Int[Array, "batch token"]
Joining = Literal["cosine", "triangle"]

SOWN = ("losses", "metrics")  # What a network sows there in training is added to the loss, or logged.


@dataclasses.dataclass(frozen=True)
class AudioSpec:
    """The audio that a network takes, and how a recording is cut for it."""

    sample_rate: int
    segment: int  # Samples in one pass.
    overlap: float  # The share of a segment that the next one repeats, up to a half.
    joining: Joining = "cosine"
    channels: int = 2  # That the network takes at once. The interfaces are always stereo.
    ringing: float = 0.0  # Seconds for which an estimate may reach into digital silence.
    standardised: bool = False  # Whether a whole recording is first brought to mean 0 and deviation 1.

    def probe(self) -> Float[np.ndarray, "1 samples 2"]:
        """One segment to try a model on: a swelling tone in each channel, over noise."""
        seconds = np.arange(self.segment)[:, None] / self.sample_rate
        tones = np.sin(2 * np.pi * seconds * [110, 330]) * np.sin(2 * np.pi * seconds * [2, 3])
        return (0.2 * tones + np.random.default_rng(0).normal(0, 0.05, tones.shape)).astype(np.float32)[None]


class OnePass(NamedTuple):
    """`function(variables, *inputs)` runs the network once, and gives an array."""

    function: Callable[..., Any]
    inputs: tuple[np.ndarray, ...]


@dataclasses.dataclass(frozen=True)
class Part:
    """One output of a separator: a source, or that source's reverb."""

    source: str
    reverb: bool = False


@dataclasses.dataclass(frozen=True)
class Pass:
    """One run of a network. Each output, times its weight, adds to its part."""

    parts: tuple[Part, ...]
    weights: tuple[float, ...]
    condition: int = 0
    member: str | None = None  # Whose variables it takes, in a bag of networks.

    def gives(self, part: Part) -> bool:
        return part in self.parts and self.weights[self.parts.index(part)] != 0


class WaveformModel(abc.ABC):
    spec: AudioSpec

    @abc.abstractmethod
    def initialise(self, key: jax.Array) -> Variables:
        """Random variables."""

    @abc.abstractmethod
    def one_pass(self) -> OnePass:
        """A function and example inputs, for export, summaries, `bench` and `doctor`."""


class Separator(WaveformModel):
    """Splits a mixture into `parts`. One that can find some parts alone also defines `passes` and `run`."""

    parts: tuple[Part, ...]

    # Whether the parts together stand for the whole mixture. Then one separation serves a list of
    # descriptions, and an edit of every source also reaches the little that the parts miss.
    complete: bool = True

    # The path of its own kind of `editing.inference.runner.Runner`, if a pass takes several programs.
    runner: str | None = None

    @abc.abstractmethod
    def separate(self, variables: Variables, mixture: Audio, *, key: jax.Array | None = None) -> Parts:
        """All the parts, as a pure function. Only a separator that samples needs `key`."""

    def separate_in_training(
        self, variables: Variables, mixture: Audio, key: jax.Array
    ) -> tuple[Parts, Variables]:
        """The parts, with dropout and the like, and the collections besides `params` as that leaves them."""
        return self.separate(variables, mixture, key=key), {}

    @property
    def passes(self) -> tuple[Pass, ...]:
        return (Pass(self.parts, (1.0,) * len(self.parts)),)

    def run(self, variables: Variables, mixture: Audio, condition: Int[Array, "batch 1"]) -> Parts:
        """The outputs of one pass, given its member's variables."""
        return self.separate(variables, mixture)

    def one_pass(self) -> OnePass:
        return OnePass(self.separate, (self.spec.probe(),))


class DirectEditor(WaveformModel):
    """Reads a description itself."""

    @abc.abstractmethod
    def edit(self, variables: Variables, mixture: Audio, tokens: Int[Array, "batch word"]) -> Audio:
        """The edited mixture, as a pure function."""


class Denoiser(WaveformModel):
    """A diffusion model of stems, from which a sampler can draw."""

    parts: tuple[Part, ...]
    joint: bool  # Whether the stems are denoised jointly. Only then do generated stems belong together.
    separation_settings: tuple[str, ...] = ()  # Those that mean nothing when it generates.

    @abc.abstractmethod
    def denoise(self, variables: Variables, noisy: MonoStems, sigma: NoiseLevels) -> MonoStems:
        """The stems that are expected under white noise of deviation `sigma`, as a pure function."""

    def one_pass(self) -> OnePass:
        """One denoising pass, as in training. A sampler takes hundreds."""
        stems = self.spec.probe()[:, None, :, 0].repeat(len(self.parts), 1)
        return OnePass(self.denoise, (stems, np.full(1, 0.05, np.float32)))


class Detector(WaveformModel):
    """Tells when `source` sounds, in frames centred on the multiples of `hop` samples."""

    source: str
    hop: int
    cutoff: float  # The probability above which it counts as sounding.

    @abc.abstractmethod
    def detect(self, variables: Variables, audio: Audio, *, key: jax.Array | None = None) -> Frames:
        """The logits, as a pure function. `key` turns dropout on."""

    def one_pass(self) -> OnePass:
        return OnePass(self.detect, (self.spec.probe(),))


class Codec(WaveformModel):
    """Turns each `stride` samples of mono audio into a token, and back."""

    stride: int

    @abc.abstractmethod
    def encode(self, variables: Variables, audio: Mono) -> Tokens:
        """As a pure function. The length must divide by `stride`."""

    @abc.abstractmethod
    def decode(self, variables: Variables, tokens: Tokens) -> Mono:
        """As a pure function."""

    def one_pass(self) -> OnePass:
        return OnePass(lambda v, audio: self.decode(v, self.encode(v, audio)), (self.spec.probe()[..., 0],))


def other_collections(variables: Variables) -> list[str]:
    """Those that a network changes by itself while it trains, such as `batch_stats`, or sows into."""
    return [*(name for name in variables if name != "params"), *SOWN]


def without_sown(variables: Mapping[str, Any]) -> Variables:
    return {name: tree for name, tree in variables.items() if name not in SOWN}


def member_variables(variables: Variables, member: str | None) -> Variables:
    """A bag holds each member's variables under its name, in each collection."""
    return variables if member is None else {name: tree[member] for name, tree in variables.items()}
