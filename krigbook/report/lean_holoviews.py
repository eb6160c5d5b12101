"""HoloViews and Bokeh without the work that a report's figures have no use for.

This changes those libraries for a whole process, so only the drawing process calls it. The figures
come out the same. Should a figure need what is left out, it fails there and is drawn by the caller.
"""

from __future__ import annotations

import importlib
import sys
from collections.abc import Sequence
from importlib import metadata
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def load_holoviews_lean() -> None:
    """Load HoloViews with its Bokeh back end."""
    sys.meta_path.insert(0, _WithoutPanel())
    sys.modules["colorcet"] = None  # type: ignore[assignment]  # The colour maps are matplotlib's.
    _remember_defaults()
    importlib.import_module("holoviews.plotting.bokeh")
    _skip_compositors()
    _skip_unused_glyphs()


class _Absent:
    """A name of Panel's. Nothing is an instance of it, and any other use of it fails."""

    def __new__(cls, *arguments: object, **options: object) -> _Absent:
        raise ImportError("The drawing process does not load Panel.")


def _absent(name: str) -> type[_Absent] | str:
    if name == "__version__":
        return metadata.version("panel")
    if name.startswith("__"):
        raise AttributeError(name)
    return _Absent


class _WithoutPanel:
    """An importer that gives empty modules in place of Panel's.

    HoloViews imports names from Panel for widgets and servers, which no figure of a report has.
    Panel is by far the largest of its imports.
    """

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name.partition(".")[0] != "panel":
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = _absent


def _remember_defaults() -> None:
    """Let Bokeh work out each plain default once for a class, and not whenever it is read.

    Bokeh reads some three thousand of them for each figure.
    """
    from bokeh.core.property.descriptors import PropertyDescriptor

    find, is_unstable = PropertyDescriptor.instance_default, PropertyDescriptor.has_unstable_default
    defaults: dict[tuple[object, type], object] = {}
    unstable: dict[tuple[object, type], bool] = {}

    def has_unstable_default(descriptor: Any, model: Any) -> bool:
        if (key := (descriptor, type(model))) not in unstable:
            unstable[key] = is_unstable(descriptor, model)
        return unstable[key]

    def instance_default(descriptor: Any, model: Any) -> object:
        if model.themed_values():
            return find(descriptor, model)
        if (key := (descriptor, type(model))) in defaults:
            return defaults[key]
        default = find(descriptor, model)
        if isinstance(default, str | int | float | None) and not is_unstable(descriptor, model):
            defaults[key] = default
        return default

    for method in has_unstable_default, instance_default:
        setattr(PropertyDescriptor, method.__name__, method)


def _skip_compositors() -> None:
    """HoloViews finds an overlay's ranges twice more, for operations that nobody has registered."""
    from holoviews.core.options import Compositor
    from holoviews.plotting.plot import GenericOverlayPlot

    if all(definition.mode != "display" for definition in Compositor.definitions):
        GenericOverlayPlot._apply_compositor = lambda plot, holomap, *ranges: holomap


def _skip_unused_glyphs() -> None:
    """HoloViews styles each layer thrice more, for selecting and muting, which a page lacks."""
    from holoviews.plotting.bokeh.element import ElementPlot

    update = ElementPlot._update_glyph

    def update_shown(plot: Any, renderer: Any, *arguments: Any, **options: Any) -> None:
        if hasattr(renderer, "muted_glyph"):
            renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
        update(plot, renderer, *arguments, **options)

    ElementPlot._update_glyph = update_shown
