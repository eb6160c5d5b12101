"""Leave-one-out for a whole mixture, in closed form.

Without sample i, a node predicts it at zᵢ - (Pz)ᵢ / Pᵢᵢ with scale² s² / Pᵢᵢ, where s² is σ², or
S₋ᵢ / (df - 1) with S₋ᵢ = S - (Pz)ᵢ² / Pᵢᵢ. Bayes' theorem, run backwards, gives its weight:

    weight without i ∝ weight / p(observation i | the others, node)

On a grid this is the exact posterior of each fold. For draws it is importance sampling, and for a
sample known only as an interval the density is the interval's probability.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from krigbook.core import parallel, student
from krigbook.core.arguments import Array
from krigbook.core.caching import cached
from krigbook.kriging.mixture import Mixture
from krigbook.kriging.model.nodes import EXACT_NODES, heavy_enough
from krigbook.kriging.predicting.distribution import FINE, Distribution
from krigbook.kriging.predicting.prediction import Prediction
from krigbook.kriging.solvers.dense import require_dense
from krigbook.kriging.solvers.problem import Problem
from krigbook.kriging.solvers.targets import Targets


@dataclass(frozen=True)
class Folds:
    """Each node's prediction of each sample from the others, as arrays (nodes, n).

    `cancelled` marks folds whose one sample made so much of S that S₋ᵢ has no digits left.
    """

    mixture: Mixture
    rows: Array
    log_weight: Array
    location: Array
    scale: Array
    df: float
    cancelled: Array

    def unreliable(self) -> Array:
        """The folds that reweighted draws cannot stand for, worst first.

        They have under 100 effective draws, or weights with a tail index over 0.7 (Hill's estimate;
        the threshold is that of Vehtari, Gelman and Gabry, 2017).
        """
        if len(self.rows) == 1:
            return np.flatnonzero(self.cancelled)
        effective = 1 / (softmax(self.log_weight, axis=0) ** 2).sum(axis=0)
        tail = np.sort(self.log_weight, axis=0)[-int(3 * np.sqrt(len(self.rows))) :]
        few = effective < min(100, len(self.rows) / 10)
        rows = np.flatnonzero(few | ((tail - tail[0]).mean(axis=0) > 0.7) | self.cancelled)
        return rows[np.argsort(effective[rows])]

    def distribution(self, classes: tuple[int, int] | None) -> Distribution:
        """Each fold's predictive distribution, merged into `classes` if they are given."""
        mixture, weight = self.mixture, softmax(self.log_weight, axis=0)
        components = (mixture.nodes.transform[self.rows], weight, self.location, self.scale)
        return Distribution.of(mixture.problem.transforms, *components, self.df, classes)

    def prediction(self, samples: Array | None = None) -> Prediction:
        """Of these samples, or else of all, from the nodes that matter to them."""
        return self._of_all if samples is None else self._of(samples)

    @cached
    def _of_all(self) -> Prediction:
        return self._of(slice(None))

    def _of(self, samples: Array | slice) -> Prediction:
        keep = heavy_enough(softmax(self.log_weight[:, samples], axis=0))
        weight, location, scale = (
            a[:, samples][keep] for a in (self.log_weight, self.location, self.scale)
        )
        some = Folds(
            self.mixture, self.rows[keep], weight, location, scale, self.df, self.cancelled[samples]
        )
        return Prediction.in_order([some.distribution(FINE if keep.sum() > EXACT_NODES else None)])


def _log_likelihood(
    problem: Problem, transform: Array, samples: slice, location: Array, scale: Array, df: float
) -> Array:
    """log p(observation | the others, node) for these samples, (nodes, samples)."""
    error = problem.scores[:, samples][transform] - location
    slopes = problem.log_slopes[:, samples][transform]
    density = student.log_pdf(error / scale, df) - np.log(scale) + slopes
    if len(problem.hidden):
        hidden = np.isin(np.arange(len(problem))[samples], problem.hidden)
        low, high = (
            (end[:, samples][:, hidden][transform] - location[:, hidden]) / scale[:, hidden]
            for end in (problem.lower, problem.upper)
        )
        density[:, hidden] = student.log_probability(low, high, df)
    return density


def _group(mixture: Mixture, rows: Array, reweight: bool) -> tuple[list[Array], float, Array]:
    """Rows, log weights, locations and scales for one system; the df; the cancelled folds."""
    problem, predictor = mixture.problem, require_dense(mixture.predictor(rows))
    residuals, df, sill = predictor.residuals(), predictor.df, predictor.sill[:, None]
    cancelled: Array = np.zeros(len(problem), bool)
    if reweight and np.isfinite(df):
        df, cancelled = df - 1, np.asarray(residuals.cancelled.any(axis=0))
        sill = residuals.squares / df
    location, scale = predictor.data - residuals.error, np.sqrt(sill / residuals.projected)
    log_weight = np.broadcast_to(mixture.nodes.log_weight[rows, None], location.shape)
    if not reweight:
        return [rows, log_weight, location, scale], df, cancelled

    density = _log_likelihood(problem, predictor.transform, slice(None), location, scale, df)
    if len(problem.transforms) > 1:
        log_slopes = problem.log_slopes[predictor.transform]
        # The mean slope that normalises a flat prior loses sample i too.
        change = (log_slopes.mean(axis=1, keepdims=True) - log_slopes) / (len(problem) - 1)
        density += mixture.flat_terms * change
    return [rows, log_weight - density, location, scale], df, cancelled


def left_out(mixture: Mixture, reweight: bool = True) -> Folds:
    """Every fold. Without `reweight`, weights and variances stay those of the full fit."""
    nodes = mixture.nodes
    # A node that the full fit has no use for may carry an outlier's fold, so all are tried. The
    # heaviest group sets a floor for each fold, which spares the memory of hopeless nodes.
    heaviest = max(nodes.groups, key=lambda rows: nodes.log_weight[rows].max())
    first, df, cancelled = _group(mixture, heaviest, reweight)
    floor = first[1].max(axis=0) + np.log((1e-12 if len(nodes) < 5000 else 1e-6) / len(nodes))

    def hopeful(rows: Array) -> list[Array]:
        arrays = first if rows is heaviest else _group(mixture, rows, reweight)[0]
        keep = (arrays[1] > floor).any(axis=1) | (nodes.log_prior is None)
        return [array[keep] for array in arrays]

    groups = mixture.problem.each(hopeful, nodes.groups, "Leaving out each sample")
    rows, log_weight, location, scale = (np.concatenate(a) for a in zip(*groups, strict=True))
    return Folds(mixture, rows, log_weight, location, scale, df, cancelled)


def left_out_of_neighbours(mixture: Mixture) -> Prediction:
    """Each sample from its nearest others, with the parameters that the whole survey gave."""
    problem, nodes, n = mixture.problem, mixture.nodes, len(mixture.problem)
    samples = replace(Targets.of_samples(problem, problem.survey), without=np.arange(n))

    def fold(rows: slice) -> Distribution:
        location, scale = mixture.components(samples.take(rows))
        log_weight = nodes.log_weight[:, None]
        if nodes.hidden is not None:
            # The imputed values knew this sample. Dividing by its likelihood undoes that.
            scale = np.maximum(scale, 1e-150)
            log_weight = log_weight - _log_likelihood(
                problem, nodes.transform, rows, location, scale, mixture.df
            )
        every, sound = np.arange(len(nodes)), np.zeros(location.shape[1], bool)
        folds = Folds(mixture, every, log_weight, location, scale, mixture.df, sound)
        return folds.distribution(FINE if n <= 5_000 else (2, 2))

    assert mixture.predictors
    parts = np.array_split(np.arange(n), n // mixture.chunk_size(samples) + 1)
    chunks = [slice(part[0], part[-1] + 1) for part in parts]
    return Prediction.in_order(parallel.on_threads(fold, chunks, "Leaving out each sample"))
