"""Words for the size of a site, which is a length, an area or a volume."""

from dataclasses import dataclass

import numpy as np

from krigbook.core.survey import Description


def figure(value: float) -> str:
    """A number to three significant digits.

    >>> figure(1234567.0), figure(0.012345), figure(40.0)
    ('1,230,000', '0.0123', '40')
    """
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if 1000 <= abs(rounded) < 1e12 else f"{rounded:g}"


def percent(share: float) -> str:
    """A share in words. Only exactly none or all is called 0 % or 100 %.

    >>> percent(0.005), percent(0.02), percent(0.0)
    ('under 1 %', '2 %', '0 %')
    """
    if 0 < share <= 0.005 or 0.995 <= share < 1:
        return "under 1 %" if share < 0.5 else "over 99 %"
    return f"{np.round(100 * share):.0f} %"


@dataclass(frozen=True)
class Measure:
    """The names and units of what is summed over a grid of this many `dimensions`."""

    about: Description
    dimensions: int

    @property
    def word(self) -> str:
        return {1: "length", 2: "area"}.get(self.dimensions, "volume")

    @property
    def unit(self) -> str:
        """That of the size; empty if the coordinates have none."""
        power = {1: "", 2: "²", 3: "³"}.get(self.dimensions, f"^{self.dimensions}")
        return self.about.coord_unit and self.about.coord_unit + power

    @property
    def total_unit(self) -> str:
        """That of a value times a size."""
        return f"{self.about.unit} × {self.unit or self.word}" if self.about.unit else ""

    def size(self, size: float) -> str:
        return f"{figure(size)} {self.unit}".strip()

    def value(self, value: float) -> str:
        return f"{figure(value)} {self.about.unit}".strip()

    def threshold(self, value: float) -> str:
        """A value that the user gave, with all its digits."""
        return f"{value:.10g} {self.about.unit}".strip()
