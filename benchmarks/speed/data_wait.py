"""`data_wait` of the training loop and the device feed, if a step took as long as on an accelerator.

    python benchmarks/speed/data_wait.py [--corpus DIR] [--step-ms 50]

A stand-in for the device sleeps through each step, and cuts only the first samples of each crop. So this
measures the host's work, with the preset's own prompts and positions, and nothing of an accelerator's.
"""

import argparse
import contextlib
import dataclasses
import sys
import tempfile
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from amssjax.config import load_config
from amssjax.recipes.recipe import make_recipe
from amssjax.training.loop import Trainer
from amssjax.training.sharding import make_mesh
from amssjax.training.state import abstract_state
from amssjax.workflows.training.feeding import make_data, read_corpora
from benchmarks.gpu.rows import BATCHES
from data_pipelines.batches.cutting import DeviceFeed
from data_pipelines.blend import open_blend

PRESETS = ("amss_net", "latent_mixer")
STEPS, SAMPLES_CUT = 250, 8


@dataclasses.dataclass(frozen=True)
class Pending:
    """A metric of 0, which can be read once its step has ended."""

    step: Future[None]

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        self.step.result()
        return np.zeros(())


def logged_rows(preset: str, corpus: str, step_seconds: float) -> list[dict[str, float]]:
    settings = {"data.feed": "device", "train.batch_size": BATCHES[preset], "train.log_every": 25}
    config = load_config(preset, {key: str(value) for key, value in settings.items()})
    music = open_blend(corpus, (), config.data.corpus_weights, config.data.studio_songs)
    recipe, mesh = make_recipe(config, music.sources), make_mesh(config.train)
    data = make_data(recipe, read_corpora(recipe.view(music), config, None), mesh, 1)
    finish, stop, rows = DeviceFeed.finish, threading.Event(), []

    def step(state: Any, *_: Any) -> tuple[Any, dict[str, Pending]]:
        return state, dict.fromkeys(("loss", "stop"), Pending(device.submit(time.sleep, step_seconds)))

    def log(number: int, row: dict[str, float]) -> None:
        rows.append(row)
        if number == STEPS:
            raise StopIteration

    shapes = abstract_state(recipe.model).replace(step=np.int32(0))
    with (
        ThreadPoolExecutor(1) as device,
        tempfile.TemporaryDirectory() as scratch,
        mock.patch.multiple(Trainer, _compile=lambda *_: step, _place_state=lambda _: None),
        mock.patch.object(DeviceFeed, "finish", lambda feed, batch, _: finish(feed, batch, SAMPLES_CUT)),
        contextlib.suppress(StopIteration),
    ):
        Trainer(recipe, config, mesh, shapes, data, mock.Mock(failure=None, log=log)).run(scratch, stop)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--corpus", default="builtin", metavar="DIR")
    parser.add_argument("--step-ms", type=float, default=50)
    args = parser.parse_args()
    lines = ["| Preset | Batch | `data_wait` | A step of the loop, over the device's |", "|" + " --- |" * 4]
    for preset in PRESETS:
        rows = logged_rows(preset, args.corpus, args.step_ms / 1000)[1:]  # The feed starts in the first.
        wait, seconds = (np.mean([row[key] for row in rows]) for key in ("data_wait", "step_seconds"))
        lines.append(f"| `{preset}` | {BATCHES[preset]} | {wait:.1%} | {1000 * seconds / args.step_ms:.3f} |")
    print("\n".join(lines))


if __name__ == "__main__":
    main()
