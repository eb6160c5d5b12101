"""The paper's two models and four criteria in plain NumPy, refitting one fold at a time."""

import numpy as np
from scipy import optimize, stats
from scipy.spatial.distance import cdist


def _at_range(coords, values, target, reach):
    """Ordinary kriging's mean and relative variance, the sum of squares, and two determinants."""
    inverse = np.linalg.inv(np.exp(-cdist(coords, coords) / reach))
    near = np.exp(-cdist([target], coords)[0] / reach)
    total = inverse.sum()
    level = inverse.sum(axis=0) @ values / total
    residuals, weights = values - level, inverse @ near
    return (
        level + weights @ residuals,
        1 - weights @ near + (1 - weights.sum()) ** 2 / total,
        residuals @ inverse @ residuals,
        -np.linalg.slogdet(inverse)[1],
        np.log(total),
    )


def ordinary(coords, values, target, distances):
    """The predictive mean, variance and cdf, at the maximum of the likelihood."""
    n = len(values)

    def cost(log_range):
        _, _, squares, log_det, _ = _at_range(coords, values, target, np.exp(log_range))
        return n * np.log(squares) + log_det

    bounds = np.log([distances.min() / 10, 20 * distances.max()])
    best = optimize.minimize_scalar(cost, bounds=bounds, options={"xatol": 1e-8}).x
    mean, relative, squares, *_ = _at_range(coords, values, target, np.exp(best))
    variance = relative * squares / n
    return mean, variance, stats.norm(mean, np.sqrt(variance)).cdf


def bayesian(coords, values, target, distances):
    """The same for the Student mixture, by Gauss-Legendre quadrature over the range."""
    df, (places, weight) = len(values) - 1, np.polynomial.legendre.leggauss(30)
    ranges = distances.min() + np.ptp(distances) * (places + 1) / 2
    means, relative, squares, log_det, log_total = np.transpose(
        [_at_range(coords, values, target, reach) for reach in ranges]
    )
    weight = weight * np.exp(-(log_det + log_total + df * np.log(squares)) / 2)
    weight /= weight.sum()
    laws, mean = stats.t(df, means, np.sqrt(relative * squares / df)), weight @ means
    return mean, weight @ (laws.var() + (means - mean) ** 2), lambda x: weight @ laws.cdf(x)


def criteria(survey, method):
    coords, values = survey.coords, survey.values
    distances, rows = cdist(coords, coords)[np.triu_indices(len(values), 1)], []
    for i, value in enumerate(values):
        others = np.arange(len(values)) != i
        mean, variance, cdf = method(coords[others], values[others], coords[i], distances)
        ends = mean + np.sqrt(variance) * np.array([-2, 2])
        low, median, high = (
            optimize.brentq(lambda x, q=q, cdf=cdf: cdf(x) - q, *ends) for q in (0.31, 0.5, 0.69)
        )
        rows.append((value - mean, variance, (value - median) / (high - low), cdf(value)))
    errors, variances, scaled, pit = np.transpose(rows)
    levels = np.arange(1, 100) / 100
    inside = [np.mean((pit >= (1 - level) / 2) & (pit <= (1 + level) / 2)) for level in levels]
    return {
        "q2": 1 - np.mean(errors**2) / values.var(),
        "pva": abs(np.log(np.mean(errors**2 / variances))),
        "pia": abs(np.log(np.mean(scaled**2))),
        "mse_alpha": np.mean((inside - levels) ** 2),
    }
