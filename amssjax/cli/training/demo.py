"""`amssjax demo`."""

import argparse
import shlex

from amssjax.cli.training.train import STOPPED


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", default="demo", metavar="DIR", help="for the results (default: demo)")
    parser.set_defaults(overrides={})


def run(args: argparse.Namespace) -> int:
    from amssjax.config import load_config
    from amssjax.evaluation.reports.tables import as_text
    from amssjax.workflows.training.demo import DESCRIPTION, demo

    result = demo(load_config("demo", args.overrides), args.out)
    if result is None:
        print("Stopped. The same command resumes.")
        return STOPPED
    out = shlex.quote(args.out)
    print(as_text(result.report))
    print(
        f"\nIt separates the held-out songs at a mean SDR of {result.separation_sdr:.1f} dB.\n"
        f"'{DESCRIPTION}' on a held-out song: SDR {result.sdr:.1f} dB, "
        f"against {result.sdr_fixed_gain:.1f} dB for the input at its best fixed gain.\n"
        f"Hear input.wav, edited.wav and target.wav in {out}, and open report.html there. Then try:\n"
        f"  amssjax edit {out}/input.wav 'separate vocals' -m {out}/model.safetensors -o vocals.wav"
    )
    return 0
