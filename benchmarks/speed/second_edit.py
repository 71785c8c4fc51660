"""The whole process of `amssjax edit` on 5 s of stereo at 44.1 kHz, with an empty cache and then a full one.

    python benchmarks/speed/second_edit.py [--config amss_net_small]

The weights are random, which makes no difference to the time.
"""

import argparse
import dataclasses
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import jax

from amssjax.audio import write_audio
from amssjax.config import load_config
from amssjax.weights.model_file import save_model
from amssjax.workflows.curriculum import make_curriculum
from data_pipelines import band

RATE, SECONDS, REPEATS = 44100, 5, 7


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--config", default="amss_net_small")
    stems = band.song(0, RATE, SECONDS)
    model = make_curriculum(load_config(parser.parse_args().config), tuple(stems)).model
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        variables = jax.jit(model.initialise)(jax.random.key(0))
        save_model(dataclasses.replace(model, variables=variables), folder / "model.safetensors")
        write_audio(folder / "in.wav", sum(stems.values()), RATE)  # type: ignore[arg-type]
        command = [sys.executable, "-m", "amssjax", "edit", "in.wav", "mute vocals", "--float32"]
        command += ["-m", "model.safetensors", "-o", "out.wav"]
        environment = os.environ | {"AMSSJAX_CACHE": str(folder / "cache")}
        seconds = []
        for _ in range(1 + REPEATS):
            start = time.perf_counter()
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
            seconds.append(time.perf_counter() - start)
    first, *later = seconds
    print(f"The first edit: {first:.1f} s")
    print(f"A later edit: {statistics.median(later):.1f} s ({min(later):.1f} to {max(later):.1f})")


if __name__ == "__main__":
    main()
