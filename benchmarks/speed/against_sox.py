"""Triple synthesis against SoX called for each example.

    python benchmarks/speed/against_sox.py

Both sides get the same 3 s crops of the built-in band, and each of `amss_net`'s 105 edits once.
Gain and pan need no SoX, so the baselines do them in NumPy. The authors start a SoX process for each stem
that an effect names. The second baseline is thriftier than they are: one process takes those stems' sum.
"""

import argparse
import functools
import subprocess
from typing import Any

import jax
import numpy as np

from amssjax.config import load_config
from amssjax.effects.responses import impulse_response
from amssjax.effects.tasks import FILTERS
from amssjax.language import Edit, Task
from amssjax.recipes.recipe import make_recipe
from amssjax.runtime.compilation import keep_freed_memory
from amssjax.workflows.training.bench import median_seconds
from data_pipelines import band

RATE, BATCH = 44100, 7
BY_SOX = (*FILTERS, Task.dereverb)
RAW = ["-t", "f32", "-r", str(RATE), "-c", "2", "-"]


def sox(audio: np.ndarray, edit: Edit, source: str) -> np.ndarray:
    effect = "reverb 100 50 100 100 32 3"
    if edit.task in FILTERS:
        effect = f"{edit.task} {edit.cutoff(source)} 0.707q"
    command = ["sox", "-V0", *RAW, *RAW, *effect.split()]
    output = subprocess.run(command, input=audio.tobytes(), capture_output=True, check=True).stdout
    return np.frombuffer(output, np.float32).reshape(-1, 2)[: len(audio)]


def with_sox(stems: dict[str, np.ndarray], edit: Edit, summed: bool) -> tuple[np.ndarray, np.ndarray]:
    dry = np.sum(list(stems.values()), axis=0)
    if edit.task in BY_SOX:
        named = {source: stems[source] for source in edit.sources}
        if summed:
            named = {edit.sources[0]: np.sum(list(named.values()), axis=0)}
        wet = dry + sum(sox(audio, edit, source) - audio for source, audio in named.items())
    else:
        matrices = {source: impulse_response(edit, source, RATE, "clean")[..., 0] for source in stems}
        wet = np.sum([stems[source] @ matrix.T for source, matrix in matrices.items()], axis=0)
    peak = max(np.abs(dry).max(), np.abs(wet).max(), 1)
    return dry / peak, wet / peak


def main() -> None:
    argparse.ArgumentParser(description=__doc__.splitlines()[0]).parse_args()
    keep_freed_memory()
    song = band.song(0, RATE, 6)
    recipe: Any = make_recipe(load_config("amss_net"), tuple(song))
    stems = {source: np.ascontiguousarray(x[-recipe.model.chunk_samples :]) for source, x in song.items()}
    synthesiser = recipe.synthesiser
    synthesise = jax.jit(synthesiser)
    tables, batch = jax.device_put((synthesiser.tables(), np.stack([np.stack(list(stems.values()))] * BATCH)))

    def baseline(edits: np.ndarray, summed: bool) -> None:
        for index in edits.tolist():
            with_sox(stems, recipe.edits[index], summed)

    def ours(edits: np.ndarray) -> None:
        for row in edits.reshape(-1, BATCH):
            jax.block_until_ready(synthesise(tables, batch, row))

    every = np.random.default_rng(0).permutation(len(recipe.edits)).astype(np.int32)
    with_effects = every[[recipe.edits[index].task in BY_SOX for index in every]]
    print("| ms an example | amssjax | SoX as the authors call it | SoX once an example |\n|" + " --- |" * 4)
    for name, edits in {"Filters and reverb": with_effects, "With gain and pan too": every}.items():
        runners = {
            "ours": functools.partial(ours, edits),
            "each": functools.partial(baseline, edits, summed=False),
            "once": functools.partial(baseline, edits, summed=True),
        }
        fast, *slow = (1000 * total / len(edits) for total in median_seconds(runners, repeats=5).values())
        print(f"| {name} | {fast:.2f} |", " | ".join(f"{ms:.1f} ({ms / fast:.1f} x)" for ms in slow), "|")


if __name__ == "__main__":
    main()
