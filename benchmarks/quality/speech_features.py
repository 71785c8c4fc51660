"""Trains `transformer_ssl_small` and its baseline for equal steps, on the kept features of fixed mixtures.

    python benchmarks/quality/speech_features.py --corpus MIR-1K --cache DIR [--split valid]
        [--seed N] [--steps N]

The speech model hears each segment once, and its hidden states stay in DIR as float16 (2 MB a second). The
networks see the same batches. A clip is scored in whole segments, of which only the last overlaps another.
"""

import argparse
import hashlib
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
import scipy.signal
import scipy.stats
from ml_collections import ConfigDict

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from amssjax.config import load_config
from amssjax.dsp.stft import istft
from amssjax.files import atomic_output
from amssjax.recipes.losses.spectral import find_loss
from amssjax.recipes.recipe import untrained_model
from amssjax.runtime.compilation import keep_freed_memory
from amssjax.training.optimizer import make_optimizer
from amssjax.training.state import fresh_variables
from amssjax.weights.model_file import Model
from benchmarks.quality import mir1k_floor as floor

SOURCES = ("vocals", "accompaniment")
TRAINING_SECONDS = 300


class Segments(NamedTuple):
    mixtures: np.ndarray  # (segment, samples)
    states: np.ndarray  # (segment, depth, time, width)


def configs(steps: int | None, seed: int) -> dict[str, ConfigDict]:
    shared = {"seed": seed} | ({"train.steps": steps} if steps else {})
    fused = {
        fusion: load_config("transformer_ssl_small", {"model.fusion": fusion, **shared})
        for fusion in ("last", "weighted")
    }
    baseline, small = load_config("transformer_ssl_baseline", shared), fused["last"]
    baseline.stft, baseline.train, baseline.model.hidden = small.stft, small.train, small.model.hidden
    return {"baseline": baseline, **fused}


def fixed_stems(clips: Sequence[floor.Clip], config: ConfigDict, samples: int) -> np.ndarray:
    """(segment, source, samples). Each stem has its own clip, and a gain and speed as in training."""
    rng, count = np.random.default_rng(0), TRAINING_SECONDS * config.sample_rate // samples

    def crop(source: str) -> np.ndarray:
        stem = clips[int(rng.integers(len(clips)))][source]
        speed = 1 + config.data.speed * rng.uniform(-1, 1)
        start = rng.integers(len(stem) - (length := round(samples * speed)) + 1)
        return rng.uniform(*config.data.gain) * scipy.signal.resample(stem[start : start + length], samples)

    return np.array([[crop(source) for source in SOURCES] for _ in range(count)], np.float32)


def starts(clip: floor.Clip, samples: int) -> list[int]:
    last = len(clip["vocals"]) - samples
    return [*range(0, last, samples), last]


def spectrogram(model: Model, mono: Any) -> jax.Array:
    return model.interface_for(None).spectrogram(jnp.stack([mono, mono], -1))


def with_states(model: Model, variables: Any, mixtures: np.ndarray, cache: Path) -> Segments:
    key = hashlib.sha256(model.config.model.speech_model.encode() + mixtures.tobytes()).hexdigest()[:16]
    if not (path := cache / f"{key}.npy").exists():

        @jax.jit
        def hear(variables: Any, mixture: Any) -> jax.Array:
            given = spectrogram(model, mixture[None])
            return model.network().apply(variables, given, method="hidden_states")[:, 0].astype(np.float16)

        variables = jax.device_put(variables)
        with atomic_output(path) as scratch, scratch.open("wb") as file:
            np.save(file, np.stack([np.asarray(hear(variables, mixture)) for mixture in mixtures]))
    return Segments(mixtures, np.load(path, mmap_mode="r"))


def batch_of(model: Model, segments: Segments, chosen: Any) -> Segments:
    """With only the states that this network reads."""
    read = {"last": slice(-1, None), "weighted": slice(None), None: slice(0)}
    states = segments.states[chosen, read[model.config.model.get("fusion")]]
    return Segments(segments.mixtures[chosen], states)


def estimate(model: Model, params: Any, batch: Segments, **options: Any) -> jax.Array:
    states = [jnp.swapaxes(batch.states, 0, 1).astype(np.float32)] if batch.states.size else []
    given = spectrogram(model, batch.mixtures), jnp.zeros((len(batch.mixtures), 1), np.int32), *states
    return model.network().apply({"params": params}, *given, **options)


def fit(model: Model, segments: Segments, vocals: np.ndarray) -> tuple[Any, float]:
    """The averaged parameters, and the mean loss over the last tenth of the steps."""
    train, measure = model.config.train, find_loss(model.config, "train.loss")

    @jax.jit
    def start(key: jax.Array) -> Any:
        params = {name: tree for name, tree in model.initialise(key)["params"].items() if name != "speech"}
        return params, params, make_optimizer(train, params).init(params)

    @jax.jit
    def step(state: Any, batch: Segments, target: Any, key: jax.Array, number: Any) -> Any:
        def loss(params: Any) -> jax.Array:
            found = estimate(
                model, params, batch, train=True, rngs={"dropout": jax.random.fold_in(key, number)}
            )
            return measure(found, spectrogram(model, target), model.config.stft).mean()

        params, average, moments = state
        value, gradients = jax.value_and_grad(loss)(params)
        updates, moments = make_optimizer(train, params).update(gradients, moments, params)
        params = optax.apply_updates(params, updates)
        share = 1 - jnp.minimum(train.average_decay, number / (number + 10))
        return (params, optax.incremental_update(params, average, share), moments), value

    rng, key, losses = np.random.default_rng(model.config.seed), jax.random.key(model.config.seed), []
    state = start(key)
    for number in range(train.steps):
        chosen = rng.choice(len(vocals), train.batch_size, replace=False)
        state, loss = step(state, batch_of(model, segments, chosen), vocals[chosen], key, number)
        losses.append(float(loss))
    return state[1], float(np.mean(losses[-train.steps // 10 :]))


def separate(model: Model, params: Any, segments: Segments, clips: Sequence[floor.Clip]) -> list[floor.Mono]:
    """Each clip's vocals."""
    size, samples = model.config.stft, model.chunk_samples
    apply = jax.jit(lambda *given: istft(estimate(model, *given), size.n_fft, size.hop, samples)[0, :, 0])
    found = (apply(params, batch_of(model, segments, [n])) for n in range(len(segments.mixtures)))
    estimates = [np.zeros_like(clip["vocals"]) for clip in clips]
    for clip, vocals in zip(clips, estimates, strict=True):
        for start in starts(clip, samples):
            vocals[start : start + samples] = next(found)
    return estimates


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--corpus", required=True)
    parser.add_argument("--cache", required=True, type=Path)
    parser.add_argument("--split", choices=("valid", "test"), default="test")
    parser.add_argument("--seed", type=int, default=0, help="of the weights and the batches")
    parser.add_argument("--steps", type=int, help="(default: the preset's)")
    args = parser.parse_args()

    keep_freed_memory()
    compared = configs(args.steps, args.seed)
    models = {name: untrained_model(config, SOURCES) for name, config in compared.items()}
    hearing, samples = models["weighted"], models["weighted"].chunk_samples
    (training, _), (clips, rate) = (floor.load_clips(args.corpus, split) for split in ("train", args.split))
    if rate != hearing.config.sample_rate:
        parser.error(f"The corpus is at {rate} Hz, and not {hearing.config.sample_rate}.")
    stems = fixed_stems(training, hearing.config, samples)
    pieces = np.array([floor.mix(clip)[at : at + samples] for clip in clips for at in starts(clip, samples)])
    variables = fresh_variables(hearing)
    taught, scored = (with_states(hearing, variables, audio, args.cache) for audio in (stems.sum(1), pieces))
    print(f"Features of {len(stems)} + {len(pieces)} segments, after {time.process_time():.0f} CPU-seconds")

    rows = {
        name: {"vocals": floor.score(system, clips, rate)["vocals"]}
        for name, system in floor.baselines(training).items()
    }
    by_clip = {}
    for name, model in models.items():
        began = time.process_time()
        params, loss = fit(model, taught, stems[:, 0])
        print(f"{name}: {time.process_time() - began:.0f} CPU-seconds, and a training loss of {loss:.4f}")
        found = separate(model, params, scored, clips)
        rows[name] = floor.score_estimates([{"vocals": vocals} for vocals in found], clips, rate)
        by_clip[name] = np.array([floor.si_sdr(c["vocals"], v) for c, v in zip(clips, found, strict=True)])
        if name != "baseline":
            gain = by_clip[name] - by_clip["baseline"]
            print(f"  SI-SDR less the baseline's: {gain.mean():.2f} ± {scipy.stats.sem(gain):.2f} over clips")
        if "layer_weights" in params:
            print("  The layers' shares:", np.round(np.asarray(jax.nn.softmax(params["layer_weights"])), 3))
    print(f"\n{len(clips)} {args.split} clips after {hearing.config.train.steps} steps, in dB\n")
    print(floor.table(rows))


if __name__ == "__main__":
    main()
