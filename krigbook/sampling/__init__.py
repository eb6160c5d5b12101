"""Where to sample, and how to weigh samples that were taken in clusters."""

from krigbook.sampling.declustering import Declustering, decluster, decluster_scan, influence
from krigbook.sampling.plans import latin_hypercube, preferential, random, regular, stratified

__all__ = [
    "Declustering",
    "decluster",
    "decluster_scan",
    "influence",
    "latin_hypercube",
    "preferential",
    "random",
    "regular",
    "stratified",
]
