"""`--reader` and `--yes`: a learned reader's proposal is applied only with the user's consent."""

import argparse
import sys
from typing import TYPE_CHECKING

from amssjax.cli.editing.recordings import say
from amssjax.errors import UserError

if TYPE_CHECKING:
    from amssjax.editing.editor import Editor


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--reader",
        choices=("multilingual", "none"),
        help="proposes a description for a request that the grammar cannot read, in many languages;"
        " a download of 480 MB (default: $AMSSJAX_READER, or none)",
    )
    parser.add_argument("--yes", action="store_true", help="apply the reader's proposals without asking")


def settle(editor: "Editor", args: argparse.Namespace, request: str) -> str:
    """The description to carry out: the request itself, or a proposal that was accepted."""
    from amssjax.proposals import propose

    if (proposal := propose(editor, request, args.reader)) is None:
        return request
    offer = f"For {request!r}, the reader proposes '{proposal}'."
    if args.yes:
        say(offer, to_stderr=True)
    elif not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        raise UserError(f"{offer} Give that description, or add --yes to accept proposals.")
    elif not _agrees(offer):
        raise UserError("The proposal was declined, so nothing was edited. Try other words.")
    return proposal


def _agrees(offer: str) -> bool:
    say(offer, to_stderr=True)
    print("Apply it? [y/N] ", end="", file=sys.stderr, flush=True)  # Standard output may carry audio.
    return sys.stdin.readline().strip().lower() in ("y", "yes")
