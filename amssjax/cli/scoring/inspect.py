"""`amssjax inspect`: analyses a model, in pictures and audio."""

import argparse
import os

from amssjax.cli import options

KINDS = {
    "latents": "see and hear each latent source channel",
    "progressive": "one edit many times over, against the exact result",
    "levels": "a light, a medium and a heavy filter",
    "silence": "the output for a silent input",
    "attention": "which words drive which gate",
    "tdf": "the weights between frequencies",
    "summary": "parameters and FLOPs by block",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = "; ".join(f"{kind}: {meaning}" for kind, meaning in KINDS.items())
    parser.add_argument("kind", choices=KINDS, metavar="KIND", help=kinds)
    options.add_model(parser, required=True)
    parser.add_argument("-o", "--output", default="inspection", metavar="DIR", help="(default: inspection)")
    parser.add_argument(
        "--description",
        action="append",
        default=[],
        metavar="TEXT",
        help="the edit to study; attention and silence take several",
    )
    music = parser.add_argument_group(
        "music for latents, progressive and levels", "Default: the built-in band."
    )
    source = music.add_mutually_exclusive_group()
    source.add_argument("--track", metavar="TRACK_DIR", help="a folder of stems, or a .stem.mp4")
    source.add_argument("--input", metavar="FILE", help="a mixed recording, which has no exact result")
    music.add_argument("--start", type=float, default=0.0, metavar="S", help="where the passage starts")
    music.add_argument("--seconds", type=float, default=6.0, metavar="S", help="its length (default: 6)")
    music.add_argument(
        "--times", type=int, default=20, metavar="N", help="edits in progressive (default: 20)"
    )
    options.add_sources(parser)


def run(args: argparse.Namespace) -> None:
    from amssjax.workflows.scoring.inspect import inspect

    finding = inspect(
        args.kind,
        args.model,
        args.output,
        descriptions=args.description,
        track=args.track,
        recording=args.input,
        groups=args.sources,
        start=args.start,
        seconds=args.seconds,
        times=args.times,
    )
    stem = os.path.join(args.output, args.kind)
    sounds = f", and {len(finding.sounds)} sound(s) in {stem}/" if finding.sounds else ""
    print(f"{finding.text}\nWrote {stem}.png and {stem}.json{sounds}")
