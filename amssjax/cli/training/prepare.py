"""`amssjax prepare`."""

import argparse

from amssjax.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_corpus(parser, several=True)
    options.add_data_dir(parser)
    parser.add_argument(
        "--config",
        default="amss_net",
        metavar="NAME|FILE",
        help="prepare at this config's sample rate (default: amss_net, at 44100 Hz); "
        "or set it with --config.sample_rate=HZ",
    )
    parser.set_defaults(overrides={})


def run(args: argparse.Namespace) -> None:
    from amssjax.config import load_config
    from amssjax.workflows.training.prepare import prepare_corpora

    config = load_config(args.config, args.overrides)
    print(prepare_corpora(args.corpus, config, data_dir=args.data_dir, groups=args.sources))
