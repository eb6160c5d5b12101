"""Predicting samples that a fit has not seen, and scoring the predictions."""
