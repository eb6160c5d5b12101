"""Whether the predictions and their error bars can be trusted."""

from __future__ import annotations

import krigbook as kb
from krigbook.report.blocks import Block, Figure, Paragraph, Section, Table
from krigbook.report.site.study import Study
from krigbook.report.site.thinning import MOST_SAMPLES
from krigbook.report.site.validation_tables import MOST_REFITTED
from krigbook.report.wording import number, percent


def validation(study: Study) -> Section:
    result, survey, show = study.validation, study.modelled, study.script.show
    verdict, tested = result.verdict, len(result.survey)
    lead = "Validation of the map passed." if verdict.passed else "Validation failed."
    which = "Each sample" if tested == len(survey) else f"Each of {tested:,} random samples"
    others = f"{study.neighbours} others near it" if study.neighbours else "the others"
    method = f"{which} was left out in turn, and predicted from {others}."
    if result.parameters_fixed:
        method += " The model's parameters stayed as the whole survey gave them."
    if not survey.measured.all():
        method += (
            " A result that is only a bound counts as inside or outside an interval by a random "
            "draw within that bound; the figure marks only the certain misses."
        )
    text = f"{method} {verdict}"
    if verdict.has_structure:
        text += " That compares their typical error (CRPS) with that of a guess from the other"
        text += " samples' histogram"
        text += ", non-detects included." if survey.censored.any() else "."
    if study.grid is not None:
        text += (
            " This tests the prediction of one sample at a time. It does not test the site mean, "
            "the total or the areas, which also depend on ground that no sample touched."
        )
    blocks: list[Block] = [Paragraph(text, lead, not (verdict.passed and verdict.has_structure))]
    everything = {"this model": result} | study.baselines
    figures = [study.script.draw("plots.alpha_ci", everything)]
    caption = "How often intervals hold their sample: a curve under the diagonal is overconfident."
    if tested <= 2 * MOST_SAMPLES:
        figures.insert(0, study.script.draw("plots.observed_against_predicted", result))
        caption = f"Each sample against its prediction from the others. {caption}"
    blocks.append(Figure(figures, caption))

    caption = "The criteria of validation."
    if not survey.measured.all():
        caption += (
            " Q², PVA, PIA and CRPS use only the measured samples, which are a biased subset."
        )
    caption += (
        " One large miss can sway Q², PVA and PIA, so the verdict rests on coverage and CRPS."
    )
    blocks += [
        Paragraph(_beside_ordinary(study)),
        Table(show(kb.report.comparison, everything), caption),
        Table(
            show(kb.report.worst_samples, result),
            f"The worst-predicted samples. Among {tested:,}, one miss of about 1 in {tested:,} is "
            "expected. A far rarer one is a hot spot or a mistake, and worth checking.",
            study.digits,
        ),
    ]
    return Section("Validation", blocks)


def _beside_ordinary(study: Study) -> str:
    ours, sentences = study.validation.criteria(), []
    if study.baselines:
        sentences.append(
            "For comparison, the same test was put to ordinary kriging, with an exponential "
            "variogram fitted by restricted maximum likelihood (REML)"
            + (" anew for each sample left out" if len(study.survey) <= MOST_REFITTED else "")
            + (
                " and non-detects set to half their limit."
                if study.modelled.censored.any()
                else "."
            )
        )
    for name, other in study.baselines.items():
        theirs = other.criteria()
        if "crps" in ours and "crps" in theirs:
            sentences.append(
                f"The typical error (CRPS) of {name} is {number(theirs['crps'], study.unit)}, "
                f"against {number(ours['crps'])} for this model, and its 90 % intervals hold "
                f"{percent(theirs['coverage_90'])} of the samples."
            )
    if not study.baselines:
        return " ".join(study.baseline_remarks)
    if study.baseline_remarks:
        sentences.append("The doubts that arose in fitting it are in summary.json, under notes.")
    return " ".join(sentences)
