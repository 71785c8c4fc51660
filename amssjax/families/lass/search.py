"""Finds two sources' tokens from the mixture's, one position at a time, and chooses among the candidates.

A step scores each pair of tokens (a, b) by log p1(a | past) + log p2(b | past) + the likelihood of the
mixture's token. It reduces each row of those pairs first, so that it never sorts or draws from them all.
"""

import abc
import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

LogProbabilities = Float[Array, "candidate code"]
Pairs = Float[Array, "code code"]
Likelihood = Callable[[Int[Array, ""]], Pairs]  # The log likelihood of a mixture's token, given each pair.
Choices = Int[Array, " candidate"]
Decodes = Float[Array, "2 candidate samples"]

SEARCHES = ("greedy", "sample", "top_k", "beam")


class Prior(abc.ABC):
    """An autoregressive model of one source. Its state is what it remembers of each candidate."""

    @abc.abstractmethod
    def start(self, candidates: int, length: int) -> Any:
        """The state before the first token."""

    @abc.abstractmethod
    def predict(self, state: Any, previous: Choices, position: jax.Array) -> tuple[LogProbabilities, Any]:
        """The token at `position`. At 0, `previous` means nothing."""

    @abc.abstractmethod
    def keep(self, state: Any, candidates: Choices) -> Any:
        """The state of these candidates, in this order."""


class Candidates(NamedTuple):
    tokens: Int[Array, "2 candidate token"]
    log_prior: Float[Array, "2 candidate"]
    score: Float[Array, " candidate"]  # The sum of its steps'. Minus infinity for a beam that found no path.


def search(
    priors: Sequence[Prior],
    likelihood: Likelihood,
    mixture: Int[Array, " token"],
    key: jax.Array,
    *,
    method: str,
    candidates: int,
    top_k: int = 1,
    prior_weight: float = 1.0,
) -> Candidates:
    """Beams come best first. Greedy search is one beam."""
    count, beams = 1 if method == "greedy" else candidates, method in ("greedy", "beam")
    every = jnp.arange(count)

    def step(carry: Any, position: jax.Array) -> Any:
        states, previous, log_prior, score = carry
        each = zip(priors, states, previous, strict=True)
        predicted = [prior.predict(state, token, position) for prior, state, token in each]
        (first, second), states = [prior_weight * x for x, _ in predicted], [state for _, state in predicted]
        pairs, draw, parents = likelihood(mixture[position]), jax.random.fold_in(key, position), every
        if beams:
            parents, a, b, _ = _best(score[:, None] + first, second, pairs, count)
            states = [prior.keep(state, parents) for prior, state in zip(priors, states, strict=True)]
        else:
            sampler: Any = _sample if method == "sample" else functools.partial(_sample_of_best, count=top_k)
            a, b = jax.vmap(sampler, (0, 0, None, 0))(first, second, pairs, jax.random.split(draw, count))
        tokens, gained = jnp.stack([a, b]), jnp.stack([first[parents, a], second[parents, b]])
        score = score[parents] + gained.sum(0) + pairs[a, b]
        return (states, tokens, log_prior[:, parents] + gained, score), (parents, tokens)

    def step_back(places: Choices, taken: tuple[Choices, jax.Array]) -> tuple[Choices, jax.Array]:
        return taken[0][places], taken[1][:, places]

    states = [prior.start(count, len(mixture)) for prior in priors]
    score = jnp.where(beams & (every > 0), -jnp.inf, jnp.zeros(count))  # Equal beams would stay equal.
    start = states, jnp.zeros((2, count), jnp.int32), jnp.zeros((2, count)), score
    (_, _, log_prior, score), steps = lax.scan(step, start, jnp.arange(len(mixture)))
    _, tokens = lax.scan(step_back, every, steps, reverse=True)
    return Candidates(jnp.moveaxis(tokens, 0, -1), log_prior, score)


def _best(first: LogProbabilities, second: LogProbabilities, pairs: Pairs, count: int) -> Any:
    """The best (candidate, a, b), and their scores. They lie in the rows with the best maxima."""
    size = len(pairs)
    maxima = (first + (second[:, None] + pairs).max(-1)).ravel()
    candidate, a = jnp.divmod(lax.top_k(maxima, min(count, len(maxima)))[1], size)
    rows = (first[candidate, a][:, None] + (second[candidate] + pairs[a])).ravel()
    scores, places = lax.top_k(rows, min(count, len(rows)))
    row, b = jnp.divmod(places, size)
    return candidate[row], a[row], b, scores


def _sample(first: jax.Array, second: jax.Array, pairs: Pairs, key: jax.Array) -> tuple[jax.Array, jax.Array]:
    """From the softmax over all pairs: `a` from its marginal, and then `b`."""
    keys = jax.random.split(key)
    a = jax.random.categorical(keys[0], first + jax.nn.logsumexp(second + pairs, -1))
    return a, jax.random.categorical(keys[1], second + pairs[a])


def _sample_of_best(
    first: jax.Array, second: jax.Array, pairs: Pairs, key: jax.Array, count: int
) -> tuple[jax.Array, jax.Array]:
    _, a, b, scores = _best(first[None], second[None], pairs, count)
    drawn = jax.random.categorical(key, scores)
    return a[drawn], b[drawn]


def nearest_remix(found: Candidates, decodes: Decodes, mean: Float[Array, " samples"]) -> Int[Array, " 2"]:
    """LASS's choice: the candidate whose sources' mean is nearest to the mixture's `mean`, for both."""
    errors = jnp.square(mean - decodes.mean(0)).sum(-1)
    return jnp.full(2, jnp.argmin(jnp.where(jnp.isfinite(found.score), errors, jnp.inf)))


def likeliest_pair(
    found: Candidates, decodes: Decodes, mean: Float[Array, " samples"], remix_weight: float
) -> Int[Array, " 2"]:
    """LQ-VAE's choice: a candidate for each source, by their priors and the error of their remix.

    At a weight of 1 the two terms have the same mean over the pairs, so the priors' scale does not matter.
    """
    alive = jnp.isfinite(found.score)[:, None] & jnp.isfinite(found.score)
    prior, (first, second) = found.log_prior[0][:, None] + found.log_prior[1], (mean - decodes) / 2
    products = jnp.matmul(first, second.T, precision=lax.Precision.HIGHEST)
    errors = jnp.square(first).sum(1)[:, None] + 2 * products + jnp.square(second).sum(1)
    scale = -prior.mean(where=alive) / (errors.mean(where=alive) + 1e-20)
    scores = jnp.where(alive, prior - remix_weight * scale * errors, -jnp.inf)
    return jnp.stack(jnp.unravel_index(scores.argmax(), scores.shape))
