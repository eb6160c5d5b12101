"""Kriging from nearest neighbours: moving neighbourhoods, and surveys too large for exact algebra.

`inference` finds the parameters, with the `vecchia` likelihood if the survey is large. `reduction`
keeps a few of its nodes as a `mixture`, which predicts each target from its `neighbourhood`.
"""
