"""Volumes, tonnes, waste classes and cost: sums within each draw of a site."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import combinations, pairwise
from typing import TYPE_CHECKING

import numpy as np

from krigbook.core.arguments import Array, as_number, read_only
from krigbook.core.caching import cached
from krigbook.core.errors import InputError, listing, warn
from krigbook.decisions.assessment import estimate
from krigbook.decisions.measure import figure
from krigbook.decisions.zones import part_of
from krigbook.ground.logs import stratum_key
from krigbook.ground.site import Site
from krigbook.io.cells import units

if TYPE_CHECKING:
    import pandas as pd

ALL, ANY = "all", "any"
Levels = Mapping[str, float]

_CHUNK = 1_000_000
"""Draws × cells that are summed at once."""

_MASS_UNITS = {"g/t": ("kg", 1e-3), "Bq/g": ("MBq", 1.0)}
"""For a unit of concentration: that of the mass, and how much of it one tonne holds."""


def exceeding(site: Site, levels: Levels, rows: slice = slice(None)) -> Array:
    """Where any analyte is above its level, (draws, cells)."""
    above = np.zeros(site.ground.stratum[rows].shape, bool)
    for name, level in levels.items():
        above |= site.values[name][rows] > level
    return above


def _figures(name: str, draws: Array, level: float) -> dict[str, float]:
    values = estimate(draws, level).values()
    return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))


@dataclass(frozen=True, eq=False, repr=False)
class Quantities:
    """Sums over a `site`, each taken within every draw.

    `density` is in t/m³ for each stratum. `classes` run from the mildest to the worst, after
    `lowest`. `prices` are per tonne of a class, or of "any" ground above a criterion. `zones` give
    each cell's share in each zone. `left_out` are analytes that have a level but were not drawn.
    """

    site: Site
    criteria: dict[str, float]
    density: Array | None
    classes: dict[str, dict[str, float]]
    lowest: str
    prices: dict[str, float]
    zones: dict[str, Array]
    left_out: tuple[str, ...]

    @cached
    def _parts(self) -> dict[tuple[str | None, str], Array]:
        """The ways to divide the cells: each cell's share in each part."""
        ground, flagged = self.site.ground, self.site.extrapolated
        parts: dict[tuple[str | None, str], Array] = {(None, ""): np.ones(len(flagged))}
        for number, (top, base) in enumerate(
            pairwise([] if ground.edges is None else ground.edges)
        ):
            parts["depth", f"{top:.4g} to {base:.4g} m"] = ground.layer == number
        parts |= {("zone", name): shares for name, shares in self.zones.items()}
        return parts | {
            ("extrapolated", "sampled"): ~flagged,
            ("extrapolated", "extrapolated"): flagged,
        }

    def _summed(self, cells: Callable[[slice], Array]) -> Array:
        """The sum of size × `cells(draws)`, (draws, parts, strata)."""
        ground = self.site.ground
        sizes = np.transpose(list(self._parts.values())) * ground.sizes[:, None]
        sums = np.empty((len(ground.stratum), sizes.shape[1], len(ground.strata)))
        step = max(_CHUNK // len(sizes), 1)
        for rows in (slice(start, start + step) for start in range(0, len(sums), step)):
            own = cells(rows)
            for k in range(len(ground.strata)):
                sums[rows, :, k] = (own * (ground.stratum[rows] == k)) @ sizes
        return sums

    @property
    def _levels(self) -> dict[str, Levels]:
        return {name: {name: level} for name, level in self.criteria.items()} | {ANY: self.criteria}

    @cached
    def _above(self) -> dict[str, Array]:
        return {ALL: self._summed(lambda rows: np.array(True))} | {
            what: self._summed(partial(exceeding, self.site, levels))
            for what, levels in self._levels.items()
        }

    def waste_class(self, rows: slice = slice(None)) -> Array:
        """Each cell's class in these draws: 0 for `lowest`, and then as in `classes`."""
        number = np.zeros(self.site.ground.stratum[rows].shape, np.int8)
        for rank, levels in enumerate(self.classes.values(), 1):
            number[exceeding(self.site, levels, rows)] = rank
        return number

    @cached
    def _in_class(self) -> dict[str, Array]:
        def is_in(rank: int, rows: slice) -> Array:
            return self.waste_class(rows) == rank

        names = [self.lowest, *self.classes] if self.classes else []
        return {name: self._summed(partial(is_in, rank)) for rank, name in enumerate(names)}

    @property
    def size(self) -> dict[str, Array]:
        """Draws of the volume or area: of "all", and above each criterion and "any"."""
        return {what: sums[:, 0].sum(axis=1) for what, sums in self._above.items()}

    @property
    def tonnes(self) -> dict[str, Array]:
        """Draws of the tonnes, under the same keys as `size`. It is empty without a density."""
        density = self.density
        return {} if density is None else {w: s[:, 0] @ density for w, s in self._above.items()}

    @property
    def cost(self) -> Array | None:
        """Draws of the cost of the ground that has a price."""
        if not self.prices or self.density is None:
            return None
        sums = self._in_class | {ANY: self._above[ANY]}
        return np.sum([p * sums[name][:, 0] @ self.density for name, p in self.prices.items()], 0)

    @cached
    def probability(self) -> dict[str, Array]:
        """The chance that each cell exceeds each criterion, and "any"."""
        return {
            what: read_only(exceeding(self.site, levels).mean(axis=0))
            for what, levels in self._levels.items()
        }

    def _table(
        self, sums: dict[str, Array], by: str | None, level: float, name: str, prices: Levels
    ) -> pd.DataFrame:
        import pandas as pd

        strata = self.site.ground.strata
        parts = {
            label: (place, np.ones(len(strata)))
            for place, (kind, label) in enumerate(self._parts)
            if kind == by
        }
        if by == "stratum":
            parts = {each: (0, np.eye(len(strata))[k]) for k, each in enumerate(strata)}
        if not parts:
            kinds = [repr(k) for k in dict.fromkeys(["stratum", *(k for k, _ in self._parts)])]
            raise InputError(f"On this site `by` is one of {listing(kinds)}, not {by!r}.")
        rows = {}
        for label, (place, counted) in parts.items():
            for what, each in sums.items():
                sizes = each[:, place] * counted
                row = _figures("size", sizes.sum(axis=1), level)
                if self.density is not None:
                    row |= _figures("tonnes", tonnes := sizes @ self.density, level)
                    row |= _figures("cost", tonnes * prices.get(what, 0.0), level) if prices else {}
                rows[label, what] = row
        index = pd.MultiIndex.from_tuples(list(rows), names=[by, name])
        table = pd.DataFrame(list(rows.values()), index=index)
        return table.droplevel(0) if by is None else table

    def table(self, by: str | None = None, level: float = 0.9) -> pd.DataFrame:
        """The `size` and `tonnes` of all the ground, and of that above each criterion and any.

        Each is a median, with the `_low` and `_high` ends of its interval. `by` divides the site by
        "stratum", "depth", "zone" or "extrapolated". Medians of parts need not add up exactly.
        """
        return self._table(self._above, by, level, "what", {})

    def class_table(self, by: str | None = None, level: float = 0.9) -> pd.DataFrame:
        """As `table`, for each waste class, with its `cost`."""
        if not self.classes:
            raise InputError("This needs waste classes. Give `classes` to kb.ground.quantities.")
        return self._table(
            self._in_class, by, level, "class", {} if ANY in self.prices else self.prices
        )

    @cached
    def _contents(self) -> dict[str, Array]:
        """Draws of each analyte's sum of size × value, (draws, strata)."""
        ground, values = self.site.ground, self.site.values
        sums = np.empty((len(values), len(ground.stratum), len(ground.strata)))
        for draw, stratum in enumerate(ground.stratum if values else ()):
            sizes = (stratum == np.arange(len(ground.strata))[:, None]) * ground.sizes
            sums[:, draw] = np.array([own[draw] for own in values.values()], float) @ sizes.T
        return dict(zip(values, sums, strict=True))

    def mass_table(self, level: float = 0.9) -> pd.DataFrame:
        """Each analyte's `mean` over the site, and with a density its `mass`, with intervals."""
        import pandas as pd

        rows: dict[str, dict[str, float | str]] = {}
        for name, sums in self._contents.items():
            unit = self.site.about[name].unit
            rows[name] = {**_figures("mean", sums.sum(axis=1) / self.site.ground.size, level)}
            rows[name]["unit"] = unit
            if self.density is not None:
                mass_unit, factor = f"{unit or 'value'} × t", 1.0
                for usual, (word, per_tonne) in _MASS_UNITS.items():
                    if unit and units.convertible(unit, usual):
                        mass_unit, factor = word, per_tonne * units.factor(unit, usual)
                rows[name] |= _figures("mass", factor * sums @ self.density, level)
                rows[name]["mass_unit"] = mass_unit
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("analyte")

    def to_dict(self) -> dict[str, object]:
        """The main results for JSON. Each estimate has its `median`, `low` and `high` (90 %)."""
        ground, density, above = self.site.ground, self.density, self._above
        flagged = list(self._parts).index(("extrapolated", "extrapolated"))
        found: dict[str, object] = {
            "size": ground.size,
            "above": {what: estimate(draws) for what, draws in self.size.items() if what != ALL},
            "strata": {
                name: {
                    "size": estimate(above[ALL][:, 0, k]),
                    "above": estimate(above[ANY][:, 0, k]),
                }
                for k, name in enumerate(ground.strata)
            },
            "extrapolated": {
                "size": float(ground.sizes @ self.site.extrapolated),
                "above": estimate(above[ANY][:, flagged].sum(axis=1)),
            },
        }
        if self.classes:
            found["classes"] = {
                name: {"size": estimate(sums[:, 0].sum(axis=1))}
                | ({} if density is None else {"tonnes": estimate(sums[:, 0] @ density)})
                for name, sums in self._in_class.items()
            }
        if density is not None:
            found["tonnes"] = {w: estimate(draws) for w, draws in self.tonnes.items() if w != ALL}
            found["mass"] = {
                name: {"median": row.mass, "low": row.mass_low, "high": row.mass_high}
                | {"unit": row.mass_unit}
                for name, row in self.mass_table().iterrows()
            }
        return found | ({} if self.cost is None else {"cost": estimate(self.cost)})

    def __repr__(self) -> str:
        median, low, high = map(figure, estimate(self.size[ANY]).values())
        unit = self.site.ground.unit
        return f"<{median} {unit} above any criterion (90 % interval {low} to {high})>"


def _densities(site: Site, density: float | Levels | None) -> Array | None:
    strata = site.ground.strata
    if density is None:
        return None
    if site.ground.edges is None:
        raise InputError("Tonnes need a volume. Draw the site with a `depth`, or give no density.")
    given = density if isinstance(density, Mapping) else dict.fromkeys(strata, density)
    known = {stratum_key(name): value for name, value in given.items()}
    if set(known) != set(map(stratum_key, strata)):
        raise InputError(
            f"The density is given for {listing(map(repr, given), 20)}, and the strata are "
            f"{listing(map(repr, strata), 20)}. Give one for each, or one number for all."
        )
    numbers = [as_number(known[stratum_key(name)], "density", above=0) for name in strata]
    if max(numbers) > 25:
        raise InputError(f"`density` is in t/m³, such as 1.8, and {max(numbers):g} is none.")
    return np.array(numbers)


def _prices(
    prices: float | Levels | None, classes: Mapping[str, Levels], lowest: str
) -> dict[str, float]:
    if prices is None:
        return {}
    if not isinstance(prices, Mapping):
        return {ANY: as_number(prices, "prices", at_least=0)}
    if not classes or not set(classes) <= set(prices) <= {lowest, *classes}:
        raise InputError(
            f"The prices are for {listing(map(repr, prices))}, and the classes are "
            f"{listing(map(repr, classes)) or 'none'}. Give a price per tonne for each class, and "
            f"for {lowest!r} if that is dug too; or one number, for ground above any criterion."
        )
    return {name: as_number(price, "prices", at_least=0) for name, price in prices.items()}


def quantities(
    site: Site,
    criteria: Levels,
    *,
    density: float | Levels | None = None,
    classes: Mapping[str, Levels] | None = None,
    lowest: str = "below all classes",
    prices: float | Levels | None = None,
    zones: Mapping[str, object] | None = None,
) -> Quantities:
    """How much of the site is above its `criteria`, given by analyte in the unit of its results.

    `density` is in t/m³, for all strata or for each. `classes` give each waste class's levels, from
    the mildest to the worst: ground above any level is in that class, and the rest is `lowest`.
    `prices` are per tonne: for each class, or one for all that is above a criterion. `zones` are
    named polygons.
    """
    if not isinstance(site, Site):
        raise InputError(f"`site` is a {type(site).__name__}. Give that of kb.ground.draw_site.")
    classes, left_out = {} if classes is None else classes, {}

    def checked(levels: Levels, name: str) -> dict[str, float]:
        if not isinstance(levels, Mapping):
            raise InputError(f"`{name}` gives levels by analyte, such as {{'Lead': 200}}.")
        left_out.update(dict.fromkeys(each for each in levels if each not in site.values))
        return {a: as_number(levels[a], f"the level of {a}") for a in levels if a in site.values}

    if not isinstance(classes, Mapping) or not isinstance(zones, Mapping | None):
        raise InputError("`classes` and `zones` are dicts, with the name of each as its key.")
    if taken := {ALL, ANY} & {*site.values, *classes} or {lowest} & {ANY, *classes}:
        raise InputError(f"The name {listing(map(repr, sorted(taken)))} is taken. Use another.")
    levels = checked(criteria, "criteria")
    ranks = {name: checked(own, "classes") for name, own in classes.items()}
    for (milder, low), (worse, high) in combinations(ranks.items(), 2):
        if wrong := [name for name in low if name in high and high[name] < low[name]]:
            raise InputError(
                f"The level of {listing(wrong)} is lower in {worse!r} than in {milder!r}. List the "
                "classes from the mildest to the worst."
            )
    if strangers := [name for name in left_out if name not in site.measured]:
        raise InputError(
            f"There is a level for {listing(map(repr, strangers))}, but no such analyte. Choose "
            f"from {listing(map(repr, site.measured), 20)}."
        )
    if left_out:
        warn(
            f"{listing(left_out)} {'was' if len(left_out) == 1 else 'were'} not drawn, so ground "
            "that exceeds only there is in none of the quantities."
        )
    if prices is not None and density is None:
        raise InputError("Prices are per tonne, so they need a `density`.")
    shares, plan = {}, site.ground.plan
    for name, zone in (zones or {}).items():
        part, inside = part_of(plan, zone, f"the zone {name!r}")
        share = np.zeros(len(plan))
        share[inside] = part.weights / plan.weights[inside]
        shares[name] = share[site.ground.column]
    densities, tariff = _densities(site, density), _prices(prices, classes, lowest)
    return Quantities(site, levels, densities, ranks, lowest, tariff, shares, tuple(left_out))


def require_quantities(found: Quantities) -> Quantities:
    """The argument itself, or an error that says how to make one."""
    if not isinstance(found, Quantities):
        raise InputError(
            f"This needs the result of kb.ground.quantities(site, criteria), and was given a "
            f"{type(found).__name__}."
        )
    return found
