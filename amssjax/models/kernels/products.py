"""Matrix products and transposes for the CPU.

XLA's fast product there wants the summed axis last in its left operand, and its transposes run far below the
speed of memory. So these keep features as rows of a matrix, and never transpose the larger operand.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jax.experimental.xla_metadata import set_xla_metadata
from jaxtyping import Array, Bool, Float

Rows = Float[Array, "rows inputs"]
Matrix = Float[Array, "inputs outputs"]
Outputs = Float[Array, "rows outputs"]
Result = TypeVar("Result")


def unfused(function: Callable[..., Result], *arguments: Any) -> Result:
    """`function(*arguments)`, as a call that XLA does not inline, and so cannot fuse with its neighbours.

    `lax.optimization_barrier` is removed before fusion. Keep such calls out of loops: in HTDemucs's attention
    they gave wrong samples under JAX 0.10.2, when the program's first run shared the cores with another.
    """
    return set_xla_metadata(jax.jit(function)(*arguments), inlineable="false")


def swap_axes(x: jax.Array, first: int, second: int) -> jax.Array:
    """A transpose that is fused with arithmetic is not vectorised, and takes several times as long."""
    return unfused(lambda array: array.swapaxes(first, second), x)


def _summed_over_rows(x: Rows, dy: Outputs) -> Matrix:
    if x.shape[1] > dy.shape[1]:
        return _summed_over_rows(dy, x).T
    return lax.optimization_barrier(x.T) @ dy


@jax.custom_vjp
def matmul(x: Rows, kernel: Matrix) -> Outputs:
    return x @ kernel


matmul.defvjp(
    lambda x, kernel: (x @ kernel, (x, kernel)),
    lambda saved, dy: (dy @ saved[1].T, _summed_over_rows(saved[0], dy)),
)


@jax.custom_vjp
def rectified_sum(x: Rows, kernels: list[Matrix]) -> Outputs:
    """The sum of relu(x kernel) over the kernels. For the backward pass it keeps only the signs."""
    return _rectified_sum(x, kernels)[0]


_Saved = tuple[Rows, list[Matrix], list[Bool[Array, "rows outputs"]]]


def _rectified_sum(x: Rows, kernels: list[Matrix]) -> tuple[Outputs, _Saved]:
    values = [x @ kernel for kernel in kernels]
    total = sum(map(jax.nn.relu, values[1:]), jax.nn.relu(values[0]))
    return total, (x, kernels, lax.optimization_barrier([value > 0 for value in values]))


def _rectified_sum_gradients(saved: _Saved, dy: Outputs) -> tuple[Rows, list[Matrix]]:
    x, kernels, signs = saved
    columns, passed = lax.optimization_barrier(x.T), [jnp.where(sign, dy, 0) for sign in signs]
    dx = [part @ kernel.T for part, kernel in zip(passed, kernels, strict=True)]
    return sum(dx[1:], dx[0]), [columns @ part for part in passed]


rectified_sum.defvjp(_rectified_sum, _rectified_sum_gradients)
