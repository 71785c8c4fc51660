"""Runs the speed benchmarks one after another. Keep the machine otherwise idle.

    python benchmarks/run.py [NAME ...]

One whose tool is missing is passed over, with the reason. Those that train or score models need a corpus, and
are run by themselves.
"""

import argparse
import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

# The module or program that each needs, and where to get it.
BENCHMARKS = {
    "against_demucs": ("demucs", "pip install '.[benchmarks]'"),
    "demucs_agreement": ("demucs", "pip install '.[benchmarks]'"),
    "against_pytorch": ("torch", "pip install '.[benchmarks]'"),
    "against_sox": ("sox", "install SoX"),
    "builtin_speed": None,
    "pipeline": None,
    "corpus_scan": None,
    "second_edit": None,
    "long_file": None,
    "ten_effects": None,
    "page": ("playwright", "pip install '.[dev]'"),
    "sdr": ("ffprobe", "install FFmpeg, which museval needs"),
    "tpu_cycles": ("libtpu", "pip install '.[tpu]'"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: {' '.join(BENCHMARKS)}")
    names = parser.parse_args().names or list(BENCHMARKS)
    for name in set(names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark '{name}'. Choose from: {', '.join(BENCHMARKS)}")
    failed = []
    for name in names:
        print(f"\n## {name}\n", flush=True)
        need = BENCHMARKS[name]
        if need and not (shutil.which(need[0]) or importlib.util.find_spec(need[0])):
            print(f"Not run, as {need[0]} is missing: {need[1]}.")
        elif subprocess.run([sys.executable, *Path(__file__).parent.glob(f"*/{name}.py")]).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
