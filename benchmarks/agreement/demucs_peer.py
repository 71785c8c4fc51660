"""What the comparisons with the `demucs` package run in its interpreter, which need not have amssjax.

python benchmarks/agreement/demucs_peer.py write NAME FOLDER         # random weights in the hub's layout
python benchmarks/agreement/demucs_peer.py separate BAG.yaml IN.npz OUT.npz
"""

import json
import sys
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import torch
import yaml
from demucs.apply import BagOfModels, apply_model
from demucs.hf import load_safetensors_model
from demucs.htdemucs import HTDemucs
from safetensors.torch import save_file

# Where the published models differ from the class's defaults.
FOUR = ["drums", "bass", "other", "vocals"]
FULL = {
    "sources": FOUR,
    "segment": Fraction(39, 5),
    "dconv_mode": 3,
    "bottom_channels": 512,
    "t_dropout": 0.02,
}
SMALL = FULL | {"segment": 0.6, "channels": 8, "depth": 2, "nfft": 512, "bottom_channels": 16, "t_layers": 2}
UNUSUAL = SMALL | {
    **{"sources": ["speech", "music"], "samplerate": 16000, "growth": 3, "freq_emb": 0.5, "dconv_mode": 1},
    **{"dconv_depth": 3, "dconv_comp": 2.5, "t_heads": 2, "t_hidden_scale": 1.5, "t_cross_first": True},
    **{"t_max_period": 300.0, "t_weight_pos_embed": 0.7},
}
# The members' arguments, how many there are, and the rest of the bag.
BAGS: dict[str, tuple[dict[str, Any], int, dict[str, Any]]] = {
    "htdemucs": (FULL, 1, {}),
    "htdemucs_6s": (FULL | {"sources": [*FOUR, "guitar", "piano"], "bottom_channels": 0}, 1, {}),
    "toy": (SMALL | {"segment": 0.1}, 1, {}),
    "specialists": (SMALL, 4, {"weights": np.eye(4).tolist()}),  # As in htdemucs_ft.
    "uneven": (SMALL, 3, {"weights": [[1, 0, 2, 0.5], [3, 1, 0, 0.5], [0.25, 0, 1, 4]], "segment": 0.45}),
    "unusual": (UNUSUAL, 2, {}),
}


def write(name: str, folder: str) -> None:
    """Gains and biases are moved from their initial values, at which a mistake in them would not show."""
    arguments, count, bag = BAGS[name]
    torch.manual_seed(0)
    Path(folder).mkdir(parents=True, exist_ok=True)
    signatures = [f"random{n}" for n in range(count)]
    encoded = json.dumps(
        arguments,
        default=lambda x: {"_type": "fraction", "numerator": x.numerator, "denominator": x.denominator},
    )
    for signature in signatures:
        tensors = {}
        for key, tensor in HTDemucs(**arguments).state_dict().items():
            noise = torch.rand(tensor.shape) if tensor.ndim == 1 else torch.tensor(0.5)
            tensors[key] = (0.1 + noise / 2 if key.endswith("scale") else tensor + (noise - 0.5) / 3).half()
        metadata = {"klass": "demucs.htdemucs.HTDemucs", "args": "[]", "kwargs": encoded}
        save_file(tensors, Path(folder, f"{signature}.safetensors"), metadata)
    Path(folder, f"{name}.yaml").write_text(yaml.safe_dump({"models": signatures, **bag}))


def load_bag(bag_file: str | Path) -> BagOfModels:
    bag = yaml.safe_load(Path(bag_file).read_text())
    members = [
        load_safetensors_model(Path(bag_file).with_name(f"{name}.safetensors")) for name in bag["models"]
    ]
    return BagOfModels(members, bag.get("weights"), bag.get("segment")).eval()


def stems_of(model: BagOfModels, track: torch.Tensor, device: str = "cpu") -> np.ndarray:
    """(source, samples, chan) for a `track` (samples, chan), found as the `demucs` command does."""
    track = track.T.contiguous()
    mean, deviation = track.mean(0).mean(), track.mean(0).std()
    stems = apply_model(model, (track[None] - mean) / deviation, shifts=0, overlap=0.25, device=device)[0]
    return stems.mul_(deviation).add_(mean).cpu().mT.numpy()


def separate(bag_file: str, source: str, output: str) -> None:
    np.savez(output, stems=stems_of(load_bag(bag_file), torch.from_numpy(np.load(source)["track"])))


if __name__ == "__main__":
    command: Any = {"write": write, "separate": separate}[sys.argv[1]]
    command(*sys.argv[2:])
