"""The whole process of `amssjax edit` for ten effects on a 4-minute song whose stems are cached.

    python benchmarks/speed/ten_effects.py [--config latent_mixer_tiny]

It fails if that takes a tenth of the song's length. The song is synthetic, and the separator's weights are
random: with cached stems it does not run.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from amssjax.audio import write_audio
from benchmarks.processes import AMSSJAX, cost_of, write_random_model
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
    command: tuple[str | Path, ...] = (
        *AMSSJAX,
        "edit",
        folder / "in.wav",
        *arguments,
        "-m",
        folder / "model.safetensors",
    )
    cost = cost_of(*command, variables={"AMSSJAX_CACHE": str(folder / "cache")})
    return cost.seconds, cost.cpu_seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--config", default="latent_mixer_tiny", help="a separator's preset")
    preset, stems = parser.parse_args().config, band.song(0, RATE, LOOP_SECONDS)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_random_model(preset, folder / "model.safetensors")
        song = np.tile(np.sum(list(stems.values()), axis=0), (SECONDS // LOOP_SECONDS, 1))
        write_audio(folder / "in.wav", song, RATE)
        gains = "; ".join(f"decrease the volume of {source} by {n + 1} dB" for n, source in enumerate(stems))
        timed([gains, "-o", str(folder / "first.wav")], folder)  # Finds every stem.
        cached = {path: path.stat().st_ino for path in folder.glob("cache/stems/*.stem")}
        clock, cpu = timed([*DESCRIPTIONS, "-o", str(folder / "out.wav")], folder)
        if not cached or cached != {path: path.stat().st_ino for path in folder.glob("cache/stems/*.stem")}:
            sys.exit("The stems did not come from the cache.")
    print(f"Ten effects on {SECONDS} s took {clock:.1f} s, and {cpu:.1f} s of CPU.")
    print(f"That is {clock / SECONDS:.3f} of the song's length.")
    if clock >= MOST * SECONDS:
        sys.exit(f"That is not under {MOST} of its length.")


if __name__ == "__main__":
    main()
