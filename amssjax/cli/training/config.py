"""`amssjax config`."""

import argparse

from amssjax.errors import UserError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "config",
        nargs="?",
        metavar="NAME|FILE",
        help="a preset, or a Python or JSON file; override any value with --config.a.b=VALUE",
    )
    parser.set_defaults(overrides={})


def run(args: argparse.Namespace) -> None:
    from amssjax.workflows import configs

    if args.config is not None:
        print(configs.checked_json(args.config, args.overrides))
    elif args.overrides:
        raise UserError("Name the config to override, as in: amssjax config tiny --config.seed=1")
    else:
        print(configs.listing())
