"""What a fit says of the variogram and its parameters, and what other priors would say."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

import krigbook as kb
from krigbook.kriging.prior_verdict import percent
from krigbook.report import wording
from krigbook.variogram.variable import as_variable

MOST_PAIRS = 2_000_000
_IMPUTATIONS = 20


def variogram_table(fit: kb.Fit, seed: int = 0) -> pd.DataFrame:
    """The samples' semivariance `gamma`, beside the model's `median` and its `low` to `high` band.

    All are on the scale of the likeliest transform, less the trend. Samples that are not measured
    take values drawn from the fit, and `gamma` is the average over the draws. In 3-D, vertical
    distances are stretched by the likeliest ratio of ranges. Known errors are in both. Zones are
    brought to one mean and variance.
    """
    survey, typical = fit.survey, fit.parameters
    if survey.dimensions == 3 and typical.anisotropy is not None:
        survey = survey.replace(coords=survey.coords / [1, 1, typical.anisotropy.vertical])
    completed = [survey]
    if not survey.measured.all():
        draws = np.tile(survey.values, (_IMPUTATIONS, 1))
        draws[:, ~survey.measured] = fit.hidden_values(_IMPUTATIONS, seed=seed)
        if typical.transform.inverse(-np.inf) == 0:
            # A Box-Cox draw may be exactly zero, where the transform is not defined.
            draws = np.maximum(draws, draws[draws > 0].min())
        completed = [survey.replace(lower=values, upper=values) for values in draws]
    options: dict[str, Any] = {
        "transform": typical.transform,
        "trend": fit.model.trend,
        "seed": seed,
    }
    if fit.zones is not None:
        completed, options = [_on_one_scale(each, fit) for each in completed], {"seed": seed}
    variograms = [
        kb.variogram.empirical(each, max_pairs=MOST_PAIRS, **options) for each in completed
    ]
    first = variograms[0]
    band = fit.variogram(first.distance) + first.variable.error_variance
    return pd.DataFrame(
        {
            "distance": first.distance,
            "pairs": first.pairs,
            "gamma": np.mean([each.gamma for each in variograms], axis=0),
            **dict(zip(["low", "median", "high"], band, strict=True)),
        }
    )


def _on_one_scale(survey: kb.Survey, fit: kb.Fit) -> kb.Survey:
    """The scores less the trend and their zone's mean, scaled to the zones' typical variance."""
    assert fit.zones is not None and fit.model.by is not None
    scores = as_variable(survey, fit.parameters.transform, fit.model.trend).values
    zone = np.unique(survey.covariates[fit.model.by], return_inverse=True)[1]
    scores = scores - (np.bincount(zone, scores) / np.bincount(zone))[zone]
    variances = fit.zones["variance"].to_numpy()
    ratios = np.exp(np.log(variances).mean()) / variances
    return kb.Survey(survey.coords, scores * np.sqrt(ratios[zone]))


def parameter_table(fit: kb.Fit, seed: int = 0) -> pd.DataFrame:
    """The range, the nugget's share and any trend: medians and 90 % intervals, or estimates.

    Trend coefficients are on the scale of the likeliest transform.
    """
    nodes, typical, levels = fit.posterior, fit.parameters, [0.5, 0.05, 0.95]

    def spread(column: Any) -> Any:
        return np.quantile(column, levels, weights=nodes["weight"], method="inverted_cdf")

    unit = f" ({fit.survey.about.coord_unit})" if fit.survey.about.coord_unit else ""
    ranges = [name for name in nodes if name.startswith("range_")] or ["range"]
    rows = {name.replace("_", " along input ") + unit: spread(nodes[name]) for name in ranges}
    if ranges == ["range"]:
        rows[f"range{unit}"][0] = typical.range
    ratio = nodes["nugget_ratio"]
    rows["nugget's share of the variance (%)"] = spread(100 * ratio / (1 + ratio))
    is_bayesian = isinstance(fit.model, kb.BayesianKriging)
    if len(typical.beta) > 1:
        # A draw costs memory in proportion to the samples.
        draws = fit.sample_parameters(4000 if len(fit.survey) <= 1000 else 400, seed=seed)
        for name, value in typical.transform.parameters.items():
            draws = draws[draws[name] == value] if name in draws else draws
        slopes = [name for name in draws if name.startswith("beta_")]
        for name, estimate in zip(slopes, typical.beta[-len(slopes) :], strict=True):
            ends = draws[name].quantile(levels) if is_bayesian else [estimate] * 3
            term = name.removeprefix("beta_")
            covariate, level, label = term.partition("=")
            is_level = level and covariate in fit.survey.covariates
            words = f"shift of the mean where {covariate} is {label}" if is_level else None
            rows[words or f"trend per unit of {term}"] = np.array(ends)
    table = pd.DataFrame(rows, ["median", "5 %", "95 %"]).T.rename_axis("parameter")
    return table if is_bayesian else table[["median"]].rename(columns={"median": "value"})


def prior_table(sensitivity: pd.DataFrame) -> pd.DataFrame:
    """The result of `fit.sensitivity`, for reading."""
    columns: dict[str, Any] = {
        "shift of the map (sd)": sensitivity["shift"].map("{:.2f}".format),
        "width of the intervals": sensitivity["width"].map("{:.0%}".format).str.replace("%", " %"),
    }
    if "share_above" in sensitivity:
        points = (100 * (sensitivity["share_above"] - sensitivity["share_above"].iloc[0])).round(1)
        columns["share above (change in points)"] = [
            f"{change:+.1f}".replace("-", "−") if change else "0.0" for change in points
        ]
    if "flipped" in sensitivity:
        columns = {"site that changes side": sensitivity["flipped"].map(percent)} | columns
    if "passed" in sensitivity:
        columns["90 % coverage"] = sensitivity["coverage_90"].map(wording.percent)
        columns["validation"] = sensitivity["passed"].map({True: "passed", False: "failed"})
    return pd.DataFrame(columns)
