"""Scores models of `lass` on 20 chunks of 1 s, beside the codec's ceiling, uniform priors and the floor.

    python benchmarks/quality/latent_separation.py --corpus MIR-1K -m MODEL ... [--split valid]
        [--try "K=V K=V" ...]

Without `--try` it scores each model's own settings, and those with uniform priors. A search runs once: its
masks are made from its decodes of a whole chunk, and so differ a little from those of `amssjax separate`.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import jax
import numpy as np

import amssjax
from amssjax.editing.inference.chunking import run_in_chunks
from amssjax.families.lass.codec_recipe import quantise
from amssjax.families.lass.network import TokenSeparator, masked
from amssjax.runtime.compilation import enable_cache
from amssjax.weights.loading import open_model
from amssjax.weights.model_file import Model

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from benchmarks.quality import mir1k_floor as floor
from benchmarks.quality.mir1k_floor import Clip, Scores


def through_the_codec(model: Model, stems: np.ndarray) -> tuple[np.ndarray, float]:
    """The true stems as the codec decodes them, and the share of steps where T[z1, z2] = m."""
    codec = model.interface_for(None).codec

    def run(variables: dict, pair: jax.Array) -> tuple[jax.Array, jax.Array]:
        signals = jax.numpy.concatenate([pair, pair.mean(0, keepdims=True)])
        found = quantise(codec.codes(variables), codec.latents(variables, signals)[None])
        return codec.decode(variables, found.tokens[0, :2]), found.agreement

    padded = np.pad(stems, [(0, 0), (0, 0), (0, -stems.shape[2] % codec.stride)])
    decodes, agreement = jax.jit(jax.vmap(run, (None, 0)))(model.variables, padded)
    return np.asarray(decodes)[..., : stems.shape[2]], float(agreement.mean())


def searched(model: Model, stems: np.ndarray) -> np.ndarray:
    """The decodes as they are. `amssjax separate` would add to them what they miss of the mixture."""
    separator = model.with_settings({"output": "decodes"}).interface_for(None)
    separate, spec, variables = jax.jit(separator.separate), separator.spec, jax.device_put(model.variables)

    def decodes(mixture: np.ndarray) -> np.ndarray:
        blocks = run_in_chunks(
            iter([np.stack([mixture, mixture], 1)]),
            lambda audio, _: separate(variables, audio).swapaxes(1, 2),
            [np.zeros(1)],
            spec.segment,
            batch=1,
            shared=spec.overlap,
        )
        return np.concatenate(list(blocks))[..., 0].T

    return np.array([decodes(pair.sum(0)) for pair in stems])


def rows_of(path: str, chunks: Sequence[Clip], rate: int, trials: Sequence[str]) -> dict[str, Scores]:
    model, name = open_model(path), Path(path).stem
    if not isinstance(model.interface, TokenSeparator) or set(model.trained_sources) != set(chunks[0]):
        raise amssjax.UserError(f"{path} is no model of `lass` for this corpus's two sources.")
    stems = np.array([[chunk[source] for source in model.trained_sources] for chunk in chunks])
    ceiling, agreement = through_the_codec(model, stems)
    print(f"{name}: T[z1, z2] = m at {agreement:.1%} of the steps", flush=True)
    found = {"true stems through the codec": ceiling}
    for trial in trials:
        settings = dict(pair.split("=", 1) for pair in trial.split())
        found[trial or "its own settings"] = searched(model.with_settings(settings), stems)
    rows, size = {}, model.config.stft
    for label, decodes in found.items():
        masks = masked(stems.sum(1)[..., None], jax.numpy.asarray(decodes[..., None]), size.n_fft, size.hop)[
            ..., 0
        ]
        for kind, estimates in (("decodes", decodes), ("masks", np.asarray(masks))):
            named = [dict(zip(model.trained_sources, pair, strict=True)) for pair in estimates]
            rows[f"{name}, {label}: {kind}"] = floor.score_estimates(named, chunks, rate)
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--corpus", required=True)
    parser.add_argument("-m", "--model", nargs="+", required=True)
    parser.add_argument("--split", choices=("valid", "test"), default="test")
    parser.add_argument("--try", dest="trials", nargs="+", default=["", "prior_weight=0"], metavar="SETTINGS")
    args = parser.parse_args()

    enable_cache()
    clips, rate = floor.load_clips(args.corpus, args.split)
    chunks = floor.choose_chunks(clips, rate)
    rows: dict[str, Scores] = {}
    for path in args.model:
        rows |= rows_of(path, chunks, rate, args.trials)
    for name, system in floor.baselines(floor.load_clips(args.corpus, "train")[0]).items():
        rows[name] = floor.score(system, chunks, rate)
    print(f"\n{len(chunks)} {args.split} chunks at {rate} Hz, in dB\n\n{floor.table(rows)}")


if __name__ == "__main__":
    try:
        main()
    except amssjax.UserError as error:
        sys.exit(str(error))
