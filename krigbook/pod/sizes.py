"""The three sizes that every kind of POD curve reports."""

from abc import ABC, abstractmethod


class NamedSizes(ABC):
    """a50, a90 and a90/95, in the user's unit. One that does not exist is NaN."""

    @abstractmethod
    def size_at(self, pod: float) -> float:
        """The size at which the estimated curve reaches `pod`."""

    @abstractmethod
    def size_bound(self, pod: float = 0.9, confidence: float = 0.95) -> float:
        """The size at which the curve's lower bound reaches `pod`."""

    @property
    def a50(self) -> float:
        """The flaw size that is found half of the time, in the unit of the sizes."""
        return self.size_at(0.5)

    @property
    def a90(self) -> float:
        """The flaw size that is found nine times in ten, in the unit of the sizes."""
        return self.size_at(0.9)

    @property
    def a90_95(self) -> float:
        """The 95 % bound on a90: MIL-HDBK-1823A's for independent rows, or else a credible one."""
        return self.size_bound(0.9, 0.95)

    @abstractmethod
    def calibrated_size(self, pod: float = 0.9, confidence: float = 0.95) -> float:
        """The size that lies above the one with this `pod` in a share `confidence` of trials."""

    @property
    def a90_95_calibrated(self) -> float:
        """The bound to quote: it is built to lie above the true a90 in 95 % of trials.

        docs/pod-methods.md gives how often it does so in simulations.
        """
        return self.calibrated_size(0.9, 0.95)
