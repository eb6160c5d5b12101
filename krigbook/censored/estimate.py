"""What every estimator reports."""

from dataclasses import dataclass


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """The mean, sd and median of the estimated distribution, in the unit of the values."""

    method: str
    mean: float
    sd: float
    median: float

    def __repr__(self) -> str:
        return f"{self.method}: mean {self.mean:.3g}, sd {self.sd:.3g}, median {self.median:.3g}"
