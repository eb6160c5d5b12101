import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import krigbook as kb

N = 30
RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(N, 2)), columns=["a", "b"])
Y = (1 + 2 * X.a - X.b + RNG.normal(size=N)).to_numpy()
DESIGN = np.column_stack([np.ones(N), X])
CORRELATED = 0.8 ** np.abs(np.subtract.outer(np.arange(N), np.arange(N)))
UNEVEN = CORRELATED + np.diag(np.linspace(0, 2, N))


def textbook(covariance, rows=slice(None)):
    precision = np.linalg.inv(covariance[rows][:, rows])
    information = DESIGN[rows].T @ precision @ DESIGN[rows]
    beta = np.linalg.solve(information, DESIGN[rows].T @ precision @ Y[rows])
    residuals = Y[rows] - DESIGN[rows] @ beta
    return beta, information, residuals @ precision @ residuals


def test_one_column_agrees_with_linregress():
    fit, theirs = kb.stats.least_squares(X.a, Y), stats.linregress(X.a, Y)
    assert fit.summary().loc["a", ["estimate", "sd", "p_value"]].tolist() == pytest.approx(
        [theirs.slope, theirs.stderr, theirs.pvalue]
    )
    assert fit.r2 == pytest.approx(theirs.rvalue**2)
    assert fit.adjusted_r2 == pytest.approx(fit.r2 - (1 - fit.r2) / (N - 2))


def test_generalised_least_squares_follows_the_textbook():
    fit = kb.stats.least_squares(X, Y, covariance=UNEVEN)
    beta, information, squares = textbook(UNEVEN)
    assert np.allclose(fit.coefficients, beta)
    assert np.allclose(fit.covariance, squares / (N - 3) * np.linalg.inv(information))
    density = stats.multivariate_normal(DESIGN @ beta, squares / N * UNEVEN).logpdf(Y)
    assert fit.log_likelihood == pytest.approx(density)
    assert (fit.aic, fit.bic) == pytest.approx((8 - 2 * density, 4 * np.log(N) - 2 * density))


def test_variances_give_weighted_least_squares():
    variances = np.linspace(1, 9, N)
    fit = kb.stats.least_squares(X.a, Y, covariance=variances)
    assert np.allclose(fit.coefficients[::-1], np.polyfit(X.a, Y, 1, w=variances**-0.5))
    with pytest.raises(kb.InputError, match="relative_variance"):
        fit.predict([0.0])


@pytest.mark.parametrize("covariance", [None, UNEVEN])
def test_leaving_out_in_closed_form_equals_refitting(covariance):
    fit = kb.stats.least_squares(X, Y, covariance=covariance)
    covariance = np.eye(N) if covariance is None else covariance
    beta, information, squares = textbook(covariance)
    others = np.array([textbook(covariance, np.arange(N) != i)[0] for i in range(N)])
    q2 = 1 - np.mean((Y - np.sum(DESIGN * others, axis=1)) ** 2) / Y.var()
    assert (fit.q2, fit.k_fold(N)) == pytest.approx((q2, q2))
    cook = np.sum((others - beta) @ information * (others - beta), axis=1) * (N - 3) / squares / 3
    influence = fit.influence()
    assert np.allclose(influence["cook"], cook)
    assert influence["leverage"].sum() == pytest.approx(3)
    # A studentised residual is the t statistic of a column that singles its row out.
    marked = kb.stats.least_squares(X.assign(mark=np.arange(N) == 7), Y, covariance=covariance)
    row = marked.summary().loc["mark"]
    assert influence["studentised"][7] == pytest.approx(row["estimate"] / row["sd"])
    with pytest.raises(kb.InputError, match="Row 7 alone"):
        _ = marked.q2


def test_prediction_follows_the_closed_form_and_matches_columns_by_name():
    fit = kb.stats.least_squares(X, Y)
    beta, information, squares = textbook(np.eye(N))
    row = np.array([1, 3, -2])
    spread = row @ np.linalg.solve(information, row)
    for noise in (0, 1):
        exact = stats.t(N - 3, row @ beta, np.sqrt(squares / (N - 3) * (spread + noise)))
        law = fit.predict({"b": -2, "a": 3}, relative_variance=None if noise else 0)
        assert law.ppf(0.95) == pytest.approx(exact.ppf(0.95))
    assert pickle.loads(pickle.dumps(fit)).validate(X[["b", "a"]], Y) == pytest.approx(fit.r2)


def test_map_coordinates_lose_no_precision():
    near, far = kb.stats.least_squares(X, Y), kb.stats.least_squares(X + 5e6, Y)
    assert np.allclose(far.predict(X + 5e6).std(), near.predict(X).std(), rtol=1e-8)


def test_variance_inflation_is_one_over_the_unexplained_share():
    inflation = kb.stats.least_squares(X.assign(b=X.a + X.b / 3), Y).variance_inflation
    assert inflation["a"] == pytest.approx(1 / (1 - X.a.corr(X.a + X.b / 3) ** 2))


@pytest.mark.slow
def test_the_checks_reject_a_true_model_at_the_stated_risk():
    rng = np.random.default_rng(1)
    errors = rng.normal(size=(250, N)) @ np.linalg.cholesky(CORRELATED).T
    x = np.arange(N)
    p = [kb.stats.least_squares(x, e, covariance=CORRELATED).checks()["p_value"] for e in errors]
    assert np.mean(np.array(p) < 0.2, axis=0) == pytest.approx([0.2] * 3, abs=0.075)


def test_each_check_catches_its_own_fault():
    rng, x = np.random.default_rng(2), np.linspace(0.1, 3, 150)
    faults = {
        "normal": rng.exponential(size=150),
        "even spread": x * rng.normal(size=150),
        "uncorrelated": np.cumsum(rng.normal(size=150)),
    }
    for name, errors in faults.items():
        assert kb.stats.least_squares(x, x + errors).checks().loc[name, "p_value"] < 0.001


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: kb.stats.least_squares(X.assign(c=X.a - X.b), Y), "'c' is a linear combination"),
        (lambda: kb.stats.least_squares(X.assign(c=4.0), Y), "column 'c' equals 4"),
        (lambda: kb.stats.least_squares(X, Y[1:]), "30 rows and values has 29"),
        (lambda: kb.stats.least_squares(X[:3], Y[:3]), "at least 4 rows"),
        (lambda: kb.stats.least_squares(X, Y, covariance=np.ones((N, N))), "positive definite"),
        (lambda: kb.stats.least_squares(X, Y, covariance=np.tril(UNEVEN)), "not symmetric"),
        (lambda: kb.stats.least_squares(X, Y, covariance=np.eye(3)), "30 variances"),
        (lambda: kb.stats.least_squares(X, Y).predict({"a": [1]}), r"\['b'\] not found"),
        (lambda: kb.stats.least_squares(X, Y).k_fold(31), "from 2 to 30"),
        (lambda: kb.stats.least_squares(X[:4], Y[:4]).k_fold(2), "Without row"),
        (lambda: kb.stats.least_squares(X, X.a + X.b).checks(), "passes through every value"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(kb.InputError, match=words):
        call()
