"""`amssjax bench`."""

import argparse
import json

from amssjax.cli import options
from amssjax.errors import UserError
from amssjax.runtime import gpu


def add_arguments(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument(
        "--config",
        metavar="NAME|FILE",
        help="time this preset's or file's training step; override any value with --config.a.b=VALUE",
    )
    what.add_argument("--inference", action="store_true", help="time a model's separation of noise")
    parser.set_defaults(overrides={})
    parser.add_argument("--kernels", choices=("plain", "tuned"), help="time only this step (default: both)")
    options.add_model(parser)
    options.add_precision(parser)
    options.add_settings(parser)
    parser.add_argument("--seconds", type=float, help="of that noise (default: 240, or 30 on a CPU)")
    parser.add_argument("--repeats", type=int, default=5, metavar="N", help="runs to time (default: 5)")
    parser.add_argument("--json", action="store_true", help="print the report as JSON")
    options.add_hosts(parser)


def run(args: argparse.Namespace) -> None:
    if args.repeats < 1:
        raise UserError(f"--repeats is {args.repeats}. Give 1 or more.")
    (_inference if args.inference else _training)(args)


def _inference(args: argparse.Namespace) -> None:
    from amssjax.workflows.editing.recordings import open_editor
    from amssjax.workflows.editing.speed import bench_inference

    if args.overrides or args.kernels:
        raise UserError(
            "--kernels and --config.KEY=VALUE are for the training step. With --inference, use --set."
        )
    gpu.set_up_inference()
    options.join_hosts(args)  # Each process times its own devices.
    editor = open_editor(args.model, args.precision, dict(args.set))
    report = bench_inference(editor, args.repeats, args.seconds)
    if args.json:
        print(json.dumps(report, indent=2))
        return
    print(
        f"{report['devices']} x {report['device']}: {report['audio_seconds']:g} s of audio in "
        f"{report['seconds']:.2f} s, or {report['audio_seconds_per_second']:,.1f} seconds a second, after "
        f"{report['compile_seconds']:.0f} s of compiling. "
        f"The network takes {report['device_share']:.0%} of that time."
    )


def _training(args: argparse.Namespace) -> None:
    from amssjax.config import load_config

    if args.model or args.precision or args.set or args.seconds is not None:
        raise UserError(
            "-m, --precision, --set and --seconds are for --inference. Leave them out with --config."
        )
    config = load_config(args.config, args.overrides)
    options.join_hosts(args, config)

    from amssjax.workflows.training.bench import bench

    report = bench(config, args.repeats, args.kernels)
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
