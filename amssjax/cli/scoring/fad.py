"""`amssjax fad`"""

import argparse
import json

from amssjax.cli import options
from amssjax.cli.editing import recordings
from amssjax.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    scored = parser.add_mutually_exclusive_group(required=True)
    scored.add_argument("-m", "--model", help="a multi-source diffusion model, which generates the clips")
    scored.add_argument("--audio", metavar="PATH", help="a file, or a folder of them, to cut the clips from")
    options.add_corpus(parser)
    options.add_stems(parser, "generate only these, and keep the other stems real (sub-FAD)")
    parser.add_argument(
        "--embedding",
        default="log_mel",
        metavar="NAME",
        help="log_mel (the default), or hf://OWNER/REPO of a speech model",
    )
    parser.add_argument("--split", choices=("train", "valid", "test"), default="test", help="(default: test)")
    parser.add_argument("--clips", type=int, default=200, metavar="N", help="on each side (default: 200)")
    parser.add_argument("--seconds", type=float, default=4.0, metavar="S", help="of a clip (default: 4)")
    options.add_precision(parser)
    options.add_settings(parser)
    parser.add_argument("--json", action="store_true", help="print the report as JSON")


def run(args: argparse.Namespace) -> None:
    from amssjax.workflows.scoring import fad

    sample = fad.Sample(args.corpus, args.split, args.clips, args.seconds, args.sources)
    if args.model is not None:
        how = {"precision": args.precision, "settings": dict(args.set)}
        report = fad.score_model(args.model, sample, stems=args.stems, embedding=args.embedding, **how)
    elif args.stems or args.set or args.precision:
        raise UserError("--stems, --set and --precision are for a model. Leave them out with --audio.")
    else:
        report = fad.score_audio(args.audio, sample, embedding=args.embedding)
    if report["vectors"] <= report["features"]:
        few = f"{report['vectors']} vectors are too few for {report['features']} features."
        recordings.warn([f"{few} Raise --clips or --seconds."])
    if args.json:
        print(json.dumps(report, indent=2))
        return
    print(f"{report['metric']} over {args.embedding}, from {args.clips} clips of {args.seconds:g} s:")
    for name, score in report["scores"].items():
        print(f"{score:10.2f}  {name}")
