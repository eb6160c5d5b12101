"""The POD report on the runs of a simulator, or on those of the stand-in."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

import krigbook as kb
from krigbook.core.advice import flag, without_advice
from krigbook.core.arguments import Array, as_number
from krigbook.core.errors import InputError, warn
from krigbook.core.survey import Survey
from krigbook.core.transforms import SinhLog
from krigbook.io.cells.names import split_unit
from krigbook.io.options import SAVED_AS
from krigbook.kriging.fit import Fit
from krigbook.kriging.profile import TransformProfile
from krigbook.kriging.validating.validation import Validation
from krigbook.pod import SurrogateCurve, standin
from krigbook.report import provenance
from krigbook.report.blocks import Bullets, Facts, Figure, Headlines, Paragraph, Section, Table
from krigbook.report.document import Report, noted_warnings
from krigbook.report.pod.runs import read_nuisance, read_runs, uniform_nuisance
from krigbook.report.pod.settings import OF_FILES, OF_TRIALS, PodSettings
from krigbook.report.script import Script
from krigbook.report.wording import count, exact, listed, number, percent, the

_RUNS_PER_INPUT = 5


@dataclass(frozen=True)
class _Study:
    """What the sections are written from. `truth` is known for the stand-in only."""

    script: Script
    settings: PodSettings
    runs: Survey
    profile: TransformProfile | None
    curve: SurrogateCurve
    validation: Validation
    truth: Array | None
    safety: float

    @property
    def unit(self) -> str:
        return self.settings.size_unit or split_unit(self.header)[1] or ""

    @property
    def header(self) -> str:
        return self.runs.about.coord_names[0]

    @property
    def size_label(self) -> str:
        name = split_unit(self.header)[0]
        return f"{name} ({self.unit})" if self.unit else name

    def size(self, value: float) -> str:
        return "none" if math.isnan(value) else number(value, self.unit)


def input_table(fit: Fit) -> pd.DataFrame:
    """Each input's span in the runs, and its median range in units of that span."""
    coords = fit.survey.coords
    spans = np.asarray(fit.parameters.range) / np.ptp(coords, axis=0)
    return pd.DataFrame(
        {"from": coords.min(axis=0), "to": coords.max(axis=0), "range / span": spans},
        index=pd.Index(fit.survey.about.coord_names or range(len(spans)), name="input"),
    )


def simulator_report(file: Path | None, settings: PodSettings) -> Report:
    """The report on a file of runs; with no file, on 100 runs of the stand-in."""
    settings.refuse(OF_TRIALS, "These options are for a trial, and not for a simulator's runs")
    script = Script()
    inputs = provenance.Inputs(script)
    with noted_warnings() as warnings:
        study = _study(script, inputs, file, settings)
        settings.require_units(split_unit(study.header)[1] or "", study.runs.about.unit)
        names = "a50", "a90", "a90_95", "a90_95_calibrated"
        sizes = {name: getattr(study.curve, name) for name in names}
        sizes["a90_at_safety"] = study.curve.size_at(0.9, study.safety)
        calculation = Section("The calculation", [script.cell()], notebook_only=True)
        body = [_curve(study), _runs(study)]
        method = [*_transform(study), _surrogate(study)]
    flags = settings.flags(inputs)
    warnings = [without_advice(warning) for warning in warnings]
    command = ["krigbook", "pod", *([inputs.copy_of(file)] if file else []), *flags, "--out=repeat"]
    table = study.curve.curve(_levels(study))
    source = "a simulator" if file else "a stand-in simulator"
    subtitle = [f"Kriging of {count(len(study.runs), 'run')} of {source}", settings.author]
    return Report(
        title=settings.title or "Probability of detection",
        subtitle=" · ".join(filter(None, subtitle)),
        sections=[
            _conclusion(study, sizes, warnings),
            calculation,
            *body,
            _limits(warnings),
            *(replace(section, appendix=True) for section in method),
            provenance.section(inputs, command, settings.seed or 0),
        ],
        summary=_summary(study) | sizes | {"warnings": warnings, "inputs": inputs.checksums},
        files={**inputs.files, "pod.csv": table.to_csv(index=False, float_format="%.6g").encode()},
        inputs=inputs.paths,
    )


def _study(
    script: Script, inputs: provenance.Inputs, file: Path | None, settings: PodSettings
) -> _Study:
    seed, threshold = settings.seed or 0, settings.threshold
    safety = 0.95 if settings.safety is None else settings.safety
    safety = as_number(safety, flag("safety"), at_least=0.5, below=1)
    if file is None:
        settings.refuse(OF_FILES, "With no FILE the report is on the stand-in")
        threshold = standin.THRESHOLD if threshold is None else threshold
        runs = script.let("runs", standin.runs, 100, seed=seed)
        nuisance = script.let("nuisance", standin.nuisance, 1000, seed=seed)
    elif threshold is None:
        raise InputError(
            f"Give the signal above which a flaw is called, as in {flag('threshold')} 200."
        )
    else:
        runs, nuisance = _read(script, inputs, file, settings)
    bound = {} if settings.linear_signal else {"above": 0}
    threshold = as_number(threshold, flag("threshold"), **bound)
    model = _model(script, runs, settings)
    profile = None
    if not settings.linear_signal and settings.alpha is None:
        profile = script.let("profile", kb.transform_profile, model, runs, seed=seed)
    fit = script.let("fit", model.fit, runs, seed=seed)
    validation = script.let("validation", fit.leave_one_out, refit=False)
    if not validation.verdict.passed:
        warn(f"The surrogate fails its check on left-out runs. {validation.verdict}")
    ends = runs.coords[:, 0].min(), runs.coords[:, 0].max()
    script.line("import numpy as np")
    source = f"np.linspace({script.source(ends[0])}, {script.source(ends[1])}, 101)"
    sizes = script.given("sizes", np.linspace(ends[0], ends[1], 101), source)
    curve = script.let(
        "curve", kb.pod.from_fit, fit, sizes, threshold, nuisance=nuisance, seed=seed
    )
    truth = None if file else script.let("truth", standin.true_pod, sizes, nuisance, threshold)
    return _Study(script, settings, runs, profile, curve, validation, truth, safety)


def _read(
    script: Script, inputs: provenance.Inputs, file: Path, settings: PodSettings
) -> tuple[Survey, Array]:
    options = settings.given("size", "signal", "where", *SAVED_AS)
    if not isinstance(options.get("signal", ""), str):
        if len(options["signal"]) != 1:
            raise InputError(f"A simulator's report is on one signal: give {flag('signal')} once.")
        (options["signal"],) = options["signal"]
    if settings.inputs is not None:
        options["inputs"] = [name.strip() for name in settings.inputs.split(",")]
    runs = script.let(
        "runs", read_runs, inputs.keep(file), log_signal=not settings.linear_signal, **options
    )
    if len(runs) < _RUNS_PER_INPUT * runs.dimensions:
        warn(
            f"{count(len(runs), 'run')} are few for {runs.dimensions} inputs, so the curves rest "
            "much on the model. Ten runs per input is a usual start."
        )
    if settings.nuisance is None:
        return runs, script.let("nuisance", uniform_nuisance, runs, seed=settings.seed or 0)
    path, saved_as = inputs.keep(Path(settings.nuisance)), settings.given(*SAVED_AS[1:])
    return runs, script.let("nuisance", read_nuisance, path, runs, **saved_as)


def _model(script: Script, runs: Survey, settings: PodSettings) -> kb.BayesianKriging:
    transform = None
    if settings.linear_signal:
        settings.refuse(["alpha"], f"{flag('linear_signal')} asks for no transform")
    else:
        # Below its scale the sinh-log family is all stronger than a logarithm.
        scale = min(10.0 ** math.floor(math.log10(runs.values.min())), 1.0)
        transform = script.let("transform", kb.SinhLog, settings.alpha, scale=scale)
    return script.let("model", kb.pod.reference_model, transform=transform)


def _levels(study: _Study) -> list[float]:
    return sorted({study.safety, 0.99})


def _conclusion(study: _Study, sizes: dict[str, float], warnings: list[str]) -> Section:
    size, level = study.size, f"{100 * study.safety:g} %"
    lead = "These runs give no a90/95."
    if not math.isnan(sizes["a90_95_calibrated"]):
        lead = (
            "With 95 % probability, the simulated inspection finds at least 9 in 10 flaws of "
            f"size {size(sizes['a90_95_calibrated'])} or more."
        )
    text = []
    if not math.isnan(sizes["a90"]):
        text.append(f"The best estimate of the size found 9 times in 10 is {size(sizes['a90'])}.")
    if not math.isnan(safe := sizes["a90_at_safety"]):
        text.append(f"Counting only flaws that are {level} sure to be found, it is {size(safe)}.")
    if study.truth is not None:
        true = np.quantile(
            standin.critical_sizes(study.curve.flaws.nuisance, study.curve.threshold), 0.9
        )
        text.append(
            "This is an example: the simulator is a formula that models no real inspection, and "
            f"its true a90 is {size(true)}."
        )
    elif study.settings.nuisance is None:
        text.append("The other inputs are assumed uniform over the spans of the runs.")
    if warnings:
        text.append(f"Read {the(len(warnings), 'warning')} before relying on this.")
    headlines = [
        ("a50", size(sizes["a50"]), "found half of the time"),
        ("a90", size(sizes["a90"]), "found 9 times in 10"),
        ("a90/95", size(sizes["a90_95_calibrated"]), "calibrated 95 % bound on a90"),
        ("Uncalibrated a90/95", size(sizes["a90_95"]), "takes the other inputs' spread as exact"),
        (f"a90 at {level} safety", size(safe), "doubtful flaws count as missed"),
    ]
    opening = Paragraph(" ".join(text), lead, bool(warnings))
    return Section("Conclusion", [opening, Headlines(headlines)])


def _curve(study: _Study) -> Section:
    curve, show, levels = study.curve, study.script.show, _levels(study)
    text = (
        "POD is the share of flaws of one size whose signal exceeds the threshold, as the other "
        "inputs vary. The mean POD is its best estimate. The band shows how far the true POD may "
        "lie from it for want of more runs. The POD at a safety level counts a flaw only if the "
        "surrogate is that sure of its detection, which is stricter."
    )
    options: dict[str, Any] = {} if study.truth is None else {"truth": study.truth}
    figure = show(kb.plots.pod_safety, curve, safety=levels, size_label=study.size_label, **options)
    caption = (
        f"Probability of detection, also in pod.csv. Using {len(curve.flaws.nuisance):,} draws of "
        f"the other inputs adds a standard error of up to {curve.sampling_error.max():.3f}, which "
        "is not in the band."
    )
    sizes = f"The size that reaches each POD{f', in {study.unit}' if study.unit else ''}."
    table = Table(
        show(curve.table, safety=levels), f"{sizes} A dash marks one that is not reached."
    )
    return Section("The detection curve", [Paragraph(text), Figure(figure, caption), table])


def _runs(study: _Study) -> Section:
    runs, settings, threshold = study.runs, study.settings, study.curve.threshold
    service = (
        "independent, and uniform over their spans in the runs; give --nuisance to change this"
    )
    if settings.nuisance is not None:
        service = f"the rows of {Path(settings.nuisance).name}"
    rows = [
        ("Runs", f"{len(runs):,}, from {runs.about.source or 'the stand-in simulator'}"),
        ("Size", f"“{study.header}”"),
        ("Other inputs", listed(f"“{name}”" for name in runs.about.coord_names[1:])),
        ("In service they are", service if study.truth is None else "uniform between 0 and 1"),
        ("Signal", f"“{runs.about.name}”"),
        ("Threshold", exact(threshold, settings.signal_unit or runs.about.unit)),
        *(("Note", note) for note in runs.about.notes),
    ]
    labels: dict[str, Any] = {"size_label": study.size_label}
    if settings.signal_unit:
        labels["signal_label"] = f"{runs.about.name} ({settings.signal_unit})"
    figure = study.script.show(kb.plots.pod_runs, runs, threshold, **labels)
    caption = "Signal against size. The scatter comes from the other inputs."
    return Section("The runs", [Facts(rows), Figure(figure, caption)])


def _transform(study: _Study) -> list[Section]:
    if (profile := study.profile) is None:
        return []
    script, (low, high) = study.script, profile.interval()
    scale = cast(SinhLog, study.curve.fit.model.transform).scale
    text = (
        "Kriging is done on sinh(α ln(signal / s)) / α, which is the logarithm at α = 0 and nearly "
        f"linear at α = 1; here s = {scale:g}. The likeliest α is "
        f"{profile.best:g}, with a 90 % interval from {low:g} to {high:g}. The curves average over "
        "α. The evidence for each α is worked out in two ways: averaged over the ranges that the "
        "runs allow (L^LOG), and at the likeliest ranges alone (L^MAP). As a check, their "
        f"logarithms differ by {profile.gaps.mean():.1f} near the peak. If the doubt about the "
        f"ranges were normal, that would be half their number, {profile.unknowns / 2:g}; inputs of "
        "little effect lower it."
    )
    straightened = script.show(
        kb.plots.pod_runs,
        study.runs,
        study.curve.threshold,
        transform=script.get(profile, "transform"),
        size_label=study.size_label,
    )
    blocks = [
        Figure(
            script.show(kb.plots.profile_curves, profile),
            "The evidence for each α: higher is better. L^LOG averages it over the ranges, and "
            "L^MAP takes the likeliest ranges. The other curves are those of plain kriging and of "
            "a regression, for comparison.",
        ),
        Figure(straightened, "The runs at the likeliest α. They should form an even band."),
    ]
    return [Section("The transform", [Paragraph(text), *blocks])]


def _surrogate(study: _Study) -> Section:
    validation, show = study.validation, study.script.show
    text = (
        "The surrogate is Bayesian kriging with a trend linear in size, a Matérn 5/2 kernel, one "
        "range per input under the Gibbs reference posterior, and no noise. Predicting each run "
        f"from the others gives Q² = {validation.q2:.3f}, and {percent(validation.coverage(0.9))} "
        "of the runs lie inside their 90 % interval. The ranges come from all the runs, which "
        "flatters both figures somewhat."
    )
    ranges = (
        "A short range marks an input with a quick effect. A range of several spans marks one "
        "with little effect, or with one that the trend takes up."
    )
    return Section(
        "The surrogate and its check",
        [
            Paragraph(text),
            Figure(
                show(kb.plots.alpha_ci, validation),
                "The share of left-out runs inside their interval, against its level. "
                "Below the diagonal, the error bars are too narrow.",
            ),
            Table(show(input_table, study.curve.fit), ranges),
        ],
    )


def _limits(warnings: list[str]) -> Section:
    limits = [
        "The simulator is taken as exact. No band here covers its difference from real tests.",
        "The curves hold for the stated distributions of the other inputs, taken as the same at "
        "every size.",
        "The false-call rate is not known: runs with a flaw and no noise cannot give it.",
        "a90/95 is not the largest flaw that can be missed: up to 1 in 10 of that size may be.",
    ]
    alerts = [Paragraph(warning, alert=True) for warning in warnings]
    return Section("Warnings and limits", [*alerts, Bullets(limits)])


def _summary(study: _Study) -> dict[str, Any]:
    return {
        "kind": "simulator",
        "samples": len(study.runs),
        "threshold": study.curve.threshold,
        "safety": study.safety,
        "alpha": study.profile.best if study.profile else study.settings.alpha,
        "model": repr(study.curve.fit.model),
        "validation": {"q2": study.validation.q2, "coverage_90": study.validation.coverage(0.9)},
    }
