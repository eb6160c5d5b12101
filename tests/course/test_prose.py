"""Formulas read in the book as they do in JupyterLab."""

from krigbook.course import prose


def test_a_function_is_set_apart_from_its_argument_but_not_from_a_bracket():
    assert 'rspace="0.17em">log</mo><mi>a</mi>' in prose.to_html(r"$\log a$")
    assert 'rspace="0">log</mo>' in prose.to_html(r"$\log(a)$")
