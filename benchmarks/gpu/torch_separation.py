"""Times the `demucs` package on a song, for `table.py`. It needs no amssjax."""

import argparse
import json
from pathlib import Path

import demucs
import numpy as np
import torch

from benchmarks.agreement.demucs_peer import load_bag, stems_of
from benchmarks.gpu import torch_settings
from benchmarks.gpu.timing import save_stems, time_separation

WAYS = {
    "exact": "true float32",
    "defaults": "as the demucs command: the song stays on the host, and only convolutions take TF32",
    "tf32": "the song is on the device, all products take TF32, and cuDNN tries its kernels",
    "autocast": "that with autocast",
    "compiled": "that with torch.compile",
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("way", choices=WAYS, help="; ".join(f"{way}: {text}" for way, text in WAYS.items()))
    for name in ("weights", "song", "stems"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--device", default="cuda")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()

    bag, song = load_bag(next(args.weights.glob("*.yaml"))).to(args.device), np.load(args.song)
    if args.way == "exact":
        torch.backends.cudnn.allow_tf32 = torch.backends.cuda.matmul.allow_tf32 = False
    elif args.way != "defaults":
        torch_settings.allow_fast_kernels()
    if args.way == "compiled":
        parts = [part for member in bag.models for part in torch_settings.demucs_parts(member)]
        torch_settings.compile_each(parts, args.device)

    def separate(samples: np.ndarray) -> np.ndarray:
        track = torch.from_numpy(samples).to("cpu" if args.way == "defaults" else args.device)
        # In the device's own type for it: float16 on a GPU.
        with torch.autocast(args.device, enabled=args.way in ("autocast", "compiled")):
            return stems_of(bag, track, args.device)

    versions = torch_settings.versions(args.device) | {"demucs": demucs.__version__}
    save_stems(args.stems, separate(song))
    torch.cuda.empty_cache()
    print(json.dumps(time_separation(separate, song, args.repeats) | {"versions": versions}))


if __name__ == "__main__":
    main()
