"""The allowance for unseen hot spots in a stratum, whose cells differ from draw to draw."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from krigbook.core import parallel
from krigbook.core.arguments import Array
from krigbook.core.grid import Grid
from krigbook.decisions.hot_spots import draw_in_tail, span_of
from krigbook.ground.bodies import Body
from krigbook.ground.sharing import Sharing, entries
from krigbook.ground.strata import Ground


def _donors(inside: Array) -> Array:
    """For each draw and cell, the nearest draw up to it, going round, in which it is `inside`."""
    rows = np.where(inside, np.arange(len(inside), dtype=np.int32)[:, None], -1)
    latest = np.maximum.accumulate(rows, axis=0)
    return np.where(latest < 0, latest[-1], latest)


def allow_in_body(
    values: dict[str, Array], body: Body, ground: Ground, rng: np.random.Generator
) -> None:
    """Draw in each analyte's tail and add one hot spot to each draw, in place."""
    fields, inside = body.fields, body.cells(ground)
    grid = ground.grid if next(iter(fields.values())).survey.dimensions == 3 else ground.plan
    chance, mask = inside.mean(axis=0), grid.mask.copy()
    cells, mask[grid.mask] = np.flatnonzero(chance), chance > 0
    part = Grid(grid.axes, mask, cell_size=grid.cell_size, weights=(grid.weights * chance)[cells])
    inside = inside.take(cells, axis=1)
    # Where a cell is in another stratum, it is judged by a draw in which it is not.
    sources = _donors(inside).astype(np.uint32) * np.uint32(len(grid)) + cells.astype(np.uint32)

    names, samples = list(fields), [len(field.survey) for field in fields.values()]
    sharing = Sharing(samples, body.shared, len(inside), rng)
    seeds = rng.spawn(len(names))

    def tempered(index: int) -> tuple[sparse.csr_array, float]:
        field, whole = fields[names[index]], values[names[index]]
        own = np.empty(sources.shape, whole.dtype)
        for start in range(0, len(own), 32):
            own[start : start + 32] = whole.take(sources[start : start + 32])
        span = span_of(field.survey, own)
        # A few results say nothing of the tail, so there it is held to that of the whole site.
        judge = field.whole if field.sparse else field.survey
        high = np.flatnonzero((own > judge.upper.max()) & inside)
        draw_in_tail(own, judge, max(span, span_of(judge, own)))
        whole.put(sources.take(high), own.take(high))
        return sharing.spots(index, own, part, field.fit, field.survey, seeds[index]), span

    done = parallel.on_threads(tempered, range(len(names)), "Adding hot spots")
    spots, spans = zip(*done, strict=True)
    for name, own, span in zip(names, sharing.dealt(spots), spans, strict=True):
        rows, places, heights = entries(own, span)
        values[name][rows, cells[places]] += heights * inside[rows, places]
