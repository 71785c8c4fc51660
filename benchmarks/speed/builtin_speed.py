"""How much faster `builtin` separates a song than `htdemucs`, both in float32 on all the cores.

    python benchmarks/speed/builtin_speed.py [--seconds 60]

Each has compiled on a short clip first. HTDemucs has random weights, which do not change its time.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
import amssjax
from amssjax.editing.editor import Editor
from amssjax.runtime.compilation import enable_cache, keep_freed_memory
from benchmarks.random_model import random_model
from data_pipelines import band

RATE = 44100


def seconds_for(editor: Editor, song: np.ndarray) -> float:
    editor.separate(song[-RATE:], RATE)
    start = time.perf_counter()
    editor.separate(song, RATE)
    return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=int, default=60)
    seconds = parser.parse_args().seconds
    keep_freed_memory()
    enable_cache()
    song = np.sum(list(band.song(0, RATE, seconds).values()), axis=0)
    large = Editor(random_model("htdemucs"))
    ours, theirs = (seconds_for(editor, song) for editor in (amssjax.load("builtin"), large))
    print(f"{seconds} s of audio: builtin {ours:.2f} s, htdemucs {theirs:.1f} s, {theirs / ours:.1f} x")


if __name__ == "__main__":
    main()
