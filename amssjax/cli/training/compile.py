"""`amssjax compile`."""

import argparse
import json
import os
from typing import Any

from amssjax.cli import options
from amssjax.training.estimates.slices import OFFLINE_ENVIRONMENT, find_slice

_BLOCKS_SHOWN = 6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_config(parser)
    parser.add_argument("--topology", required=True, help="a TPU slice: v4-32, v5e-16, v6e-256, tpu7x-8, ...")
    parser.add_argument(
        "--corpus",
        action="append",
        metavar="DIR",
        help="take the sources from here (default: MUSDB18's four)",
    )
    options.add_sources(parser)
    parser.add_argument("--json", action="store_true", help="print the report as JSON")


def run(args: argparse.Namespace) -> None:
    os.environ.update(OFFLINE_ENVIRONMENT)
    find_slice(args.topology)

    from amssjax.config import load_config
    from amssjax.workflows.training.compile import MUSDB18_SOURCES, compile_for
    from data_pipelines.blend import open_blend

    config = load_config(args.config, args.overrides)
    sources = open_blend(args.corpus, args.sources).sources if args.corpus else MUSDB18_SOURCES
    report = compile_for(config, args.topology, sources)
    print(json.dumps(report, indent=2) if args.json else _describe(report))


def _describe(report: dict[str, Any]) -> str:
    used = "more than all" if report["hbm_bytes"] is None else f"{report['hbm_bytes'] / 2**30:.2f}"
    lines = [
        f"{report['topology']}: {report['devices']} devices, batch {report['batch_size']}",
        f"Memory for each device: {used} of {report['hbm_limit_bytes'] / 2**30:.0f} GiB",
        f"Of that, weights and optimiser: {report['state_bytes'] / 2**20:,.1f} MiB "
        f"({report['unsharded_state_bytes'] / 2**20:,.1f} unsharded)",
    ]
    if not report["fits"]:
        advice = "Lower train.batch_size, raise train.accumulate, or set model.remat=true."
        return "\n".join([*lines, f"It does not fit. {advice}"])
    cycles = report["estimated_cycles"]

    def shares(field: str) -> str:
        largest = list(report[field].items())[:_BLOCKS_SHOWN]
        return ", ".join(f"{name} {spent / cycles:.0%}" for name, spent in largest)

    lines += [
        "It fits. The rest are estimates, not timings.",
        f"Cycles a step: {cycles:,}",
        f"Share of the matrix unit's peak: {report['matrix_unit_share']:.1%}",
        f"By kind: {shares('cycles_by_kind')}",
        f"Largest blocks: {shares('cycles_by_block')}",
    ]
    for kind, row in report["collectives"].items():
        lines.append(f"{kind}: {row['count']} a step, {row['bytes'] / 2**20:.2f} MiB")
    unestimated = ", ".join(f"{count} {kind}" for kind, count in report["unestimated"].items())
    lines += [
        f"Not in the cycles: {unestimated or 'nothing'}",
        f"A step: {1000 * report['estimated_step_seconds']:,.1f} ms, "
        f"of which collectives take {1000 * report['estimated_collective_seconds']:,.1f}",
        f"The whole run, without validation or saving: {report['estimated_hours']:,.1f} hours",
    ]
    return "\n".join(lines)
