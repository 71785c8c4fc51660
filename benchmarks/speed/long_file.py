"""Peak memory and time of `amssjax edit` on a short and a long file.

    python benchmarks/speed/long_file.py [--minutes 6 60] [-m MODEL]

The long file should peak within 20% of the short one's memory, and take at most 1.1 times as long for each
minute; the exit status says whether it did. Without a model this uses `tiny` with random weights, so
that decoding, resampling and writing weigh as much as they can. The files are 16-bit stereo noise.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

RATE = 44_100

# In a process of its own, since a child's peak memory starts from its parent's.
MAKE_MODEL = """
import dataclasses, sys, jax
from amssjax.config import load_config
from amssjax.weights.model_file import save_model
from amssjax.workflows.curriculum import make_curriculum

model = make_curriculum(load_config("tiny"), ("vocals", "drums", "bass", "other")).model
save_model(dataclasses.replace(model, variables=jax.jit(model.initialise)(jax.random.key(0))), sys.argv[1])
"""


def measure(minutes: float, model: Path, description: str, folder: Path) -> tuple[float, float]:
    """Seconds and peak resident megabytes of one whole command."""
    source, output = folder / "input.wav", folder / "output.wav"
    seconds, random = round(60 * minutes), np.random.default_rng(0)
    with soundfile.SoundFile(source, "w", RATE, 2, "PCM_16") as file:
        for _ in range(seconds):
            file.write(random.uniform(-0.1, 0.1, (RATE, 2)))
    command = [
        sys.executable,
        "-m",
        "amssjax",
        "edit",
        str(source),
        description,
        "-m",
        str(model),
        "-o",
        str(output),
    ]
    started = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawn(sys.executable, command, os.environ), 0)
    elapsed = time.perf_counter() - started
    if status or soundfile.info(output).frames != seconds * RATE:
        sys.exit("The edit failed, or changed the length.")
    return elapsed, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--minutes", type=float, nargs=2, default=(6, 60), metavar=("SHORT", "LONG"))
    parser.add_argument("-m", "--model", type=Path)
    parser.add_argument("--description", default="decrease the volume of vocals")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="amssjax-long-file-") as scratch:
        folder = Path(scratch)
        model = args.model or folder / "tiny.safetensors"
        if not args.model:
            subprocess.run([sys.executable, "-c", MAKE_MODEL, model], check=True)
        measure(1 / 60, model, args.description, folder)  # Fills the compilation cache for both.
        short, long = (measure(minutes, model, args.description, folder) for minutes in args.minutes)

    print("\n| Minutes | Seconds | Peak memory, MB |\n| --- | --- | --- |")
    for minutes, (seconds, megabytes) in zip(args.minutes, (short, long), strict=True):
        print(f"| {minutes:g} | {seconds:.1f} | {megabytes:.0f} |")
    slower, larger, allowed = long[0] / short[0], long[1] / short[1], 1.1 * args.minutes[1] / args.minutes[0]
    print(f"\nTime: {slower:.2f} times (limit {allowed:.3g}). Memory: {larger:.2f} times (limit 1.2).")
    return int(slower > allowed or larger > 1.2)


if __name__ == "__main__":
    sys.exit(main())
