"""The jobs of `table.py` that need amssjax, and for which it has no command."""

import argparse
import dataclasses
import importlib.metadata
import json
import math
import platform
from pathlib import Path

import jax
import numpy as np
import soundfile

import amssjax
from amssjax.config import load_config
from amssjax.runtime.compilation import enable_cache
from amssjax.runtime.gpu import set_up_inference, set_up_training
from amssjax.runtime.memory import usable_cores
from amssjax.training.state import abstract_variables
from amssjax.workflows.training.bench import step_runner
from benchmarks.gpu.timing import RATE, save_stems, time_separation, time_steps
from benchmarks.random_model import without_weights
from data_pipelines import band

LOOP_SECONDS, CLIP_SECONDS = 20, 10


def machine() -> None:
    versions = {"amssjax": amssjax.__version__, "Python": platform.python_version()}
    versions |= {name: importlib.metadata.version(name) for name in ("jax", "flax")}
    device = jax.devices()[0]
    card = {"card": device.device_kind, "platform": device.platform, "cores": usable_cores()}
    print(json.dumps({**card, "versions": versions}))


def _by_key(overrides: list[str]) -> dict[str, str]:
    return dict(override.split("=", 1) for override in overrides)


def step(preset: str, overrides: list[str], repeats: int) -> None:
    set_up_training()
    enable_cache()
    print(json.dumps(time_steps(step_runner(load_config(preset, _by_key(overrides))), repeats)))


def sizes(output: Path, preset: str, overrides: list[str]) -> None:
    """Writes what a peer needs to build the same network."""
    model = without_weights(preset, _by_key(overrides))
    network = model.network()
    fields = {field.name: getattr(network, field.name) for field in dataclasses.fields(network)}
    found = {
        **model.header(),
        "network": {name: value for name, value in fields.items() if isinstance(value, int | float | tuple)},
        "parameters": sum(leaf.size for leaf in jax.tree.leaves(abstract_variables(model)["params"])),
    }
    output.write_text(json.dumps(found))


def song(folder: Path, seconds: float) -> None:
    """Writes a loop of the built-in band, and a clip of it."""
    loop = np.sum(list(band.song(0, RATE, LOOP_SECONDS).values()), axis=0, dtype=np.float32)
    looped = np.tile(loop, (math.ceil(seconds / LOOP_SECONDS), 1))[-round(seconds * RATE) :]
    np.save(folder / "song.npy", looped)
    soundfile.write(folder / "clip.wav", looped[-CLIP_SECONDS * RATE :], RATE)


def separate(weights: Path, song: Path, stems: Path, repeats: int) -> None:
    set_up_inference()
    enable_cache()
    editor, audio = amssjax.load(weights), np.load(song)
    # The network's own estimates. `separate` adds to them what they miss of the mixture, and demucs does not.
    estimates = editor.edit_each(audio, RATE, [f"separate {source}" for source in editor.sources])
    save_stems(stems, np.stack(list(estimates)))
    print(json.dumps(time_separation(lambda samples: editor.separate(samples, RATE), audio, repeats)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    path, repeats = {"type": Path}, {"--repeats": {"type": int, "default": 3}}
    config = {"preset": {}, "overrides": {"nargs": "*"}}
    for function, arguments in (
        (machine, {}),
        (sizes, {"output": path, **config}),
        (step, {**config, **repeats}),
        (song, {"folder": path, "seconds": {"type": float}}),
        (separate, {"weights": path, "song": path, "stems": path, **repeats}),
    ):
        command = commands.add_parser(function.__name__)
        command.set_defaults(function=function)
        for name, options in arguments.items():
            command.add_argument(name, **options)  # type: ignore[arg-type]
    args = vars(parser.parse_args())
    args.pop("function")(**args)


if __name__ == "__main__":
    main()
