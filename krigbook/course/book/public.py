"""The library's public names, found by importing it."""

from __future__ import annotations

import inspect
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from types import ModuleType, UnionType
from typing import Literal, Union, get_args, get_origin

import numpy as np
from numpy.typing import ArrayLike

import krigbook
from krigbook.kriging.bayesian import BayesianFit
from krigbook.kriging.plugin import PluginFit


@dataclass(eq=False)
class Name:
    """A public name as a user writes it, with what it names and the names inside that.

    `kind` is module, class, function, method, attribute or data. If the thing is described under
    another name, as an inherited method is, `same_as` gives that.
    """

    path: str
    thing: object
    kind: str
    address: str
    annotation: str = ""
    kept: bool = False
    same_as: Name | None = None
    members: list[Name] = field(default_factory=list)

    @property
    def short(self) -> str:
        """The part after the last dot."""
        return self.path.rpartition(".")[2]

    def descendants(self) -> Iterator[Name]:
        """This name and all those inside it."""
        yield self
        for member in self.members:
            yield from member.descendants()


def library(kept: Collection[str] = ()) -> Name:
    """The name `kb`, with every other inside it. Those that are `kept` are not for new work."""
    root = _module("kb", krigbook)
    for name in root.descendants():
        for member in name.members:
            member.kept = name.kept or member.path in kept
    # Users never write these two names, but `model.fit` hands them one or the other.
    root.members += [Name(c.__name__, c, "class", root.address) for c in (BayesianFit, PluginFit)]
    first: dict[int, Name] = {}
    named = [name for name in root.descendants() if name.kind in ("class", "function")]
    for name in sorted(named, key=lambda name: (name.kept, name.path.count("."))):
        if first.setdefault(id(name.thing), name) is not name:
            name.same_as = first[id(name.thing)]
    classes = [(name, name.thing) for name in named if isinstance(name.thing, type)]
    # Bases come first, so that their heirs can point at them.
    for name, kind in sorted(classes, key=lambda c: (len(c[1].__mro__), bool(c[0].same_as))):
        for member, owner in _members(name, kind):
            homes = [first.get(id(base)) for base in kind.__mro__ if issubclass(base, owner)]
            twins = (twin for home in homes if home for twin in home.members if not twin.same_as)
            member.same_as = next((twin for twin in twins if twin.short == member.short), None)
            name.members.append(member)
    return root


def _module(path: str, module: ModuleType) -> Name:
    address = f"reference/{path.removeprefix('kb.')}.html"
    found = Name(path, module, "module", address)
    own = [n for n, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__]
    for short in sorted(getattr(module, "__all__", own), key=lambda n: (n.lower(), n)):
        thing, inner = getattr(module, short), f"{path}.{short}"
        if short.startswith("_"):
            continue
        if inspect.ismodule(thing):
            found.members.append(_module(inner, thing))
        else:
            kind = "class" if inspect.isclass(thing) else "function" if callable(thing) else "data"
            found.members.append(Name(inner, thing, kind, address))
    return found


def _members(name: Name, kind: type) -> Iterator[tuple[Name, type]]:
    """The fields, properties and methods of a class, each with the class that defines it."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("krigbook.")]
    fields = {
        n: (t, base) for base in reversed(ours) for n, t in inspect.get_annotations(base).items()
    }
    defined = {n: (thing, base) for base in reversed(ours) for n, thing in vars(base).items()}
    for short in dict.fromkeys([*fields, *sorted(defined)]):
        if short.startswith("_"):
            continue
        thing, owner = defined.get(short) or (None, fields[short][1])
        if isinstance(thing, property | cached_property):
            thing, sort = thing.fget if isinstance(thing, property) else thing.func, "attribute"
            annotation = getattr(thing, "__annotations__", {}).get("return", "")
        elif inspect.isfunction(thing) or isinstance(thing, classmethod | staticmethod):
            thing, sort, annotation = getattr(kind, short), "method", ""
        else:
            thing, sort, annotation = None, "attribute", fields.get(short, ("",))[0]
        path = f"{name.path}.{short}"
        yield Name(path, thing, sort, name.address, written(annotation), name.kept), owner


def written(annotation: object) -> str:
    """A type in few words, without the modules that its parts come from.

    >>> from numpy.typing import NDArray
    >>> written(dict[str, NDArray | Iterator[Name]]), written(ArrayLike | None)
    ('dict[str, NDArray | Iterator[Name]]', 'ArrayLike | None')
    """
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        alike = get_args(ArrayLike) or (ArrayLike,)
        if set(alike) <= set(parts):
            parts = ("ArrayLike", *(part for part in parts if part not in alike))
        return " | ".join(map(written, parts))
    if origin is Literal:
        return " | ".join(map(repr, parts))
    if origin is np.ndarray:
        return "NDArray"
    if origin is not None and parts:
        return f"{written(origin)}[{', '.join(map(written, parts))}]"
    if isinstance(annotation, list):
        return f"[{', '.join(map(written, annotation))}]"
    name = getattr(annotation, "__forward_arg__", None) or getattr(annotation, "__name__", None)
    words = name or str(annotation)
    return {"NoneType": "None", "Ellipsis": "..."}.get(words, words)
