"""Spatial structure: empirical variograms, and the models fitted to them."""

from krigbook.variogram.clouds import Cloud, cloud
from krigbook.variogram.cofitting import FittedCoregionalisation, fit_coregionalisation
from krigbook.variogram.coregionalisation import Coregionalisation
from krigbook.variogram.crossed import cross
from krigbook.variogram.estimators import EmpiricalVariogram, directional, empirical, shuffled
from krigbook.variogram.fitting import fit
from krigbook.variogram.maps import surface
from krigbook.variogram.model import FittedVariogram, VariogramModel
from krigbook.variogram.slices import stationarity

__all__ = [
    "Cloud",
    "Coregionalisation",
    "EmpiricalVariogram",
    "FittedCoregionalisation",
    "FittedVariogram",
    "VariogramModel",
    "cloud",
    "cross",
    "directional",
    "empirical",
    "fit",
    "fit_coregionalisation",
    "shuffled",
    "stationarity",
    "surface",
]
