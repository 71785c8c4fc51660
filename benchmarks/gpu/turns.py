"""Lets a job compile beside the others, and then be timed alone."""

import os
import time
from pathlib import Path

VARIABLE = "AMSSJAX_TABLE_TURN"
POLL_SECONDS = 0.05


def wait_for_turn() -> None:
    """Makes the file that the runner has named, if any, and waits until the runner removes it."""
    if name := os.environ.get(VARIABLE):
        (ready := Path(name)).touch()
        while ready.exists():
            time.sleep(POLL_SECONDS)
