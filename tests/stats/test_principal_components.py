import numpy as np
import pandas as pd
import pytest

import krigbook as kb

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(RNG.normal(size=(40, 4)) @ RNG.normal(size=(4, 4)), columns=list("abcd"))


@pytest.mark.parametrize("standardise", [True, False])
def test_components_diagonalise_the_correlation_or_covariance(standardise):
    result = kb.stats.pca(TABLE, standardise=standardise)
    matrix = TABLE.corr() if standardise else TABLE.cov()
    assert np.allclose(result.variances, np.linalg.eigvalsh(matrix)[::-1])
    assert np.allclose(result.scores.cov(), np.diag(result.variances))
    assert np.allclose(result.correlations, np.corrcoef(TABLE.T, result.scores.T)[:4, 4:])
    assert np.allclose(result.scores @ result.loadings.T * result.scale + result.centre, TABLE)


def test_units_and_row_order_change_nothing():
    other = kb.stats.pca((TABLE * [1, 1000, 1, 0.01] + 7)[::-1])
    assert np.allclose(other.loadings, kb.stats.pca(TABLE).loadings)


def test_new_rows_are_projected_by_column_name():
    result = kb.stats.pca(TABLE)
    pd.testing.assert_frame_equal(result.project(TABLE[list("dcba")][5:9]), result.scores[5:9])


def test_three_rows_have_two_components():
    assert list(kb.stats.pca(TABLE[:3]).variances.index) == ["PC1", "PC2"]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (TABLE.assign(e=1), "column 'e'"),
        (TABLE.assign(e="<0.4"), r"`e` must hold numbers.*kb\.censored"),
        (TABLE[["a"]], "2 columns"),
        (TABLE[["a", "a"]], "Two columns are named 'a'"),
        ({"a": [1, 2], "b": [1, 2, 3]}, "equal length"),
    ],
)
def test_a_bad_table_is_refused(table, words):
    with pytest.raises(kb.InputError, match=words):
        kb.stats.pca(table)
