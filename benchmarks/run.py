"""Runs the speed benchmarks one after another. Keep the machine otherwise idle.

    python benchmarks/run.py [NAME ...]

One whose tool is missing is passed over, with the reason. Those that train or score models need a corpus, and
are run by themselves. `table` is the GPU's, in gpu/table.py.
"""

import argparse
import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

DEMUCS, TORCH = (("demucs", "pip install '.[benchmarks]'"),), (("torch", "pip install '.[benchmarks]'"),)
# The modules and programs that each needs, and where to get them.
BENCHMARKS = {
    "table": (("nvidia-smi", "use a machine with an NVIDIA GPU"), *DEMUCS),
    "amss_net_agreement": TORCH,
    "against_demucs": DEMUCS,
    "demucs_agreement": DEMUCS,
    "against_pytorch": TORCH,
    "against_sox": (("sox", "install SoX"),),
    "builtin_speed": (),
    "pipeline": (),
    "data_wait": (),
    "corpus_scan": (),
    "second_edit": (),
    "long_file": (),
    "ten_effects": (),
    "whole_result": (),
    "page": (("playwright", "pip install '.[dev]'"),),
    "sdr": (("ffprobe", "install FFmpeg, which museval needs"),),
    "tpu_cycles": (("libtpu", "pip install '.[tpu]'"),),
}


def is_missing(name: str) -> bool:
    return not (shutil.which(name) or importlib.util.find_spec(name))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: {' '.join(BENCHMARKS)}")
    names = parser.parse_args().names or list(BENCHMARKS)
    for name in set(names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark '{name}'. Choose from: {', '.join(BENCHMARKS)}")
    failed = []
    for name in names:
        print(f"\n## {name}\n", flush=True)
        if need := next((need for need in BENCHMARKS[name] if is_missing(need[0])), None):
            print(f"Not run, as {need[0]} is missing: {need[1]}.")
        elif subprocess.run([sys.executable, *Path(__file__).parent.glob(f"*/{name}.py")]).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
