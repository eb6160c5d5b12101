"""The allowance of `decisions.hot_spots` for several analytes, which may share a hot spot."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from krigbook.core.arguments import Array
from krigbook.core.errors import InputError
from krigbook.core.grid import Grid
from krigbook.core.survey import Survey
from krigbook.decisions.hot_spots import HEIGHT, draw_in_tail, span_of, unseen_hot_spots
from krigbook.decisions.zones import part_of
from krigbook.kriging.fit import Fit


def vertical_ratio(fit: Fit) -> float:
    """The vertical range over the horizontal one, as a geometric mean over the nodes."""
    nodes = fit.mixture.nodes
    logs = np.log([system.structure.geometry.vertical for system in nodes.systems])
    return float(np.exp(nodes.weight @ logs[nodes.system]))


def partners(samples: Sequence[int], correlation: Array) -> tuple[Array, Array]:
    """The analytes from the one with most `samples` down, and each one's closest before it."""
    order, partner = np.argsort(np.negative(samples), kind="stable"), np.arange(len(samples))
    for turn, each in enumerate(order[1:], 1):
        partner[each] = order[correlation[each, order[:turn]].argmax()]
    return order, partner


class Sharing:
    """In which draws an analyte has a hot spot of its `own`, and else that of its `partner`.

    They share a spot, as one spill would leave them, in a part of the draws equal to their
    correlation.
    """

    def __init__(
        self, samples: Sequence[int], correlation: Array, count: int, rng: np.random.Generator
    ) -> None:
        self.order, self.partner = partners(samples, correlation)
        self.own = np.ones((len(samples), count), bool)
        for each in self.order[1:]:
            self.own[each] = rng.random(count) >= correlation[each, self.partner[each]]

    def spots(
        self,
        index: int,
        draws: Array,
        grid: Grid,
        fit: Fit,
        survey: Survey,
        rng: np.random.Generator,
    ) -> sparse.csr_array:
        """As many spots of median height 1 as this analyte needs of its own."""
        some = draws[: max(self.own[index].sum(), 1)]
        return unseen_hot_spots(some, grid, survey, 1.0, rng, vertical_ratio(fit))

    def dealt(self, spots: Sequence[sparse.csr_array]) -> list[sparse.csr_array]:
        """From each analyte's own `spots`, one for each draw."""
        shared = list(spots)
        for each in self.order[1:]:
            own, first = self.own[each], spots[each].shape[0]
            rows = np.where(own, own.cumsum() - 1, first + np.arange(len(own)))
            both = sparse.vstack([spots[each], shared[self.partner[each]]], format="csr")
            shared[each] = both[rows]
        return shared


def shared_hot_spots(
    spots: Sequence[sparse.csr_array],
    samples: Sequence[int],
    correlation: Array,
    rng: np.random.Generator,
) -> list[sparse.csr_array]:
    """`Sharing`, for analytes whose spots are already made for every draw."""
    return Sharing(samples, correlation, spots[0].shape[0], rng).dealt(spots)


def entries(spots: sparse.csr_array, span: float) -> tuple[Array, Array, Array]:
    """The draws and cells of spots of median height 1, and their heights at this `span`."""
    rows = np.repeat(np.arange(spots.shape[0]), np.diff(spots.indptr))
    return rows, spots.indices, HEIGHT * span * spots.data


def allow_for_fits(
    values: Sequence[Array],
    grid: Grid,
    fits: Sequence[Fit],
    correlation: Array,
    rng: np.random.Generator,
) -> None:
    """Change each fit's draws in place. Each zone of their `by` has its own hot spot."""
    if len(names := {fit.model.by for fit in fits}) > 1:
        raise InputError(
            "Hot spots are shared zone by zone, so every fit needs the same `by`. Fit them alike, "
            "or give hot_spots=False."
        )
    by = names.pop()
    labels = np.zeros(len(grid)) if by is None else grid.covariates[by]
    for zone in np.unique(labels):
        part, cells = part_of(grid, labels == zone)
        surveys = [fit.survey for fit in fits]
        if by is not None:
            surveys = [survey.subset(survey.covariates[by] == zone) for survey in surveys]
        sharing = Sharing(list(map(len, surveys)), correlation, len(values[0]), rng)
        spots, spans = [], []
        for index, (draws, fit, survey) in enumerate(zip(values, fits, surveys, strict=True)):
            own = draws[:, cells]
            spans.append(span_of(survey, own))
            draw_in_tail(own, survey, spans[-1])
            spots.append(sharing.spots(index, own, part, fit, survey, rng))
            draws[:, cells] = own
        for draws, each, span in zip(values, sharing.dealt(spots), spans, strict=True):
            rows, places, heights = entries(each, span)
            draws[rows, np.flatnonzero(cells)[places]] += heights
