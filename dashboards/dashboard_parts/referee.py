"""Keeps each control in the browser at the value that the page computes with.

A user's move and a change by the server, such as a reset, can cross on their way. Bokeh then leaves
each side with the other's value. So the browser reports each value that it was sent, and the server
sends its own again if the two differ.
"""

from __future__ import annotations

from itertools import count
from typing import Any

import panel as pn
from bokeh.models import CustomJS, Spacer

_SETTINGS = ("value", "active")

# Both sides write [sender, serial number, model, property, value] into the tags of one model.
_REPORT = """
const page = Bokeh.documents[0], post = page.get_model_by_name("referee")
let serial = 0
page.on_change((event) => {
  for (const {model, attr, sync} of event.events ?? [event]) {
    if (sync) continue
    if (model == post && attr == "tags") {
      const [, , id, name, value] = post.tags
      setTimeout(() => page.get_model_by_id(id)?.setv({[name]: value}, {sync: false}))
    } else if (settings.includes(attr) && "disabled" in model) {
      setTimeout(() => { post.tags = ["browser", serial++, model.id, attr, model[attr]] })
    }
  }
})
"""


def referee() -> pn.pane.Bokeh:
    """An unseen part, to be put anywhere on a page."""
    post: Any = Spacer(name="referee", visible=False)
    serial = count()

    def check(attr: str, old: Any, new: list[Any]) -> None:
        sender, _, number, name, shown = new
        if sender != "browser" or name not in _SETTINGS:
            return
        if (own := getattr(post.document.get_model_by_id(number), name, shown)) != shown:
            post.tags = ["server", next(serial), number, name, own]

    post.on_change("tags", check)
    if (document := pn.state.curdoc) is not None:
        script = CustomJS(args={"settings": list(_SETTINGS)}, code=_REPORT)
        document.js_on_event("document_ready", script)
    return pn.pane.Bokeh(post, margin=0)
