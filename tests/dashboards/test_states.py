"""The states of the five smaller dashboards: each shows what its hint promises."""

import re

import numpy as np
import pytest

import krigbook as kb
from krigbook.core.errors import holding_warnings
from krigbook.server import apps


def test_bayes_update_is_prior_times_likelihood():
    update = apps.load("bayes_theorem").Experiment(size=8).compute()
    x = np.linspace(0, 200, 20_001)
    weights = np.exp(
        -0.5 * ((x - 80) / 10) ** 2 - 0.5 * (((x - update.values[:, None]) / 15) ** 2).sum(0)
    )
    assert update.posterior.mean == pytest.approx(np.average(x, weights=weights))


def test_no_reading_leaves_the_prior():
    update = apps.load("bayes_theorem").Experiment(size=0).compute()
    assert update.likelihood is None and update.posterior.mean == pytest.approx(80)


def test_a_nugget_spreads_the_weight_of_a_near_sample():
    site = apps.part("sites").example("zinc")
    model = apps.load("kriging").Model.on(site)
    model.param.update(point=tuple((site.survey.coords[40] + 1).tolist()), nugget=0)
    assert model.compute().weights[40] > 0.95
    model.nugget = 0.5
    kriged = model.compute()
    assert kriged.weights[40] < 0.6 and kriged.weights.sum() == pytest.approx(1)
    assert np.log(kriged.there.median[0]) == pytest.approx(
        kriged.weights @ np.log(site.survey.values)
    )


def test_values_that_differ_in_their_fourth_digit_are_told_apart(requests):
    places = np.random.default_rng(0).random((20, 2))
    site = apps.part("sites").Site(kb.Survey(places, 101.2 + 0.6 * places[:, 0]), "")
    page = apps.load("kriging").Dashboard(site)
    page.draw(kriged := page.state.compute())
    ends = re.search(r"from ([\d.]+) to ([\d.]+)\.<", page._summary.object).groups()
    exact = kriged.there.quantile([0.05, 0.95])[:, 0]
    assert list(map(float, ends)) == pytest.approx(exact, abs=0.006)
    labels = page._maps["mean"]._bar.major_label_overrides
    assert len(labels) > 1 and list(map(float, labels.values())) == pytest.approx(list(labels))


def test_only_a_middling_step_gives_chains_that_match_the_exact_posterior():
    app = apps.load("mcmc")
    assert not app.Sampler().compute().chains.converged
    assert not app.Sampler(step=10, length=2000).compute().chains.converged
    chains = app.Sampler(step=0.5, length=5000).compute().chains
    assert chains.converged
    found = np.quantile(chains["mean"], [0.05, 0.95])
    assert found == pytest.approx(app.EXACT.parameter("mean").interval(0.9), abs=0.05)


@pytest.mark.slow
def test_data_augmentation_maps_better_than_the_limit_does():
    app = apps.load("non_detects")
    with holding_warnings():
        crude, right = (
            app.Laboratory(method=m).compute() for m in ("use the limit", "data augmentation")
        )
    assert crude.survey.censored.sum() == 35
    assert abs(np.log(right.bias)) < abs(np.log(crude.bias)) and right.coverage > crude.coverage
    error = crude.survey.values.mean() / crude.truth.survey.values.mean() - 1
    assert crude.errors["use the limit"] == pytest.approx(100 * error)


@pytest.fixture
def requests(monkeypatch):
    """What pages ask to have computed, each as a function that does it and has it drawn."""
    asked, queue = [], apps.part("task_queue").TaskQueue
    monkeypatch.setattr(
        queue, "submit", lambda _, work, done, failed: asked.append(lambda: done(work(), []))
    )
    monkeypatch.setattr(queue, "busy", True)
    return asked


def opacities(page):
    return {figure.styles.get("opacity", "1") for figure in page._figures[1:]}


def test_the_figures_of_another_method_are_marked_until_the_new_ones_come(requests):
    page = apps.load("non_detects").Dashboard()
    requests.pop()()
    page.state.method = "drop them"
    assert "Computing “drop them”" in page._summary.object and opacities(page) == {"0.3"}
    requests.pop()()
    assert "With “drop them”" in page._summary.object and opacities(page) == {"1"}


def test_a_verdict_is_withdrawn_while_that_of_other_settings_is_slow_to_come(requests):
    page, timers = apps.load("prior_sensitivity").Dashboard(), []
    requests.pop()()
    page.post = lambda action, delay=0: timers.append(action)
    page.state.threshold = 300
    page.state.threshold = 200
    assert "above 400 mg/kg" in page._verdict.object and opacities(page) == {"1"}
    timers.pop()()
    assert "Computing" in page._verdict.object and opacities(page) == {"0.3"}
    requests.pop(0)()
    assert "Computing" in page._verdict.object and opacities(page) == {"0.3"}
    requests.pop()()
    assert "above 200 mg/kg" in page._verdict.object and opacities(page) == {"1"}


def test_over_many_sites_half_the_limit_is_no_match_for_ros_or_likelihood():
    app = apps.load("non_detects")
    errors = app.errors_over_sites(app.Laboratory().share)
    usual = {name: np.abs(each).mean() for name, each in errors.items()}
    assert usual["use half the limit"] > 2 * max(usual["ROS"], usual["likelihood"])
    values = np.sort([survey.values for survey in app.surveys()])
    halved = (values[:, 35:].sum(axis=1) + 35 * values[:, 35] / 2) / values.sum(axis=1)
    assert errors["use half the limit"] == pytest.approx(100 * (halved - 1))


def test_a_missing_a90_is_never_called_safe():
    judged = apps.load("pod")._judged
    assert [judged(a90, 0.5)[1] for a90 in (0.4, 0.6, np.nan)] == ["bad", "good", "warn"]


def test_safety_costs_size_and_runs_buy_it_back():
    inspection = apps.load("pod").Inspection
    settings = [(30, 0.6), (30, 0.99), (120, 0.99)]
    bold, careful, informed = (inspection(runs=n, safety=s).compute() for n, s in settings)
    assert bold.size_at(0.9, "safe") < careful.size_at(0.9, "safe")
    assert (
        informed.size_at(0.9, "truth")
        < informed.size_at(0.9, "safe")
        < careful.size_at(0.9, "safe")
    )
