"""What a notebook stores for a figure to drag."""

import re

import pytest

import krigbook as kb
from krigbook.course.explorables.catalogue import FIGURES


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_is_one_small_element_that_needs_nothing_else(name):
    stored = kb.course.explore(name)._repr_html_()
    assert stored == kb.course.explore(name)._repr_html_()
    assert len(stored.encode()) < 30_000
    assert stored.startswith(f'<div data-explorable="{name}"') and stored.count("</script") == 1
    assert not re.search(r"https?:|\bsrc=|\bimport\b|\bfetch\b", stored)


def test_without_its_script_a_figure_says_to_run_the_cell():
    left = re.sub("(?s)<script>.*</script>|<[^>]+>", "", kb.course.explore("pod")._repr_html_())
    assert FIGURES["pod"].title in left and "run the first cell" in left


@pytest.mark.parametrize("name", ["Drums", None, ["drums"]])
def test_an_unknown_figure_is_refused_with_the_names_of_the_others(name):
    with pytest.raises(kb.InputError, match=r"no figure to drag called .* 'drums', .*'pod'"):
        kb.course.explore(name)
