"""Trend coefficients whose prior is not conjugate, so that a chain must carry them.

Their law given everything else is nearly normal: the likelihood is, and each prior is replaced by
a normal law of like centre and spread. That stand-in only guides the proposals.
"""

from dataclasses import dataclass

import numpy as np

from krigbook.core.arguments import Array
from krigbook.core.discrete import Discrete, as_discrete
from krigbook.kriging import solver
from krigbook.kriging.chains.densities import log_density_of
from krigbook.kriging.conjugate import scaled_coefficients
from krigbook.kriging.priors import Each, Prior, is_continuous
from krigbook.kriging.problem import Problem


@dataclass(frozen=True)
class Normal:
    """For each chain: free coefficients = `centre` + `root`'ε, and log|root|."""

    centre: Array
    root: Array
    log_det: Array

    def scores(self, values: Array) -> Array:
        return np.linalg.solve(self.root.swapaxes(1, 2), (values - self.centre)[..., None])[..., 0]

    def values(self, scores: Array) -> Array:
        return self.centre + np.einsum("cij,ci->cj", self.root, scores)


class Coefficients:
    """The coefficients of the user's variables: `free` ones, and ones `picked` from a list."""

    def __init__(self, problem: Problem, prior: Prior) -> None:
        given = prior.mean.laws if isinstance(prior.mean, Each) else [prior.mean]
        scaled_coefficients(np.zeros(len(given)), problem.trend)
        flat = [law is None or law == "reference" for law in given]
        self.laws = {i: law for i, law in enumerate(given) if is_continuous(law)}
        self._log_pdfs = {i: log_density_of(law) for i, law in self.laws.items()}
        self.lists: dict[int, Discrete] = {
            i: as_discrete(law, "mean")
            for i, law in enumerate(given)
            if not flat[i] and i not in self.laws
        }
        self.free = np.array([i for i in range(len(given)) if i not in self.lists], int)
        self.to_scaled = np.linalg.inv(problem.trend.to_raw)
        self.offset = problem.trend.to_raw @ problem.offsets[0]
        self.centre, self.precision = self.offset.copy(), np.zeros(len(given))
        for index, law in self.laws.items():
            low, self.centre[index], high = law.ppf([0.16, 0.5, 0.84])
            self.precision[index] = (2 / (high - low)) ** 2

    def pick(self, raw: Array, rng: np.random.Generator) -> Array:
        """With one of the listed coefficients drawn afresh from its prior."""
        raw, index = raw.copy(), rng.choice(list(self.lists))
        values, masses = np.array(list(self.lists[index].items())).T
        raw[:, index] = rng.choice(values, len(raw), p=masses)
        return raw

    def starts(self, count: int, rng: np.random.Generator) -> Array:
        raw = np.tile(self.centre, (count, 1))
        for index, law in self.laws.items():
            low, high = law.ppf([0.01, 0.99])
            raw[:, index] = np.clip(self.offset[index], low, high)
        for index, listed in self.lists.items():
            raw[:, index] = rng.choice(listed.values, count)
        return raw

    def log_prior(self, raw: Array) -> Array:
        """That of the continuous laws. `pick` proposes from the others, so they cancel."""
        with np.errstate(all="ignore"):
            return sum((own(raw[:, i]) for i, own in self._log_pdfs.items()), np.zeros(len(raw)))

    def normal(self, raw: Array, gram: Array, cross: Array, variance: Array) -> Normal:
        """The stand-in, given the picked coefficients, F'K⁻¹F, F'K⁻¹z and about σ²."""
        free = self.free
        known = raw - self.offset
        known[:, free] = 0
        gram = self.to_scaled.T @ gram @ self.to_scaled / variance[:, None, None]
        pull = cross @ self.to_scaled / variance[:, None] - np.einsum("cij,cj->ci", gram, known)
        pull += self.precision * (self.centre - self.offset)
        root, log_det = solver.inverse_root((gram + np.diag(self.precision))[:, free][:, :, free])
        step = np.einsum("cij,cik,ck->cj", root, root, pull[:, free])
        return Normal(self.offset[free] + step, root, -0.5 * log_det)
