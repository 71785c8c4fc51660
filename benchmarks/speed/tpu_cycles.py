"""The TPU compiler's estimates for the flagships' training steps on a v5e-16. None is a timing.

    python benchmarks/speed/tpu_cycles.py [PRESET ...]

It needs the `tpu` extra, and several CPU-minutes for each preset.
"""

import argparse
import json
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
from benchmarks.processes import AMSSJAX
from benchmarks.random_model import without_weights

FLAGSHIPS = ("amss_net", "latent_mixer", "htdemucs", "bs_roformer")
KINDS = ("products", "custom calls", "copies", "other passes")
Report = dict[str, Any]


def an_example(report: Report) -> float:
    return report["estimated_cycles"] / 1e6 * report["devices"] / report["batch_size"]


def share_of(kind: str) -> Callable[[Report], str]:
    return lambda r: f"{r['cycles_by_kind'].get(kind, 0) / r['estimated_cycles']:.0%}"


ROWS: dict[str, Callable[[Report], str]] = {
    "Batch": lambda r: str(r["batch_size"]),
    "Seconds of audio in an example": lambda r: f"{r['seconds']:.1f}",
    "GiB on each chip, of 16": lambda r: f"{r['hbm_bytes'] / 2**30:.1f}",
    "Million cycles an example": lambda r: f"{an_example(r):.1f}",
    "Million cycles a second of audio": lambda r: f"{an_example(r) / r['seconds']:.2f}",
    "Share of the matrix unit": lambda r: f"{r['matrix_unit_share']:.1%}",
    **{f"Cycles in {kind}": share_of(kind) for kind in KINDS},
    "Collectives a step": lambda r: str(sum(row["count"] for row in r["collectives"].values())),
    "Their time, ms": lambda r: f"{1000 * r['estimated_collective_seconds']:.1f}",
    "A step, ms": lambda r: f"{1000 * r['estimated_step_seconds']:.0f}",
    "The whole run, hours": lambda r: f"{r['estimated_hours']:.1f}",
}


def compiled(preset: str) -> Report:
    command = [*AMSSJAX, "compile", "--json", "--topology=v5e-16", "--config", preset]
    report = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    if not report["fits"]:
        sys.exit(f"{preset} does not fit.")
    return report


def print_table(reports: dict[str, Report]) -> None:
    for preset, report in reports.items():
        model = without_weights(preset)
        report["seconds"] = model.chunk_samples / model.config.sample_rate
    print("| Estimate |", " | ".join(f"`{preset}`" for preset in reports), "|")
    print("|" + " --- |" * (len(reports) + 1))
    for name, cell in ROWS.items():
        print(f"| {name} |", " | ".join(map(cell, reports.values())), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("presets", nargs="*", default=FLAGSHIPS, help=f"default: {' '.join(FLAGSHIPS)}")
    print_table({preset: compiled(preset) for preset in parser.parse_args().presets})


if __name__ == "__main__":
    main()
