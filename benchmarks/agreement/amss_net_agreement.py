"""Whether the PyTorch AMSS-Net that the GPU table times computes what ours does. It fails below 80 dB.

    python benchmarks/agreement/amss_net_agreement.py [--config amss_net] [--frames 8]

Both get the same random weights, and descriptions of two lengths. They train, so batch norm takes the
batch's moments.
"""

import argparse
import re
import sys
from collections.abc import Mapping
from pathlib import Path

import jax
import numpy as np
import torch
from flax import traverse_util

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from benchmarks.gpu.torch_amss_net import AMSSNet
from benchmarks.random_model import without_weights

LEAST_DB = 80
GATES = {"weight_ih": "i{}/kernel", "weight_hh": "h{}/kernel", "bias_hh": "h{}/bias"}
# From our parameters' paths to PyTorch's, in order.
RENAMES = {
    r"^(?!words)": "editor/",
    r"(encoder|decoder|down|up)_(\d+)": r"\1s/\2",
    r"extractor/|attention/": "",
    r"pocm_(\d+)": r"pocms/\1",
    r"conv_(\d+)": r"\1/0",
    r"norm_(\d+)": r"\1/1",
    r"kernel_(\d+)": r"\1/0/kernel",
    r"last/conv": "last",
    r"/conv/": "/0/",
    r"/norm/": "/1/",
    r"(kernel|scale|embedding)$": "weight",
    r"/": ".",
}


def as_torch(params: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    tensors = {}
    for ours, theirs in {"forward": "ahead", "backward": "behind"}.items():
        for name, leaf in GATES.items():
            gates = [params[f"words/{ours}/{leaf.format(gate)}"].T for gate in "ifgo"]
            tensors[f"words.{theirs}.{name}_l0"] = np.concatenate(gates)
        tensors[f"words.{theirs}.bias_ih_l0"] = np.zeros_like(tensors[f"words.{theirs}.bias_hh_l0"])
    for path, array in params.items():
        if not re.match("words/(forward|backward)", path):
            if array.ndim == 4:
                array = array.transpose((2, 3, 0, 1) if path.startswith("up_") else (3, 2, 0, 1))
            elif "kernel" in path:
                array = array.T
            for pattern, replacement in RENAMES.items():
                path = re.sub(pattern, replacement, path)
            tensors[path] = array
    return tensors


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--config", default="amss_net")
    parser.add_argument("--frames", type=int, default=8)
    args = parser.parse_args()
    model = without_weights(args.config, {"model.kernels": "plain", "model.precision": "float32"})
    ours, bins, random = model.network(), model.config.stft.n_fft // 2, np.random.default_rng(0)

    def draw(like: jax.ShapeDtypeStruct) -> np.ndarray:
        return random.normal(0, np.prod(like.shape[:-1], initial=2) ** -0.5, like.shape).astype(np.float32)

    variables = jax.tree.map(draw, jax.eval_shape(model.initialise, jax.random.key(0)))
    spectrogram = random.standard_normal((2, args.frames, bins + 1, 4), np.float32)
    tokens = random.integers(1, ours.conditions, (2, model.max_words))
    tokens[0, 3:] = 0
    with jax.default_matmul_precision("highest"):
        train = jax.jit(lambda *given: ours.apply(*given, train=True, mutable="batch_stats")[0])
        expected = np.asarray(train(variables, spectrogram, tokens))

    theirs, tensors = AMSSNet(ours, bins), as_torch(traverse_util.flatten_dict(variables["params"], sep="/"))
    buffers = dict(theirs.named_buffers())
    theirs.load_state_dict(buffers | {name: torch.tensor(array) for name, array in tensors.items()})
    with torch.no_grad():
        found = theirs(torch.tensor(spectrogram).permute(0, 3, 1, 2), torch.tensor(tokens)).permute(
            0, 2, 3, 1
        )
    # Without each channel's mean, most of which is a bias.
    decibels = 10 * np.log10(expected.var((1, 2)).mean() / np.square(found.numpy() - expected).mean())
    print(f"The outputs agree to {decibels:.1f} dB.")
    return int(not decibels >= LEAST_DB)


if __name__ == "__main__":
    sys.exit(main())
