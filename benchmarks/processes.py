"""What a whole command costs. A child's peak memory starts from its parent's, so this imports little."""

import os
import subprocess
import sys
import tempfile
import time
import wave
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

RATE = 44_100
AMSSJAX = (sys.executable, "-m", "amssjax")


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def cost_of(*command: str | Path, variables: Mapping[str, str] | None = None) -> Cost:
    """Runs it with these environment variables added. If it fails, this exits with what it printed."""
    with tempfile.TemporaryFile("w+") as log:
        started = time.perf_counter()
        process = subprocess.Popen(command, env={**os.environ, **(variables or {})}, stdout=log, stderr=log)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        elapsed = time.perf_counter() - started
        if process.returncode:
            log.seek(0)
            sys.exit(f"{' '.join(map(str, command))} failed:\n{log.read()}")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Cost(elapsed, usage.ru_utime + usage.ru_stime, megabytes)


def write_random_model(preset: str, path: Path) -> Path:
    cost_of(sys.executable, Path(__file__).with_name("random_model.py"), preset, path)
    return path


def write_noise(path: Path, seconds: int) -> Path:
    """16-bit stereo. It is new each time, so that no stems of it are cached."""
    quieter = bytes(value % 8 if value < 128 else 248 + value % 8 for value in range(256))
    with wave.open(str(path), "wb") as file:
        file.setparams((2, 2, RATE, 0, "NONE", ""))
        for _ in range(seconds):
            file.writeframes(os.urandom(4 * RATE).translate(quieter))
    return path
