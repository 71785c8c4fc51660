"""Runs the table's programs, each in a process of its own: together to compile, and alone to be timed."""

import contextlib
import dataclasses
import functools
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.gpu import turns

ROOT = Path(__file__).resolve().parents[2]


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
    waits: bool = False  # Whether it calls `turns.wait_for_turn` once it has compiled.
    warm_up: "Job | None" = None  # For one that cannot: a shorter job that compiles the same programs.
    cache: Path | None = None  # In place of the cache that all jobs share.
    prints_json: bool = True
    logged_rows: int = 0  # For `amssjax train`, which is ended once it has logged so many.


class Runner:
    """Keeps the compile caches and the logs in `workdir`."""

    def __init__(self, workdir: Path, timeout: float) -> None:
        self._workdir, self._timeout = workdir, timeout
        self._done: dict[str, Output | Failure] = {}
        self._interrupted, self._alone = threading.Event(), threading.Lock()
        (workdir / "logs").mkdir(parents=True, exist_ok=True)

    def together(self, jobs: Iterable[Job], at_once: int) -> None:
        """Compiles them, `at_once` at a time. When all have, those that wait are timed in turn.

        A job that fails here may only have lacked memory, so `output` runs it again.
        """
        every = {one.name: one for job in jobs for one in (*job.needs, job)}.values()
        compiling = [job for job in every if job.waits or job.warm_up]
        if not compiling:
            return
        inputs = {need.name: need for job in compiling for need in job.needs if not need.waits}
        with ThreadPoolExecutor(len(every) + 1) as pool:
            try:
                wait([pool.submit(self.output, job) for job in inputs.values()])  # Rows report failures.
                places, compiled = threading.Semaphore(at_once), threading.Barrier(len(compiling))
                list(pool.map(lambda job: self._compile(job, places, compiled), compiling))
            except KeyboardInterrupt:
                self._interrupted.set()
                raise

    def output(self, job: Job) -> Output:
        """Runs the job alone, after those that it needs."""
        for need in job.needs:
            self.output(need)
        if job.name not in self._done:
            try:
                self._done[job.name] = self._run(job, job.name)
            except Failure as failure:
                self._done[job.name] = failure
        if isinstance(done := self._done[job.name], Failure):
            raise done
        return done

    def _compile(self, job: Job, places: threading.Semaphore, compiled: threading.Barrier) -> None:
        @functools.cache
        def arrive() -> None:
            places.release()
            compiled.wait()

        with contextlib.ExitStack() as stack:
            stack.callback(arrive)

            def take_turn() -> None:
                arrive()
                stack.enter_context(self._alone)

            places.acquire()
            try:
                if job.warm_up:
                    self._run(job.warm_up, f"{job.name}, warm-up", take_turn)
                else:
                    self._done[job.name] = self._run(job, job.name, take_turn)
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

    def _run(self, job: Job, name: str, take_turn: Callable[[], None] | None = None) -> Output:
        """With `take_turn`, it shares the GPU until that has returned."""
        _announce(name)
        log = self._workdir / "logs" / f"{name}.log"
        with tempfile.TemporaryDirectory(prefix="amssjax-job-") as scratch:
            printed, metrics = Path(scratch, "stdout"), Path(scratch, "run", "metrics.jsonl")
            command = [*job.command, *(["--workdir", str(metrics.parent)] if job.logged_rows else [])]
            environment, ready, start = self._environment(job), Path(scratch, "ready"), time.perf_counter()
            if take_turn:
                environment |= {"XLA_PYTHON_CLIENT_PREALLOCATE": "false", turns.VARIABLE: str(ready)}
            with printed.open("w") as stdout, log.open("w") as stderr:
                process = subprocess.Popen(command, env=environment, stdout=stdout, stderr=stderr)
            try:
                while process.poll() is None and not 0 < job.logged_rows <= len(_whole_lines(metrics)):
                    if take_turn and ready.exists():
                        take_turn()
                        _announce(f"{name}, its turn")
                        ready.unlink()
                        start = time.perf_counter()
                    if (
                        self._interrupted.wait(turns.POLL_SECONDS)
                        or time.perf_counter() - start > self._timeout
                    ):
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


def _announce(text: str) -> None:
    sys.stderr.write(f"{time.strftime('%X')} {text}\n")  # In one piece, since many threads write.


def _whole_lines(path: Path) -> list[str]:
    return path.read_text().split("\n")[:-1] if path.exists() else []
