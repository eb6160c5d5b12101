"""From a fit to a decision: how much is there, what must go, and where to measure next."""

from krigbook.decisions.assessment import Assessment, assess
from krigbook.decisions.blocks import Blocks
from krigbook.decisions.classes import Classes, classify
from krigbook.decisions.proposal import Proposal, next_samples

__all__ = ["Assessment", "Blocks", "Classes", "Proposal", "assess", "classify", "next_samples"]
