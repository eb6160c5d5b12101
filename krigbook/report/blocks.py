"""What a report is made of. The page, the PDF and the notebook each render one list of sections.

Every string in a block is plain text: each renderer escapes it for its own format.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any, NamedTuple

import krigbook


class Shown(NamedTuple):
    """A table or figure, and the line of Python that made it."""

    value: Any
    code: str


@dataclass(frozen=True, eq=False)
class Sketch:
    """A figure as the call that will make it, so that another process can do so.

    `function` is a public name, as in "plots.map_layer": to hold the function itself would load
    HoloViews. An argument that is itself a figure, shown or sketched, stands for its value.
    """

    function: str
    args: tuple[Any, ...]
    kwargs: dict[str, Any]
    code: str

    @cached_property
    def value(self) -> Any:
        args = (arg.value if isinstance(arg, Shown | Sketch) else arg for arg in self.args)
        with krigbook.plots.style.for_bokeh_alone():
            return attrgetter(self.function)(krigbook)(*args, **self.kwargs)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        if any(isinstance(arg, Shown) for arg in self.args):
            raise TypeError("A figure that has been made loses its options in a pickle.")
        return Sketch, (self.function, self.args, self.kwargs, self.code)


class Picture(NamedTuple):
    """A panel for the PDF, with its size in the pixels of the page."""

    svg: bytes
    width: float
    height: float


class Runtime(NamedTuple):
    """Bokeh's JavaScript, and the JSON of a document whose "roots" are still null."""

    scripts: list[str]
    empty_document: str


class Panel(NamedTuple):
    """One drawn plot: its Bokeh model as JSON, and its picture if one was wanted."""

    model: str
    picture: Picture | None


@dataclass(frozen=True)
class Paragraph:
    """Prose. `lead` is set in bold before it, and `alert` puts it in a warning box."""

    text: str
    lead: str = ""
    alert: bool = False


@dataclass(frozen=True)
class Bullets:
    """A list of sentences."""

    items: Sequence[str]


@dataclass(frozen=True)
class Facts:
    """Pairs of a name and what is said of it."""

    rows: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Headlines:
    """The few numbers that a reader takes away, each as (name, number, small print)."""

    items: Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class Listing:
    """Text to be copied as it is, such as a command."""

    text: str


@dataclass(frozen=True)
class Command(Listing):
    """The command that writes the report again. Flags given to `Report.write` are added to it."""


@dataclass(frozen=True)
class Code:
    """A cell that the notebook runs. The page leaves it out."""

    source: str


@dataclass(frozen=True)
class Table:
    """A DataFrame. The page prints it, and the notebook holds the call that made it."""

    shown: Shown
    caption: str
    digits: int = 3


@dataclass(frozen=True)
class Figure:
    """One or more HoloViews figures. The page draws them, and the notebook holds their calls.

    The notebook leaves out a figure that is `page_only`, such as a preview of a later one.
    """

    shown: Shown | Sketch | Sequence[Shown | Sketch]
    caption: str
    page_only: bool = False

    @property
    def parts(self) -> list[Shown | Sketch]:
        return [self.shown] if isinstance(self.shown, Shown | Sketch) else list(self.shown)


Block = Paragraph | Bullets | Facts | Headlines | Listing | Code | Table | Figure


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it.

    The page and the PDF leave out a section that is `notebook_only`, and put each `appendix` last.
    """

    title: str
    blocks: Sequence[Block]
    notebook_only: bool = False
    appendix: bool = False
