"""A conflict with the prior, and the use of part of a survey, reach the conclusion."""

import numpy as np
import pytest

import krigbook as kb
from krigbook.kriging.inference import large_surveys
from krigbook.report import blocks
from krigbook.report.site import prior_words
from tests.report import sites

LOGS = {"transform": "log", "unit": "mg/kg"}


def believing(typical, folder):
    prior = {"mean": f"conjugate_normal({np.log(typical)}, 0.01)"}
    return sites.report_on(sites.samples(20), folder, prior=prior, **LOGS)


def test_a_prior_that_the_data_contradict_opens_the_conclusion(tmp_path):
    report = believing(50_000, tmp_path)
    assert report.conclusion.startswith("The prior conflicts with the data.")
    assert "the typical value to be about 50,000 mg/kg" in report.conclusion
    assert report.summary["conflict"]["found"]
    assert "about 50,000 mg/kg, a belief that weighs as much as 100" in sites.words(
        report, "The model"
    )


def test_a_prior_that_agrees_is_said_to_and_raises_no_alarm(tmp_path):
    report = believing(65, tmp_path)
    assert "conflicts" not in report.conclusion and not report.summary["conflict"]["found"]
    assert "do not contradict" in sites.words(report, "Other priors")


@pytest.mark.parametrize(
    ("transform", "variance", "name", "text"),
    [
        (None, 9.0, "scatter over the site (one sd)", "fixed at 3 mg/kg"),
        ("log", np.log(2) ** 2, "scatter over the site (a factor, for one sd)", "fixed at 2"),
        (
            kb.BoxCox(0.5, scale=1),
            4.0,
            "scatter over the site (one sd, near 25 mg/kg)",
            "fixed at 10 mg/kg",
        ),
    ],
)
def test_a_variance_is_restated_in_the_values_unit(transform, variance, name, text):
    survey = kb.Survey(np.arange(5.0), [9, 16, 25, 36, 30], unit="mg/kg")
    prior = kb.Prior(range=2.0, nugget_ratio=0.25, variance=float(variance))
    rows = dict(prior_words.facts(kb.BayesianKriging(transform=transform, prior=prior).fit(survey)))
    assert rows[f"Prior on the {name}"] == text
    assert rows["Prior on the nugget's share of the variance"] == "fixed at 20 %"


def test_parameters_from_part_of_a_survey_and_chosen_rows_are_named(tmp_path, monkeypatch):
    monkeypatch.setattr(large_surveys, "COUNTED", 200)
    table = sites.samples(700).assign(layer=["top"] * 690 + ["deep"] * 10)
    options = {"where": {"layer": "top"}, "method": "reml", "neighbours": 8}
    report = sites.report_on(table, tmp_path, **options)
    counted, said = report.summary["samples_for_parameters"], sites.words(report, "Conclusion")
    assert counted < 690 and f"from only {counted} of the 690 samples" in said
    assert "Only the rows in which “layer” is “top” were used." in said


def test_a_note_keeps_words_that_look_like_options(tmp_path):
    note = "Sampled in May. Asbestos was seen in TP3 --do not dig there. See the log."
    report = sites.report_on(sites.samples(15), tmp_path, note=[note], method="reml")
    facts = [b for s in report.sections for b in s.blocks if isinstance(b, blocks.Facts)]
    assert ("Note", note) in [row for block in facts for row in block.rows]
