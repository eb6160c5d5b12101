"""Principal component analysis (Wieskotten 2023, section 1.7)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from krigbook.core.errors import InputError
from krigbook.stats.samples import Table, as_table, matching_columns, require_spread


@dataclass(frozen=True, eq=False, repr=False)
class PrincipalComponents:
    """Uncorrelated combinations of a table's columns, PC1, PC2, ..., by falling variance.

    `loadings` has one unit vector per component, and one row per variable. `scores` has one row per
    row of the table. Each column had `centre` subtracted and was divided by `scale`.
    """

    variances: pd.Series
    loadings: pd.DataFrame
    scores: pd.DataFrame
    centre: pd.Series
    scale: pd.Series

    def __repr__(self) -> str:
        return self.summary().to_string(float_format="%.3f")

    @property
    def explained(self) -> pd.Series:
        """Each component's share of the total variance."""
        return self.variances / self.variances.sum()

    @property
    def correlations(self) -> pd.DataFrame:
        """Each variable's correlation with each component: the arrows of the correlation circle."""
        covariances = self.loadings * np.sqrt(self.variances)
        return covariances.div(np.sqrt((covariances**2).sum(axis=1)), axis=0)

    def summary(self) -> pd.DataFrame:
        """A row per component, with its `variance` and its `explained` and `cumulative` share."""
        shares = self.explained
        return pd.DataFrame(
            {"variance": self.variances, "explained": shares, "cumulative": shares.cumsum()}
        )

    def project(self, table: Table) -> pd.DataFrame:
        """The scores of new rows."""
        rows = matching_columns(table, list(self.loadings.index), "project")
        scaled = (rows - self.centre.to_numpy()) / self.scale.to_numpy()
        index = table.index if isinstance(table, pd.DataFrame) else None
        return pd.DataFrame(scaled @ self.loadings.to_numpy(), index, self.loadings.columns)


def pca(table: Table, *, standardise: bool = True) -> PrincipalComponents:
    """Find the principal components of a table with one column per variable.

    Columns are divided by their sd unless `standardise` is false, which suits only variables in one
    unit. A component's sign is arbitrary, so its largest loading is made positive.

    >>> pca({"a": [1, 2, 3, 4], "b": [1, 3, 2, 4]})
         variance  explained  cumulative
    PC1     1.800      0.900       0.900
    PC2     0.200      0.100       1.000
    """
    frame = as_table(table, "pca")
    n, p = frame.shape
    if n < 2 or p < 2:
        raise InputError(f"pca needs at least 2 rows and 2 columns; the table has {n} and {p}.")
    for name in frame:
        require_spread(frame[name].to_numpy(), "pca", f"column {name!r}")
    centre = frame.mean()
    scale = frame.std() if standardise else pd.Series(1.0, frame.columns)
    scaled = ((frame - centre) / scale).to_numpy()
    _, singular, axes = np.linalg.svd(scaled, full_matrices=False)
    # Centring leaves n − 1 independent rows.
    count = min(n - 1, p)
    axes = axes[:count]
    # Rounding sends a tie between loadings to the first variable on every machine.
    largest = np.abs(axes).round(9).argmax(axis=1)
    axes = axes * np.sign(axes[np.arange(count), largest])[:, None]
    names = [f"PC{i + 1}" for i in range(count)]
    return PrincipalComponents(
        variances=pd.Series(singular[:count] ** 2 / (n - 1), names),
        loadings=pd.DataFrame(axes.T, frame.columns, names),
        scores=pd.DataFrame(scaled @ axes.T, frame.index, names),
        centre=centre,
        scale=scale,
    )
