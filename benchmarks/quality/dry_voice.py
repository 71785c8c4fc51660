"""What `remove reverb from vocals` does where there is none: the SDR against the input, in dB.

python benchmarks/quality/dry_voice.py -m MODEL --corpus MIR-1K [--split valid]
"""

import argparse

import numpy as np

import amssjax
from amssjax.evaluation.measures.metrics import decibels
from data_pipelines.corpora.corpus import open_corpus


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("-m", "--model", required=True)
    parser.add_argument("--corpus", required=True)
    parser.add_argument("--split", default="test")
    args = parser.parse_args()
    editor = amssjax.load(args.model)
    scores: dict[str, list[float]] = {"The voice alone": [], "In its mixture": []}
    for track in open_corpus(args.corpus).true_tracks(args.split):
        stems, rate = track.load()
        for found, audio in zip(
            scores.values(), (stems["vocals"], np.sum([*stems.values()], 0)), strict=True
        ):
            change = editor.edit(audio, rate, "remove reverb from vocals") - audio
            found.append(float(decibels(np.square(audio).sum(), np.square(change).sum())))
    for name, found in scores.items():
        print(f"{name}: median {np.median(found):.1f}, mean {np.mean(found):.1f}, least {min(found):.1f}")


if __name__ == "__main__":
    main()
