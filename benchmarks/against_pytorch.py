"""`lasaft_gpocm` at batch 2 in float32 on the CPU, against the same network in PyTorch.

    python benchmarks/against_pytorch.py [--repeats 3]

Our side is the whole step: triple synthesis, STFT, network, optimiser and averaging. PyTorch's is the network
and Adam. Each side lives in a process of its own, so that its peak memory is its own, and they take turns.
"""

import argparse
import contextlib
import functools
import multiprocessing
import resource
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

BATCH, PARAMETERS = 2, 8_424_028
SIDES = ("amssjax", "PyTorch", "PyTorch, channels_last")

Jobs = dict[str, Callable[[], Any]]


def our_jobs() -> Jobs:
    import jax
    import numpy as np

    from amssjax.config import load_config
    from amssjax.models.compilation import enable_cache, keep_freed_memory
    from amssjax.workflows.bench import MUSDB18_SOURCES, make_curriculum, step_runner

    enable_cache()
    keep_freed_memory()
    config = load_config("lasaft_gpocm", {"train.batch_size": BATCH})
    model = make_curriculum(config, MUSDB18_SOURCES).model
    variables, apply = jax.jit(model.initialise)(jax.random.key(0)), jax.jit(model.apply)
    assert sum(array.size for array in jax.tree.leaves(variables["params"])) == PARAMETERS
    audio = np.random.default_rng(0).standard_normal((BATCH, model.chunk_samples, 2), np.float32)
    sources = np.arange(BATCH, dtype=np.int32)[:, None]
    return {
        "training": step_runner(config),
        "inference": lambda: apply(variables, audio, sources).block_until_ready(),
    }


def torch_jobs(channels_last: bool) -> Jobs:
    import torch
    from torch_lasaft import LaSAFTNet

    layout = torch.channels_last if channels_last else torch.contiguous_format
    network = LaSAFTNet().to(memory_format=layout)  # type: ignore[call-overload]
    assert sum(weight.numel() for weight in network.parameters()) == PARAMETERS
    optimizer = torch.optim.Adam(network.parameters())
    mixture, target = (torch.randn(BATCH, 4, 128, 1025).contiguous(memory_format=layout) for _ in range(2))
    sources = torch.arange(BATCH)

    def training() -> None:
        optimizer.zero_grad()
        torch.nn.functional.mse_loss(network.train()(mixture, sources), target).backward()
        optimizer.step()

    return {
        "training": training,
        "inference": torch.inference_mode()(lambda: network.eval()(mixture, sources)),
    }


@functools.cache
def jobs(side: str) -> Jobs:
    return our_jobs() if side == SIDES[0] else torch_jobs(side == SIDES[2])


def work(side: str, job: str) -> int:
    """Does one job in the side's process, and returns that process's peak memory in kilobytes."""
    jobs(side)[job]()
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main() -> None:
    from amssjax.workflows.bench import median_seconds

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    with contextlib.ExitStack() as stack:
        spawn = multiprocessing.get_context("spawn")
        pools = {side: stack.enter_context(ProcessPoolExecutor(1, spawn)) for side in SIDES}
        peaks: dict[str, float] = {}

        def ask(side: str, job: str) -> None:
            peaks[side] = pools[side].submit(work, side, job).result() / 1e6

        rows = {}
        for job in ("training", "inference"):
            rows[f"{job}, s"] = median_seconds({s: functools.partial(ask, s, job) for s in SIDES}, repeats)
            rows.setdefault("peak memory in training, GB", dict(peaks))
    print("| Measure |", " | ".join(SIDES), "| The better PyTorch over ours |\n|" + " --- |" * 5)
    for name, row in rows.items():
        ours, *theirs = (row[side] for side in SIDES)
        print(f"| {name} |", " | ".join(f"{x:.2f}" for x in (ours, *theirs, min(theirs) / ours)), "|")


if __name__ == "__main__":
    main()
