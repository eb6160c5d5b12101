import numpy as np
import pytest
from scipy import stats

import krigbook as kb
from krigbook.kriging.predicting.fixed_cells import FixedCells

MEUSE = kb.datasets.meuse()
GRID = kb.Grid.covering(MEUSE, 120, kb.datasets.meuse_outline())
FIRM = kb.Prior(
    range=stats.lognorm(0.4, scale=250),
    nugget_ratio=stats.betaprime(3, 9),
    mean=kb.priors.ConjugateNormal(7, 0.1),
    variance=kb.priors.ScaledInvChi2(10, 0.4),
)


def gaps(fit, cells, threshold):
    """The largest error of the mean in sd, of the sd as a share, and of the exceedance."""
    quick, exact = cells.predict(fit), fit.map(GRID, quantiles=(), thresholds=[threshold])
    return (
        float(abs((GRID.to_array(quick.mean) - exact["mean"]) / exact["sd"]).max()),
        float(abs(GRID.to_array(quick.sd) / exact["sd"] - 1).max()),
        float(abs(GRID.to_array(quick.sf(threshold)) - exact["exceedance"]).max()),
    )


@pytest.mark.parametrize(("every", "sd_within"), [(1, 0.01), (3, 0.03), (10, 0.08)])
@pytest.mark.parametrize("prior", [kb.Prior(), FIRM], ids=["vague", "firm"])
def test_quick_maps_agree_with_fit_map(every, sd_within, prior):
    fit = kb.BayesianKriging(transform="log").fit(MEUSE.subset(slice(None, None, every)))
    mean, sd, exceedance = gaps(fit.with_prior(prior), FixedCells(fit, GRID), 500)
    assert mean < 0.02 and sd < sd_within and exceedance < 0.01


@pytest.mark.parametrize(
    "model",
    [
        kb.BayesianKriging("matern52"),
        kb.BayesianKriging(trend="linear", transform=kb.BoxCox(0.5)),
        kb.BayesianKriging(prior=kb.Prior(mean=[5.5, 6.5], variance=[0.3, 0.6]), transform="log"),
        kb.Kriging(transform="log", range=400, variance=0.6, nugget=0.05),
    ],
    ids=["smooth", "trend", "known mean", "plug-in"],
)
def test_other_models_agree_too(model):
    fit = model.fit(MEUSE.subset(slice(None, None, 3)))
    mean, sd, exceedance = gaps(fit, FixedCells(fit, GRID), 500)
    assert mean < 0.02 and sd < 0.03 and exceedance < 0.01


def test_non_detects_agree():
    survey = kb.datasets.meuse("cadmium").subset(slice(None, None, 3))
    fit = kb.BayesianKriging(transform="log").fit(survey)
    mean, sd, exceedance = gaps(fit, FixedCells(fit, GRID), 3)
    assert mean < 0.02 and sd < 0.08 and exceedance < 0.01


def test_single_precision_does_not_mind_the_unit_or_the_level():
    few = MEUSE.subset(slice(None, None, 5))
    fits = [
        kb.BayesianKriging().fit(kb.Survey(few.coords, values))
        for values in (few.values, 1e25 * (few.values + 1e8))
    ]
    plain, huge = (FixedCells(fit, GRID).predict(fit) for fit in fits)
    np.testing.assert_allclose(huge.mean / 1e25 - 1e8, plain.mean, rtol=1e-3)
    np.testing.assert_allclose(huge.sd / 1e25, plain.sd, rtol=1e-3)


def test_earlier_priors_leave_no_trace():
    fit = kb.BayesianKriging(transform="log").fit(MEUSE.subset(slice(None, None, 5)))
    used = FixedCells(fit, GRID)
    used.predict(fit)
    again, fresh = (cells.predict(fit.with_prior(FIRM)) for cells in (used, FixedCells(fit, GRID)))
    np.testing.assert_allclose(again.mean, fresh.mean, rtol=1e-5)


def test_another_fit_and_several_transforms_are_refused():
    few = MEUSE.subset(slice(20))
    model = kb.BayesianKriging(transform="log")
    with pytest.raises(kb.InputError, match="another fit"):
        FixedCells(model.fit(few), GRID).predict(model.fit(few))
    with pytest.raises(kb.InputError, match="single transform"):
        FixedCells(kb.BayesianKriging(transform=kb.BoxCox([0, 1])).fit(few), GRID)
