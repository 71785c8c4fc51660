"""Scaled dot-product attention without a mask."""

import functools
from collections.abc import Callable
from typing import Protocol, runtime_checkable

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from amssjax.dsp.fourier import is_local
from amssjax.models.kernels.dropout import Mask
from amssjax.models.kernels.layout import Layout
from amssjax.models.kernels.rotary import rotate
from amssjax.models.precision import AMPERE, nvidia_generation

Queries = Float[Array, "batch length heads width"]
Keys = Float[Array, "batch keys heads width"]
Bias = Float[np.ndarray, "heads length keys"]
Dropout = Callable[[jax.Array], jax.Array]

_FUSED_DTYPE = jnp.bfloat16  # The accelerators' kernels would not give float32 its exact products.
_GPU_DTYPES = (jnp.bfloat16, jnp.float16)
_MOST_SEQUENCES = 65535  # That cuDNN takes: the batch is an axis of a CUDA grid.
_MOST_SCORES = 1 << 20  # That a CPU holds at a time, so that they stay in its cache.


@runtime_checkable
class Masking(Protocol):
    """A dropout that can give its mask to a fused kernel."""

    def mask(self, shape: tuple[int, ...]) -> Mask | None: ...


def attend(
    query: Queries,
    key: Keys,
    value: Keys,
    layout: Layout,
    dropout: Dropout | None = None,
    *,
    bias: Bias | None = None,
    rotary: tuple[float, ...] = (),
    present: int | None = None,
) -> Queries:
    """softmax(query key / sqrt(width) + bias) value. The softmax is in float32, and `dropout` acts on it.

    `rotary` has a frequency for each pair of features in a head, if queries and keys are to be rotated.
    Keys from `present` on are padding.
    """
    if not is_local():  # A loop or a custom call would gather a sharded batch.
        layout = Layout.PLAIN
    (batch, length, heads, width), maskable = query.shape, isinstance(dropout, Masking | None)

    def mask() -> Mask | None:
        return dropout.mask((batch, heads, length, key.shape[1])) if isinstance(dropout, Masking) else None

    if layout == Layout.FOLDED and query.dtype == _FUSED_DTYPE and maskable:
        from amssjax.models.kernels import pallas_attention

        if pallas_attention.supports(query, key, biased=bias is not None):
            return pallas_attention.attend(query, key, value, mask(), bias, rotary, present)
    if rotary:
        query, key = rotate(query, rotary), rotate(key, rotary)
    fuses = layout == Layout.CUDNN and maskable and width <= 128 and (nvidia_generation() or 0) >= AMPERE
    if fuses and query.dtype in _GPU_DTYPES:
        return _on_gpu(query, key, value, mask(), bias, present)
    key, value = key[:, :present], value[:, :present]
    bias = None if bias is None else bias[..., :present]
    if fuses and dropout is None and jax.default_matmul_precision.value == "tensorfloat32":
        return _in_float16(query, key, value, bias)
    if layout == Layout.TILED and dropout is None and bias is None:
        return _in_blocks(query, key, value)
    return _plain(query, key, value, dropout, bias)


def _on_gpu(
    query: Queries, key: Keys, value: Keys, mask: Mask | None, bias: Bias | None, present: int | None = None
) -> Queries:
    """cuDNN would fix its dropout's seed at compile time, and find a constant bias's gradient."""
    if mask is None and bias is None and query.shape[-1] % 8 == 0 and len(query) <= _MOST_SEQUENCES:
        return _cudnn(query, key[:, :present], value[:, :present])
    from amssjax.models.kernels import triton_attention

    return triton_attention.attend(query, key, value, mask, bias, present)


def _in_float16(query: Queries, key: Keys, value: Keys, bias: Bias | None) -> Queries:
    """For float32 with TF32 products, whose mantissa is as short. Gradients would underflow, so are plain."""

    @jax.custom_jvp
    def fused(*arrays: jax.Array) -> jax.Array:
        query, key, value = (x.astype(jnp.float16) for x in arrays)
        return _on_gpu(query, key, value, None, bias).astype(jnp.float32)

    fused.defjvp(functools.partial(jax.jvp, functools.partial(_plain, dropout=None, bias=bias)))
    return fused(query, key, value)


def _cudnn(query: Queries, key: Keys, value: Keys) -> Queries:
    """JAX refuses the gradient at an odd length. So an extra query is cut off, and an extra key is masked."""
    (batch, length), keys = query.shape[:2], key.shape[1]
    even = (jnp.pad(x, [(0, 0), (0, x.shape[1] % 2), (0, 0), (0, 0)]) for x in (query, key, value))
    present = jnp.full(batch, keys, jnp.int32) if keys % 2 else None
    attended = jax.nn.dot_product_attention(*even, key_value_seq_lengths=present, implementation="cudnn")
    return attended[:, :length]


def _plain(query: Queries, key: Keys, value: Keys, dropout: Dropout | None, bias: Bias | None) -> Queries:
    scores = jnp.einsum("bqhd,bkhd->bhqk", query, key, preferred_element_type=jnp.float32)
    scores *= query.shape[-1] ** -0.5
    weights = jax.nn.softmax(scores if bias is None else scores + bias).astype(value.dtype)
    return jnp.einsum("bhqk,bkhd->bqhd", dropout(weights) if dropout else weights, value)


@jax.jit
def _in_blocks(query: Queries, key: Keys, value: Keys) -> Queries:
    """A few heads at a time, or a part of one head's queries. The backward pass finds the scores again."""
    batch, length, heads, width = query.shape
    together = _largest_divisor(batch * heads, _MOST_SCORES // (length * key.shape[1]))
    blocks = -(-length * key.shape[1] // _MOST_SCORES)
    query = jnp.pad(query * width**-0.5, [(0, 0), (0, -length % blocks), (0, 0), (0, 0)])
    query, value = (x.swapaxes(1, 2).reshape(-1, together, x.shape[1], width) for x in (query, value))
    key = key.transpose(0, 2, 3, 1).reshape(-1, together, width, key.shape[1])

    def some_heads(arrays: tuple[jax.Array, ...]) -> jax.Array:
        query, key, value = arrays
        attend_block = jax.checkpoint(lambda block: _attend_block(block, key, value), prevent_cse=False)
        return lax.map(attend_block, query.reshape(blocks, together, -1, width))  # One of the two is 1.

    attended = lax.map(some_heads, (query, key, value))
    return attended.reshape(batch, heads, -1, width)[:, :, :length].swapaxes(1, 2)


def _attend_block(query: jax.Array, key: jax.Array, value: jax.Array) -> jax.Array:
    """Divides by the softmax's sum after the second product, where there are far fewer numbers."""
    product = functools.partial(jnp.matmul, preferred_element_type=jnp.float32)
    scores = product(query, key)
    weights = jnp.exp(scores - lax.stop_gradient(scores).max(-1, keepdims=True))
    return (product(weights.astype(value.dtype), value) / weights.sum(-1, keepdims=True)).astype(value.dtype)


def _largest_divisor(number: int, limit: int) -> int:
    return max(size for size in range(1, max(min(limit, number), 1) + 1) if number % size == 0)
