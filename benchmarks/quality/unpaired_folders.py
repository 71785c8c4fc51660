"""Makes two folders of unpaired sounds from real recordings: short drum hits, and singing.

    python benchmarks/quality/unpaired_folders.py --drums MULTITRACKS --singing MIR-1K -o sounds

They stand in for coughs and for speech. Each keeps the splits of its corpus. A song gives its loudest
stretches of drums, with a peak of -1 dB as the fish of Mancusi's thesis have.
"""

import argparse
from pathlib import Path

import numpy as np

from amssjax.audio import write_audio
from data_pipelines.corpora.corpus import open_corpus
from data_pipelines.corpora.layouts import SPLITS

RATE, HIT_SAMPLES, HITS_A_SONG, PEAK = 16000, 6400, 10, 10 ** (-1 / 20)


def loudest_stretches(drums: np.ndarray) -> list[np.ndarray]:
    stretches = [drums[at : at + HIT_SAMPLES] for at in range(0, len(drums) - HIT_SAMPLES, HIT_SAMPLES)]
    loudest = sorted(filter(np.any, stretches), key=np.std, reverse=True)[:HITS_A_SONG]
    return [PEAK * hit / np.abs(hit).max() for hit in loudest]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--drums", required=True, help="a corpus with drums")
    parser.add_argument("--singing", required=True, help="a corpus with vocals")
    parser.add_argument("-o", "--output", required=True, type=Path)
    args = parser.parse_args()
    for name, corpus, source in (("thump", args.drums, "drums"), ("singing", args.singing, "vocals")):
        music = open_corpus(corpus)
        for split in SPLITS:
            for track in music.true_tracks(split):
                stem = track.load(RATE)[0][source].mean(axis=1, keepdims=True)
                for n, clip in enumerate(loudest_stretches(stem) if source == "drums" else [stem]):
                    write_audio(args.output / name / split / f"{track.name} {n}.wav", clip, RATE)


if __name__ == "__main__":
    main()
