"""Runs the table's programs, each in a process of its own: together to compile, and alone to be timed."""

import contextlib
import dataclasses
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[2]
POLL_SECONDS = 0.05


class Failure(Exception):
    """A job gave no result."""


class Timeout(Failure):
    pass


class Output(NamedTuple):
    seconds: float  # Of the whole process.
    report: Any  # The JSON that it printed, or the rows of a training run's metrics.


@dataclasses.dataclass(frozen=True)
class Job:
    """Jobs of one name run once, however many rows read them."""

    name: str
    command: tuple[str | Path, ...]
    read: Callable[[Output], float] = lambda output: output.seconds
    needs: tuple["Job", ...] = ()
    warm_up: "Job | None" = None  # A shorter job that compiles the same programs.
    cache: Path | None = None  # In place of the cache that all jobs share.
    prints_json: bool = True
    logged_rows: int = 0  # For `amssjax train`, which is ended once it has logged so many.


class Runner:
    """Keeps the compile caches and the logs in `workdir`."""

    def __init__(self, workdir: Path, timeout: float) -> None:
        self._workdir, self._timeout = workdir, timeout
        self._done: dict[str, Output | Failure] = {}
        self._interrupted = threading.Event()
        (workdir / "logs").mkdir(parents=True, exist_ok=True)

    def warm_up(self, jobs: Iterable[Job], at_once: int) -> None:
        """Fills the caches. A job that fails here may only have lacked memory, so it is still timed."""
        waiting = []
        for job in {job.name: job for job in jobs if job.warm_up}.values():
            with contextlib.suppress(Failure):  # Its row reports it.
                for need in job.warm_up.needs if job.warm_up else ():
                    self.output(need)
                waiting.append(job)
        with ThreadPoolExecutor(at_once) as pool:
            try:
                list(pool.map(self._compile, waiting))
            except KeyboardInterrupt:
                self._interrupted.set()
                raise

    def output(self, job: Job) -> Output:
        """Runs the job alone, after those that it needs."""
        for need in job.needs:
            self.output(need)
        if job.name not in self._done:
            try:
                self._done[job.name] = self._run(job, job.name, {})
            except Failure as failure:
                self._done[job.name] = failure
        if isinstance(done := self._done[job.name], Failure):
            raise done
        return done

    def _compile(self, job: Job) -> None:
        assert job.warm_up
        try:
            self._run(job.warm_up, f"{job.name}, warm-up", {"XLA_PYTHON_CLIENT_PREALLOCATE": "false"})
        except Timeout as timeout:
            self._done[job.name] = timeout
        except Failure as failure:
            print(failure, file=sys.stderr, flush=True)

    def _environment(self, job: Job) -> dict[str, str]:
        cache = job.cache or self._workdir / "cache"
        return {name: value for name, value in os.environ.items() if name != "JAX_COMPILATION_CACHE_DIR"} | {
            "PYTHONPATH": os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")])),
            "CUDA_VISIBLE_DEVICES": os.environ.get("CUDA_VISIBLE_DEVICES", "0").split(",")[0],
            "AMSSJAX_CACHE": str(cache / "amssjax"),
            "TORCHINDUCTOR_CACHE_DIR": str(cache / "inductor"),
            "TRITON_CACHE_DIR": str(cache / "triton"),
            "CUDA_CACHE_PATH": str(cache / "cuda"),
        }

    def _run(self, job: Job, name: str, variables: dict[str, str]) -> Output:
        print(f"{time.strftime('%X')} {name}", file=sys.stderr, flush=True)
        log = self._workdir / "logs" / f"{name}.log"
        with tempfile.TemporaryDirectory(prefix="amssjax-job-") as scratch:
            printed, metrics = Path(scratch, "stdout"), Path(scratch, "run", "metrics.jsonl")
            command = [*job.command, *(["--workdir", str(metrics.parent)] if job.logged_rows else [])]
            environment, start = self._environment(job) | variables, time.perf_counter()
            with printed.open("w") as stdout, log.open("w") as stderr:
                process = subprocess.Popen(command, env=environment, stdout=stdout, stderr=stderr)
            try:
                while process.poll() is None and not 0 < job.logged_rows <= len(_whole_lines(metrics)):
                    if self._interrupted.wait(POLL_SECONDS) or time.perf_counter() - start > self._timeout:
                        raise Timeout(f"{name} was stopped after {time.perf_counter() - start:.0f} s")
                seconds, status = time.perf_counter() - start, process.returncode
            finally:
                process.kill()
                process.wait()
            rows = _whole_lines(metrics)
            if status or len(rows) < job.logged_rows:
                last = log.read_text(errors="replace").strip().rpartition("\n")[2][:300]
                raise Failure(f"{name} ended with status {status}: {last}")
            if job.logged_rows:
                return Output(seconds, [json.loads(row) for row in rows])
            try:
                return Output(seconds, json.loads(printed.read_text()) if job.prints_json else None)
            except ValueError as error:
                raise Failure(f"{name} printed no JSON: {error}") from error


def _whole_lines(path: Path) -> list[str]:
    return path.read_text().split("\n")[:-1] if path.exists() else []
