"""What do my own results say? Guided steps from a visitor's files to the commands' reports."""

from __future__ import annotations

import panel as pn
from bokeh.models import CustomJS

from dashboard_parts.own_site.view import Steps
from dashboard_parts.page import _WHEN_LOST


class Dashboard(pn.viewable.Viewer):
    title = "Your site"

    def __init__(self) -> None:
        super().__init__()
        self._steps = Steps()
        if pn.state.curdoc is not None:
            pn.state.curdoc.js_on_event("connection_lost", CustomJS(code=_WHEN_LOST))

    def __panel__(self) -> Steps:
        return self._steps


if __name__.startswith("bokeh_app"):
    Dashboard().servable(title=f"{Dashboard.title} · krigbook")
