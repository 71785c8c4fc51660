"""How closely the editor's stems agree with the `demucs` package's. It fails below 80 dB for any source.

    python benchmarks/agreement/demucs_agreement.py [NAME|BAG.yaml ...] [--peer-python PYTHON]

A name stands for random weights: `htdemucs` and `htdemucs_6s` at full size, and small bags with one member
for each source, with uneven weights, and with unusual arguments. The track is the synthesised band, for one
whole segment and a short one.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from amssjax.editing.editor import Editor
from amssjax.families.htdemucs.importer import convert_demucs
from data_pipelines import band

NAMES = ("htdemucs", "htdemucs_6s", "specialists", "uneven", "unusual")
PEER = Path(__file__).with_name("demucs_peer.py")
LEAST_DB = 80


def agreement(bag: Path, python: str, folder: Path) -> np.ndarray:
    """Each source's energy over that of the difference, in dB."""
    model = convert_demucs(bag)
    rate, samples = model.config.sample_rate, int(1.3 * model.chunk_samples)
    track = np.sum(list(band.song(0, rate, samples // rate + 5).values()), axis=0)[-samples:]
    np.savez(folder / "track.npz", track=track)
    subprocess.run([python, PEER, "separate", bag, folder / "track.npz", folder / "stems.npz"], check=True)
    theirs = np.load(folder / "stems.npz")["stems"]
    editor = Editor(model)
    ours = np.stack([editor.edit(track, rate, f"separate {source}") for source in model.sources])
    return 10 * np.log10(np.square(theirs).sum((1, 2)) / np.square(ours - theirs).sum((1, 2)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="*", default=NAMES, help=f"default: {' '.join(NAMES)}")
    parser.add_argument("--peer-python", default=sys.executable, help="an interpreter that has demucs")
    args = parser.parse_args()
    print("| Model | Worst source, dB | Best source, dB |\n| --- | --- | --- |")
    failed = False
    for name in args.models:
        with tempfile.TemporaryDirectory() as scratch:
            if name in NAMES:
                subprocess.run([args.peer_python, PEER, "write", name, scratch], check=True)
            bag = Path(scratch, f"{name}.yaml") if name in NAMES else Path(name)
            decibels = agreement(bag, args.peer_python, Path(scratch))
        print(f"| {bag.stem} | {decibels.min():.1f} | {decibels.max():.1f} |", flush=True)
        failed |= not decibels.min() >= LEAST_DB
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
