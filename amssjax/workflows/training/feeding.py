"""From a run's corpora to its batches, through the feed that `data.feed` chooses."""

import functools
import logging
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh
from ml_collections import ConfigDict

from amssjax.errors import UserError
from amssjax.files import PathLike, is_remote
from amssjax.recipes.recipe import Recipe
from amssjax.runtime import leader, memory
from amssjax.training.loop import Data, HostBatch
from data_pipelines.batches import crops
from data_pipelines.batches.cutting import DeviceFeed, Feed, HostFeed, resident_bytes
from data_pipelines.batches.foreground import Foreground
from data_pipelines.blend import Blend, PreparedBlend
from data_pipelines.corpora.corpus import Corpus
from data_pipelines.store.decoded import DecodedData
from data_pipelines.store.prepare import PreparedData, can_prepare, in_memory, prepare, read_checksums

_AUTOMATIC_SHARE = 0.25  # Of a device's memory. The step needs the rest.

_log = logging.getLogger(__name__)


def read_corpora(music: Blend, config: ConfigDict, data_dir: PathLike | None) -> PreparedBlend:
    """Prepared data or, where a host lacks the packages for that, the corpora decoded into memory."""
    stored = config.data.feed == "host" or not leader.anyone(not can_prepare())
    return music.with_data(
        [_read(one, config.sample_rate, data_dir, stored) for one in music.corpora.values()]
    )


def _read(music: Corpus, sample_rate: int, data_dir: PathLike | None, stored: bool) -> PreparedData:
    """The leader alone hashes a corpus that the hosts share, and fills a bucket. The others copy from it."""
    checksums, read = leader.decide(lambda: read_checksums(music, data_dir)), prepare if stored else in_memory
    obtain = functools.cache(lambda: read(music, sample_rate, data_dir, checksums=checksums))
    if stored and is_remote(data_dir or ""):
        leader.decide(lambda: obtain().fingerprint)
    prepared = obtain()
    if leader.decide(lambda: prepared.fingerprint) != prepared.fingerprint:
        raise UserError(f"{music.root} differs between the hosts. Give them all the same corpus.")
    return prepared


def _stays_on_devices(asked: str, prepared: PreparedBlend) -> bool:
    if asked == "host":
        return False
    needed, limit = resident_bytes(prepared.supplies), _device_bytes()
    room = min(limit or np.inf, memory.usable_bytes())
    if asked == "auto" and not isinstance(prepared.supplies[0].prepared, DecodedData):
        return needed <= min(_AUTOMATIC_SHARE * limit, room / 2)
    if needed > room:
        raise UserError(
            f"The corpus takes {needed / 2**30:.1f} GiB, and a device has room for {room / 2**30:.1f}. "
            "Set data.feed=host, which needs TensorFlow, TFDS and ArrayRecord."
        )
    return True


def _device_bytes() -> int:
    """0 for a CPU, which has no memory of its own."""
    return (jax.local_devices()[0].memory_stats() or {}).get("bytes_limit", 0)


def make_data(recipe: Recipe, prepared: PreparedBlend, mesh: Mesh, first_step: int) -> Data:
    config = recipe.config
    feed: Feed
    if leader.decide(lambda: _stays_on_devices(config.data.feed, prepared)):
        if leader.is_leader():
            _log.info(
                "Each device keeps the corpus: up to %.2f GiB.", resident_bytes(prepared.supplies) / 2**30
            )
        feed = DeviceFeed(prepared.supplies, mesh)
    else:
        feed = HostFeed(prepared.supplies, mesh)
    shared: dict[str, Any] = {
        "samples": recipe.model.chunk_samples,
        "prompt_weights": recipe,
        "shard": (jax.process_index(), jax.process_count()),
        "foreground": Foreground.of(config, prepared.sources),
        "feed": feed,
    }
    training = crops.training_batches(
        prepared,
        batch_size=config.train.batch_size,
        seed=config.seed,
        first_step=first_step,
        resampled=False,
        **{key: config.data[key] for key in ("gain", "swap_channels", "remix", "speed", "min_activity")},
        **shared,
    )

    def validation() -> Iterator[HostBatch]:
        size, examples = config.train.batch_size // config.train.accumulate, config.train.validation_examples
        batches = crops.validation_batches(prepared, batch_size=size, examples=examples, **shared)
        mine = np.split(np.arange(size, dtype=np.int32), jax.process_count())[jax.process_index()]
        return ({**recipe.label(batch), "example": n * size + mine} for n, batch in enumerate(batches))

    widths = {True: recipe.training_spec()["stems"].shape[1], False: recipe.model.chunk_samples}
    return Data(
        map(recipe.label, training), validation, lambda batch, train: feed.finish(batch, widths[train])
    )
