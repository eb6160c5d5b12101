"""The states of the five smaller dashboards: each shows what its hint promises."""

import numpy as np
import pytest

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


def test_the_figures_of_another_method_are_marked_until_the_new_ones_come(monkeypatch):
    app = apps.load("non_detects")
    monkeypatch.setattr(apps.part("task_queue").TaskQueue, "submit", lambda *_: None)
    page = app.Dashboard()
    page.draw(page.state.compute())
    page.state.method = "drop them"
    assert "Computing “drop them”" in page._summary.object
    assert [charts.styles["opacity"] for charts in page._rows] == ["0.3", "0.3"]
    page.draw(page.state.compute())
    assert "With “drop them”" in page._summary.object and page._rows[0].styles["opacity"] == "1"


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
