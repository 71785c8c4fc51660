"""`amssjax import-lasaft`."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "checkpoint", metavar="CKPT", help="such as lasaft_large_2020.ckpt; no code in it is run"
    )
    parser.add_argument("-o", "--output", required=True, metavar="MODEL", help="the .safetensors to write")


def run(args: argparse.Namespace) -> None:
    from amssjax.workflows.weights.import_checkpoint import import_lasaft

    config = import_lasaft(args.checkpoint, args.output).config
    blocks = 2 * config.model.depth + 1
    print(f"Wrote LaSAFT with GPoCM ({blocks} blocks, FFT {config.stft.n_fft}) to {args.output}.")
