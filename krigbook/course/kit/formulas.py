"""A formula's MathML in Typst's notation. Every sign is escaped, so that none can be code."""

from __future__ import annotations

import re
from xml.etree.ElementTree import Element

_LAYOUTS = {
    "mfrac": "frac({},{})",
    "mroot": "root({1},{0})",
    "msub": "attach({},b:{})",
    "msup": "attach({},t:{})",
    "msubsup": "attach({},b:{},t:{})",
    "munder": "attach(limits({}),b:{})",
    "mover": "attach(limits({}),t:{})",
    "munderover": "attach(limits({}),b:{},t:{})",
}
_ACCENTS = {"^": "hat", "¯": "macron", "―": "overline", "~": "tilde", "˙": "dot", "→": "arrow"}
_BRACES = {"⏞": "overbrace", "⏟": "underbrace"}


def in_typst(element: Element) -> str:
    """The source of an element of MathML, for Typst's mode "math".

    >>> from krigbook.course.kit.elements import parse
    >>> in_typst(parse("<mfrac><mn>1</mn><msup><mi>s</mi><mn>2</mn></msup></mfrac>"))
    'frac(1,attach(s ,t:2))'
    """
    if element.tag in ("mi", "mo", "mn", "mtext"):
        return _sign(element.tag, element.text or "")
    if element.tag == "mspace":
        width = re.fullmatch(r"-?\d+(\.\d+)?em", element.get("width", ""))
        return f"#h({width[0]});" if width else ""
    if element.tag == "mtable":
        return _table(element)
    parts = [in_typst(child) or '""' for child in element]
    if element.tag == "mover" and len(parts) == 2 and element[1].text in _ACCENTS:
        return f"{_ACCENTS[element[1].text or '']}({parts[0]})"
    if element.tag in ("mover", "munder") and len(parts) == 2 and element[1].text in _BRACES:
        return f"limits({_BRACES[element[1].text or '']}({parts[0]}))"
    if element.tag == "mfrac" and element.get("linethickness") == "0":
        return f"mat(delim:#none,{';'.join(parts)})"
    if (layout := _LAYOUTS.get(element.tag)) and layout.count("{") == len(parts):
        return layout.format(*parts)
    if element.tag == "msqrt":
        return f"sqrt({''.join(parts)})"
    fenced = len(element) > 1 and element[0].get("fence") == "true"
    return f"lr({''.join(parts)})" if fenced else "".join(parts)


def _sign(kind: str, text: str) -> str:
    escaped = "".join(f"\\u{{{ord(sign):x}}}" for sign in text)
    if kind == "mn" and re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
        return text
    if kind == "mi" and re.fullmatch("[A-Za-z]", text):
        return f"{text} "  # two letters in a row would be the name of a function
    if kind == "mtext":
        return f'"{escaped}"'
    if len(text) > 1 and text.isalpha():
        return f'op("{escaped}")' if kind == "mo" else f'"{escaped}"'
    return escaped


def _table(table: Element) -> str:
    rows = [[in_typst(cell) or '""' for cell in row] for row in table]
    if table.get("displaystyle") == "true":
        return " \\ ".join("&".join(row) for row in rows)
    return f"mat(delim:#none,{';'.join(','.join(row) for row in rows)})"
