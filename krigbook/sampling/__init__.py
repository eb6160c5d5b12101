"""Where and how much to sample, how to weigh clustered samples, and the tests of a survey unit.

A `site` is one (low, high) pair for each coordinate, or a shapely polygon. The functions that place
samples return an array of positions, (n, d).
"""

from krigbook.sampling.compliance import (
    Verdict,
    elevated_comparison,
    gehan_test,
    rank_sum_test,
    sign_test,
    unity_rule,
)
from krigbook.sampling.declustering import Declustering, decluster, decluster_scan, influence
from krigbook.sampling.first_survey import SurveyPlan, plan_survey
from krigbook.sampling.hot_spots import hot_spot_probability
from krigbook.sampling.plans import latin_hypercube, preferential, random, regular, stratified
from krigbook.sampling.sizes import rank_sum_size, sign_test_size

__all__ = [
    "Declustering",
    "SurveyPlan",
    "Verdict",
    "decluster",
    "decluster_scan",
    "elevated_comparison",
    "gehan_test",
    "hot_spot_probability",
    "influence",
    "latin_hypercube",
    "plan_survey",
    "preferential",
    "random",
    "rank_sum_size",
    "rank_sum_test",
    "regular",
    "sign_test",
    "sign_test_size",
    "stratified",
    "unity_rule",
]
