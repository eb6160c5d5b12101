import holoviews as hv
import numpy as np
import pytest

from krigbook.course.fingerprint import fingerprint


def band(sd):
    x = np.linspace(0, 1, 5)
    return hv.Curve((x, 3 + x)) * hv.Area((x, 3 + x - sd, 3 + x + sd), vdims=["low", "high"])


def test_it_gives_each_dimensions_mean():
    expected = "Curve(x 0.500, y 3.50), Area(x 0.500, low 2.50, high 4.50)"
    assert fingerprint(band(1)) == f"Figure, with means: {expected}"


def test_a_band_that_is_two_percent_wider_changes_it():
    assert fingerprint(band(1.02)) != fingerprint(band(1))


@pytest.mark.parametrize("values", [[-1, 1], [1.125, 1.125], [1, 1], [1000, 1000], [0, 1e-20]])
def test_the_last_bits_do_not_change_it(values):
    nudged = [np.multiply(values, [1, 1 + error]) for error in (-1e-13, 0, 1e-13)]
    assert len({fingerprint(hv.Curve(y)) for y in nudged}) == 1


def test_it_sees_every_panel_and_line_and_passes_over_blanks_and_words():
    figure = hv.Bars([("a", 2.0), ("b", np.nan)]) + hv.Curve([]) * hv.VLine(7)
    assert fingerprint(figure).endswith("Bars(y 2.00) | Curve(x none, y none), VLine(at 7.00)")
