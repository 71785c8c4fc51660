"""Flash attention (Dao, 2023) for NVIDIA GPUs, with our dropout mask and a constant bias.

A program takes one block of a head's queries and walks over the keys, so the scores stay in registers. The
backward pass finds them again from each query's log-sum. It has one kernel for the queries and one for the
keys and values: no two programs add to one output, so its bits repeat.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.experimental import pallas as pl
from jax.experimental.pallas import triton

from amssjax.models.kernels.dropout import Mask
from amssjax.models.kernels.rotary import Heads

Arrays = dict[str, Any]  # By name. A kernel sees the part of each that belongs to its sequence and head.

_BLOCK = 64
_LOG2_E = math.log2(math.e)  # A GPU's exponential has base 2.


class _Settings(NamedTuple):
    scale: float  # Of the scores.
    rate: float  # Of dropout.
    keys: int  # That are not padding.


def attend(
    query: Heads,
    key: Heads,
    value: Heads,
    mask: Mask | None,
    bias: np.ndarray | None,
    present: int | None = None,
) -> Heads:
    """`mask` is for weights (batch, heads, length, keys), and `bias` is (heads, length, keys)."""
    _, length, _, width = query.shape
    extras: Arrays = {}
    if mask:
        rows = jnp.broadcast_to(mask.rows[..., 0], (*mask.columns.shape[:2], length))
        extras = {
            "rows": _padded(rows, 1, 1, _BLOCK),
            "columns": _padded(mask.columns[:, :, 0], 1, 1, _BLOCK),
        }
    if bias is not None:
        extras["bias"] = _padded(jnp.asarray(bias * _LOG2_E, jnp.float32), 1, _BLOCK, _BLOCK)
    settings = _Settings(width**-0.5, mask.rate if mask else 0.0, present or key.shape[1])
    whole = (_padded(x, 1, _BLOCK, 1, max(pl.next_power_of_2(width), 16)) for x in (query, key, value))
    return _attend(*whole, extras, settings)[:, :length, :, :width]


def _padded(x: jax.Array, *units: int) -> jax.Array:
    return jnp.pad(x, [(0, -size % unit) for size, unit in zip(x.shape, units, strict=True)])


@functools.partial(jax.custom_vjp, nondiff_argnums=(4,))
def _attend(query: Heads, key: Heads, value: Heads, extras: Arrays, settings: _Settings) -> Heads:
    return _attend_and_save(query, key, value, extras, settings)[0]


def _attend_and_save(query: Heads, key: Heads, value: Heads, extras: Arrays, settings: _Settings) -> Any:
    batch, length, heads, _ = query.shape
    given = {"query": query, "key": key, "value": value, **extras}
    out, log_sum = _call(_forward, settings, given, query, jnp.empty((batch, heads, length), jnp.float32))
    return out, (given | {"log_sum": log_sum}, out)


def _gradients(settings: _Settings, saved: tuple[Arrays, Heads], d_out: Heads) -> tuple[Heads | None, ...]:
    given, out = saved
    mean_pull = (out.astype(jnp.float32) * d_out).sum(-1).swapaxes(1, 2)
    given = given | {"d_out": d_out, "mean_pull": mean_pull}
    (d_query,) = _call(_query_gradient, settings, given, given["query"])
    return d_query, *_call(_key_gradients, settings, given, given["key"], given["value"]), None


_attend.defvjp(_attend_and_save, _gradients)


@functools.partial(jax.jit, static_argnums=(0, 1))  # Layers of one size then share their tracing.
def _call(kernel: Callable[..., None], settings: _Settings, given: Arrays, *like: jax.Array) -> Any:
    """Runs `kernel` for each sequence, head and block of its outputs, whose shapes are those of `like`."""
    batch, length, heads, _ = like[0].shape

    def spec(x: jax.Array, name: str = "") -> pl.BlockSpec:
        if name == "bias":
            return pl.BlockSpec((None, *x.shape[1:]), lambda _, h, b: (h, 0, 0))
        if x.ndim == 3:
            return pl.BlockSpec((None, None, x.shape[2]), lambda _, h, b: (b, h, 0))
        return pl.BlockSpec((None, x.shape[1], None, x.shape[3]), lambda _, h, b: (b, 0, h, 0))

    return pl.pallas_call(
        functools.partial(kernel, settings),
        out_shape=[jax.ShapeDtypeStruct(x.shape, x.dtype) for x in like],
        grid=(length // _BLOCK, heads, batch),
        in_specs=[{name: spec(x, name) for name, x in given.items()}],
        out_specs=[spec(x) for x in like],
        compiler_params=triton.CompilerParams(num_warps=4, num_stages=2),
        name=f"attention{kernel.__name__}",
    )(given)


def _block(index: jax.Array) -> Any:
    return pl.ds(index * _BLOCK, _BLOCK)


def _product(a: jax.Array, b: jax.Array) -> jax.Array:
    return jnp.dot(a.astype(b.dtype), b, preferred_element_type=jnp.float32)


class _Tile(NamedTuple):
    """Where a block of queries meets a block of keys. With `by_key` it is transposed: a row for each key."""

    settings: _Settings
    refs: Arrays
    queries: Any
    keys: Any
    by_key: bool = False

    def of_queries(self, name: str) -> jax.Array:
        return jnp.expand_dims(self.refs[name][self.queries], 0 if self.by_key else 1)

    def products(self, of_queries: str, of_keys: str) -> jax.Array:
        a, b = self.refs[of_queries][self.queries], self.refs[of_keys][self.keys]
        return _product(b, a.T) if self.by_key else _product(a, b.T)

    def scores(self) -> jax.Array:
        """In base 2."""
        scores = self.products("query", "key") * (self.settings.scale * _LOG2_E)
        if "bias" in self.refs:
            bias = self.refs["bias"][self.queries, self.keys]
            scores += bias.T if self.by_key else bias
        if self.settings.keys < self.refs["key"].shape[0]:
            places = self.keys.start + lax.broadcasted_iota(jnp.int32, scores.shape, 0 if self.by_key else 1)
            scores = jnp.where(places < self.settings.keys, scores, -jnp.inf)
        return scores

    def drop(self, x: jax.Array) -> jax.Array:
        if not self.settings.rate:
            return x
        columns = jnp.expand_dims(self.refs["columns"][self.keys], 1 if self.by_key else 0)
        return Mask(self.of_queries("rows"), columns, self.settings.rate).apply(x)

    def weights_and_gradient(self) -> tuple[jax.Array, jax.Array]:
        """The softmax before dropout, and the gradient of the scores."""
        weights = jnp.exp2(self.scores() - self.of_queries("log_sum"))
        return weights, weights * (self.drop(self.products("d_out", "value")) - self.of_queries("mean_pull"))


def _forward(settings: _Settings, refs: Arrays, out: Any, log_sum: Any) -> None:
    queries = _block(pl.program_id(0))

    def add_keys(index: jax.Array, carry: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
        total, power_sum, old_top = carry
        tile = _Tile(settings, refs, queries, _block(index))
        scores = tile.scores()
        top = jnp.maximum(old_top, scores.max(1))
        powers, shrink = jnp.exp2(scores - top[:, None]), jnp.exp2(old_top - top)
        total = total * shrink[:, None] + _product(tile.drop(powers), refs["value"][tile.keys])
        return total, power_sum * shrink + powers.sum(1), top

    start = jnp.zeros((_BLOCK, out.shape[1])), jnp.zeros(_BLOCK), jnp.full(_BLOCK, -jnp.inf, jnp.float32)
    total, power_sum, top = lax.fori_loop(0, refs["key"].shape[0] // _BLOCK, add_keys, start)
    out[queries] = (total * (1 / power_sum)[:, None]).astype(out.dtype)
    log_sum[queries] = top + jnp.log(power_sum) * _LOG2_E


def _query_gradient(settings: _Settings, refs: Arrays, d_query: Any) -> None:
    queries = _block(pl.program_id(0))

    def add_keys(index: jax.Array, total: jax.Array) -> jax.Array:
        tile = _Tile(settings, refs, queries, _block(index))
        return total + _product(tile.weights_and_gradient()[1], refs["key"][tile.keys])

    total = lax.fori_loop(0, refs["key"].shape[0] // _BLOCK, add_keys, jnp.zeros((_BLOCK, d_query.shape[1])))
    d_query[queries] = (total * settings.scale).astype(d_query.dtype)


def _key_gradients(settings: _Settings, refs: Arrays, d_key: Any, d_value: Any) -> None:
    keys, zeros = _block(pl.program_id(0)), jnp.zeros((_BLOCK, d_key.shape[1]))

    def add_queries(index: jax.Array, totals: tuple[jax.Array, ...]) -> tuple[jax.Array, ...]:
        tile = _Tile(settings, refs, _block(index), keys, by_key=True)
        weights, d_scores = tile.weights_and_gradient()
        return (
            totals[0] + _product(d_scores, refs["query"][tile.queries]),
            totals[1] + _product(tile.drop(weights), refs["d_out"][tile.queries]),
        )

    key_sum, value_sum = lax.fori_loop(0, refs["query"].shape[0] // _BLOCK, add_queries, (zeros, zeros))
    d_key[keys] = (key_sum * settings.scale).astype(d_key.dtype)
    d_value[keys] = value_sum.astype(d_value.dtype)
