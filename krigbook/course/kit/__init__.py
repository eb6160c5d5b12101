"""The trainer's kit: slides for each chapter, and the course as one PDF.

Both are made from the outputs that the notebooks store, and nothing is run.
"""

from pathlib import Path

from krigbook.course.kit import pdf, slides


def build(source: Path) -> dict[str, bytes]:
    """The kit's files, by their names in the book, for the notebooks in `source`."""
    return slides.build(source) | {"course.pdf": pdf.build(source)}
