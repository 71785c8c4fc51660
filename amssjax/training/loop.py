"""The training loop. It takes iterators of batches, and knows nothing of where they come from."""

import collections
import contextlib
import dataclasses
import logging
import math
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding
from ml_collections import ConfigDict
from tqdm import tqdm

from amssjax.errors import UserError
from amssjax.models.interfaces import Variables
from amssjax.runtime import hosts, leader
from amssjax.runtime.compilation import collecting_no_garbage, returning_huge_scratch
from amssjax.runtime.sigterm import Stop
from amssjax.training import fitting, sharding
from amssjax.training.objective import Batch, Objective
from amssjax.training.plateau import Plateau
from amssjax.training.progress import Clock, progress_bar, tracing
from amssjax.training.state import TrainState
from amssjax.training.step import Metrics, make_train_step, make_validation_step, step_settings
from amssjax.training.storage.scores import of_row
from amssjax.training.storage.workdir import Recorder

HostBatch = dict[str, np.ndarray]
# From variables in host memory, and a function to call after each song, to scores that all hosts share.
SongValidation = Callable[[Variables, Callable[[], None]], dict[str, float]]

_BATCHES_AHEAD = 2
_PROFILE_AFTER = 3  # Steps that pass before a trace begins, so that it holds no compilation.

_log = logging.getLogger(__name__)


@dataclasses.dataclass(frozen=True)
class Data:
    """This host's share of the batches. `finish` completes one on the devices."""

    training: Iterator[HostBatch]
    validation: Callable[[], Iterable[HostBatch]]
    finish: Callable[[Batch, bool], Batch] = lambda batch, train: batch


class _Dispatched(NamedTuple):
    step: int
    waited: float  # Seconds, for its batch.
    result: Future[tuple[dict[str, float], float]]  # Its metrics, and when it ended.


class Trainer:
    """Runs on every host. Only the leader has a recorder."""

    def __init__(
        self,
        objective: Objective,
        config: ConfigDict,
        mesh: Mesh,
        state: TrainState,
        data: Data,
        recorder: Recorder | None,
        plateau: Plateau | None = None,
        songs: SongValidation | None = None,
        arrays: Callable[[], TrainState] | None = None,
    ) -> None:
        """With a `plateau`, the learning rate follows it.

        With `arrays`, `state` needs only its step and its shapes. The rest is asked for after compiling.
        """
        self._config, self._mesh, self._data, self._recorder = config, mesh, data, recorder
        self._objective, self._plateau, self._songs = objective, plateau, songs
        self._shardings = shardings = sharding.state_shardings(state, mesh)
        self._step, self._state, self._arrays = int(state.step), state, arrays
        self._constants, self._settings = self._replicated(objective.constants()), self._step_settings()
        self._train_step = make_train_step(objective, config, mesh, shardings)
        self._validation_step = make_validation_step(objective, config, mesh, shardings)
        self._clock, self._progressed = Clock(self._step), lambda: None

    def run(self, profile_folder: str, stop: threading.Event) -> int:
        """Trains until `train.steps`, until `stop` is set on any host, or until the recorder fails.

        Returns the last step, which the recorder was given to save.
        """
        train = self._config.train
        trace_from = self._step + _PROFILE_AFTER if train.profile_steps and self._recorder else None
        if trace_from is not None and trace_from >= train.steps:
            _log.warning(
                "There will be no trace: it begins after %d steps. Raise train.steps.", _PROFILE_AFTER
            )
        unread: collections.deque[_Dispatched] = collections.deque()
        stopping, train_step = False, None
        if isinstance(stop, Stop):
            self._progressed = stop.progress
        with fitting.reporting_exhaustion(train), contextlib.ExitStack() as stack:
            bar = stack.enter_context(progress_bar(train.steps, "step", bool(self._recorder), self._step))
            trace = stack.enter_context(contextlib.ExitStack())
            reader = ThreadPoolExecutor(1)
            stack.callback(reader.shutdown, wait=False)
            stack.callback((batches := self._sent_ahead(self._data.training, train=True)).close)
            while self._step < train.steps and not stopping:
                if self._step == trace_from:
                    trace.enter_context(tracing(profile_folder))
                start = time.perf_counter()
                asked = stop.is_set() or bool(self._recorder and self._recorder.failure)
                batch, waited = next(batches), time.perf_counter() - start
                if train_step is None:
                    train_step = self._compile(batch)
                    self._place_state()
                    self._clock, waited = Clock(self._step), 0.0
                self._state, metrics = train_step(*self._arguments(batch, asked))
                self._step += 1
                unread.append(_Dispatched(self._step, waited, reader.submit(_await, metrics)))
                # The host reads results one step late, so that the devices never wait for it.
                if len(unread) > 1:
                    stopping = self._read(unread.popleft(), bar)
                scheduled = self._step % train.checkpoint_every == 0 or self._step == train.steps
                if scheduled or stopping:
                    stopping |= self._read(unread.popleft(), bar, save=True, validate=scheduled)
                if trace_from is not None and self._step == trace_from + train.profile_steps:
                    jax.block_until_ready(self._state)
                    trace.close()
        return self._step

    def _place_state(self) -> None:
        state, self._arrays = self._arrays() if self._arrays else self._state, None
        self._state = jax.tree.map(sharding.put, state, self._shardings)

    def _replicated(self, arrays: Any) -> Any:
        whole = NamedSharding(self._mesh, sharding.REPLICATED)
        return jax.tree.map(lambda array: sharding.put(array, whole), arrays)

    def _step_settings(self) -> Metrics:
        settings = step_settings(self._config)
        if self._plateau:
            settings["learning_rate"] = np.asarray(self._plateau.rate(self._config.train), np.float32)
        return self._replicated(settings)

    def _sent_ahead(self, batches: Iterable[HostBatch], train: bool) -> Generator[Batch, None, None]:
        """Another thread makes and sends the next batches. Programs start from this one alone, in order."""
        placed = (sharding.put_batch(batch, self._mesh) for batch in batches)
        with ThreadPoolExecutor(1) as sender:
            sent = collections.deque(sender.submit(next, placed, None) for _ in range(_BATCHES_AHEAD))
            while (batch := sent.popleft().result()) is not None:
                # First, as it lets go of the GIL, which a busy sender would keep for a tenth of a GPU's step.
                finished = self._data.finish(batch, train)
                sent.append(sender.submit(next, placed, None))
                yield finished

    def _compile(self, batch: Batch) -> Callable[..., tuple[TrainState, Metrics]]:
        """The step for batches of this shape, if it fits in memory."""
        if self._recorder:
            _log.info("Compiling the training step.")
        with collecting_no_garbage():
            compiled = self._train_step.lower(*self._arguments(batch, False)).compile()
        hosts.barrier("compiled")  # Only one host may have had it in its cache.
        leader.decide(lambda: fitting.check_step(compiled, self._config.train))
        return returning_huge_scratch(compiled)

    def _arguments(self, batch: Batch, stop: bool) -> tuple[Any, ...]:
        # The request to stop travels with the batch, so that all hosts learn of it at the same step.
        asked = {"stop": np.full(self._config.train.batch_size // jax.process_count(), stop, np.int32)}
        return self._state, self._constants, batch | sharding.put_batch(asked, self._mesh), self._settings

    def _read(self, dispatched: _Dispatched, bar: tqdm, save: bool = False, validate: bool = False) -> bool:
        """Waits for a step, logs and saves it as due, and returns whether a host asked to stop."""
        step, (row, ended) = dispatched.step, dispatched.result.result()
        self._progressed()
        self._clock.waited += dispatched.waited
        stop = bool(row.pop("stop"))
        _require_finite(step, row)
        bar.set_postfix(loss=f"{row['loss']:.4g}", refresh=False)
        bar.update()
        if not save and step % self._config.train.log_every:
            return stop
        row |= self._clock.rates(step, ended, self._config.train.batch_size)
        scores, clips = self._validate(step) if validate else ({}, {})
        _require_finite(step, scores)
        state = sharding.fetch_state(self._state, self._mesh) if save else None
        if state and not all(np.isfinite(array).all() for array in jax.tree.leaves(state)):
            _require_finite(step, {"largest weight": math.inf})
        if state and validate and self._songs:
            scores |= _as_validation(self._songs(state.average, self._progressed))
        score, nothing = of_row(scores, self._config.train.select)
        self._follow_plateau(step, score)
        if self._recorder:
            self._recorder.log(step, row | scores)
            speed = f"{row['examples_per_second']:.1f} examples/s, {row['data_wait']:.0%} waiting for data"
            bar.set_description_str(speed, refresh=False)
            if state:
                self._recorder.save(step, state, score, clips, nothing, self._plateau)
        self._clock = Clock(step, None if save else ended)
        return stop

    def _follow_plateau(self, step: int, score: float | None) -> None:
        """A last step between two checkpoints does not count, since a longer run would not validate it."""
        train, before = self._config.train, self._plateau
        if before is None or score is None or step % train.checkpoint_every:
            return
        self._plateau = before.after(score, train)
        if self._plateau.halvings > before.halvings:
            self._settings = self._step_settings()
            if self._recorder:
                _log.info("Validation has stalled. The learning rate is now %.3g.", self._plateau.rate(train))

    def _validate(self, step: int) -> tuple[dict[str, float], dict[str, np.ndarray]]:
        """The averaged weights' scores, and the previews of the first example."""
        totals: collections.Counter[str] = collections.Counter()
        clips: dict[str, np.ndarray] = {}
        count, title = self._config.train.validation_examples, f"Validating step {step}"
        with progress_bar(count, "example", bool(self._recorder), desc=title, leave=False) as bar:
            for batch in self._sent_ahead(self._data.validation(), train=False):
                sums, previews = self._validation_step(self._state.average, self._constants, batch)
                totals.update(sums := jax.device_get(sums))
                clips = clips or {name: np.asarray(x.addressable_data(0))[0] for name, x in previews.items()}
                self._progressed()
                bar.update(int(sums["examples"]))
        examples = totals.pop("examples", 0)
        scores = self._objective.summarise({name: float(total / examples) for name, total in totals.items()})
        return _as_validation(scores), clips


def _as_validation(scores: dict[str, float]) -> dict[str, float]:
    return {f"validation_{name}": value for name, value in scores.items()}


def _await(metrics: Metrics) -> tuple[dict[str, float], float]:
    """Runs in a thread of its own, since the loop may look at a step long after it ended."""
    return {name: float(value) for name, value in jax.device_get(metrics).items()}, time.perf_counter()


def _require_finite(step: int, values: dict[str, float]) -> None:
    for name, value in values.items():
        if not math.isfinite(value):
            raise UserError(
                f"Training diverged: the {name.replace('_', ' ')} is {value} at step {step}. The checkpoints "
                "before it are kept. Rerun with a lower --config.train.learning_rate."
            )
