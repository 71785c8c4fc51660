"""Compares the hidden states of a speech model with those of `transformers`, on 6 s of a recording.

    python benchmarks/agreement/speech_agreement.py RECORDING [--model hf://OWNER/REPO|FOLDER]

It needs PyTorch and `transformers`. It fails if any number is more than 1e-4 from theirs in float64, since
their own rounding in float32 can exceed that.
"""

import argparse
import sys

import jax
import numpy as np
import torch
import transformers

from amssjax.audio import read_audio
from amssjax.families.transformer.speech import DEFAULT_SPEECH_MODEL
from amssjax.models.wav2vec2 import Wav2Vec2
from amssjax.weights import hub
from amssjax.weights.wav2vec2 import read_parameters, read_sizes

TOLERANCE = 1e-4


def theirs(name: str, audio: np.ndarray, strides: tuple[int, ...], dtype: torch.dtype) -> np.ndarray:
    name = name.removeprefix(hub.SCHEME)
    model = transformers.AutoModel.from_pretrained(name, conv_stride=list(strides), dtype=dtype).eval()
    extractor = transformers.Wav2Vec2FeatureExtractor.from_pretrained(name)
    given = extractor(audio, sampling_rate=extractor.sampling_rate, return_tensors="pt").input_values
    with torch.no_grad():
        output = model(given.to(dtype), output_hidden_states=True)
    return torch.stack([*output.hidden_states[:-1], output.last_hidden_state]).numpy()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("recording")
    parser.add_argument("--model", default=DEFAULT_SPEECH_MODEL)
    args = parser.parse_args()

    sizes = read_sizes(args.model).with_last_stride(1)
    audio = read_audio(args.recording, sample_rate=sizes.sampling_rate)[0].mean(1)[: 6 * sizes.sampling_rate]
    with jax.default_matmul_precision("highest"):
        ours = jax.jit(Wav2Vec2(sizes=sizes).apply)(
            {"params": read_parameters(args.model, sizes)}, audio[None]
        )
    single, double = (theirs(args.model, audio, sizes.conv_stride, t) for t in (torch.float32, torch.float64))
    print(f"{len(ours)} states of {ours.shape[2]} frames. The largest value, and the largest differences:")
    print("state    value  ours-theirs  ours-float64  theirs-float64")
    for n, (a, b, exact) in enumerate(zip(np.asarray(ours), single, double, strict=True)):
        gaps = "".join(f"{np.abs(gap).max():14.1e}" for gap in (a - b, a - exact, b - exact))
        print(f"{n:5} {np.abs(exact).max():8.1f}{gaps}")
    if not np.abs(np.asarray(ours) - double).max() <= TOLERANCE:
        sys.exit(f"They differ by more than {TOLERANCE}.")


if __name__ == "__main__":
    main()
