"""Spatial structure: empirical variograms, and the models fitted to them.

An `azimuth` is in degrees clockwise from north, and a `dip` in degrees down from the horizontal.
Distances are in the unit of the coordinates, and semivariances are on the scale of `transform`.

A survey with non-detects raises `InputError`. Fit `kb.Kriging` to it directly, or call
`survey.substitute(0.5)` yourself. Every model has a sill: there is no power or linear variogram.
"""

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
