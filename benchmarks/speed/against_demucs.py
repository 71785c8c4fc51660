"""`htdemucs` in float32 on the CPU: the whole process of `amssjax separate`, against the `demucs` command's.

    python benchmarks/speed/against_demucs.py [--seconds 90] [--repeats 3] [--only-separate]
        [--peer-python PYTHON]

Both sides read the same random weights and 16-bit stereo noise, neither of which changes the time, and write
four 16-bit stems. Both overlap by a quarter, without a random shift, on all the cores, and with the allocator
settings of the `amssjax` commands. Each has first run on a short clip, which fills the compilation cache.
With --repeats they take turns, and each side's median counts. The exit status says whether the limits
in the last table hold.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from benchmarks.processes import AMSSJAX, Cost, cost_of, write_noise

ALLOCATOR = "glibc.malloc.mmap_max=0:glibc.malloc.trim_threshold=68719476736:glibc.malloc.arena_max=1"
REVISION = "0" * 40
Ratios = dict[str, tuple[float, float]]  # Each as measured, and its limit.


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
        self._variables = {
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
        return self._run(*AMSSJAX, *words, "-m", self._weights)

    def _run(self, *command: str | Path) -> Cost:
        return cost_of(*command, variables=self._variables)


def report(name: str, cost: Cost) -> Cost:
    print(f"| {name} | {cost.seconds:.1f} | {cost.cpu_seconds:.1f} | {cost.megabytes:.0f} |", flush=True)
    return cost


def in_turn(run: Commands, folder: Path, seconds: int, repeats: int) -> list[Cost]:
    """The medians of demucs, and ours."""
    theirs, ours = [], []
    for turn in range(repeats):
        song = write_noise(folder / f"song{turn}.wav", seconds)
        theirs.append(report(f"demucs, {seconds} s", run.demucs(song)))
        ours.append(report(f"amssjax separate, {seconds} s", run.separate(song)))
    medians = [Cost(*map(statistics.median, zip(*costs, strict=True))) for costs in (theirs, ours)]
    if repeats > 1:
        report("demucs, median", medians[0])
        report("amssjax separate, median", medians[1])
    return medians


def long_song_and_edits(run: Commands, folder: Path, args: argparse.Namespace, short: Cost) -> Ratios:
    longer = write_noise(folder / "long.wav", args.long_seconds)
    long = report(f"amssjax separate, {args.long_seconds} s", run.separate(longer))
    song = write_noise(folder / "other.wav", args.seconds)
    first = report(f"amssjax edit, {args.seconds} s", run.edit(song, "mute drums"))
    second = report("A second edit of that song", run.edit(song, "increase the volume of vocals"))
    return {
        "Our memory on the long song over the short": (long.megabytes / short.megabytes, 1.1),
        "The second edit's time over the first's": (second.seconds / first.seconds, 0.2),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=int, default=90)
    parser.add_argument("--long-seconds", type=int, default=180, help="of the song that shows flat memory")
    parser.add_argument("--repeats", type=int, default=1, help="of the two separations (default: 1)")
    parser.add_argument("--only-separate", action="store_true", help="leave out the long song and the edits")
    parser.add_argument("--peer-python", default=sys.executable, help="an interpreter that has demucs")
    parser.add_argument("--peer-jobs", type=int, default=0, help="demucs's -j (default: 0, as there)")
    args = parser.parse_args()
    if args.repeats < 1:
        parser.error("--repeats must be 1 or more")
    with tempfile.TemporaryDirectory(prefix="amssjax-demucs-") as scratch:
        folder = Path(scratch)
        run = Commands(folder, args.peer_python, args.peer_jobs)
        print("| Process | Seconds | CPU seconds | Peak memory, MB |\n| --- | --- | --- | --- |")
        clip = write_noise(folder / "clip.wav", 1)
        report("demucs, 1 s", run.demucs(clip))
        report("amssjax separate, 1 s, filling the compilation cache", run.separate(clip))
        theirs, ours = in_turn(run, folder, args.seconds, args.repeats)
        ratios = {
            "Our time over theirs": (ours.seconds / theirs.seconds, 1 / 1.25),
            "Our memory over theirs": (ours.megabytes / theirs.megabytes, 1.25),
        }
        if not args.only_separate:
            ratios |= long_song_and_edits(run, folder, args, ours)

    print("\n| Ratio | Measured | At most |\n| --- | --- | --- |")
    for name, (ratio, limit) in ratios.items():
        print(f"| {name} | {ratio:.2f} | {limit:.2f} |")
    print(f"\namssjax is {theirs.seconds / ours.seconds:.2f} times as fast.")
    return int(any(ratio > limit for ratio, limit in ratios.values()))


if __name__ == "__main__":
    sys.exit(main())
