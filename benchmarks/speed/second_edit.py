"""The whole process of `amssjax edit` on 5 s of stereo at 44.1 kHz, with an empty cache and then a full one.

    python benchmarks/speed/second_edit.py [--config amss_net_small]

The weights are random, which makes no difference to the time.
"""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from amssjax.audio import write_audio
from benchmarks.processes import AMSSJAX, cost_of, write_random_model
from data_pipelines import band

RATE, SECONDS, REPEATS = 44100, 5, 7


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--config", default="amss_net_small")
    preset, stems = parser.parse_args().config, band.song(0, RATE, SECONDS)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        model, song = write_random_model(preset, folder / "model.safetensors"), folder / "in.wav"
        write_audio(song, sum(stems.values()), RATE)  # type: ignore[arg-type]
        command = (*AMSSJAX, "edit", song, "mute vocals", "--float32", "-m", model, "-o", folder / "out.wav")
        variables = {"AMSSJAX_CACHE": str(folder / "cache")}
        seconds = [cost_of(*command, variables=variables).seconds for _ in range(1 + REPEATS)]
    first, *later = seconds
    print(f"The first edit: {first:.1f} s")
    print(f"A later edit: {statistics.median(later):.1f} s ({min(later):.1f} to {max(later):.1f})")


if __name__ == "__main__":
    main()
