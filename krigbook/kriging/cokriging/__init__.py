"""Cokriging: predicting one variable from its own samples and those of correlated ones."""

from krigbook.kriging.cokriging.fit import CokrigingFit
from krigbook.kriging.cokriging.model import Cokriging

__all__ = ["Cokriging", "CokrigingFit"]
