"""The state of the prior sensitivity dashboard, with no page."""

import gc
import io
import json
import re
import weakref
import zipfile
from dataclasses import astuple
from types import SimpleNamespace
from urllib.parse import parse_qsl

import numpy as np
import pytest
from scipy import stats

import krigbook as kb
from krigbook.core.errors import holding_warnings
from krigbook.kriging.solvers import algebra
from krigbook.server import apps

Trial = apps.part("trial").Trial
address, sites, takeaway = map(apps.part, ("address", "sites", "takeaway"))


def arguments(trial):
    return dict(parse_qsl(address.query(trial)[1:]))


def own(survey):
    return sites.Site(survey, "")


def opened(query):
    trial = Trial()
    address.follow(trial, dict(parse_qsl(query)))
    return trial


def test_it_opens_on_a_pattern_and_a_fair_prior_that_more_samples_outweigh():
    few, many = Trial().compute(), Trial(samples=155).compute()
    assert few.baseline.criteria["q2"] > 0.15 and not few.conflict()[0]
    assert few.depends and few.verdict[::2] == (
        "With 42 samples the conclusion depends on the prior.",
        "bad",
    )
    assert not many.depends and "hardly" in many.verdict[0] and many.verdict[2] == "good"


def test_a_prior_that_moves_the_decision_and_not_the_average_is_caught():
    trial = opened("data=zinc&samples=30&typical=1500")
    found, model = trial.compute(), kb.BayesianKriging(transform="log")
    before, after = (
        model.replace(prior=prior).fit(trial.survey).predict(trial.site.grid).median > 500
        for prior in (kb.Prior(), trial.scales.prior(trial.belief))
    )
    assert before.mean() == 0 and after.mean() == pytest.approx(0.11, abs=0.005)
    assert abs(found.rows[0]["share_above"] - found.rows[1]["share_above"]) < 0.05
    assert found.verdict[0] == "With 30 samples the conclusion depends on the prior."
    assert found.verdict[1].startswith("11 % of the site changes side.")
    assert "is 0 % under the vague prior, and 11 % under yours" in found.verdict[1]


@pytest.mark.parametrize(
    "settings",
    [
        {"threshold": 500},
        {"samples": 80, "threshold": 800, "typical_worth": 0, "nugget": 0.5, "nugget_worth": 12},
    ],
)
def test_a_small_patch_that_doubles_or_mostly_vanishes_is_red(settings):
    found = Trial(**settings).compute()
    assert found.rows[1]["flipped"] < 0.05 and found.verdict[2] == "bad"
    assert "over a third" in found.verdict[1] and "where zinc is" in found.verdict[1]


def test_a_prior_that_moves_the_map_and_not_the_decision_is_said_to():
    trial = Trial(samples=20, threshold=2500, typical_worth=0, spread=4, spread_worth=100)
    headline, detail, tone = trial.compute().verdict
    assert headline.endswith("depends on the prior, though the decision holds.") and tone == "warn"
    assert detail.startswith("No part of the site changes side") and "But the map moves" in detail


@pytest.mark.parametrize("query", ["", "samples=15", "data=zinc&samples=30&typical=1500"])
def test_the_page_and_its_script_give_the_same_percentages(query, capsys):
    trial, script = opened(query), {}
    exec(takeaway.python(trial), script)
    found, printed = trial.compute(), capsys.readouterr().out
    names = ["flipped", "share_above", "shift", "width", "q2", "passed"]
    for row, (_, exact) in zip(found.rows, script["table"].iterrows(), strict=True):
        assert [row[name] for name in names] == pytest.approx(exact[names].tolist(), abs=0.005)
    assert found.depends is not script["table"].attrs["survives"]
    claims = re.findall(r"\d+ % of the site changes side|changes by \d+ %", found.verdict[1])
    assert claims and all(claim in printed for claim in claims)


def test_moving_a_guess_that_was_not_held_changes_the_result():
    trial = Trial()
    trial.use(own(kb.datasets.meuse("lead").subset(slice(None, None, 8))))
    assert trial.compute().verdict[0] == "Your prior is the baseline."
    trial.guess("typical", trial.scales.steps["typical"][-1])
    assert trial.compute().rows[1]["flipped"] > 0.05
    trial.typical_worth = 2
    trial.guess("typical", 100)
    assert (trial.typical, trial.typical_worth) == (100, 2)


def test_an_address_names_the_analyte_and_is_not_applied_to_another():
    content = kb.datasets.path("meuse").read_bytes()
    lead, zinc, again = Trial(), Trial(), Trial()
    for trial, value in ((lead, "lead"), (zinc, "zinc"), (again, "lead")):
        trial.use(sites.Site.read(content, name="soil.csv", value=value))
    lead.guess("typical", 170)
    assert arguments(lead)["value"] == "lead"
    with pytest.raises(kb.InputError, match="own survey of lead"):
        address.follow(zinc, arguments(lead))
    address.follow(again, arguments(lead))
    assert again.belief == lead.belief != zinc.belief


def laboratory_file(*headers, first="12"):
    rows = [
        [str(i), str(i * i % 7), *[str(3 + i) if i else first] * len(headers)] for i in range(12)
    ]
    return "\n".join(map(",".join, [["x", "y", *headers], *rows])).encode()


@pytest.mark.parametrize("header", ["Arsenic (mg/kg)", "Lead (ug/kg)"])
def test_an_address_names_an_analyte_that_was_found_by_itself(header):
    lead, other = (
        sites.Site.read(laboratory_file(h), name="a.csv") for h in ("Lead (mg/kg)", header)
    )
    link = arguments(Trial(site=lead))
    assert address.waits(other, link) and not address.waits(lead, link)
    with pytest.raises(kb.InputError, match="own survey of Lead in mg/kg"):
        address.follow(Trial(site=other), link)


class AtOnce:
    """A queue of tasks that works on the caller's thread."""

    def submit(self, work, done, failed):
        try:
            result = work()
        except kb.InputError as error:
            failed(str(error))
        else:
            done(result, [])


@pytest.fixture
def page(monkeypatch):
    """The page, which reads uploads but fits nothing."""
    dashboard = apps.load("prior_sensitivity").Dashboard
    monkeypatch.setattr(dashboard, "refresh", lambda _: None)
    made = dashboard()
    made._chooser._tasks = AtOnce()
    return made


def test_a_refusal_names_its_control_and_outlasts_a_slider(page):
    content = laboratory_file("Lead", "Arsenic").replace(b"12,12", b"ND,ND", 1)
    chooser = page._chooser
    chooser._picked("two.csv", len(content), content)
    chooser._columns["value"].value = "Lead"
    assert "“Limit of results written ND” under “Data”" in page._message.object
    chooser._typed["limit"].value = "2"
    assert page.state.site.survey.upper[0] == 2 and not page._message.object
    chooser._columns["value"].value = "Arsenic"
    page.state.samples = 10
    assert "without a limit" in page._message.object and "still shows Lead" in page._message.object
    assert "Emptied" in chooser._emptied.object and "limit=" not in page._message.object
    page.reset()
    assert not page._message.object and not chooser._options.visible


def test_the_limit_in_a_link_fills_in_no_other_analyte(page):
    page._waiting = {"data": "own", "name": "Lead", "limit": "2", "threshold": "7.5"}
    page._follow_address()
    for name, taken in (("Arsenic", False), ("Lead", True)):
        content = laboratory_file(name, first="ND")
        page._chooser._picked("lab.csv", len(content), content)
        assert (page.state.site.survey.about.name == name) is taken
    assert page.state.threshold == 7.5


def test_a_file_that_overtakes_another_is_offered_its_own_columns(page, monkeypatch):
    queues, posted = apps.part("task_queue"), []
    monkeypatch.setattr(queues, "PATIENCE", 180)
    pool = SimpleNamespace(submit=lambda work: work())
    page._chooser._tasks = queues.TaskQueue(posted.append, pool=pool)
    for name in ("Lead", "Arsenic"):
        content = laboratory_file(name)
        page._chooser._picked("lab.csv", len(content), content)
    while posted:
        posted.pop(0)()
    assert page.state.site.survey.about.name == "Arsenic"
    assert any("Arsenic" in header for header in page._chooser._columns["value"].options)


def test_a_sheet_and_a_missing_code_can_be_typed(page):
    import pandas as pd

    from krigbook.io.sheets import workbook

    table = pd.read_csv(io.BytesIO(laboratory_file("Lead", first="lost")))
    content = workbook({"2023": ("", table[:11]), "2024": ("", table)})
    page._chooser._picked("lab.xlsx", len(content), content)
    assert "“Sheet” under “Data”" in page._message.object and page._chooser._options.visible
    page._chooser._typed["sheet"].value = "2024"
    assert "“Code for a missing value” under “Data”" in page._message.object
    page._chooser._typed["missing"].value = "lost"
    assert len(page.state.site.survey) == 11 and not page._message.object


def test_an_address_leaves_out_the_same_settings_whatever_the_page_opens_on():
    trial = opened("typical=300")
    assert (trial.samples, trial.threshold) == (15, 500)
    assert astuple(trial.belief) == (300, 5, 2, 5, 500, 3, 0.1, 0)
    assert opened("theme=dark").settings() == Trial().settings()


def test_the_sliders_mean_what_they_say():
    trial = Trial(
        spread_worth=5,
        typical=800,
        spread=3,
        range=600,
        range_factor=2,
        nugget=0.25,
        nugget_worth=12,
    )
    prior = trial.scales.prior(trial.belief)
    assert np.exp(prior.mean.mean[0]) == pytest.approx(800)
    assert np.exp(prior.variance.scale**0.5) == pytest.approx(3)
    assert prior.range.interval(0.9) == pytest.approx((300, 1200), rel=1e-3)
    shares = np.linspace(0.01, 0.99, 99)
    density = prior.nugget_ratio.pdf(shares / (1 - shares)) / (1 - shares) ** 2
    assert shares[density.argmax()] == pytest.approx(0.25)


def test_each_prior_is_drawn_as_the_library_takes_it():
    trial = Trial(typical_worth=5, spread_worth=5, range_factor=3, nugget_worth=5)
    prior, axes, drawn = trial.scales.prior(trial.belief), trial.scales.axes, trial.compute().prior
    rng = np.random.default_rng(0)
    variance, ratio = (
        law.rvs(20_000, random_state=rng) for law in (prior.variance.law, prior.nugget_ratio)
    )
    draws = {
        "typical": rng.normal(
            prior.mean.mean[0], np.sqrt(variance * prior.mean.relative_covariance[0][0])
        ),
        "spread": np.log(variance),
        "range": np.log(prior.range.rvs(20_000, random_state=rng)),
        "nugget": ratio / (1 + ratio),
    }
    for name, values in draws.items():
        step = axes[name][1] - axes[name][0]
        below = stats.ecdf(values).cdf.evaluate(axes[name] + step / 2)
        np.testing.assert_allclose(np.cumsum(drawn[name]) * step, below, atol=0.02, err_msg=name)


def test_a_change_of_prior_factorises_nothing(monkeypatch):
    trial = Trial(site=own(kb.datasets.meuse()), samples=50)
    trial.fitted.prepare()
    monkeypatch.setattr(algebra, "eigen", None)
    monkeypatch.setattr(algebra, "cholesky", None)
    means = set()
    for reach in trial.scales.steps["range"][::6]:
        for factor in (1.5, 3, 10):
            trial.param.update(range=reach, range_factor=factor, nugget_worth=2 * factor)
            means.add(trial.compute().maps["mean"].mean())
    assert len(means) >= 12


def test_a_pinned_prior_is_the_baseline_at_every_sample_size():
    trial = Trial()
    trial.pin()
    trial.samples = 15
    assert not trial.compute().maps["change"].any()
    trial.typical = 200
    found = trial.compute()
    assert found.maps["change"].mean() < 0 and "pinned" in found.verdict[1]


def test_more_samples_keep_the_earlier_ones():
    site = sites.example("zinc")
    assert set(site.rows(15)) < set(site.rows(20)) < set(site.rows(155)) == set(range(155))


def test_a_firm_wrong_prior_is_said_to_conflict():
    assert not Trial(typical=400).compute().conflict()[0]
    found, words = (
        Trial(samples=15, typical=3000, typical_worth=50, range_factor=3).compute().conflict()
    )
    assert found and "a lower typical value" in words


@pytest.mark.slow
def test_draws_are_reweighted_where_they_can_be_and_otherwise_made_again():
    trial = Trial()
    trial.use(sites.example("cadmium"))
    trial.param.update(samples=50, typical_worth=1)
    assert trial.compute().method.startswith("Draws reweighted")
    trial.param.update(range=30, range_factor=1.5)
    found = trial.compute()
    assert found.method.startswith("Sampled afresh") and found.yours.fit.chains is not None


@pytest.mark.parametrize("transform", ["log", "sqrt", "none"])
def test_every_end_of_every_slider_gives_finite_numbers(transform):
    trial = Trial(samples=10, typical_worth=100, spread_worth=100, range_factor=1.5)
    trial.use_transform(transform)
    for end in (0, -1):
        trial.param.update({name: steps[end] for name, steps in trial.scales.steps.items()})
        with holding_warnings():
            found = trial.compute()
        for values in (*found.maps.values(), *found.yours.posterior.values()):
            assert np.isfinite(values).all()
    assert all(len(trial.scales.ticks(name)) >= 2 for name in trial.scales.axes)


def test_known_errors_are_used():
    survey = kb.datasets.meuse().subset(slice(None, None, 10))
    trial = Trial()
    trial.use(own(survey.replace(error_sd=0.2 * survey.values)))
    found = trial.compute()
    exact = found.yours.fit.predict(trial.site.grid.points[::100])
    np.testing.assert_allclose(found.maps["mean"][::100], exact.mean, rtol=0.02)


def test_an_address_that_changes_survey_and_transform_gets_a_spread_for_both():
    trial = opened("data=dose&transform=log")
    assert np.log(trial.spread) == pytest.approx(np.log(trial.survey.values).std(), rel=0.1)


def test_reset_gives_up_an_address_that_waits_for_its_survey(page):
    page._waiting = {"data": "own", "name": "Lead", "threshold": "7.25"}
    page._follow_address()
    page._share(page.state)
    assert "address in your browser" not in page._link.object
    page.reset()
    assert "address in your browser" in page._link.object
    content = laboratory_file("Lead")
    page._chooser._picked("lab.csv", len(content), content)
    assert page.state.site.survey.about.name == "Lead" and page.state.threshold != 7.25


def test_the_samples_slider_is_still_if_the_survey_has_no_smaller_part(page):
    slider = page._ladders["samples"].slider
    page.state.use(own(kb.datasets.meuse().subset(slice(11))))
    assert slider.disabled
    page.state.use(sites.example("zinc"))
    assert not slider.disabled


def test_the_python_reads_a_second_file_of_positions(tmp_path, monkeypatch):
    results, places = tmp_path / "lab.csv", tmp_path / "places.csv"
    results.write_text("sample,lead\n" + "".join(f"S{k},{k + 1}\n" for k in range(12)))
    places.write_text("sample,x,y\n" + "".join(f"S{k},{k},{k * k % 7}\n" for k in range(12)))
    site, script = sites.Site.read(results, locations=places), {"kb": kb}
    monkeypatch.chdir(tmp_path)
    exec(site.code, script)
    np.testing.assert_array_equal(script["survey"].coords, site.survey.coords)


def test_an_address_restores_every_setting():
    trial = Trial()
    trial.use(sites.example("dose"))
    trial.use_transform("sqrt")
    trial.param.update(kernel="matern32", samples=33, typical=101.25, typical_worth=3, view="maps")
    trial.pin()
    trial.spread_worth = 10
    other = Trial()
    address.follow(other, arguments(trial))
    assert other.settings() == trial.settings()


@pytest.mark.parametrize(
    "bad",
    [
        {"range": "far"},
        {"range": "nan"},
        {"range": "1e12"},
        {"spread": "0.5"},
        {"samples": "156"},
        {"samples": "20.5"},
        {"kernel": "cubic"},
        {"transform": "exp"},
        {"view": "side"},
        {"data": "gold"},
        {"data": "own"},
        {"baseline": "1_2"},
    ],
    ids=str,
)
def test_a_bad_address_changes_nothing(bad):
    trial = Trial()
    with pytest.raises(kb.InputError, match="address"):
        address.follow(trial, {"typical": "300"} | bad)
    assert trial.settings() == Trial().settings()


def test_the_python_repeats_the_page_for_an_upload(tmp_path, monkeypatch, capsys):
    name = 'it\'s "mine".csv'
    lines = kb.datasets.path("meuse").read_text().splitlines()
    (tmp_path / name).write_text("\n".join(lines[:31]))
    trial = Trial()
    trial.use(sites.Site.read((tmp_path / name).read_bytes(), name=name, value="lead"))
    trial.param.update(samples=20, typical=300, typical_worth=10, range_factor=2)
    monkeypatch.chdir(tmp_path)
    script = {}
    exec(takeaway.python(trial), script)
    found = trial.compute()
    assert f"{found.yours.criteria['q2']:.2f}" in capsys.readouterr().out
    np.testing.assert_allclose(
        trial.site.grid.to_array(found.maps["mean"]), script["maps"]["mean"], rtol=0.02
    )


@pytest.mark.slow
def test_the_report_is_on_the_chosen_prior():
    trial = opened("samples=15")
    with holding_warnings():
        archive = zipfile.ZipFile(io.BytesIO(takeaway.report(trial)))
    summary = json.loads(archive.read("report/summary.json"))
    assert summary["samples"] == 15 and "report/report.html" in archive.namelist()
    assert summary["validation"]["q2"] == pytest.approx(
        trial.compute().yours.criteria["q2"], abs=0.005
    )


def test_an_upload_is_forgotten_with_its_page():
    trial = Trial()
    trial.use(own(kb.datasets.meuse().subset(slice(12))))
    problem = weakref.ref(trial.compute().fitted.fit.mixture.problem)
    survey = weakref.ref(trial.site.survey)
    del trial
    for _ in range(3):
        gc.collect()
    assert problem() is None and survey() is None


@pytest.mark.parametrize(
    ("coords", "values", "words"),
    [
        (np.arange(12.0), np.arange(12.0), "1 coordinate"),
        (np.random.default_rng(0).random((12, 3)), np.arange(12.0), "in plan"),
        (np.random.default_rng(0).random((9, 2)), np.arange(9.0), "10 to 400"),
        (np.random.default_rng(0).random((401, 2)), np.arange(401.0), "10 to 400"),
        (np.random.default_rng(0).random((12, 2)), np.ones(12), "different measured values"),
    ],
)
def test_a_survey_that_the_page_cannot_map_is_refused(coords, values, words):
    with pytest.raises(kb.InputError, match=words):
        own(kb.Survey(coords, values))
