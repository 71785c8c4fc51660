"""`amssjax bench`."""

import argparse
import json

from amssjax.cli import options
from amssjax.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_config(parser)
    parser.add_argument("--repeats", type=int, default=5, metavar="N", help="steps to time (default: 5)")
    parser.add_argument("--json", action="store_true", help="print the report as JSON")
    options.add_hosts(parser)


def run(args: argparse.Namespace) -> None:
    from amssjax.config import load_config

    if args.repeats < 1:
        raise UserError(f"--repeats is {args.repeats}. Give 1 or more.")
    config = load_config(args.config, args.overrides)
    options.join_hosts(args, config)

    from amssjax.workflows.training.bench import bench

    report = bench(config, args.repeats)
    if args.json:
        print(json.dumps(report, indent=2))
        return
    print(
        f"{report['devices']} x {report['device']}, batch {report['batch_size']}, "
        f"{report['flops_per_step'] / 1e9:,.1f} GFLOP a step. "
        f"Peak, from a large matrix product: {report['peak_flops'] / 1e9:,.0f} GFLOP/s."
    )
    for kernels, row in report["kernels"].items():
        print(
            f"{kernels}: {row['step_seconds']:.3f} s a step, "
            f"{row['examples_per_second']:.2f} examples a second, {row['share_of_peak']:.0%} of peak, "
            f"after {row['compile_seconds']:.0f} s of compiling"
        )
