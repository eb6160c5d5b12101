"""What a mixture asks of a solver: to fit the nodes of one system, and to krige with them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from krigbook.core.arguments import Array
from krigbook.kriging.model.covariance import Pairs
from krigbook.kriging.model.nodes import Nodes
from krigbook.kriging.solvers.conjugate import Conjugate
from krigbook.kriging.solvers.problem import Problem
from krigbook.kriging.solvers.targets import Targets

Search = TypeVar("Search")
"""What a solver finds out about some targets once, for all the systems: distances or neighbours."""


Errors = Callable[[Targets, Search], tuple[Array, Array, Array]]
"""Gives the two results of `predict`, and what `Conditioning.krige` adds to that location."""


class Conditioning(NamedTuple):
    """How to make draws at some targets honour the data, which it reads at the samples `used`.

    `krige(picks, drawn, step)` gives f'β + r'K⁻¹(z - drawn - Fβ), (draws, targets). Each draw has
    one of the predictor's nodes, a column of `drawn` (used, draws), and a row of `step`, which is
    its β less that node's mean. If `drawn` is in single precision, the result may be as rough.
    """

    used: Array
    krige: Callable[[Array, Array, Array], Array]


class Predictor(ABC, Generic[Search]):
    """The nodes in `rows`, which share a system, fitted to the data. Arrays have a row per node.

    A node predicts a Student-t with `df` degrees of freedom, infinite for a Gaussian, whose squared
    scale is in units of `sill` (s²). β has mean `beta` and covariance σ²C'C, with C in `roots`
    (nodes, p, p), which is None if β is known.
    """

    df: float
    sill: Array
    beta: Array
    roots: Array | None

    def __init__(self, problem: Problem, nodes: Nodes, rows: Array) -> None:
        self.problem, self.rows = problem, rows
        self.system = nodes.systems[nodes.system[rows[0]]]
        self.transform, self.nugget_ratio = nodes.transform[rows], nodes.nugget_ratio[rows]
        self.hidden = None if nodes.hidden is None else nodes.hidden[rows]

    @property
    def data(self) -> Array:
        """Each node's complete data on its transformed scale, (nodes, n)."""
        data = self.problem.scores[self.transform]
        if self.hidden is not None:
            data[:, self.problem.hidden] = self.hidden
        return data

    def own_variance(self, targets: Targets) -> Array | float:
        """The variance of each target, or of its block's average, before the data and over σ²."""
        covariance, offsets = self.system.covariance, targets.offsets
        if offsets is None:
            return covariance.variance(targets.places)
        within = Pairs(offsets, offsets).correlation(covariance.structure)
        return covariance.variance(targets.places, within.mean())

    def draw_parameters(self, picks: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """A draw of σ² (picks,) and of β less its mean (picks, p) for each of these nodes."""
        variance, shape = self.sill[picks], self.beta[picks].shape
        if np.isfinite(self.df):
            variance = variance * self.df / rng.chisquare(self.df, len(variance))
        if self.roots is None:
            return variance, np.zeros(shape)
        noise = rng.standard_normal(shape) * np.sqrt(variance)[:, None]
        return variance, np.einsum("kij,ki->kj", self.roots[picks], noise)

    @abstractmethod
    def prepare(self) -> None:
        """Do now the work that every later prediction shares."""

    @abstractmethod
    def predict(self, targets: Targets, search: Search) -> tuple[Array, Array]:
        """Location and scale² / s² of the field without its nugget, both (nodes, targets)."""

    @abstractmethod
    def add_weights(self, total: Array, targets: Targets, search: Search, mixing: Array) -> None:
        """Add the kriging weights to `total` (targets, n), each node's times its `mixing`."""

    @abstractmethod
    def within_blocks(self, targets: Targets) -> tuple[Array, Array]:
        """For a single node: the location at each point of each block, (blocks, points), and what
        the data take off the covariances among a block's points, (blocks, points, points).
        """

    @abstractmethod
    def errors(self, picks: Array, drawn: Array, step: Array) -> Errors[Search]:
        """As `conditioning` with every sample used, but with each draw apart from its location."""

    @abstractmethod
    def conditioning(self, targets: Targets) -> Conditioning:
        """What a simulation at these targets needs."""


class Solver(ABC, Generic[Search]):
    """One way to solve the kriging equations."""

    structures_per_task: ClassVar[int]
    """How many correlation structures one task of a simulation takes."""

    @abstractmethod
    def predictor(
        self, problem: Problem, conjugate: Conjugate, nodes: Nodes, rows: Array
    ) -> Predictor[Search]:
        """The fitted nodes in `rows`, which share a system."""

    @abstractmethod
    def search(self, problem: Problem, targets: Targets) -> Search:
        """What the predictors of all the systems share at these targets."""

    @abstractmethod
    def chunk_size(self, problem: Problem, nodes: Nodes, targets: Targets) -> int:
        """How many targets to take in one step."""

    def knows_beta(self, nodes: Nodes) -> bool:
        """Whether the trend's coefficients are given, and so carry no doubt."""
        return nodes.beta is not None
