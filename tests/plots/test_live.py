import numpy as np
import pytest

import krigbook as kb
from krigbook.plots.live import Chart, Map

GRID = kb.Grid([[5e6, 5e6 + 2, 5e6 + 4], [10.0, 12.0]], [[1, 1], [1, 1], [1, 0]])


def test_a_map_puts_each_value_in_its_cell_and_each_sample_over_it():
    chart = Map("test").scale(1, 100, log=True)
    chart.site(GRID, kb.Survey(GRID.points[[1, 4]], [3.0, 1.0], censored=[False, True]))
    chart.show(np.array([1.0, 2, 3, 4, 5]))
    cells = chart.tables["cells"].data
    np.testing.assert_allclose(cells["value"][0], [[1, 3, 5], [2, 4, np.nan]])
    np.testing.assert_allclose(np.exp(cells["image"][0]), cells["value"][0], rtol=1e-6)
    for table, place in (("samples", (1, 3)), ("non_detects", (5, 1))):
        assert [chart.tables[table].data[axis][0] for axis in "xy"] == pytest.approx(place)


def test_unchanged_numbers_are_not_sent_again():
    chart, sent = Chart("test").add("line", "curve"), []
    chart.tables["curve"].on_change("data", lambda attr, old, new: sent.append(len(new["x"])))
    for y in ([1, np.nan], [1, np.nan], [2, np.nan]):
        chart.draw("curve", x=[0, 1], y=y)
    assert sent == [2, 2]


def test_a_title_is_never_read_as_a_formula():
    chart = Chart("test")
    chart.words("$$x$$")
    text = chart.figure.title.text
    assert "$$" not in text and text.replace("\u2060", "") == "$$x$$"
