"""From a job to the probability that each of its survey units meets the rule."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from krigbook.core.arguments import Array, as_count, as_generator, as_number, read_only
from krigbook.core.errors import InputError, listing, warn
from krigbook.core.grid import Grid
from krigbook.core.site import as_outline
from krigbook.core.survey import Survey
from krigbook.decisions.assessment import estimate
from krigbook.decisions.zones import part_of
from krigbook.ground.cells import metres_in, plan_grid
from krigbook.ground.joint import require_room
from krigbook.io.messages import option
from krigbook.kriging.inference.settings import Sampling
from krigbook.release import drawing, samples
from krigbook.release.job import Job
from krigbook.release.judging import judge, patches
from krigbook.release.remedies import ground_to_clean
from krigbook.release.unit import Unit, figures
from krigbook.sampling.compliance import Verdict
from krigbook.scans import unseen
from krigbook.scans.link import Link, link_scan

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

WHOLE, REST = "whole area", "outside the zones"
_CELLS_PER_UNIT, _MOST_CELLS = 1600, 20_000


@dataclass(frozen=True, eq=False, repr=False)
class Release:
    """The survey `units` of a site, on one `grid`; `cells` says which of its cells each has.

    `samples` and `test` are for all the units together, and `elevated` is that of the worst unit.
    Neither test is passed unless every unit passes its own. `link` is that of the scan.
    """

    job: Job
    grid: Grid
    units: dict[str, Unit]
    cells: dict[str, Array]
    samples: samples.Sums
    test: Verdict
    elevated: Verdict | None
    link: Link | None

    @property
    def p_meets(self) -> float:
        """The probability that every unit meets the whole rule."""
        return float(np.all([unit.meets for unit in self.units.values()], axis=0).mean())

    @property
    def sampled(self) -> dict[str, Unit]:
        """The units that hold a sample. The draws of any other only echo its neighbours."""
        return {name: unit for name, unit in self.units.items() if len(unit.samples)}

    @property
    def alpha(self) -> float:
        """The accepted risk of releasing a unit that fails."""
        return next(iter(self.units.values())).alpha

    @property
    def mean(self) -> Array:
        """Draws of the mean sum of fractions over all the units."""
        sizes = [unit.size for unit in self.units.values()]
        return np.average([unit.mean for unit in self.units.values()], axis=0, weights=sizes)

    @property
    def area_above(self) -> Array:
        """Draws of the area, in m², in which a sample's sum of fractions would exceed 1."""
        return np.sum([unit.area_above for unit in self.units.values()], axis=0)

    def map(self) -> xr.Dataset:
        """The `median` sum of fractions, and the probabilities `p_above` 1 and `p_failing`.

        The last is that of lying in an elevated area that fails. `clean` is 1 on ground to clean.
        A cell on a border shows the worse of its units, and a unit with no sample is blank.
        """
        import xarray as xr

        names = ("median", "p_above", "p_failing", "clean")
        layers = np.full((len(names), len(self.grid)), np.nan)
        for name, unit in self.sampled.items():
            own = [np.median(unit.total, axis=0), (unit.total > 1).mean(axis=0)]
            own += [unit.judged.failing.mean(axis=0), unit.clean]
            layers[:, self.cells[name]] = np.fmax(layers[:, self.cells[name]], own)
        about = self.job.survey.about
        words = {"name": "sum of fractions", "unit": "", "coord_unit": about.coord_unit}
        arrays = dict(zip(names, map(self.grid.to_array, layers), strict=True))
        return xr.Dataset(arrays, attrs=words | {"crs": about.crs} | self.grid.attrs)

    def next_samples(self) -> pd.DataFrame:
        """The `unit`, `x` and `y` of the scan's unsampled peaks, and of samples that may settle it.

        The latter have the expected `narrowing` of the interval of their unit's mean.
        """
        import pandas as pd

        rows: list[tuple[Any, ...]] = []
        for name, unit in self.units.items():
            peaks = [] if unit.peaks is None else unit.peaks[["x", "y"]].to_numpy()
            rows += [(name, x, y, np.nan) for x, y in peaks]
            if unit.worth_sampling:
                rows += [(name, *row) for row in unit.next_samples.to_numpy()]
        index = pd.RangeIndex(1, len(rows) + 1, name="sample")
        return pd.DataFrame(rows, index, ["unit", "x", "y", "narrowing"])

    def table(self) -> pd.DataFrame:
        """One row per unit: `size`, `mean` with `low` and `high`, `p_meets`, `test`, `verdict`."""
        import pandas as pd

        rows = {
            name: {"size": unit.size}
            | dict(zip(("mean", "low", "high"), estimate(unit.mean).values(), strict=True))
            | {"p_meets": unit.p_meets, "test": unit.test.passed, "verdict": unit.verdict}
            for name, unit in self.units.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("unit")

    def to_dict(self) -> dict[str, Any]:
        """The figures of ``summary.json``."""
        if list(self.units) == [WHOLE]:
            return self.units[WHOLE].to_dict()
        verdicts = {unit.verdict for unit in self.units.values()}
        return figures(self.mean, self.area_above, self.test, self.elevated) | {
            "p_meets": self.p_meets,
            "verdict": next(word for word in ("fails", "not shown", "meets") if word in verdicts),
            "size": sum(unit.size for unit in self.units.values()),
            "units": {name: unit.to_dict() for name, unit in self.units.items()},
        }

    def __repr__(self) -> str:
        return "\n".join(map(repr, self.units.values()))


def _grid(job: Job, outline: Any, units: int, cells: int | None, cell_size: float | None) -> Grid:
    """By default a cell is no larger than the smallest area that has a factor."""
    square_metres = metres_in(job.survey.about.coord_unit) ** 2
    smallest = job.rule.smallest_area / square_metres if job.rule.area_factors else np.inf
    if cells is None:
        needed = int(2.1 * outline.area / smallest)
        cells = min(max(_CELLS_PER_UNIT * units, needed), _MOST_CELLS)
    places = np.unique(np.vstack([survey.coords for survey in job.surveys.values()]), axis=0)
    grid = plan_grid(places, cells, outline, cell_size)
    if grid.cell_volume > 1.001 * smallest:
        warn(
            f"A cell has {grid.cell_volume * square_metres:.3g} m², and the area factors go down "
            f"to {job.rule.smallest_area:g} m². A smaller elevated area is spread over its cell, "
            f"and could be missed. Give a smaller {option('cell_size')}, or assess a part."
        )
    return grid


def _parts(grid: Grid, zones: Mapping[str, Any] | None) -> dict[str, tuple[Grid, Array]]:
    """Ground that lies in no zone is a unit too, so that none is passed without a look."""
    if zones is None:
        return {WHOLE: (grid, np.ones(len(grid), bool))}
    if not isinstance(zones, Mapping) or not zones or {WHOLE, REST} & set(zones):
        raise InputError(
            f"`zones` is a dict of names and polygons, with none called {WHOLE!r} or {REST!r}."
        )
    shapes = {str(name): as_outline(zone) for name, zone in zones.items()}
    rest = shapely.difference(grid.region, shapely.union_all(list(shapes.values())))
    # Walls and the slivers of a drawing hold no whole cell.
    if rest.area > 0 and not rest.buffer(-grid.cell_size[0]).is_empty:
        shapes[REST] = rest
    elif rest.area > 0.005 * grid.size:
        warn(
            f"{100 * rest.area / grid.size:.1f} % of the outline lies in narrow strips between the "
            "zones. It is in no unit, and was not assessed."
        )
    return {name: part_of(grid, shape, f"the unit {name!r}") for name, shape in shapes.items()}


def _elevated_extents(likely: Array, grid: Grid, areas: Array, places: Array) -> Array:
    """The area around each place whose cells are `likely` to be over 1."""
    numbers = patches(likely[None], grid)[0][0]
    extents = np.bincount(numbers, areas) * (np.arange(numbers.max() + 1) > 0)
    gaps, nearest = KDTree(grid.points).query(places, min(4, len(grid)))
    return (extents[numbers[nearest]] * (gaps <= np.linalg.norm(grid.cell_size))).max(axis=1)


def _pooled_test(test: Verdict, units: Mapping[str, Unit]) -> Verdict:
    """Clean units must not carry one that does not pass."""
    failing = [name for name, unit in units.items() if not unit.test.passed]
    if not (test.passed and failing):
        return test
    note = f"The samples would pass together, but {listing(failing)} does not pass by itself."
    return replace(test, passed=False, notes=(*test.notes, note))


def assess(
    job: Job,
    outline: Any,
    *,
    scan: Survey | None = None,
    zones: Mapping[str, Any] | None = None,
    alpha: float = 0.05,
    cells: int | None = None,
    cell_size: float | None = None,
    n: int = 1000,
    hot_spots: bool = True,
    sampling: Sampling = drawing.SAMPLING,
    seed: int = 0,
) -> Release:
    """Apply the job's rule to `n` joint draws of each of the `zones`, or of the whole `outline`.

    `alpha` is the accepted risk of releasing a unit that fails, for the probability and the tests
    alike. The draws allow for `hot_spots` that neither a sample nor the `scan` would have found.
    """
    if not isinstance(job, Job):
        raise InputError("`job` must be a kb.release.Job, such as kb.release.read_job(file) gives.")
    alpha = as_number(alpha, "alpha", above=0, below=0.5)
    n, seed = as_count(n, "n", at_least=100), as_count(seed, "seed", at_least=0)
    if n * alpha < 5:
        raise InputError(f"A risk of {alpha:g} needs at least {np.ceil(5 / alpha):,.0f} draws.")
    grid = _grid(job, as_outline(outline), len(zones or [WHOLE]), cells, cell_size)
    require_room(len(job.rule.limits) + 2, n, len(grid))
    parts = _parts(grid, zones)
    if small := [name for name, (part, _) in parts.items() if len(part) < 4]:
        raise InputError(
            f"{listing(small)} has fewer than 4 cells. Give a smaller {option('cell_size')}."
        )
    for_scan, for_all, *for_units = as_generator(seed).spawn(2 + len(parts))
    link = None if scan is None else link_scan(scan, job.surveys, grid, seed=for_scan)
    fitter = drawing.Fitter(job, link, sampling, seed)
    shared = drawing.background_means(job, n, for_all), drawing.ratio_draws(job, n, for_all)
    planned = {name: job.is_planned(name) for name in job.surveys}
    sums, reference = samples.sums_of(job.surveys, job.rule, planned), samples.reference_sums(job)
    square_metres = metres_in(job.survey.about.coord_unit) ** 2

    held = {name: drawing.within(part, sums.coords) for name, (part, _) in parts.items()}
    counted = np.any(list(held.values()), axis=0)
    net = samples.net_sums(sums, job)
    strays, units = net.take(~counted & (net.upper >= 1)), {}
    for (name, (part, _)), rng in zip(parts.items(), for_units, strict=True):
        nuclides = fitter.nuclides(part, "" if name == WHOLE else f" in {name}")
        fractions = drawing.fraction_draws(job, nuclides, part, link, shared, n, hot_spots, rng)
        total = read_only(np.sum(list(fractions.values()), axis=0))
        areas = part.weights * part.cell_volume * square_metres
        own, elevated, peaks = sums.take(held[name]), None, None
        likely = (total > 1).mean(axis=0) > 0.5
        per_sample = float(areas.sum()) / max(own.planned.sum(), 1)
        reach = (per_sample / square_metres) ** 0.5
        beside = strays.take(shapely.dwithin(part.region, shapely.points(strays.coords), reach))
        if len(own):
            shown = _elevated_extents(likely, part, areas, own.coords)
            # Where no scan shows a nuclide's extent, a sample stands for its share of the unit.
            read = link is not None and unseen.read_around(link.readings, part, own.coords, reach)
            extents = {
                key: np.where(read & each.follows_scan, shown, np.maximum(shown, per_sample))
                for key, each in nuclides.items()
            }
            net = samples.net_sums(own, job)
            allowed = samples.sample_factors(net, extents, job.rule, float(areas.sum()))
            elevated = samples.elevated_test(net, allowed)
        if link is not None:
            rows = drawing.peak_rows(nuclides, link, part)
            # Without area factors the draws do not judge small areas, and only a sample can.
            if not (len(rows) or job.rule.area_factors) and elevated and elevated.passed:
                rows = drawing.rows_above_samples(nuclides, link, part.points[likely], own.coords)
            peaks = unseen.tops(link.readings, rows)
        judged, clean = judge(fractions, part, areas, job.rule), np.zeros(len(part), bool)
        gap, borrows = samples.gap_in_plan(own, part), any(n.borrows for n in nuclides.values())
        # What to clean is not known until the whole unit and the scan's peaks have been sampled.
        if (
            judged.meets.mean() < 1 - alpha
            and not (gap or borrows)
            and (peaks is None or peaks.empty)
        ):
            clean = ground_to_clean(fractions, part, areas, job.rule, 1 - alpha)
        test = samples.rank_test(own, reference, alpha)
        units[name] = Unit(
            *(name, part, areas, total, judged, nuclides, own, test, elevated, peaks, clean),
            unmeasured=tuple(job.unmeasured),
            alpha=alpha,
            beside=beside,
            gap=gap,
        )

    if not counted.any():
        raise InputError("No sample lies in any unit. Give the zones in the samples' coordinates.")
    if not counted.all():
        warn(
            f"{(~counted).sum()} sample(s) lie in no unit, and are in none of the tests: "
            f"{listing(sums.labels[~counted])}. Their sums of fractions reach "
            f"{sums.upper[~counted].max():.3g}. If they belong to a unit, correct the outline."
        )
    sums = sums.take(counted)
    test = _pooled_test(samples.rank_test(sums, reference, alpha), units)
    compared = [unit.elevated for unit in units.values() if unit.elevated]
    elevated = replace(max(compared, key=lambda each: each.statistic), n=len(sums))
    cells_of = {name: mask for name, (_, mask) in parts.items()}
    return Release(job, grid, units, cells_of, sums, test, elevated, link)
