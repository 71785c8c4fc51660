"""`lasaft_gpocm` at batch 2 in float32 on the CPU, against the same network in PyTorch.

    python benchmarks/speed/against_pytorch.py [--repeats 3]

Our side is the whole step: triple synthesis, STFT, network, optimiser and averaging. PyTorch's is the network
and Adam. Each side lives in a process of its own, so that its peak memory is its own, and they take turns.
All get the allocator settings of the `amssjax` commands.
Both sides infer the two examples in two ways: in one call, and each in a thread, as the editor does. Either
can be a side's faster way, so the last row compares those.
"""

import argparse
import contextlib
import functools
import multiprocessing
import os
import resource
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from benchmarks.speed.against_demucs import ALLOCATOR

BATCH, PARAMETERS = 2, 8_424_028
SIDES = ("amssjax", "PyTorch", "PyTorch, channels_last")
JOBS = ("training", "inference in one call", "inference with an example a thread")

Jobs = dict[str, Callable[[], Any]]


def our_jobs() -> Jobs:
    import jax
    import numpy as np

    from amssjax.editing.inference.runner import Runner
    from amssjax.runtime.compilation import enable_cache, keep_freed_memory
    from amssjax.workflows.training.bench import step_runner
    from benchmarks.random_model import random_model

    enable_cache()
    keep_freed_memory()
    model = random_model("lasaft_gpocm", {"train.batch_size": BATCH})
    variables = jax.device_put(model.variables)
    assert sum(array.size for array in jax.tree.leaves(variables["params"])) == PARAMETERS
    audio = np.random.default_rng(0).standard_normal((BATCH, model.chunk_samples, 2), np.float32)
    sources = np.arange(BATCH, dtype=np.int32)[:, None]
    runner, apply = Runner(model), jax.jit(model.apply)

    def infer() -> None:
        apply(variables, audio, sources).block_until_ready()

    def as_the_editor() -> None:
        list(runner.at_model_rate(iter(audio[:1]), list(sources)))

    return dict(zip(JOBS, (step_runner(model.config), infer, as_the_editor), strict=True))


def torch_jobs(channels_last: bool) -> Jobs:
    import torch

    from benchmarks.speed.torch_lasaft import LaSAFTNet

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

    @torch.inference_mode()
    def infer(rows: slice = slice(None)) -> None:
        network.eval()(mixture[rows], sources[rows])

    cores, threads = torch.get_num_threads(), ThreadPoolExecutor(BATCH)

    def in_threads() -> None:
        torch.set_num_threads(max(cores // BATCH, 1))
        list(threads.map(infer, [slice(n, n + 1) for n in range(BATCH)]))
        torch.set_num_threads(cores)

    return dict(zip(JOBS, (training, infer, in_threads), strict=True))


@functools.cache
def jobs(side: str) -> Jobs:
    return our_jobs() if side == SIDES[0] else torch_jobs(side == SIDES[2])


def work(side: str, job: str) -> int:
    """Does one job in the side's process, and returns that process's peak memory in kilobytes."""
    jobs(side)[job]()
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def main() -> None:
    from amssjax.workflows.training.bench import median_seconds

    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    os.environ["GLIBC_TUNABLES"] = ALLOCATOR
    with contextlib.ExitStack() as stack:
        spawn = multiprocessing.get_context("spawn")
        pools = {side: stack.enter_context(ProcessPoolExecutor(1, spawn)) for side in SIDES}
        peaks: dict[str, float] = {}

        def ask(side: str, job: str) -> None:
            peaks[side] = pools[side].submit(work, side, job).result() / 1e6

        def in_turn(*ways: str) -> dict[str, dict[str, float]]:
            runners = {f"{way} {side}": functools.partial(ask, side, way) for way in ways for side in SIDES}
            seconds = median_seconds(runners, repeats)
            return {f"{way}, s": {side: seconds[f"{way} {side}"] for side in SIDES} for way in ways}

        rows = in_turn(JOBS[0]) | {"peak memory in training, GB": dict(peaks)}
        inference = in_turn(*JOBS[1:])
    fastest = {side: min(way[side] for way in inference.values()) for side in SIDES}
    rows |= inference | {"inference in each side's faster way, s": fastest}
    print("| Measure |", " | ".join(SIDES), "| The better PyTorch over ours |\n|" + " --- |" * 5)
    for name, row in rows.items():
        ours, *theirs = (row[side] for side in SIDES)
        print(f"| {name} |", " | ".join(f"{x:.2f}" for x in (ours, *theirs, min(theirs) / ours)), "|")


if __name__ == "__main__":
    main()
