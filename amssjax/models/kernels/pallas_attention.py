"""Attention for the TPU, whose scores never leave the chip's fast memory.

A block of queries meets all of its keys at once, so the softmax is the ordinary one, and the backward pass
finds it again from the inputs alone. Heads stay side by side in the 128 lanes, as the projections leave them,
and a product picks its head by zeroing the other lanes. JAX's own kernels have no dropout, and need lengths
that are multiples of 128.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.experimental import pallas as pl
from jax.experimental.pallas import tpu as pltpu
from jaxtyping import Array, Float

from amssjax.models.kernels.dropout import Mask
from amssjax.models.kernels.rotary import Heads, turns

Flat = Float[Array, "batch length heads_and_width"]
Extras = dict[str, Any]  # Whichever there are of a bias, rotary turns, and a mask's rows and columns.

_LANES, _SUBLANES = 128, 16
_MOST_SCORES = 1 << 18  # In a block. With `_MOST_KEYS`, it keeps a kernel within 16 MiB.
_MOST_KEYS = 3072


class _Settings(NamedTuple):
    width: int  # Of a head.
    rate: float  # Of dropout.
    present: int  # The keys that are not padding.


def supports(query: Heads, key: Heads, biased: bool) -> bool:
    """A bias needs the queries in one block, since it would spoil the sums from past their end."""
    _, keys, heads, width = key.shape
    fits = keys <= _MOST_KEYS and (not biased or query.shape[1] <= _most_rows(keys))
    return fits and _LANES % width == 0 and heads * width % _LANES == 0


def attend(
    query: Heads,
    key: Heads,
    value: Heads,
    mask: Mask | None,
    bias: np.ndarray | None,
    rotary: tuple[float, ...],
    present: int | None,
) -> Heads:
    """`mask` is for weights (batch, heads, length, keys), and `bias` is (heads, length, keys)."""
    (batch, length), keys = query.shape[:2], key.shape[1]
    rows = _block_rows(length, keys)
    extras: Extras = {}
    if mask:  # Along the lanes, since a column of words would be padded to 128 of them.
        words = jnp.pad(mask.rows.reshape(batch, length), [(0, 0), (0, -length % rows)])
        extras |= {"rows": words.reshape(batch, -1, 1, rows), "columns": mask.columns}
    if bias is not None:
        extras["bias"] = jnp.asarray(bias)
    if rotary:
        table = turns(max(_padded(length, rows), keys), rotary)
        extras["turns"] = jnp.tile(table, _LANES // query.shape[-1])
    settings = _Settings(query.shape[-1], mask.rate if mask else 0.0, present or key.shape[1])
    flat = (x.reshape(*x.shape[:2], -1) for x in (query, key, value))
    return _attend(*flat, extras, settings).reshape(query.shape)


@functools.partial(jax.custom_vjp, nondiff_argnums=(4,))
def _attend(query: Flat, key: Flat, value: Flat, extras: Extras, settings: _Settings) -> Flat:
    kernel = functools.partial(_forward, settings=settings)
    return _call(kernel, (query,), (key, value), extras, settings.width, backward=False)[0]


def _gradients(settings: _Settings, saved: Any, d_out: Flat) -> tuple[Flat | None, ...]:
    query, key, value, extras = saved
    kernel = functools.partial(_backward, settings=settings, length=query.shape[1])
    return *_call(kernel, (query, d_out), (key, value), extras, settings.width, backward=True), None


_attend.defvjp(lambda *arguments: (_attend(*arguments), arguments[:4]), _gradients)


def _call(
    kernel: Callable[..., None],
    by_query: Sequence[Flat],
    by_key: Sequence[Flat],
    extras: Extras,
    width: int,
    backward: bool,
) -> Sequence[Flat]:
    """Runs `kernel` for each few sequences, 128 lanes and block of queries. Off a TPU, interprets it."""
    (batch, length, lanes), keys = by_query[0].shape, by_key[0].shape[1]
    rows = _block_rows(length, keys)
    together = max(n for n in range(1, max(_most_rows(keys) // _padded(rows), 1) + 1) if batch % n == 0)
    grid = (batch // together, lanes // _LANES, pl.cdiv(length, rows))

    query_spec = pl.BlockSpec((together, rows, _LANES), lambda b, h, q: (b, q, h))
    key_spec = pl.BlockSpec((together, keys, _LANES), lambda b, h, q: (b, 0, h))
    extra_specs: dict[str, Any] = {
        "rows": pl.BlockSpec((together, 1, 1, rows), lambda b, h, q: (b, q, 0, 0)),
        "columns": pl.BlockSpec((together, _LANES // width, 1, keys), lambda b, h, q: (b, h, 0, 0)),
        "bias": pl.BlockSpec((_LANES // width, rows, keys), lambda b, h, q: (h, q, 0)),
    }
    outputs = [by_query[0], *by_key] if backward else by_query
    moved = sum(x.size * x.dtype.itemsize for x in (*by_query, *by_key, *outputs))
    for name in extras.keys() & extra_specs:  # A block is padded to whole lanes, and read at each step.
        *outer, last = extra_specs[name].block_shape
        moved += 4 * math.prod([*grid, *outer, _padded(last)])
    # What the matrix unit really does: it pads a head, the keys, and any rows that are few or are summed.
    columns = batch * lanes // width * grid[2] * _padded(keys)
    all_rows = (3 * max(rows, _LANES) + 2 * _padded(rows)) if backward else 2 * max(rows, _LANES)
    cost = pl.CostEstimate(
        flops=2 * all_rows * columns * _LANES, transcendentals=rows * columns, bytes_accessed=moved
    )
    whole = pl.BlockSpec(memory_space=pltpu.VMEM)
    call = functools.partial(
        pl.pallas_call,
        kernel,
        out_shape=[jax.ShapeDtypeStruct(x.shape, x.dtype) for x in outputs],
        grid=grid,
        in_specs=[
            *[query_spec] * len(by_query),
            key_spec,
            key_spec,
            {name: extra_specs.get(name, whole) for name in extras},
        ],
        out_specs=[query_spec, *[key_spec] * 2 * backward],
        scratch_shapes=[pltpu.VMEM((together, keys, _LANES), jnp.float32)] * 2 * backward,
        compiler_params=pltpu.CompilerParams(dimension_semantics=("parallel", "parallel", "arbitrary")),
        cost_estimate=cost,
        name="attention_backward" if backward else "attention",
    )
    return lax.platform_dependent(*by_query, *by_key, extras, tpu=call(), default=call(interpret=True))


def _most_rows(keys: int) -> int:
    return max(_MOST_SCORES // _padded(keys), _LANES)


def _block_rows(length: int, keys: int) -> int:
    blocks = pl.cdiv(length, _most_rows(keys))
    return length if blocks == 1 else _padded(pl.cdiv(length, blocks), _SUBLANES)


def _padded(size: int, unit: int = _LANES) -> int:
    return pl.cdiv(size, unit) * unit


def _product(subscripts: str, a: jax.Array, b: jax.Array) -> jax.Array:
    return jnp.einsum(subscripts, a.astype(b.dtype), b, preferred_element_type=jnp.float32)


def _turned(x: jax.Array, extras: Any, width: int, *, block: Any = 0, sign: int = 1) -> jax.Array:
    """In float32, and rotated as the `block`-th run of its length. With a `sign` of -1, rotated back."""
    x, rows = x.astype(jnp.float32), x.shape[1]
    if "turns" not in extras:
        return x
    start = block * rows if isinstance(block, int) else pl.multiple_of(block * rows, _SUBLANES)
    own, other = (extras["turns"][n, pl.ds(start, rows)] for n in range(2))
    first_half = lax.broadcasted_iota(jnp.int32, x.shape, 2) & (width // 2) == 0
    partners = jnp.where(first_half, pltpu.roll(x, _LANES - width // 2, 2), pltpu.roll(x, width // 2, 2))
    return x * own + partners * (sign * other)


def _block() -> Any:
    return pl.program_id(2) if pl.num_programs(2) > 1 else 0


def _heads(query: jax.Array, key: jax.Array, extras: Any, settings: _Settings) -> Iterator[Any]:
    """For each head: what zeroes the others' lanes, softmax's numerator and 1 / denominator, and dropout."""
    width, rate, present = settings
    lane = lax.broadcasted_iota(jnp.int32, query.shape, 2)
    rows: Any = extras["rows"][:, 0].swapaxes(1, 2) if rate else None
    for head in range(_LANES // width):
        own = (lane >= head * width) & (lane < (head + 1) * width)
        only = functools.partial(_where, own)
        scores = _product("bqd,bkd->bqk", only(query), key) * width**-0.5
        if "bias" in extras:
            scores += extras["bias"][head]
        if present < key.shape[1]:
            scores = jnp.where(lax.broadcasted_iota(jnp.int32, scores.shape, 2) < present, scores, -jnp.inf)
        powers = jnp.exp(scores - scores.max(-1, keepdims=True))
        kept = Mask(rows, extras["columns"][:, head], rate).kept() if rate else None
        yield only, powers, 1 / powers.sum(-1, keepdims=True), functools.partial(_where, kept)


def _where(condition: jax.Array | None, x: jax.Array) -> jax.Array:
    return x if condition is None else jnp.where(condition, x, 0)


def _forward(query: Any, key: Any, value: Any, extras: Any, out: Any, *, settings: _Settings) -> None:
    width, rate, _ = settings
    total = jnp.zeros(out.shape)
    query = _turned(query[...], extras, width, block=_block())
    key = _turned(key[...], extras, width).astype(key.dtype)
    for only, powers, share, drop in _heads(query, key, extras, settings):
        total += only(_product("bqk,bkd->bqd", drop(powers), value[...]) * (share / (1 - rate)))
    out[...] = total.astype(out.dtype)


def _backward(*refs: Any, settings: _Settings, length: int) -> None:
    query_ref, d_out_ref, key_ref, value_ref, extras, d_query, d_key, d_value, key_sum, value_sum = refs
    width, rate, _ = settings
    block, value = _block(), value_ref[...]
    key = _turned(key_ref[...], extras, width).astype(value.dtype)
    # The last block may reach past the end, where anything can stand.
    inside = block * d_query.shape[1] + lax.broadcasted_iota(jnp.int32, d_query.shape, 1) < length
    query, d_out = (_where(inside, ref[...].astype(jnp.float32)) for ref in (query_ref, d_out_ref))
    query = _turned(query, extras, width, block=block)

    @pl.when(block == 0)
    def start() -> None:
        key_sum[...] = value_sum[...] = jnp.zeros(key_sum.shape)

    total = jnp.zeros(d_query.shape)
    for only, powers, share, drop in _heads(query, key, extras, settings):
        d_own, weights = (only(d_out) / (1 - rate)).astype(value.dtype), powers * share
        kept = drop(weights)
        pulls = kept * _product("bqd,bkd->bqk", d_own, value)
        d_scores = pulls - weights * pulls.sum(-1, keepdims=True)
        total += only(_product("bqk,bkd->bqd", d_scores, key))
        key_sum[...] += _product("bqk,bqd->bkd", d_scores, only(query).astype(key.dtype))
        value_sum[...] += _product("bqk,bqd->bkd", kept, d_own)
    d_query[...] = _turned(total * width**-0.5, extras, width, block=block, sign=-1).astype(d_query.dtype)

    @pl.when(block == pl.num_programs(2) - 1)
    def finish() -> None:
        d_key[...] = _turned(key_sum[...] * width**-0.5, extras, width, sign=-1).astype(d_key.dtype)
        d_value[...] = value_sum[...].astype(d_value.dtype)
