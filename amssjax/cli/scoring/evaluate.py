"""`amssjax evaluate`: runs the benchmark and writes its report."""

import argparse
import os
import sys

from amssjax.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-m",
        "--model",
        action="extend",
        nargs="+",
        default=[],
        metavar="MODEL",
        help="a model file or name; several are compared, and seeds of one config are averaged",
    )
    options.add_precision(parser)
    options.add_settings(parser)
    options.add_corpus(parser)
    parser.add_argument(
        "--background", metavar="DIR", help="unrelated recordings, over which those of --corpus are mixed"
    )
    parser.add_argument(
        "-o", "--output", required=True, metavar="DIR", help="for the report; a rerun resumes"
    )
    parser.add_argument("--split", choices=("train", "valid", "test"), default="test", help="(default: test)")
    parser.add_argument(
        "--effects", choices=("clean", "paper"), help="the effect table (default: the model's)"
    )
    parser.add_argument(
        "--oracle", action="store_true", help="add a ceiling: the edits made from ideal masks"
    )
    parser.add_argument(
        "--bounds",
        action="store_true",
        help="also separate by a random mask, and by the true magnitude with the mixture's phase",
    )
    parser.add_argument(
        "--rooms",
        metavar="DIR",
        help="score dereverb in these recorded impulse responses, not the benchmark's",
    )

    quick = parser.add_argument_group("a quick run")
    quick.add_argument(
        "--tasks",
        action="extend",
        nargs="+",
        metavar="TASK",
        help="any of separate, mute, increase, decrease, pan_left, pan_right, lowpass, highpass, dereverb "
        "(together: benchmark, the default), and of equaliser, width, pan, echo, reverb, compression, "
        "de_ess, distortion, pitch, fade, duck, normalise (together: extra)",
    )
    quick.add_argument("--max-tracks", type=int, metavar="N", help="score the first N tracks")
    quick.add_argument("--max-seconds", type=float, metavar="S", help="score the first S seconds of each")

    tools = parser.add_argument_group("other tools")
    tools.add_argument("--museval", action="store_true", help="add museval's SDR, ISR, SIR and SAR (slow)")
    tools.add_argument("--save-estimates", action="store_true", help="write the stems, as museval reads them")
    tools.add_argument(
        "--estimates",
        action="append",
        default=[],
        metavar="DIR",
        help="score another tool's stems, laid out as DIR/[SPLIT/]TRACK/SOURCE.wav",
    )
    options.add_hosts(parser)


def run(args: argparse.Namespace) -> None:
    options.join_hosts(args)

    import jax

    from amssjax.evaluation.reports.tables import as_text
    from amssjax.workflows.scoring.evaluate import evaluate

    report = evaluate(
        args.model,
        args.corpus,
        args.output,
        background=args.background,
        split=args.split,
        tasks=args.tasks,
        max_tracks=args.max_tracks,
        max_seconds=args.max_seconds,
        groups=args.sources,
        effects=args.effects,
        estimates=args.estimates,
        oracle=args.oracle,
        bounds=args.bounds,
        rooms=args.rooms,
        museval=args.museval,
        precision=args.precision,
        settings=dict(args.set),
        save_estimates=args.save_estimates,
    )
    if jax.process_index() == 0:
        for note in report["notes"]:
            print(note, file=sys.stderr)
        print(as_text(report))
        print(f"\nWrote {os.path.join(args.output, 'report.html')}, report.json and report.csv.")
