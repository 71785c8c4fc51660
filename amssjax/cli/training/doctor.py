"""`amssjax doctor`."""

import argparse
import json
from typing import Any

from amssjax.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--only", nargs="+", default=(), metavar="CHECK", help="run these checks alone")
    parser.add_argument("--json", action="store_true", help="print the report as JSON")
    options.add_hosts(parser)


def run(args: argparse.Namespace) -> int:
    from amssjax.config import defaults

    options.join_hosts(args, defaults(""))  # With the settings that training has.

    from amssjax.runtime import leader
    from amssjax.workflows.doctor.report import examine

    def show(row: dict[str, Any]) -> None:
        if leader.is_leader() and not args.json:
            print(f"{'ok' if row['ok'] else 'FAILED':6}  {row['name']:18} {row['detail']}", flush=True)

    report = examine(args.only, show)
    advice = "Some checks failed. Where it is a kernel, train with --config.model.kernels=plain."
    if leader.is_leader():
        print(json.dumps(report, indent=2) if args.json else "All checks hold." if report["ok"] else advice)
    return 0 if report["ok"] else 1
