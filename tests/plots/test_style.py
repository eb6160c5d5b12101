import io
import subprocess
import sys

import holoviews as hv
import numpy as np
import pytest
from matplotlib.colors import to_hex
from PIL import Image

from krigbook import InputError
from krigbook.plots import panels, png, style, styled

AWKWARD = "cost $^$ {per} <b>kg</b> $$"


def pixels(figure):
    return np.asarray(Image.open(io.BytesIO(png(figure))).convert("RGB")).astype(int)


def near(picture, colour):
    return np.abs(picture - list(bytes.fromhex(colour[1:]))).max(axis=-1) <= 12


def test_one_call_styles_both_back_ends():
    curve = styled(hv.Curve([1, 3, 2]), color=style.RED, line_dash="dashed", frame=(300, 150))
    line = hv.render(curve, backend="matplotlib").axes[0].lines[0]
    assert (to_hex(line.get_color()), line.get_linestyle()) == (style.RED, "--")
    figure = hv.render(curve, backend="bokeh")
    assert figure.renderers[0].glyph.line_color == style.RED
    assert (figure.frame_width, figure.frame_height) == (300, 150)


@pytest.mark.parametrize(
    "element",
    [
        hv.Area([1, 3, 2]),
        hv.Histogram(([0, 1, 2], [3, 4])),
        hv.Bars([("a", 1)]),
        hv.Scatter([1, 3, 2]),
        hv.ErrorBars([(0, 1, 1), (1, 2, 1)]),
    ],
    ids=lambda element: type(element).__name__,
)
def test_color_reaches_the_picture(element):
    assert near(pixels(styled(element, color=style.PURPLE, frame=(80, 60))), style.PURPLE).any()


def test_styling_leaves_the_original_alone():
    curve = styled(hv.Curve([1, 2]), color=style.RED)
    styled(curve, color=style.GREEN)
    assert hv.render(curve, backend="bokeh").renderers[0].glyph.line_color == style.RED


def test_the_frame_survives_adding_a_layer():
    figure = styled(hv.Curve([1, 2]) * hv.Scatter([2, 1]), xlabel="depth", xlim=(-1, 5))
    drawn = hv.render(figure * hv.HLine(1), backend="bokeh")
    assert (drawn.xaxis[0].axis_label, drawn.x_range.end) == ("depth", 5)


def test_a_legend_in_a_row_does_not_change_later_legends():
    curves = hv.Curve([1, 2], label="a") * hv.Curve([2, 1], label="b")

    def rows(place):
        drawn = hv.render(styled(curves, legend=place), backend="matplotlib")
        drawn.draw_without_rendering()
        return len({round(t.get_window_extent().y0 / 5) for t in drawn.axes[0].get_legend().texts})

    assert [rows("bottom"), rows("right")] == [1, 2]


def test_labels_stay_text():
    image = styled(hv.Image(np.eye(2)), colorbar=True, clabel=AWKWARD)
    figure = styled(image * hv.Curve([0, 0.4], label=AWKWARD), title=AWKWARD, xlabel=AWKWARD)
    drawn = hv.render(figure, backend="matplotlib")
    drawn.savefig(io.BytesIO())  # "$^$" is no formula, and would raise here
    assert drawn.axes[0].get_title() == AWKWARD
    title = hv.render(figure, backend="bokeh").title.text
    assert "$$" not in title
    assert title.replace("\u2060", "") == AWKWARD


@pytest.mark.parametrize(
    ("figure", "options", "message"),
    [
        (hv.Curve([1]), {"colour": "red"}, "'colour' is not an option of Curve"),
        (hv.Curve([1]) * hv.Curve([2]), {"color": "red"}, "on each element"),
        (hv.Curve([1]), {"legend": "north"}, "top_left"),
        (hv.Curve([1]) + hv.Curve([2]), {}, "panels"),
    ],
)
def test_a_mistaken_option_is_refused(figure, options, message):
    with pytest.raises(InputError, match=message):
        styled(figure, **options)


def test_panels_have_the_size_asked_for_and_their_axes_line_up():
    def block(colour, **options):
        filled = styled(hv.Area([1, 1]), color=colour, line_color=None)
        return styled(filled, frame=(120, 80), xlim=(0, 1), ylim=(0, 1), **options)

    picture = pixels(panels([block(style.RED, title="two\nlines"), block(style.GREEN)]))
    (red_rows, red_columns), (green_rows, green_columns) = (
        np.nonzero(near(picture, colour)) for colour in (style.RED, style.GREEN)
    )
    assert (np.ptp(red_columns), np.ptp(red_rows)) == pytest.approx((120, 80), abs=4)
    assert red_rows.min() == pytest.approx(green_rows.min(), abs=1)
    assert red_columns.max() < green_columns.min()


@pytest.mark.slow
def test_the_users_choice_of_back_end_is_kept():
    code = (
        "import holoviews as hv; hv.extension('matplotlib'); import krigbook.plots.style;"
        "assert hv.Store.current_backend == 'matplotlib' and 'bokeh' in hv.Store.renderers"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
