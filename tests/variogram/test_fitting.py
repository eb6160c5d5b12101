from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import curve_fit

import krigbook as kb
from krigbook.variogram import VariogramModel, cross, directional, empirical, fit

MEUSE = kb.datasets.meuse()
LOG_ZINC = empirical(MEUSE, transform="log")


def spherical(h, nugget, sill, reach):
    u = np.minimum(h / reach, 1)
    return nugget + sill * (1.5 * u - 0.5 * u**3)


def exactly(variogram, gamma):
    return replace(variogram, gamma=gamma(variogram.distance))


def test_the_meuse_fit_is_that_of_gstat():
    # fit.variogram(variogram(log(zinc) ~ 1, meuse), vgm(1, "Sph", 900, 1)), as gstat prints it.
    fitted = fit(LOG_ZINC, "spherical")
    found = (fitted.nugget, fitted.variance, fitted.range)
    assert found == pytest.approx((0.05066243, 0.59060780, 897.0209), rel=1e-3)


@pytest.mark.parametrize("weights", ["equal", "pairs", "cressie"])
def test_each_weighting_agrees_with_a_general_optimiser(weights):
    fitted = fit(LOG_ZINC, "spherical", weights=weights)
    h, pairs = LOG_ZINC.distance, LOG_ZINC.pairs
    sd = {"equal": np.ones(len(h)), "pairs": pairs**-0.5, "cressie": fitted(h) * pairs**-0.5}
    expected = curve_fit(spherical, h, LOG_ZINC.gamma, (0.1, 0.5, 800), sd[weights])[0]
    assert (fitted.nugget, fitted.variance, fitted.range) == pytest.approx(expected, rel=1e-3)


def test_nested_structures_are_recovered_and_their_kernel_gives_the_same_curve():
    def truth(h):
        return spherical(h, 0.1, 0.5, 1200) + 0.3 * (1 - np.exp(-((h / 200) ** 2)))

    fitted = fit(exactly(LOG_ZINC, truth), ["gaussian", "spherical"])
    found = [structure[1:] for structure in fitted.structures]
    np.testing.assert_allclose(found, [(0.3, 200), (0.5, 1200)], rtol=1e-4)
    h, settings = np.linspace(1, 2000, 50), fitted.settings
    rise = settings["variance"] * (1 - settings["kernel"](h, settings["range"]))
    np.testing.assert_allclose(settings["nugget"] + rise, truth(h), rtol=1e-4)


@pytest.mark.parametrize("azimuth", [3, 70, 160])
def test_an_ellipse_of_ranges_is_recovered(azimuth):
    def along(variogram):
        turn = np.radians(variogram.direction.azimuth - azimuth)
        stretch = np.hypot(np.cos(turn), np.sin(turn) / 0.4)
        return exactly(variogram, lambda h: spherical(h * stretch, 0.1, 1, 1200))

    fitted = fit([along(v) for v in directional(MEUSE)], "spherical", anisotropy="fit")
    ellipse = fitted.settings["anisotropy"]
    found = (ellipse.azimuth, ellipse.ratio, fitted.range)
    assert found == pytest.approx((azimuth, 0.4, 1200), rel=1e-4)
    assert fitted(240, azimuth + 90) == pytest.approx(spherical(600, 0.1, 1, 1200), rel=1e-4)


def test_a_vertical_range_is_recovered():
    generator = np.random.default_rng(0)
    survey = kb.Survey(generator.uniform(0, 10, (400, 3)), generator.normal(size=400))
    level = exactly(empirical(survey, azimuth=0), lambda h: spherical(h, 0, 1, 5))
    down = exactly(empirical(survey, dip=90), lambda h: spherical(h, 0, 1, 2))
    fitted = fit([level, down], "spherical", anisotropy="fit")
    assert (fitted.range, fitted.anisotropy.vertical) == pytest.approx((5, 0.4), rel=1e-4)


def test_fixed_parameters_stay_and_the_sill_has_its_closed_form():
    fitted = fit(LOG_ZINC, "spherical", nugget=0.1, range=1000, weights="equal")
    shape = spherical(LOG_ZINC.distance, 0, 1, 1000)
    assert (fitted.nugget, fitted.range) == (0.1, 1000)
    assert fitted.variance == pytest.approx(shape @ (LOG_ZINC.gamma - 0.1) / (shape @ shape))


def test_units_do_not_matter():
    base = fit(empirical(MEUSE))
    other = fit(empirical(kb.Survey(MEUSE.coords / 1e3, MEUSE.values * 1e-9)))
    found = (other.range * 1e3, other.variance * 1e18)
    assert found == pytest.approx((base.range, base.variance), rel=1e-4)


def test_known_measurement_error_is_left_out_of_the_nugget():
    noisy = MEUSE.replace(error_sd=0.1 * MEUSE.values)
    fitted = fit(empirical(noisy, transform="log"), "spherical")
    assert fitted.nugget == pytest.approx(fit(LOG_ZINC, "spherical").nugget - 0.01, rel=1e-4)


def test_the_practical_range_of_an_exponential_is_three_ranges():
    assert VariogramModel([("exponential", 1, 10)]).practical_range == pytest.approx(
        10 * np.log(20)
    )


def test_an_empty_bin_takes_no_part():
    with pytest.warns(kb.KrigbookWarning, match="Empty"):
        gappy = empirical(MEUSE, np.insert(LOG_ZINC.edges, 1, 10), transform="log")
    assert fit(gappy).range == pytest.approx(fit(LOG_ZINC).range)


@pytest.mark.parametrize(
    ("gamma", "kernel", "message"),
    [
        (np.ones_like, "exponential", "no spatial structure"),
        (lambda h: h**1.5, "exponential", "still rising"),
        (lambda h: 1 - np.exp(-((h / 400) ** 2)), ["gaussian", "exponential"], "sill of 0"),
    ],
)
def test_a_doubtful_fit_is_warned_of(gamma, kernel, message):
    with pytest.warns(kb.KrigbookWarning, match=message):
        fit(exactly(LOG_ZINC, gamma), kernel)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit(MEUSE), "kb.variogram.empirical"),
        (lambda: fit(empirical(MEUSE, 2)), "2 filled bins cannot settle 3"),
        (lambda: fit(cross(MEUSE, MEUSE)), "fit_coregionalisation"),
        (lambda: fit([LOG_ZINC, empirical(MEUSE)]), "different values"),
        (lambda: fit(LOG_ZINC, anisotropy="fit"), "3 horizontal directions"),
        (lambda: fit(LOG_ZINC, anisotropy=kb.Anisotropy(0, 0.5)), "have a direction"),
        (lambda: fit(LOG_ZINC, range=[1, 2]), "2 entries for 1"),
        (lambda: fit(LOG_ZINC, weights="best"), "unknown"),
        (lambda: fit(empirical(kb.Survey(MEUSE.coords, np.ones(155)))), "0 everywhere"),
    ],
)
def test_what_cannot_be_fitted_is_refused(call, message):
    with pytest.raises(kb.InputError, match=message):
        call()


def test_settings_make_kriging_solve_the_variogram_system_of_the_fitted_model():
    survey = kb.datasets.meuse(covariates=["dist"])
    found = directional(survey, transform="log", trend=["dist"])
    kernels, ellipse = ["exponential", "spherical"], kb.Anisotropy(40, 0.5)
    fitted = fit(found, kernels, range=[100, 1200], anisotropy=ellipse)
    points = np.vstack([survey.coords, [179_660, 331_860]])
    east, north = (points[:, None] - points).T
    turn = np.arctan2(east, north) - np.radians(40)
    gamma = fitted(np.hypot(east, north) * np.hypot(np.cos(turn), np.sin(turn) / 0.5))
    trend = np.column_stack([np.ones(155), survey.covariates["dist"]])
    right = np.append(gamma[-1, :-1], [1, 0.1])
    weights = np.linalg.solve(
        np.block([[gamma[:-1, :-1], trend], [trend.T, np.zeros((2, 2))]]), right
    )
    centre, sd = weights[:155] @ np.log(survey.values), np.sqrt(weights @ right)
    prediction = (
        kb.Kriging(**fitted.settings).fit(survey).predict(points[-1], covariates={"dist": 0.1})
    )
    assert prediction.median[0] == pytest.approx(np.exp(centre))
    assert prediction.cdf(np.exp(centre + sd))[0] == pytest.approx(0.841345, rel=1e-5)


def test_a_pure_nugget_hands_over_and_predicts_the_mean():
    with pytest.warns(kb.KrigbookWarning, match="no spatial structure"):
        fitted = fit(exactly(empirical(MEUSE), lambda h: 1e5 - h))
    prediction = kb.Kriging(**fitted.settings).fit(MEUSE).predict([179_660, 331_860])
    assert prediction.mean[0] == pytest.approx(MEUSE.values.mean(), rel=1e-6)


def test_a_lone_bin_within_the_range_warns_and_rounding_does_not_move_the_answer():
    first = LOG_ZINC.distance[0]
    fits = []
    for scale in (1, 1 + 1e-13, 3):
        flat = exactly(LOG_ZINC, lambda h, s=scale: s * np.where(h == first, 0.8, 1 - h / 1e4))
        with pytest.warns(kb.KrigbookWarning, match="Only the first bin"):
            fits.append(fit(flat, "spherical"))
    assert [each.range for each in fits] == pytest.approx([fits[0].range] * 3)
