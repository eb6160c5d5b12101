"""The variogram, and the model and its priors in words."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import krigbook as kb
from krigbook.core.survey import axis_names
from krigbook.core.transforms import IDENTITY, as_transform
from krigbook.plots import marginals
from krigbook.report.blocks import Block, Facts, Figure, Paragraph, Section, Table
from krigbook.report.site import prior_words
from krigbook.report.site.study import Study
from krigbook.report.wording import chance, count, exact, listed, number, percent, span

_KERNELS = {"matern32": "Matérn 3/2", "matern52": "Matérn 5/2", "gaussian": "Gaussian"}
_RUNS = "several separate runs of random draws of the parameters"
_LIKELIEST = "the parameters under which the data are likeliest"
_METHODS = {
    "MCMC": f"{_RUNS} (Markov chain Monte Carlo, MCMC)",
    "data augmentation": f"{_RUNS} and of the results that are only bounds (data augmentation)",
    "ML": f"{_LIKELIEST} (maximum likelihood, ML)",
    "REML": f"{_LIKELIEST}, allowing for an unknown mean (restricted maximum likelihood, REML)",
    "SAEM": f"{_LIKELIEST}, found by drawing the results that are only bounds many times (SAEM)",
    "Monte Carlo imputation": "an average over random draws of the results that are only bounds "
    "(Monte Carlo imputation)",
}
_POWERS = {0.0: "the logarithm", 0.5: "the square root", 1.0: "the values as they are"}


def variogram(study: Study) -> Section:
    fit, survey, script = study.fit, study.survey, study.script
    title = "Spatial structure"
    if fit.model.per_input:
        text = "Each input has a range of its own, so there is no one variogram to show."
        return Section(title, [Paragraph(text)])
    try:
        table = script.let("variogram", kb.report.variogram_table, fit, seed=study.settings.seed)
    except kb.InputError as error:
        return Section(title, [Paragraph(f"No variogram could be drawn. {error}")])
    text = (
        "The variogram shows how much two samples differ, against the distance between them. "
        "The more it rises, the more a sample says about its surroundings. Its height at zero "
        "distance, the nugget, is variation that no map can resolve."
    )
    caption = [f"The variogram, on the scale of {_scale(fit.parameters.transform)}"]
    caption += [" and less the trend" * (fit.model.trend != "constant"), "."]
    caption.append(
        " Larger dots rest on more pairs. The model is fitted to the samples themselves,"
    )
    caption.append(" not to the dots, which can stray from it by chance at long distances.")
    if not survey.measured.all():
        caption.append(" Results that are not measured take values drawn from the model.")
    if fit.model.by is not None:
        caption.append(" The zones are brought to one mean and variance.")
    if survey.dimensions == 3 and (ellipse := fit.parameters.anisotropy) and ellipse.vertical != 1:
        caption.append(f" Vertical distances count {number(1 / ellipse.vertical)}-fold.")
    cell = script.cell()
    figure = study.script.draw("report.variogram_band", table, unit=survey.about.coord_unit)
    return Section(title, [Paragraph(text), cell, Figure(figure, "".join(caption))])


def model(study: Study) -> Section:
    fit, show = study.fit, study.script.show
    if study.is_bayesian:
        text = (
            "The method is Bayesian kriging. Each place is predicted from the samples, with most "
            "weight on the nearest. Instead of trusting one variogram, the prediction averages "
            "over many, each weighted by how well it explains the data, so the error bars include "
            "the doubt about the model."
        )
        caption = "What the data say of the parameters."
    else:
        text = (
            "The method is kriging with one variogram. Each place is predicted from the samples, "
            "with most weight on the nearest. The error bars take that variogram as known, which "
            "makes them too narrow when samples are few."
        )
        caption = "The parameters, as given or estimated."
    caption += " The range is the scale of distance over which samples resemble each other."
    table = show(kb.report.parameter_table, fit, seed=study.settings.seed)
    blocks: list[Block] = [Paragraph(text), Facts(_facts(study)), Table(table, caption)]
    if study.is_bayesian:
        caption = (
            "What was assumed before the data (prior) and what is believed after (posterior). The "
            "higher the curve or bar, the likelier that value; a decade is a factor of ten. The "
            "sill is the whole variance. Any other panel is for a choice that the model averages "
            "over: the kernel is the shape of the correlation, and a power or a bend sets the "
            "scale on which values are modelled."
        )
        # From these few numbers, the drawing process need load neither the fit nor scipy.stats.
        sketch = study.script.draw("plots.posterior_panels", fit)
        blocks.append(Figure(replace(sketch, args=(marginals.overview(fit),)), caption))
    return Section("The model and its priors" if study.is_bayesian else "The model", blocks)


def _facts(study: Study) -> list[tuple[str, str]]:
    fit, survey, nodes = study.fit, study.survey, study.fit.posterior
    weights = nodes.groupby("kernel")["weight"].sum().sort_values(ascending=False)
    kernels = [
        _KERNELS.get(str(name), str(name))
        + f" ({percent(weight)} of the weight)" * (weight < 0.999)
        for name, weight in weights.items()
    ]
    shapes = listed(kernels[:1] if weights.iloc[0] >= 0.999 else kernels)
    rows = [
        ("Correlation", f"the curve by which it fades with distance is {shapes}"),
        ("Scale", _scales(study, nodes)),
        ("Direction", _directions(fit, nodes)),
        ("Trend", _trend(fit)),
    ]
    if fit.zones is not None:
        rows.append(("Zones", _zones(fit)))
    if not survey.measured.all():
        text = "each counts as an unknown value within its bounds; none is replaced or dropped"
        rows.append(("Non-detects" if survey.censored.any() else "Bounded results", text))
    rows += _lowest_results(study)
    if survey.error_sd is not None:
        errors = span(survey.error_sd.min(), survey.error_sd.max(), study.unit)
        text = f"standard deviations of {errors}; a less precise sample gets less weight"
        rows.append(("Measurement errors", text))
    if study.is_bayesian:
        rows += prior_words.facts(fit)
    rows.append(("Computation", _computation(study, len(nodes))))
    if study.neighbours:
        rows.append(("Nearest neighbours", fit.approximation))
    return rows


def _zones(fit: kb.Fit) -> str:
    assert fit.zones is not None
    zones = (
        f"{name} ({count(row['samples'], 'sample')}"
        + ", too few to stand alone" * bool(row["borrows_variance"])
        + ")"
        for name, row in fit.zones.iterrows()
    )
    return f"each {fit.model.by} has its own mean and variance: {listed(zones)}"


def _lowest_results(study: Study) -> list[tuple[str, str]]:
    """How zeros and negative results were treated."""
    survey, best = study.survey, study.fit.parameters.transform
    if zeros := study.zeros_below_limit:
        least = exact(survey.values[survey.values > 0].min(), study.unit)
        text = f"each of the {zeros:,} counts" if zeros > 1 else "the one zero counts"
        return [
            ("Zeros", f"{text} as an unknown value below the smallest positive result, {least}")
        ]
    if isinstance(best, kb.TemperedBoxCox) and best.low:
        text = (
            f"they count as measured; below {number(best.low, study.unit)} the scale is a straight "
            "line, so predictions can be negative too"
        )
        return [("Zeros and negative results", text)]
    return [("Zeros", "they count as measured")] * bool(
        (survey.measured & (survey.values == 0)).any()
    )


def _scale(transform: Any) -> str:
    if transform == IDENTITY:
        return _POWERS[1.0]
    if isinstance(transform, kb.TemperedBoxCox) and transform.bend > 1:
        return f"the logarithm, bent {transform.bend:g}-fold to give high values a heavier tail"
    if isinstance(transform, kb.BoxCox | kb.TemperedBoxCox):
        power = transform.parameters["power"]
        return _POWERS.get(power, f"the Box-Cox power {power:g}")
    if isinstance(transform, kb.SinhLog):
        return f"the sinh-log transform with α = {transform.parameters['alpha']:g}"
    return "normal scores" if isinstance(transform, kb.NormalScore) else repr(transform)


def _scales(study: Study, nodes: Any) -> str:
    best = study.fit.parameters.transform
    choices = len(as_transform(study.fit.model.transform).choices())
    if choices == 1:
        return _scale(best)
    if not study.is_bayesian:
        return f"{_scale(best)}, the likeliest of {choices} transforms"
    settings = best.parameters
    weight = chance(
        nodes["weight"][(nodes[list(settings)] == list(settings.values())).all(axis=1)].sum()
    )
    return f"{choices} transforms are weighed; the likeliest is {_scale(best)} ({weight})"


def _directions(fit: kb.Fit, nodes: Any) -> str:
    if fit.model.per_input:
        return "each input has its own range"
    if fit.model.anisotropy is None:
        return "the range is taken to be the same in all directions"
    best = fit.parameters.anisotropy or kb.Anisotropy(0, 1)
    text = "the range is the same in all horizontal directions"
    if best.ratio != 1:
        text = (
            f"the range is longest along {best.azimuth:g}° from north, and {best.ratio:g} times as "
            "long across"
        )
    if fit.survey.dimensions == 3:
        times = "equal to" if best.vertical == 1 else f"{best.vertical:g} times"
        text += f"; the vertical range is {times} the horizontal one"
    if (
        len({branch.geometry for branch in fit.model.branches}) == 1
        or len(nodes) == 1
        or "ratio" not in nodes
    ):
        return text
    matters = chance(nodes["weight"][nodes["ratio"] != 1].sum())
    return f"most likely {text}; the chance that direction matters in plan is {matters}"


def _trend(fit: kb.Fit) -> str:
    trend = fit.model.trend
    if trend == "constant":
        return "none: a constant mean" + " within each zone" * (fit.model.by is not None)
    if isinstance(trend, str):
        return f"{trend} in the coordinates"
    axes = axis_names(fit.survey.dimensions)
    return f"linear in {listed(term if isinstance(term, str) else axes[term] for term in trend)}"


def _computation(study: Study, nodes: int) -> str:
    fit = study.fit
    method, joint, neighbours = fit.method.partition(" with ")
    text = _METHODS.get(method, method) + joint + neighbours
    if fit.on_grid:
        text = f"{count(nodes, 'setting')} of the parameters, each weighed against the data"
    if (table := fit.diagnostics) is not None:
        text += (
            f"; the spread of all the runs together is at most {table['r_hat'].max():.3f} times "
            "that within one (R-hat, which is 1 when they agree), and they are worth at least "
            f"{number(table['ess'].min(), digits=2)} independent draws"
        )
    return text
