"""Scores a diffusion model's denoising and its separation, each beside a Wiener filter with fixed spectra.

    python benchmarks/quality/diffusion.py --corpus MIR-1K -m MODEL [--split valid] [--set KEY=VALUE]

Both use 20 chunks of 1 s, each as one segment. Denoising is the SNR of all the stems together.
"""

import argparse
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import jax
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from amssjax import UserError
from amssjax.cli.options import add_settings
from amssjax.models.interfaces import Denoiser
from amssjax.runtime.compilation import enable_cache, keep_freed_memory
from amssjax.weights.loading import open_model
from amssjax.weights.model_file import Model
from benchmarks.quality.mir1k_floor import (
    Clip,
    baselines,
    choose_chunks,
    filtered,
    load_clips,
    mean_spectra,
    model_system,
    score,
    table,
)

LEVELS = (0.003, 0.01, 0.03, 0.1, 0.3, 1.0)
SAMPLERS: dict[str, dict[str, object]] = {
    "Dirac, one draw": {"likelihood": "dirac", "draws": 1},
    "Dirac, mean of four": {"likelihood": "dirac", "draws": 4},
    "Gaussian, one draw": {"likelihood": "gaussian", "draws": 1},
}


def denoising(model: Model, chunks: Sequence[Clip], spectra: Mapping[str, np.ndarray]) -> str:
    clean = np.array([[chunk[source] for source in model.sources] for chunk in chunks])
    denoise = jax.jit(model.interface_for(None).denoise)
    lines = ["| Noise level | Noisy input | Fixed Wiener denoiser | Model |", "| --- | --- | --- | --- |"]
    for sigma in LEVELS:
        noisy = clean + sigma * np.random.default_rng(0).standard_normal(clean.shape, np.float32)
        gains = [spectra[source] / (spectra[source] + sigma**2) for source in model.sources]
        wiener = np.array([list(map(filtered, stems, gains)) for stems in noisy])
        estimates = noisy, wiener, denoise(model.variables, noisy, np.full(len(clean), sigma, np.float32))
        ratios = (10 * np.log10(np.square(clean).sum() / np.square(x - clean).sum()) for x in estimates)
        lines.append(f"| {sigma:g} | {' | '.join(f'{ratio:.2f}' for ratio in ratios)} |")
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--corpus", required=True)
    parser.add_argument("-m", "--model", required=True)
    parser.add_argument("--split", choices=("valid", "test"), default="test")
    add_settings(parser)
    args = parser.parse_args()
    enable_cache()
    keep_freed_memory()

    model, (clips, rate) = open_model(args.model), load_clips(args.corpus, args.split)
    chunks, train = choose_chunks(clips, rate), load_clips(args.corpus, "train")[0]
    if not isinstance(model.interface, Denoiser) or (model.config.sample_rate, {*model.sources}) != (
        rate,
        {*train[0]},
    ):
        raise UserError(f"{args.model} is no diffusion model of this corpus's rate and sources. Train one.")
    print(
        f"{len(chunks)} {args.split} chunks, in dB\n\n{denoising(model, chunks, mean_spectra(train))}\n",
        flush=True,
    )
    systems = baselines(train)
    for name, settings in SAMPLERS.items():
        systems[name] = model_system(args.model, rate, {"segment": rate, **settings, **dict(args.set)})
    print(table({name: score(system, chunks, rate) for name, system in systems.items()}))


if __name__ == "__main__":
    try:
        main()
    except UserError as error:
        sys.exit(str(error))
