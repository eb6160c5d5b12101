"""Kriging: every fitted model is a weighted mixture of simple kriging predictors, its nodes.

`models` finds nodes and weights, by `plugin`, `quadrature` or a sampler. `mixture` predicts from
them, and `fit` is what the user holds. Only `solver` factorises covariance matrices.
"""
