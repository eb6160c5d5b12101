"""The posterior of the correlation parameters under every transform, from a few chains.

The prior of x does not depend on the transform, so a draw made under one transform stands for
another with the weight L¹(x, α) / Σₖ Nₖ L¹(x, αₖ) / Zₖ, where chain k made Nₖ draws at αₖ. The
constants Zₖ solve the same equation (Geyer, 1994). One chain alone is wrong far from its own α.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, softmax

from krigbook.core.arguments import Array
from krigbook.kriging.chains.continuous import advance
from krigbook.kriging.chains.guide import Guide
from krigbook.kriging.chains.surface import Surface

_SPREAD = 5
"""Chains spread evenly over the transforms, ends included."""


@dataclass(frozen=True)
class Pool:
    """Draws `x` made under the transforms `made_at`; and log L¹ and log L, (draws, transforms)."""

    x: Array
    made_at: Array
    integrated: Array
    maximised: Array

    def weights(self) -> Array:
        """Each draw's weight under each transform; the columns add up to 1."""
        anchors, counts = np.unique(self.made_at, return_counts=True)
        own = self.integrated[:, anchors]
        constants = np.array([own[self.made_at == a, k].mean() for k, a in enumerate(anchors)])
        for _ in range(500):
            density = logsumexp(own - constants + np.log(counts), axis=1, keepdims=True)
            before, constants = constants, logsumexp(own - density, axis=0)
            if np.ptp(constants - before) < 1e-4:
                break
        return softmax(self.integrated - density, axis=0)

    def joined(self, other: "Pool") -> "Pool":
        return Pool(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )


def effective_draws(weights: Array) -> Array:
    """How many equal weights each column is worth. It takes no account of autocorrelation."""
    return 1 / (weights**2).sum(axis=0)


def _run(
    surface: Surface, anchors: Array, x: Array, warmup: int, draws: int, rng: np.random.Generator
) -> Pool:
    walker = surface.walker
    state = replace(walker.first_state(np.zeros(len(anchors), int), rng), transform=anchors, x=x)
    guide = Guide.blind(walker.unknowns.starts(50, rng), walker.masses)
    found = advance(walker, guide, state, warmup + draws, rng, ("transform",), "Profiling")[1]
    kept = np.concatenate(found["x"][:, warmup:])
    integrated, maximised = np.swapaxes([surface.likelihoods(each) for each in kept], 0, 1)
    return Pool(kept, np.repeat(anchors, draws), integrated, maximised)


def pooled(surface: Surface, guess: int, draws: int, rng: np.random.Generator) -> Pool:
    """Six chains, one of them at `guess`; then two more at the peak and two in the worst gaps."""
    count = len(surface.walker.problem.transforms)
    anchors = np.append(np.linspace(0, count - 1, _SPREAD).round().astype(int), guess)
    starts = surface.walker.unknowns.starts(len(anchors), rng)
    pool = _run(surface, anchors, starts, draws * 2 // 3, draws * 2 // 3, rng)

    weights = pool.weights()
    peak, worth = (weights * pool.integrated).sum(axis=0).argmax(), effective_draws(weights)
    worst = worth.argmin()
    elsewhere = np.where(np.abs(np.arange(count) - worst) > count / 10, worth, np.inf).argmin()
    anchors = np.array([peak, peak, worst, elsewhere])
    starts = pool.x[[rng.choice(len(weights), p=weights[:, anchor]) for anchor in anchors]]
    return pool.joined(_run(surface, anchors, starts, draws // 6, draws, rng))
