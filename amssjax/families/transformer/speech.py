"""The spectrogram Transformer with the features of a speech model (Porcelli's thesis, section 4.7)."""

from typing import Any

import flax.linen as nn
import jax.numpy as jnp
from jaxtyping import Array, Int

from amssjax.errors import UserError
from amssjax.families.transformer.network import Transformer
from amssjax.models.blocks.polar import Spectrogram, channel_mean
from amssjax.models.wav2vec2 import Sizes, States, Wav2Vec2

FUSIONS = ("last", "weighted")
DEFAULT_SPEECH_MODEL = "hf://facebook/wav2vec2-base-960h"


class SpeechTransformer(Transformer):
    """Appends to each frame the speech model's last hidden state, or a learned mean of all of them.

    That model's weights are the parameters under `speech`, so a trained model needs no other file.
    """

    fusion: str = "weighted"
    speech_model: str = DEFAULT_SPEECH_MODEL  # Where a new run gets those weights.
    speech_sizes: tuple[tuple[Any, ...], ...] = ()  # (name, value) where `Sizes` differ. It is filled in.

    def setup(self) -> None:
        sizes = Sizes.from_pairs(self.speech_sizes)
        if self.hop != sizes.hop:
            sizes = sizes.with_last_stride(1)
        self.speech = self.rematerialised(Wav2Vec2)(sizes=sizes, dtype=self.dtype)

    def hidden_states(self, spectrogram: Spectrogram) -> States:
        """One for each frame. The audio is padded as the STFT pads it, so their frames have one centre."""
        audio, window = self.waveform(channel_mean(spectrogram)), self.speech.sizes.window
        return self.speech(jnp.pad(audio, ((0, 0), (window // 2, window - window // 2)), mode="reflect"))

    @nn.compact
    def __call__(
        self,
        spectrogram: Spectrogram,
        source: Int[Array, "batch 1"],
        states: States | None = None,
        *,
        train: bool | None = None,
    ) -> Spectrogram:
        """`states` are the `hidden_states` of this spectrogram, for a caller that has kept them."""
        states = self.hidden_states(spectrogram) if states is None else states
        if self.fusion == "last":
            return self.masked(spectrogram, states[-1], train=train)
        shares = nn.softmax(self.param("layer_weights", nn.initializers.ones, (len(states),)))
        mean = sum(shares[n] * states[n] for n in range(len(states)))
        return self.masked(spectrogram, jnp.asarray(mean), train=train)

    @nn.nowrap
    def check(self, frames: int, bins: int) -> None:
        self.require("fusion", FUSIONS)
        if self.estimate_complex:
            raise UserError("model.estimate_complex takes no speech features. Use transformer_complex.")
        try:
            sizes = Sizes.from_pairs(self.speech_sizes)
        except UserError as error:
            raise UserError(f"In model.speech_sizes, {str(error).rstrip('.')}. Leave it empty.") from error
        if self.hop not in (hops := sorted({sizes.with_last_stride(1).hop, sizes.hop})):
            raise UserError(
                f"stft.hop is {self.hop}, but must be the speech model's: {' or '.join(map(str, hops))}."
            )
        super().check(frames, bins)
