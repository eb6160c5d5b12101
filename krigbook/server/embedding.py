"""A dashboard in the output of a notebook's cell."""

from __future__ import annotations

import json
import secrets
import threading
from concurrent.futures import Future
from functools import cache
from html import escape
from pathlib import Path
from urllib.parse import urlsplit

from krigbook.server import apps
from krigbook.server.serving import serve


@cache
def _background_server() -> str:
    """The address of a server that lasts as long as this Python does.

    Its path is a secret, since on a hub the other users share this computer.
    """
    address: Future[str] = Future()

    def run() -> None:
        try:
            serve(ready=address.set_result, secret=secrets.token_hex(16))
        except Exception as error:
            address.set_exception(error)

    threading.Thread(target=run, name="krigbook-dashboards", daemon=True).start()
    return address.result()


class Embedded:
    """A dashboard as a notebook shows it. On the kernel's computer, `url` opens it too."""

    def __init__(self, url: str, height: int) -> None:
        self.url, self.height = url, height

    def __repr__(self) -> str:
        return f"The dashboard is at {self.url}"

    def _repr_html_(self) -> str:
        address = urlsplit(self.url)
        ways = {"port": address.port, "path": address.path.lstrip("/"), "direct": self.url}
        script = Path(__file__).with_name("embedded.js").read_text(encoding="utf-8")
        opener = escape(f"<body><script>{script}show({json.dumps(ways)})</script>")
        opener = opener.replace("\n", "&#10;")
        return (
            f'<p><a href="{self.url}" target="_blank">Open in a tab of its own</a>. '
            "It runs until this notebook's kernel stops.</p>"
            # A notebook is narrower than the pages, so they are shown at three quarters.
            f'<div style="height: {self.height}px; overflow: hidden; border: 1px solid #ccc">'
            f'<iframe src="{self.url}" srcdoc="{opener}" title="dashboard" '
            'style="width: 133.3%; height: 133.3%; '
            'transform: scale(0.75); transform-origin: 0 0; border: 0; background: white">'
            "</iframe></div>"
        )


def dashboard(name: str = "prior_sensitivity", *, height: int = 580) -> Embedded:
    """Open a dashboard in the output of a JupyterLab cell, `height` pixels high.

    `name` is "your_site", "prior_sensitivity", "bayes_theorem", "kriging", "mcmc", "non_detects"
    or "pod". The page reaches the browser through Jupyter's own address, so it also works on a
    remote hub, if jupyter-server-proxy is installed where that Jupyter runs.
    """
    from krigbook.core.arguments import as_count

    name, height = apps.require_app(name), as_count(height, "height")
    return Embedded(_background_server() + name, height)
