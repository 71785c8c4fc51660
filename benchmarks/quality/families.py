"""Trains the small preset of each family for the same CPU time, and scores them on the test split.

    python benchmarks/quality/families.py --corpus MIR-1K --workdir runs/families [--minutes 3]

Each run has one core (Linux only), and as many go at once as there are cores. Its clock is the process's CPU
time after the first step, so neither compiling nor other work on the machine counts. A SIGTERM ends the run.
Since its length is not known in steps, the learning rate falls by the inverse root.
"""

import argparse
import os
import queue
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from amssjax.runtime.sigterm import STOPPED
from benchmarks.processes import AMSSJAX

PRESETS = ("amss_net_small", "lasaft_gpocm_small", "tfc_tdf_small", "transformer_small")
OVERRIDES = ("steps=1000000", "checkpoint_every=1000000", "log_every=1", "schedule=inverse_sqrt")


def cpu_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def train(preset: str, args: argparse.Namespace, cores: queue.Queue[int]) -> Path:
    workdir, model = args.workdir / preset, args.workdir / f"{preset}.safetensors"
    command = [*AMSSJAX, "train", "--config", preset, "--corpus", args.corpus, "--workdir", str(workdir)]
    command += [f"--config.train.{override}" for override in OVERRIDES]
    core = cores.get()
    with subprocess.Popen(["taskset", "-c", str(core), *command]) as process:
        metrics = workdir / "metrics.jsonl"
        while process.poll() is None and not (metrics.exists() and metrics.stat().st_size):
            time.sleep(0.2)
        if process.poll() is None:
            end = cpu_seconds(process.pid) + 60 * args.minutes
            while process.poll() is None and cpu_seconds(process.pid) < end:
                time.sleep(0.2)
            process.terminate()
    cores.put(core)
    if process.returncode != STOPPED:
        sys.exit(f"{preset} failed.")
    subprocess.run([*AMSSJAX, "export", workdir, "-o", model], check=True)
    return model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--corpus", required=True)
    parser.add_argument("--workdir", required=True, type=Path, help="a new folder")
    parser.add_argument("--minutes", type=float, default=3)
    args = parser.parse_args()
    if args.workdir.exists():
        parser.error(f"{args.workdir} exists, and resumed runs would have trained for longer")
    cores: queue.Queue[int] = queue.Queue()
    for core in os.sched_getaffinity(0):
        cores.put(core)
    with ThreadPoolExecutor(cores.qsize()) as pool:
        models = list(pool.map(lambda preset: train(preset, args, cores), PRESETS))
    scoring = ["--corpus", args.corpus, "--tasks", "separate", "-o", args.workdir / "report"]
    subprocess.run([*AMSSJAX, "evaluate", "-m", *models, *scoring], check=True)


if __name__ == "__main__":
    main()
