"""The sections of the report on a trial."""

from __future__ import annotations

import math

import krigbook as kb
from krigbook.core.advice import without_advice
from krigbook.pod import HitMiss, RepeatedTrial, SignalResponse
from krigbook.report.blocks import (
    Block,
    Bullets,
    Facts,
    Figure,
    Headlines,
    Paragraph,
    Section,
    Table,
)
from krigbook.report.pod.study import Study, label
from krigbook.report.wording import count, exact, listed, number, percent, the, with_unit


def conclusion(study: Study, warnings: list[str]) -> Section:
    """The calibrated a90/95 first, with the handbook's beside it."""
    curve, size, bound = study.curve, study.size, study.curve.a90_95_calibrated
    doubts = [check.assumption.lower() for check in curve.checks if check.holds is False]
    bounded = not math.isnan(bound)
    tested = curve.size.min() <= bound <= curve.size.max()
    if bounded:
        lead = (
            f"With 95 % confidence, the inspection finds at least 9 in 10 flaws of "
            f"{size(bound)} or more."
        )
    else:
        lead = "These data give no a90/95."
    if bounded and isinstance(curve, SignalResponse) and not _can_call(curve):
        lead = "The instrument cannot read at the threshold, so these sizes overstate detection."
    text = [] if bounded else ["They cannot bound the size that is found 9 times in 10."]
    if not math.isnan(curve.a90):
        text.append(f"The best estimate of the size found 9 times in 10 is {size(curve.a90)}.")
    text.append(f"This rests on {study.extent}.")
    if bounded:
        text += _other_bounds(study)
    if bounded and not tested:
        text.append("The bound lies outside the sizes tested, so it is an extrapolation.")
    if doubts:
        quoted = listed(f"that {doubt}" for doubt in doubts)
        text.append(
            f"Treat these sizes with caution: the checks cast doubt on the assumption {quoted}."
        )
    elif not warnings:
        text.append("No check of the model's assumptions found a fault.")
    if warnings:
        text.append(f"Read {the(len(warnings), 'warning')} before relying on this.")
    headlines = [
        ("a50", size(curve.a50), "found half of the time"),
        ("a90", size(curve.a90), "found 9 times in 10"),
        ("a90/95", size(bound), "calibrated 95 % confidence bound on a90"),
    ]
    if isinstance(curve, RepeatedTrial):
        note = "takes every row as another flaw; not valid here"
    else:
        note = "by the method of MIL-HDBK-1823A"
    headlines.append(("Handbook's a90/95", size(study.handbook.a90_95), note))
    if calls := study.false_calls:
        note = f"at most {_rate(calls.bound)}, with 95 % confidence"
        if study.noise_is_repeated:
            note = f"at most {_rate(calls.bound)}, if the readings were independent"
        headlines.append(("False calls", _rate(calls.rate), note))
    alert = bool(warnings) or not tested
    return Section("Conclusion", [Paragraph(" ".join(text), lead, alert), Headlines(headlines)])


def _can_call(curve: SignalResponse) -> bool:
    too_low = curve.floor is not None and curve.threshold < curve.floor
    return not (too_low or (curve.saturation is not None and curve.threshold > curve.saturation))


def _other_bounds(study: Study) -> list[str]:
    curve, handbook = study.curve, study.size(study.handbook.a90_95)
    if not isinstance(curve, RepeatedTrial):
        return [f"The method of MIL-HDBK-1823A gives an a90/95 of {handbook}."]
    text = [
        f"The formula of MIL-HDBK-1823A for independent rows gives {handbook}, but these rows are "
        "not independent, so do not rely on it."
    ]
    if (new := curve.a90_95_new_inspector) > curve.a90_95:
        text.insert(
            0,
            "The sizes are for inspectors on average; for any one new inspector, the bound is "
            f"{study.size(new)}.",
        )
    return text


def data(study: Study, file: str) -> Section:
    """What was read, and the signals against size."""
    trial, curve = study.trial, study.curve
    span = f"{exact(trial.size.min())} to {exact(trial.size.max(), study.unit)}"
    rows = [("File", file), ("Size", f"“{trial.size_column}”, from {span}")]
    rows.append(("Trial", study.extent))
    if study.inspectors:
        rows.append(("Inspectors", f"{listed(study.inspectors)}, from {trial.label_source}"))
    elif trial.groups is not None:
        text = f"The groups in {trial.label_source} show no clear difference, and were pooled."
        rows.append(("Note", text))
    figures: list[Block] = []
    if isinstance(curve, SignalResponse):
        rows.append(("Signal", f"“{trial.outcome_column}”"))
        rows.append(("Threshold", exact(curve.threshold, study.signal_unit)))
        for name, limit, side in (
            ("Noise floor", curve.floor, -1),
            ("Saturation", curve.saturation, 1),
        ):
            if limit is not None:
                hidden = count(int((curve.side == side).sum()), "signal")
                rows.append((name, f"{exact(limit, study.signal_unit)}; {hidden} at or beyond it"))
        shown = study.script.show(
            kb.plots.pod_signals,
            curve,
            size_label=study.size_label,
            signal_label=label(trial.outcome_column, study.signal_unit),
        )
        caption = "Signal against size. POD is the share of the scatter above the threshold."
        figures.append(Figure(shown, caption))
    else:
        hits = int(trial.outcome.sum())
        misses = count(len(trial.size) - hits, "miss", "misses")
        rows.append(("Calls", f"“{trial.outcome_column}”: {count(hits, 'hit')} and {misses}"))
        rows.append(("Largest miss", exact(trial.size[trial.outcome == 0].max(), study.unit)))
        rows.append(("Smallest hit", exact(trial.size[trial.outcome == 1].min(), study.unit)))
    if len(trial.blanks):
        rows.append(
            (
                "Blank sites",
                f"{count(len(trial.blanks), 'reading')}, used only for the false-call rate",
            )
        )
    rows += [("Note", without_advice(note)) for note in trial.notes]
    return Section("The data", [Facts(rows), *figures])


def detection_curve(study: Study) -> Section:
    """The model in words, its curve, and the size for each POD."""
    curve, show = study.curve, study.script.show
    figure = show(kb.plots.pod_curve, curve, size_label=study.size_label, calibrated=True)
    unit = f", in {study.unit}" if study.unit else ""
    caption = f"The size that reaches each POD{unit}. A dash marks one that does not exist."
    if isinstance(curve, RepeatedTrial):
        table = show(curve.table)
    else:
        table = show(curve.table, calibrated=True)
        caption += " The first bound is the handbook's."
    return Section(
        "The detection curve",
        [
            Paragraph(_model(study)),
            Paragraph(_method(study)),
            Figure(figure, "Probability of detection over the sizes tested, also in pod.csv."),
            Table(table, caption, digits=4),
        ],
    )


def _model(study: Study) -> str:
    curve = study.curve
    x = "ln(size)" if curve.log_size else "size"
    line = f"{number(curve.intercept, digits=5)} + {number(curve.slope, digits=5)} × {x}"
    text = (
        "The posterior medians give"
        if isinstance(curve, RepeatedTrial)
        else "Maximum likelihood gives"
    )
    text += ", for a typical inspector," * bool(study.inspectors)
    if isinstance(curve, HitMiss):
        return f"{text} {curve.link}(POD) = {line}."
    assert isinstance(curve, SignalResponse)
    text += (
        f" {'ln(signal)' if curve.log_signal else 'signal'} = {line}, with normal scatter of "
        f"standard deviation {number(curve.sigma, digits=4)}."
    )
    beyond = " A signal beyond the floor or saturation counts only as being beyond it."
    return text + beyond * bool(curve.side.any())


def _method(study: Study) -> str:
    text = (
        "The calibrated bound is the 95 % point of the posterior, under priors chosen so that it "
        "lies above the truth in 95 % of trials like this one. "
    )
    if isinstance(curve := study.curve, RepeatedTrial):
        if curve.flaws < len(curve.size):
            text += "Readings of one flaw are correlated, so they count for less than new flaws. "
        if study.inspectors:
            text += (
                "Each inspector has a line of their own height, and the curve is the average over "
                "all inspectors of whom these are a sample."
            )
        return text.strip()
    if isinstance(curve, SignalResponse):
        return text + (
            "The handbook's is a one-sided Wald bound, as in example 1 of MIL-HDBK-1823A. With few "
            "flaws it holds less often than it says."
        )
    return text + (
        "The handbook's comes from the profile likelihood at the 95 % quantile of χ² with one "
        "degree of freedom, as in example 3 of MIL-HDBK-1823A. That is the end of a two-sided "
        "interval, so it is often the larger."
    )


def sources_of_scatter(study: Study) -> list[Section]:
    """Where the scatter comes from, each inspector's curve, and the weight of the prior."""
    if not isinstance(curve := study.curve, RepeatedTrial):
        return []
    show, unit = study.script.show, f", in {study.unit}" if study.unit else ""
    shares = show(curve.scatter)
    parts = listed(f"{percent(share)} from {name}" for name, share in shares.value["share"].items())
    caption = "Each source's share of the variance, with its 90 % interval."
    if curve.flaws < len(curve.size):
        caption += " “readings” is what changes when a flaw is read again."
    blocks: list[Block] = [Paragraph(f"The scatter comes {parts}."), Table(shares, caption, 2)]
    if not study.inspectors:
        return [Section("Flaws and readings", blocks)]
    prior = show(curve.prior_sensitivity)
    low, _, high = map(study.size, prior.value["a90/95"])
    blocks += [
        Figure(
            show(kb.plots.pod_inspectors, curve, size_label=study.size_label),
            "Each inspector's own curve, and the curve over all inspectors.",
        ),
        Table(show(curve.by_inspector), f"Each inspector's own sizes{unit}."),
    ]
    if not math.isnan(curve.a90_95):
        text = (
            f"An inspector who did not take part has an own a90 under "
            f"{study.size(curve.a90_95_new_inspector)}, with 95 % confidence. How much inspectors "
            f"differ is learnt from only {len(study.inspectors)} of them, and so rests partly on "
            f"the prior. Had they been expected to differ half as much, a90/95 would be {low}; "
            f"twice as much, {high}."
        )
        caption = (
            f"a90/95{unit}, against the prior median of the standard deviation between inspectors, "
            "over that of one inspector's readings. The report uses the middle row."
        )
        blocks += [Paragraph(text), Table(prior, caption)]
    return [Section("Flaws and inspectors", blocks)]


def assumptions(study: Study) -> Section:
    """The checks, and the residuals of signals."""
    curve, show = study.curve, study.script.show
    caption = "An assumption is doubtful when its p-value is under 0.05."
    if curve.flaws < len(curve.size):
        caption += " The tests of shape and scatter take one reading of each flaw."
    blocks: list[Block] = [Table(show(curve.assumptions), caption)]
    if isinstance(curve, SignalResponse):
        caption = (
            "Residuals should form an even band on the left and follow the line on the right. "
            "A triangle is a censored signal, placed at random in the tail where it must lie."
        )
        blocks.append(
            Figure(show(kb.plots.pod_residuals, curve, size_label=study.size_label), caption)
        )
    return Section("Checks of the assumptions", blocks)


def threshold(study: Study) -> list[Section]:
    """What another decision threshold would gain and cost. Hits and misses have none."""
    if not isinstance(curve := study.curve, SignalResponse):
        return []
    labels = {"size_label": study.size_label, "signal_label": label("threshold", study.signal_unit)}
    figure = study.script.show(kb.plots.pod_threshold, curve, study.noise, **labels)
    caption = "A lower threshold finds smaller flaws, and calls more sites that have none. "
    caption += "The vertical line is this report's threshold."
    if study.noise is None:
        caption += " False calls are not drawn, for want of a fitted distribution of the noise."
    return [Section("The decision threshold", [Figure(figure, caption)])]


def false_calls(study: Study) -> Section:
    """The false-call rate, or why it matters that there is none."""
    calls, settings = study.false_calls, study.settings
    if calls is None:
        text = (
            "The false-call rate is not known, since no results from sites without a flaw were "
            "given. Any inspection can raise its POD by calling more often, so compare curves only "
            "at like false-call rates."
        )
        return Section("False calls", [Paragraph(text)])
    repeated = study.noise_is_repeated
    sites = count(calls.sites, "reading") + " of sites" if repeated else count(calls.sites, "site")
    sites += " without a flaw"
    if settings.noise_below is not None:
        below = exact(settings.noise_below, study.unit)
        sites = f"{count(calls.sites, 'reading')} of flaws smaller than {below}, taken as noise"
    text = (
        f"There {'was' if calls.calls == 1 else 'were'} {count(calls.calls, 'call')} at {sites}. "
    )
    if study.noise is not None:
        family = "normal" if settings.linear_signal else "lognormal"
        text += f"A {family} distribution was fitted to their signals. "
    text += (
        f"The chance of a false call at one site is estimated at {_rate(calls.rate)}, and is at "
        f"most {_rate(calls.bound)} with 95 % confidence."
    )
    if repeated:
        text += " That bound takes the readings as independent, so it may be too low."
    return Section("False calls", [Paragraph(text)])


def limits(study: Study, warnings: list[str]) -> Section:
    """The warnings, and what no trial can show."""
    items = [
        "The curve holds for flaws, parts, equipment and inspectors like those of the trial.",
        "a90/95 is not the largest flaw that can be missed: up to 1 in 10 of that size may be.",
    ]
    if not study.inspectors:
        items.append("The bound does not allow for differences between inspectors.")
    else:
        items.append(
            "Inspectors are taken to differ by a normal distribution. If a few in service are far "
            "worse than any in the trial, the bound is too small."
        )
    if study.curve.flaws == len(study.curve.size):
        items.append(
            "Each row is taken as another flaw. If some flaws were in fact inspected more than "
            "once, the bound is too small."
        )
    alerts = [Paragraph(warning, alert=True) for warning in warnings]
    return Section("Warnings and limits", [*alerts, Bullets(items)])


def _rate(rate: float) -> str:
    if 0 < rate < 1e-5:
        return with_unit("under 0.001", "%")
    return number(100 * rate, "%", digits=2)
