"""A speech model as an embedding for the Fréchet audio distance."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from amssjax.errors import UserError
from amssjax.models.wav2vec2 import Wav2Vec2
from amssjax.weights.wav2vec2 import read_parameters, read_sizes


def speech_embedding(name: str, sample_rate: int) -> Callable[[np.ndarray], np.ndarray]:
    """Each frame of the middle layer, which is less tuned to spelling than the last."""
    if (sizes := read_sizes(name)).sampling_rate != sample_rate:
        raise UserError(f"{name} is for {sizes.sampling_rate} Hz. Give a speech model of {sample_rate} Hz.")
    variables = jax.device_put({"params": read_parameters(name, sizes)})

    @jax.jit
    def frames(variables: dict, audio: jax.Array) -> jax.Array:
        states: Any = Wav2Vec2(sizes).apply(variables, audio[None])
        return states[sizes.num_hidden_layers // 2, 0]

    return lambda audio: np.asarray(frames(variables, audio))
