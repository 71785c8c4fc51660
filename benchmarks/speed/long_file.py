"""Peak memory and time of `amssjax edit` on a short and a long file.

    python benchmarks/speed/long_file.py [--minutes 6 60] [-m MODEL]

The long file should peak within 20% of the short one's memory, and take at most 1.1 times as long for each
minute; the exit status says whether it did. Without a model this uses `tiny` with random weights, so
that decoding, resampling and writing weigh as much as they can. The files are 16-bit stereo noise.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import soundfile

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from benchmarks.processes import AMSSJAX, RATE, cost_of, write_noise, write_random_model


def measure(minutes: float, model: Path, description: str, folder: Path) -> tuple[float, float]:
    """Seconds and peak resident megabytes of one whole command."""
    seconds, output = round(60 * minutes), folder / "output.wav"
    source = write_noise(folder / "input.wav", seconds)
    cost = cost_of(*AMSSJAX, "edit", source, description, "-m", model, "-o", output)
    if soundfile.info(output).frames != seconds * RATE:
        sys.exit("The edit changed the length.")
    return cost.seconds, cost.megabytes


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
        model = args.model or write_random_model("tiny", folder / "tiny.safetensors")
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
