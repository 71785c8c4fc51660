"""Matrix products for the CPU.

XLA's fast product there wants the summed axis last in its left operand, and its transposes run far below the
speed of memory. So these keep features as rows of a matrix, and never transpose the larger operand.
"""

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

Rows = Float[Array, "rows inputs"]
Matrix = Float[Array, "inputs outputs"]
Outputs = Float[Array, "rows outputs"]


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
