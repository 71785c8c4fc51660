"""How likely a mixture's token m is, given the sources' tokens a and b: by counting, or from the codes.

The counts are sparse. Each m has a row of slots, which is a hash table of the pairs a <= b that gave it.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Int

from amssjax.families.lass.codebook import Codes, squared_distances, table_of_means
from amssjax.families.lass.search import Likelihood, Pairs
from amssjax.models.blocks.batch import batch_axes
from amssjax.models.interfaces import Variables

Triples = Int[Array, "count 3"]  # a, b and m.

_EMPTY = -1
_PROBES = 8
_MOST_COUNTED = 1 << 30  # Counting ends here, well before a counter overflows.


def no_counts(codes: int, slots: int) -> Variables:
    return {
        "pairs": jnp.full((codes, slots), _EMPTY, jnp.int32),  # a * codes + b
        "counts": jnp.zeros((codes, slots), jnp.int32),
        "totals": jnp.zeros((codes, codes), jnp.int32),  # Over all m, with those that found no slot.
    }


def counted(table: Variables, triples: Triples) -> Variables:
    """Adds the triples of all devices to the table. A new one is dropped if its slots are taken.

    The result does not depend on their order: of two that want one slot, the larger pair gets it.
    """
    if axes := batch_axes():
        triples = lax.all_gather(triples, axes, tiled=True)
    m, pair, slots = _places(table, triples)

    def probe(carry: Any, slot: jax.Array) -> Any:
        pairs, counts, waiting = carry
        pairs = pairs.at[m, slot].max(jnp.where(waiting & (pairs[m, slot] == _EMPTY), pair, _EMPTY))
        placed = waiting & (pairs[m, slot] == pair)
        return (pairs, counts.at[m, slot].add(placed.astype(jnp.int32)), waiting & ~placed), None

    wanted = jnp.full(len(m), table["totals"].sum() < _MOST_COUNTED)
    (pairs, counts, _), _ = lax.scan(probe, (table["pairs"], table["counts"], wanted), slots)
    totals = table["totals"].at[jnp.divmod(pair, len(pairs))].add(wanted.astype(jnp.int32))
    return {"pairs": pairs, "counts": counts, "totals": totals}


def has_counted(table: Variables, triples: Triples) -> jax.Array:
    m, pair, slots = _places(table, triples)
    return (table["pairs"][m, slots] == pair).any(0)


def _places(table: Variables, triples: Triples) -> tuple[jax.Array, jax.Array, Int[Array, "probe count"]]:
    """Each triple's row, the number of its pair, and the slots in which that may be."""
    (codes, slots), (a, b, m) = table["pairs"].shape, triples.T
    pair = jnp.minimum(a, b) * codes + jnp.maximum(a, b)
    first = (pair.astype(jnp.uint32) * jnp.uint32(2654435761) >> 8).astype(jnp.int32)  # Knuth's hash.
    return m, pair, (first + jnp.arange(_PROBES)[:, None] ** 2) % slots


def counted_likelihood(table: Variables, weight: float) -> Likelihood:
    """LASS's: `weight` times log P[a, b, m]. For an m that was never counted, every pair is as likely."""
    pairs, counts, totals = (jnp.asarray(table[name]) for name in ("pairs", "counts", "totals"))

    def likelihood(m: jax.Array) -> Pairs:
        a, b = jnp.divmod(jnp.maximum(pairs[m], 0), len(totals))
        logs = weight * jnp.log(counts[m] / jnp.maximum(totals[a, b], 1))
        found = jnp.full(totals.shape, -jnp.inf).at[a, b].max(logs).at[b, a].max(logs)
        return jnp.where(counts[m].any(), found, 0)

    return likelihood


def table_likelihood(codes: Codes, spread: float) -> Likelihood:
    """LQ-VAE's: a Gaussian around the code that is nearest to the mean of a's and b's."""
    distances = squared_distances(codes)
    means = table_of_means(distances)
    return lambda m: (distances[m] / (-2 * spread**2))[means]
