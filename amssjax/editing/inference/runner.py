"""A model's network on the local devices, as a transform of streams at any rate."""

import contextlib
import dataclasses
import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from amssjax.audio.resampling import resample_blocks
from amssjax.dsp.streams import Blocks, alongside
from amssjax.editing.inference import high_band
from amssjax.editing.inference.chunking import Batch, Chunking, awaited
from amssjax.editing.inference.pieces import Piece, downloaded, started_early
from amssjax.models.interfaces import Variables, member_variables
from amssjax.runtime.compilation import return_freed_memory
from amssjax.runtime.memory import usable_cores
from amssjax.weights.model_file import Model

Members = str | None | Sequence[str | None]  # Of a bag: one for all the conditions, or one for each.
Moments = tuple[float, float]  # A mean and a deviation.

BY_CHUNK, REPLICATED = PartitionSpec("chunks"), PartitionSpec()

_CHUNKS_PER_ACCELERATOR = 4

# Parts of a pass on the CPU use one core, and a second pass fills the others meanwhile.
_PASSES_ON_A_CPU = 2

# A heap that keeps freed blocks comes to hold twice the scratch that is in use. With segments this long that
# is most of a gigabyte, and faulting the scratch in anew is a small share of a pass.
_LONG_SEGMENT = 1 << 18


class Runner:
    """Runs `apply(variables, audio, condition)`, by default the model's. It compiles once.

    Each device runs its own chunks under `shard_map`, and so has the kernels that it would have alone.
    """

    def __init__(
        self, model: Model, apply: Callable[..., jax.Array] | None = None, overlap: float | None = None
    ) -> None:
        self.model, self._spec = model, model.interface.spec
        overlap = self._spec.overlap if overlap is None else overlap
        self._chunking = Chunking(self._spec.segment, overlap, self._spec.joining)
        self.sample_rate = self._spec.sample_rate
        devices = jax.local_devices()
        self._mesh = Mesh(np.array(devices), ("chunks",))
        self._by_chunk = NamedSharding(self._mesh, BY_CHUNK)
        on_cpu = devices[0].platform == "cpu"
        self._batch = len(devices) * (1 if on_cpu else _CHUNKS_PER_ACCELERATOR)
        self._passes = min(_PASSES_ON_A_CPU, usable_cores()) if on_cpu and len(devices) == 1 else 1
        self._threads = ThreadPoolExecutor(self._passes, "network")
        self._ahead = self._passes if on_cpu else 0  # An accelerator is kept busy by `downloaded`.
        self._apply = jax.jit(self._on_each_device(apply or model.apply, REPLICATED, BY_CHUNK, BY_CHUNK))
        self._compiled: dict[object, jax.stages.Compiled] = {}
        self._variables = functools.cache(self._place_variables)
        self._record: list[tuple[str | None, jax.Array, jax.Array]] | None = None

    def _on_each_device(self, function: Callable[..., Any], *specs: PartitionSpec) -> Callable[..., Any]:
        """The arguments are split by `specs`, and the result as the last of them."""
        return jax.shard_map(function, mesh=self._mesh, in_specs=specs, out_specs=specs[-1], check_vma=False)

    def _place_variables(self, member: str | None) -> Any:
        variables = member_variables(self.model.variables, member)
        return jax.device_put(variables, NamedSharding(self._mesh, REPLICATED))

    def replace_variables(self, variables: Variables) -> None:
        """Other weights for the same network. Nothing compiles again."""
        self.model = dataclasses.replace(self.model, variables=variables)
        self._variables.cache_clear()

    def _network(
        self, member: str | None, audio: jax.Array, conditions: jax.Array
    ) -> jax.Array | Future[jax.Array]:
        arguments = (self._variables(member), audio, conditions)
        if self._passes == 1:
            return self._apply(*arguments)
        # JAX runs one thread's calls in turn. Compiling here keeps two threads from both doing it.
        kind = (conditions.shape, conditions.dtype, audio.dtype)
        if (compiled := self._compiled.get(kind)) is None:
            compiled = self._compiled[kind] = self._apply.lower(*arguments).compile()
            return compiled(*arguments).block_until_ready()  # A first run goes alone: see `products.unfused`.
        try:
            return self._threads.submit(self._pass, compiled, arguments)
        except RuntimeError:  # A pool takes no work once the main thread has ended, but its caller may go on.
            return compiled(*arguments)

    def _pass(self, compiled: jax.stages.Compiled, arguments: tuple[Any, ...]) -> jax.Array:
        if self._spec.segment >= _LONG_SEGMENT:
            return_freed_memory()
        return compiled(*arguments).block_until_ready()

    @contextlib.contextmanager
    def recorded(self) -> Iterator[Callable[[], object]]:
        """For timing. Gives a function that repeats the network's calls of this block, and nothing else."""
        calls = self._record = []
        try:
            yield lambda: jax.block_until_ready(list(map(awaited, [self._network(*call) for call in calls])))
        finally:
            self._record = None

    def pieces(
        self,
        blocks: Blocks,
        conditions: Sequence[np.ndarray],
        member: Members = None,
        moments: Moments | None = None,
    ) -> Iterator[Piece]:
        """The outputs for each condition, from stereo at the model's rate, standardised by any `moments`."""
        members = [member] * len(conditions) if isinstance(member, str | None) else member
        placed = jax.device_put([np.stack([one] * self._batch) for one in conditions], self._by_chunk)

        def start(batch: Batch) -> tuple[Batch, list[Any]]:
            if not batch.needed.any():
                return batch, []
            audio = jax.device_put(batch.audio, self._by_chunk)
            audio = _standardised(audio, *moments) if moments else audio
            calls = [(own, audio, one) for own, one in zip(members, placed, strict=True)]
            if self._record is not None:
                self._record += calls
            return batch, [self._network(*call) for call in calls]

        batches = self._chunking.cut(blocks, self._batch, padding=moments[0] if moments else 0.0)
        started = started_early(map(start, batches), self._ahead)
        yield from self._chunking.join((batch, list(map(awaited, results))) for batch, results in started)

    def at_model_rate(
        self, blocks: Blocks, conditions: Sequence[np.ndarray], member: Members = None
    ) -> Blocks:
        """Turns stereo at the model's rate into `[samples, outputs, 2]`."""
        return downloaded(self.pieces(blocks, conditions, member))

    def run(
        self,
        blocks: Blocks,
        sample_rate: int,
        conditions: Sequence[np.ndarray],
        rules: Sequence[high_band.BandRule],
        member: Members = None,
    ) -> Blocks:
        """Turns stereo into `[samples, outputs, 2]`, at its own rate and length. Each has a rule."""
        chunked = functools.partial(self.at_model_rate, conditions=conditions, member=member)
        if sample_rate == self.sample_rate:
            return chunked(blocks)

        # The network's input makes the way back beside its outputs. What it then lacks is the high band.
        def there_and_back(stream: Blocks) -> Blocks:
            pairs = alongside(resample_blocks(stream, sample_rate, self.sample_rate), chunked)
            flat = (np.hstack([low, outputs.reshape(len(low), -1)]) for low, outputs in pairs)
            yield from resample_blocks(flat, self.sample_rate, sample_rate)

        def with_high_band(whole: np.ndarray, back: np.ndarray) -> np.ndarray:
            """Column by column, since NumPy is slow on runs of two samples."""
            high = [whole[:, chan] - back[:, chan] for chan in (0, 1)]
            return np.stack([*high, *back.T], axis=1).reshape(len(whole), -1, 2)

        bands = itertools.starmap(with_high_band, alongside(blocks, there_and_back, (2 + 2 * len(rules),)))
        return high_band.restore(bands, rules, sample_rate, self.sample_rate)


@jax.jit
def _standardised(audio: jax.Array, mean: float, deviation: float) -> jax.Array:
    return (audio - mean) / deviation
