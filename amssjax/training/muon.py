"""Muon (Jordan et al., 2024) on the packed vector of parameters.

Optax's own keeps a tree of states, whereas checkpoints and `fsdp` here take vectors.
"""

import collections
import math

import jax
import jax.numpy as jnp
import optax
from flax import traverse_util
from jaxtyping import Array, Float

from amssjax.training.packing import Packing

Matrices = Float[Array, "count rows columns"]

_QUINTIC, _ITERATIONS = (3.4445, -4.775, 2.0315), 5
_ADAM_RMS = 0.2  # Updates get the usual size of Adam's, so that one learning rate serves both.
_MOMENTUM = 0.9


def scale_by_muon(packing: Packing, b2: float, epsilon: float) -> optax.GradientTransformation:
    """Adam's state. Kernels move along their orthogonalised Nesterov momentum, and the rest as in Adam."""
    adam = optax.scale_by_adam(b1=_MOMENTUM, b2=b2, eps=epsilon)
    alike = collections.defaultdict(list)  # Kernels of one shape share their products.
    for path, shape in packing.shapes.items():
        if len(shape) > 1 and "kernel" in path.rpartition("/")[2]:
            alike[math.prod(shape[:-1]), shape[-1]].append(path)

    def update(
        grads: Array, state: optax.OptState, params: Array | None = None
    ) -> tuple[Array, optax.OptState]:
        direction, state = adam.update(grads, state)
        ahead = _MOMENTUM * optax.tree.get(state, "mu") + (1 - _MOMENTUM) * grads
        updates, momenta = (
            traverse_util.flatten_dict(packing.unpack(x), sep="/") for x in (direction, ahead)
        )
        for shape, paths in alike.items():
            steps = orthogonalise(jnp.stack([momenta[path].reshape(shape) for path in paths]))
            updates.update(zip(paths, steps * _ADAM_RMS * math.sqrt(max(shape)), strict=True))
        return packing.pack(updates), state

    return optax.GradientTransformation(adam.init, update)  # type: ignore[arg-type]


def orthogonalise(matrices: Matrices) -> Matrices:
    """Brings the singular values near 1 by Newton-Schulz steps, for which bfloat16 is precise enough."""
    if matrices.shape[1] > matrices.shape[2]:
        return orthogonalise(matrices.mT).mT

    def product(a: Matrices, b: Matrices) -> Matrices:
        return jnp.matmul(a.astype(jnp.bfloat16), b.astype(jnp.bfloat16), preferred_element_type=jnp.float32)

    def iterate(_: int, x: Matrices) -> Matrices:
        gram = product(x, x.mT)
        return _QUINTIC[0] * x + product(_QUINTIC[1] * gram + _QUINTIC[2] * product(gram, gram), x)

    norms = jnp.linalg.norm(matrices, axis=(1, 2), keepdims=True)
    return jax.lax.fori_loop(0, _ITERATIONS, iterate, matrices / (norms + 1e-12))
