"""`amssjax export`."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "workdir", metavar="WORKDIR|MODEL", help="the work directory of a run, or anything that -m takes"
    )
    parser.add_argument(
        "-o",
        "--output",
        required=True,
        help="NAME.safetensors, NAME.onnx, NAME.stablehlo, or FOLDER/ with a model card for the hub",
    )
    parser.add_argument("--step", type=int, metavar="N", help="the checkpoint to take (default: the best)")


def run(args: argparse.Namespace) -> None:
    from amssjax.workflows.weights.export import export

    model = export(args.workdir, args.output, args.step)
    step = f"step {model.step} of " if model.step else ""
    print(f"Wrote {step}{model.config.model.name} to {args.output}.")
