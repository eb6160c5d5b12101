"""Kriging: every fitted model is a weighted mixture of simple kriging predictors, its nodes.

`models` finds nodes and weights, by `estimating`, `integrating` or `chains`. `mixture` holds them,
`predicting`, `simulating` and `validating` use them, and `fit` is what the user holds. Only
`solver` factorises covariance matrices.
"""
