"""`amssjax import`."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "checkpoint",
        metavar="CKPT",
        help="a RoFormer from MSST, a LaSAFT checkpoint, or a folder in Demucs's hub layout; "
        "no code in it is run",
    )
    parser.add_argument("--config", metavar="YAML", help="the config that came with a RoFormer")
    parser.add_argument("-o", "--output", required=True, metavar="MODEL", help="the .safetensors to write")


def run(args: argparse.Namespace) -> None:
    from amssjax.workflows.weights.import_checkpoint import import_checkpoint

    model = import_checkpoint(args.checkpoint, args.output, args.config)
    print(f"Wrote {model.config.model.name} to {args.output}. It finds {', '.join(model.trained_sources)}.")
    if rest := [source for source in model.sources if source not in model.trained_sources]:
        print(f"What remains of the mixture is {' + '.join(rest)}.")
