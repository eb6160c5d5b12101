"""The dashboards' index: a card with a picture for each. Its links are relative, for proxies."""

from __future__ import annotations

import base64
from html import escape
from typing import Any

from krigbook.server import apps

_OWN_SITE = "your_site"
_STYLE = """
body { font: clamp(15px, 1.1vw, 22px)/1.35 system-ui, sans-serif; color: #222; margin: 0 auto;
  max-width: 86em; padding: 0.5em 1.5em; }
h1 { border-bottom: 2px solid #0072b2; margin: 0.3em 0; font-size: 1.8em; }
p { margin: 0.5em 0 1em; }
nav { display: grid; grid-template-columns: repeat(auto-fill, minmax(17em, 1fr)); gap: 1em; }
a { border: 1px solid #c9ced3; border-radius: 8px; color: inherit; text-decoration: none;
  overflow: hidden; background: #f2f4f6; }
a:hover, a:focus { border-color: #0072b2; box-shadow: 0 2px 10px #0072b266; }
img { display: block; width: 100%; height: 12em; object-fit: contain; background: white; }
span { display: block; padding: 0.6em 0.9em; }
b { display: block; color: #0072b2; font-size: 1.25em; }
small { display: block; color: #444; margin-top: 0.2em; }
a.first { background: #0072b2; color: white; }
a.first img { object-fit: cover; object-position: top; }
a.first b, a.first small { color: white; }
@media (min-width: 700px) { a.first { grid-column: span 2; } }
"""


def _card(name: str) -> str:
    title, question, chapter = apps.APPS[name]
    path, picture = apps.folder() / "pictures" / f"{name}.webp", ""
    if path.is_file():
        data = base64.b64encode(path.read_bytes()).decode()
        picture = f'<img alt="" src="data:image/webp;base64,{data}">'
    first = name == _OWN_SITE
    note = "From your spreadsheet to a report, with no code" if first else f"Chapter {chapter}"
    return (
        f'<a href="{name}" class="{"first" * first}">{picture}<span><b>{escape(title)}</b>'
        f"{escape(question)}<small>{note}</small></span></a>"
    )


def landing_page(site: Any = None) -> str:
    words = "Bring your own results, or move a slider and watch the statistics answer."
    if site is not None:
        words += f" Prior sensitivity and kriging open on {site.survey.about.source}."
    return (
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>krigbook dashboards</title>'
        '<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">'
        f"<style>{_STYLE}</style><h1>krigbook dashboards</h1><p>{escape(words)}</p>"
        f"<nav>{''.join(map(_card, apps.APPS))}</nav></html>"
    )
