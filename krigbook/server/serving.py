"""The dashboards' web server, for the command line and for a notebook."""

from __future__ import annotations

import asyncio
import logging
import socket
from collections.abc import Callable
from typing import Any

from krigbook.core.errors import InputError, holding_warnings
from krigbook.server import apps, hosts
from krigbook.server.hosts import LOCAL
from krigbook.server.landing import landing_page


def _maker(name: str, site: Any) -> Callable[[], Any]:
    """The function that makes a page of its own for each browser."""
    page = apps.load(name).Dashboard
    return lambda: page(site) if name in apps.WITH_SURVEY else page()


def _listening(host: str, port: int) -> list[socket.socket]:
    from tornado.netutil import bind_sockets

    address = hosts.address_of(host)
    try:
        return bind_sockets(port, address, socket.AF_INET)
    except OSError as error:
        raise InputError(
            f"Cannot serve on {host}, port {port} ({error.strerror}). Choose another --port, or 0 "
            "for any free one; --host must be a name or IPv4 address of this computer."
        ) from None


async def _run(site: Any, host: str, port: int, ready: Callable[[str], Any], secret: str) -> None:
    from tornado.web import RequestHandler

    probes = _listening(host, port)
    address, port = probes[0].getsockname()
    for probe in probes:
        probe.close()

    from panel.io.server import get_server

    class Landing(RequestHandler):
        def get(self) -> None:
            self.write(landing_page(site))

    class Alive(RequestHandler):
        def get(self) -> None:
            self.write('<!doctype html><link rel="icon" href="data:,">Open this from its notebook.')

    names = {host, address}
    server = get_server(
        {name: _maker(name, site) for name in apps.APPS},
        title={name: f"{title} · krigbook" for name, (title, *_) in apps.APPS.items()},
        address=address,
        port=port,
        prefix=secret,
        websocket_origin=["*"] if secret else [f"{name}:{port}" for name in names],
        extra_patterns=[("/", Landing)],
        # Bokeh would write the request's cookies into the page, and Jupyter's are among them.
        include_cookies=[],
        include_headers=[],
        loop=None,
        start=False,
        verbose=False,
    )
    hosts.answer_only(server._tornado, None if secret else names)
    if secret:
        server._tornado.add_handlers(".*", [("/", Alive)])
    # It would complain of every tab that is closed while its figures are on their way.
    logging.getLogger("bokeh.server.views.ws").addFilter(
        lambda record: "connection was closed" not in record.getMessage()
    )
    asyncio.get_running_loop().set_exception_handler(_unless_a_tab_closed)
    server.start()
    await asyncio.to_thread(_warm_up, site)
    ready(f"http://{host}:{port}/{secret}{'/' * bool(secret)}")
    await asyncio.Event().wait()


def _unless_a_tab_closed(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    from tornado.websocket import WebSocketClosedError

    if not isinstance(context.get("exception"), WebSocketClosedError):
        loop.default_exception_handler(context)


def _warm_up(site: Any) -> None:
    """Fit what the first page opens on. A survey that cannot be fitted is refused here."""
    trial = apps.part("trial").Trial()
    if site is not None:
        trial.use(site)
    with holding_warnings():
        trial.compute()


def serve(
    site: Any = None,
    *,
    host: str = LOCAL,
    port: int = 0,
    ready: Callable[[str], Any],
    secret: str = "",
) -> None:
    """Serve every app until interrupted. `ready` is given the landing page's address.

    The pages answer only to `host` and its address. Behind a proxy, whose name is not known, they
    answer to any name, but only under the path `secret`.
    """
    asyncio.run(_run(site, hosts.as_browsers_spell(host), port, ready, secret))
