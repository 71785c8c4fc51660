"""`amssjax generate`"""

import argparse

from amssjax.cli import options
from amssjax.cli.editing import recordings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "track", nargs="?", metavar="TRACK_DIR", help="a folder of stems to accompany (default: a new piece)"
    )
    parser.add_argument("-m", "--model", required=True, help="a multi-source diffusion model")
    parser.add_argument(
        "-o", "--output", required=True, metavar="DIR", help="the folder for the new stems and the mixture"
    )
    options.add_stems(parser, "(default: all that are missing)")
    parser.add_argument("--seconds", type=float, metavar="S", help="(default: the track's, or one segment)")
    parser.add_argument("--seed", metavar="N", help="the random seed (default: the model's)")
    options.add_sources(parser)
    options.add_precision(parser)
    options.add_settings(parser)
    parser.add_argument("--format", default="wav", choices=recordings.AUDIO_FORMATS, help="(default: wav)")
    parser.add_argument("--overwrite", action="store_true", help="replace files that are in DIR")


def run(args: argparse.Namespace) -> None:
    from amssjax.workflows.editing.generate import generate

    with recordings.progress_bar(args.output) as progress:
        paths, notes = generate(
            args.model,
            args.output,
            track=args.track,
            stems=args.stems,
            seconds=args.seconds,
            groups=args.sources,
            precision=args.precision,
            settings=dict(args.set) | ({} if args.seed is None else {"seed": args.seed}),
            extension=args.format,
            overwrite=args.overwrite,
            progress=progress,
        )
    recordings.warn(notes)
    for path in paths:
        recordings.announce(path)
