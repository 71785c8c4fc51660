"""`htdemucs` in float32 on the CPU: the whole process of `amssjax separate`, against the `demucs` command's.

    python benchmarks/speed/against_demucs.py [--seconds 90] [--long-seconds 180] [--peer-python PYTHON]

Both sides read the same random weights and 16-bit stereo noise, neither of which changes the time, and write
four 16-bit stems. Both overlap by a quarter, without a random shift, on all the cores, and with the allocator
settings of the `amssjax` commands. Each has first run on a short clip, which fills the compilation cache.
The exit status says whether the limits in the last table hold.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import wave
from pathlib import Path
from typing import NamedTuple

RATE = 44_100
ALLOCATOR = "glibc.malloc.mmap_max=0:glibc.malloc.trim_threshold=68719476736:glibc.malloc.arena_max=1"
REVISION = "0" * 40


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float  # A child's peak starts from its parent's, so this script imports nothing large.


def write_noise(path: Path, seconds: int) -> Path:
    """New each time, so that no stems of it are cached."""
    quieter = bytes(value % 8 if value < 128 else 248 + value % 8 for value in range(256))
    with wave.open(str(path), "wb") as file:
        file.setparams((2, 2, RATE, 0, "NONE", ""))
        for _ in range(seconds):
            file.writeframes(os.urandom(4 * RATE).translate(quieter))
    return path


class Commands:
    """Runs both programs with their weights, caches and files in one folder."""

    def __init__(self, folder: Path, peer_python: str, peer_jobs: int) -> None:
        self._folder, self._peer_python, self._peer_jobs = folder, peer_python, peer_jobs
        repository = folder / "hub" / "models--adefossez--HTDemucs"  # As the hub's client caches it.
        self._weights = repository / "snapshots" / REVISION
        peer = Path(__file__).parents[1] / "agreement" / "demucs_peer.py"
        subprocess.run([peer_python, peer, "write", "htdemucs", self._weights], check=True)
        (repository / "refs").mkdir()
        (repository / "refs" / "main").write_text(REVISION)
        self._environment = os.environ | {
            "GLIBC_TUNABLES": ALLOCATOR,
            "JAX_PLATFORMS": "cpu",
            "HF_HUB_CACHE": str(folder / "hub"),
            "HF_HUB_OFFLINE": "1",
            "AMSSJAX_CACHE": str(folder / "cache"),
        }

    def demucs(self, song: Path) -> Cost:
        options = f"-n hf://htdemucs -d cpu --shifts 0 --overlap 0.25 -j {self._peer_jobs}".split()
        return self._run(self._peer_python, "-m", "demucs", song, *options, "-o", self._folder / "theirs")

    def separate(self, song: Path) -> Cost:
        return self._amssjax("separate", song, "-o", self._folder / song.stem)

    def edit(self, song: Path, description: str) -> Cost:
        return self._amssjax("edit", song, description, "-o", self._folder / f"{song.stem} {description}.wav")

    def _amssjax(self, *words: str | Path) -> Cost:
        return self._run(sys.executable, "-m", "amssjax", *words, "-m", self._weights)

    def _run(self, *command: str | Path) -> Cost:
        with tempfile.TemporaryFile("w+") as log:
            started = time.perf_counter()
            process = subprocess.Popen(command, env=self._environment, stdout=log, stderr=log)
            _, process.returncode, usage = os.wait4(process.pid, 0)
            elapsed = time.perf_counter() - started
            if process.returncode:
                log.seek(0)
                sys.exit(f"{' '.join(map(str, command))} failed:\n{log.read()}")
        megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return Cost(elapsed, usage.ru_utime + usage.ru_stime, megabytes)


def report(name: str, cost: Cost) -> Cost:
    print(f"| {name} | {cost.seconds:.1f} | {cost.cpu_seconds:.1f} | {cost.megabytes:.0f} |", flush=True)
    return cost


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=int, default=90)
    parser.add_argument("--long-seconds", type=int, default=180, help="of the song that shows flat memory")
    parser.add_argument("--peer-python", default=sys.executable, help="an interpreter that has demucs")
    parser.add_argument("--peer-jobs", type=int, default=0, help="demucs's -j (default: 0, as there)")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="amssjax-demucs-") as scratch:
        folder = Path(scratch)
        run = Commands(folder, args.peer_python, args.peer_jobs)
        print("| Process | Seconds | CPU seconds | Peak memory, MB |\n| --- | --- | --- | --- |")
        clip, song = write_noise(folder / "clip.wav", 1), write_noise(folder / "song.wav", args.seconds)
        report("demucs, 1 s", run.demucs(clip))
        report("amssjax edit, 1 s, filling the compilation cache", run.edit(clip, "mute drums"))
        theirs = report(f"demucs, {args.seconds} s", run.demucs(song))
        ours = report(f"amssjax separate, {args.seconds} s", run.separate(song))
        longer = write_noise(folder / "long.wav", args.long_seconds)
        long = report(f"amssjax separate, {args.long_seconds} s", run.separate(longer))
        song = write_noise(folder / "other.wav", args.seconds)
        first = report(f"amssjax edit, {args.seconds} s", run.edit(song, "mute drums"))
        second = report("A second edit of that song", run.edit(song, "increase the volume of vocals"))

    ratios = {
        "Our time over theirs": (ours.seconds / theirs.seconds, 1 / 1.25),
        "Our memory over theirs": (ours.megabytes / theirs.megabytes, 1.25),
        "Our memory on the long song over the short": (long.megabytes / ours.megabytes, 1.1),
        "The second edit's time over the first's": (second.seconds / first.seconds, 0.2),
    }
    print("\n| Ratio | Measured | At most |\n| --- | --- | --- |")
    for name, (ratio, limit) in ratios.items():
        print(f"| {name} | {ratio:.2f} | {limit:.2f} |")
    print(f"\namssjax is {theirs.seconds / ours.seconds:.2f} times as fast.")
    return int(any(ratio > limit for ratio, limit in ratios.values()))


if __name__ == "__main__":
    sys.exit(main())
