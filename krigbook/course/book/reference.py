"""The reference: a page for each public module, written from its signatures and docstrings."""

from __future__ import annotations

import html
import inspect
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from markdown_it.token import Token

from krigbook.course import prose
from krigbook.course.book.page import Page, heading, raw
from krigbook.course.book.public import Name, written

CONTENTS = "reference/index.html"
KEPT = "Kept for saved notebooks"
_LONGEST_LINE = 80
_OPENING = """# API reference

Every public function and class, from its docstring: `help(kb.Survey)` gives the same in Python.
The examples run as tests inside their own modules, so to try one, write `kb.Survey` where it says
`Survey`.
"""


def kept_names(guide: Page) -> set[str]:
    """The names that a page of the manual lists under the heading `KEPT`."""
    names, listed = set(), False
    for before, token in itertools.pairwise(guide.tokens):
        listed = token.content == KEPT if before.type == "heading_open" else listed
        names |= {c.content for c in token.children or () if listed and c.type == "code_inline"}
    return names


def pages(library: Name) -> list[Page]:
    """The list of the modules, and then the page of each."""
    modules = [name for name in library.descendants() if name.kind == "module"]
    classes = [n for n in library.descendants() if n.kind == "class" and not n.same_as]
    counts = Counter(name.short for name in classes)
    types = {name.short: name for name in classes if counts[name.short] == 1}
    contents = [*prose.parse(_OPENING), *_summaries(modules, lambda name: name.path)]
    return [
        Page("reference/index", CONTENTS, contents),
        *(Page(f"reference/{m.path}", m.address, list(_module(m, types))) for m in modules),
    ]


def anchor(name: Name) -> str:
    """The id of a name's entry. A module has a page to itself."""
    return "" if name.kind == "module" else name.path


def _module(module: Name, types: dict[str, Name]) -> Iterator[Token]:
    yield from heading(1, module.path, module.path)
    yield from _docstring(module)
    current = [name for name in module.members if not name.kept]
    current.sort(key=lambda name: name.kind == "module")
    yield from _summaries(current, lambda name: name.short)
    for name in current:
        if name.kind != "module":
            yield from heading(2, name.short, name.path)
            yield from _entry(name, types)
    if kept := [name for name in module.members if name.kept]:
        yield from heading(2, KEPT)
        yield from prose.parse("The notebooks that reports write call these, so they keep working.")
        yield from _summaries(kept, lambda name: name.short, describes=True)


def _entry(name: Name, types: dict[str, Name]) -> Iterator[Token]:
    if name.same_as:
        yield raw(f"<p>The same as {_link(name.same_as, name.same_as.path)}.</p>")
        return
    yield raw(f'<div class="signature">{_signature(name, name.path, types)}</div>')
    yield from _docstring(name)
    own = [member for member in name.members if not member.same_as]
    # The signature has just given the type of each field that is also an argument.
    given = inspect.signature(name.thing).parameters if own and callable(name.thing) else ()
    if fields := [member for member in own if member.thing is None and member.short in given]:
        listed = ", ".join(f'<code id="{m.path}">.{m.short}</code>' for m in fields)
        yield raw(f"<p>Its attributes include {listed}.</p>")
    if own := [member for member in own if member not in fields]:
        yield raw('<dl class="members">')
        for member in own:
            signature = _signature(member, f".{member.short}", types)
            yield raw(f'<dt id="{member.path}">{signature}</dt><dd>')
            yield from _docstring(member)
            yield raw("</dd>\n")
        yield raw("</dl>")
    if shared := [_link(m.same_as, m.short) for m in name.members if m.same_as]:
        yield raw(f"<p>It also has {', '.join(shared)}.</p>")
    if name.kind != "data":
        path = getattr(name.thing, "__module__", "").replace(".", "/")
        yield from [raw('<div class="defined">'), *prose.parse(f"`{path}.py`"), raw("</div>")]


def _summaries(
    names: list[Name], label: Callable[[Name], str], *, describes: bool = False
) -> Iterator[Token]:
    """A table of names and their first sentences. If it `describes` them, links end in it."""
    yield raw('<table class="summaries"><tbody>')
    for name in names:
        if describes and name.kind != "module":
            yield raw(f'<tr id="{name.path}"><td><code>{label(name)}</code></td><td>')
        else:
            yield raw(f"<tr><td>{_link(name, label(name))}</td><td>")
        first = " ".join(_words(name).partition("\n\n")[0].split())
        yield from (token for token in prose.parse(first) if token.type == "inline")
        yield raw("</td></tr>\n")
    yield raw("</tbody></table>\n")


def _link(name: Name, label: str) -> str:
    href = name.address.removeprefix("reference/") + (f"#{anchor(name)}" if anchor(name) else "")
    return f'<a href="{href}"><code>{label}</code></a>'


def _words(name: Name) -> str:
    return "" if name.kind == "data" or name.thing is None else inspect.getdoc(name.thing) or ""


def _docstring(name: Name) -> list[Token]:
    """Docstrings are Markdown, but their examples have no fences."""
    words = re.sub(r"(?m)^>>> .*(?:\n.+)*", r"```\n\g<0>\n```", _words(name))
    # Where a package lists its names is of use only to those who read the source.
    return prose.parse(re.sub(r"The public\s+names are listed in .*?used\.", "", words, flags=re.S))


def _signature(name: Name, label: str, types: dict[str, Name]) -> str:
    def typed(annotation: Any, mark: str) -> str:
        if annotation in ("", inspect.Signature.empty):
            return ""
        words = re.split(r"(\w+)", written(annotation))
        linked = (_link(types[w], w) if w in types else html.escape(w) for w in words)
        return f'<span class="type">{mark}{re.sub("</?code>", "", "".join(linked))}</span>'

    owner, dot, short = label.rpartition(".")
    start = f"{'<i>class</i> ' * (name.kind == 'class')}{owner}{dot}<b>{short}</b>"
    thing = name.thing
    if name.kind == "data":
        return f"{start} = {html.escape(_shown(thing))}"
    if name.kind == "attribute" or not callable(thing):
        return start + typed(name.annotation, ": ")
    if isinstance(thing, type) and issubclass(thing, BaseException):
        return f"{start}({thing.__mro__[1].__name__})"
    signature, parts, starred = inspect.signature(thing), [], False
    for parameter in signature.parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and not starred:
            parts.append("*")
        starred = parameter.kind >= parameter.VAR_POSITIONAL
        part = str(parameter.replace(annotation=parameter.empty, default=parameter.empty))
        part += typed(parameter.annotation, ": ")
        if parameter.default is not parameter.empty:
            part += f" = {html.escape(_shown(parameter.default))}"
        parts += [] if parameter.name == "self" else [part]
    result = "" if name.kind == "class" else typed(signature.return_annotation, " → ")
    line = f"{start}({', '.join(parts)}){result}"
    if len(re.sub("<[^>]*>", "", line)) <= _LONGEST_LINE or not parts:
        return line
    return start + "(\n" + "".join(f"    {part},\n" for part in parts) + f"){result}"


def _shown(value: object) -> str:
    """A default, without anything that differs from run to run or from computer to computer."""
    if isinstance(value, set | frozenset):
        return f"{{{', '.join(sorted(map(repr, value)))}}}"
    shown = getattr(value, "__name__", None) or repr(value)
    return "…" if re.search(r"<.*>|Path\(", shown) or len(shown) > _LONGEST_LINE else shown
