"""The whole process of `amssjax edit` for ten effects on a 4-minute song whose stems are cached.

    python benchmarks/speed/ten_effects.py [--config latent_mixer_tiny]

It fails if that takes a tenth of the song's length. The song is synthetic, and the separator's weights are
random: with cached stems it does not run.
"""

import argparse
import dataclasses
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import jax
import numpy as np

from amssjax.audio import write_audio
from amssjax.config import load_config
from amssjax.weights.model_file import save_model
from amssjax.workflows.curriculum import make_curriculum
from data_pipelines import band

RATE, SECONDS, LOOP_SECONDS = 44100, 240, 10
MOST = 0.1
DESCRIPTIONS = [
    "boost vocals by 3 dB at 3 kHz",
    "de-ess vocals",
    "apply medium compression to vocals",
    "shift the pitch of vocals up by 2 semitones",
    "add echo of 250 ms to vocals from 0:30 to 3:00",
    "add hall reverb to vocals at -12 dB",
    "apply light distortion to bass",
    "duck drums, other under vocals by 6 dB",
    "fade out vocals, drums, bass, other over 5 s",
    "normalise to -20 LUFS",
]


def timed(arguments: list[str], folder: Path) -> tuple[float, float]:
    """Seconds on the clock, and of CPU."""
    command = [sys.executable, "-m", "amssjax", "edit", "in.wav", *arguments, "-m", "model.safetensors"]
    environment = os.environ | {"AMSSJAX_CACHE": str(folder / "cache")}
    start, before = time.perf_counter(), os.times()
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--config", default="latent_mixer_tiny", help="a separator's preset")
    stems = band.song(0, RATE, LOOP_SECONDS)
    model = make_curriculum(load_config(parser.parse_args().config), tuple(stems)).model
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        variables = jax.jit(model.initialise)(jax.random.key(0))
        save_model(dataclasses.replace(model, variables=variables), folder / "model.safetensors")
        song = np.tile(np.sum(list(stems.values()), axis=0), (SECONDS // LOOP_SECONDS, 1))
        write_audio(folder / "in.wav", song, RATE)
        gains = "; ".join(f"decrease the volume of {source} by {n + 1} dB" for n, source in enumerate(stems))
        timed([gains, "-o", "first.wav"], folder)  # Finds every stem.
        cached = {path: path.stat().st_ino for path in folder.glob("cache/stems/*.stem")}
        clock, cpu = timed([*DESCRIPTIONS, "-o", "out.wav"], folder)
        if not cached or cached != {path: path.stat().st_ino for path in folder.glob("cache/stems/*.stem")}:
            sys.exit("The stems did not come from the cache.")
    print(f"Ten effects on {SECONDS} s took {clock:.1f} s, and {cpu:.1f} s of CPU.")
    print(f"That is {clock / SECONDS:.3f} of the song's length.")
    if clock >= MOST * SECONDS:
        sys.exit(f"That is not under {MOST} of its length.")


if __name__ == "__main__":
    main()
