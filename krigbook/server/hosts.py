"""Which address the server listens on, and which requests it answers."""

from __future__ import annotations

import ipaddress
import socket
from collections.abc import Collection

from tornado.httputil import HTTPServerRequest
from tornado.routing import Matcher, Rule
from tornado.web import Application, RequestHandler

from krigbook.core.errors import InputError

LOCAL = "localhost"
LOOPBACK = "127.0.0.1"
_JOINING = ("bokeh-session-id", "bokeh-token")


def as_browsers_spell(host: str) -> str:
    """A name as it stands in a request: in small letters, and in ASCII.

    >>> as_browsers_spell(" Lab-PC "), as_browsers_spell("Büro")
    ('lab-pc', 'xn--bro-hoa')
    """
    try:
        return host.strip().lower().encode("idna").decode()
    except UnicodeError:
        raise InputError(f"--host {host!r} is no name of a computer. Check its dots.") from None


def is_local(host: str) -> bool:
    """Whether the name or address itself says that only this computer is meant."""
    name = as_browsers_spell(host)
    try:
        return ipaddress.ip_address(name).is_loopback
    except ValueError:
        return name == LOCAL or name.endswith(f".{LOCAL}")


def address_of(host: str) -> str:
    """The IPv4 address to listen on. Unless `host` is local, other computers can reach it."""
    if host == LOCAL or host.endswith(f".{LOCAL}"):
        return LOOPBACK
    try:
        found = socket.getaddrinfo(host, None, socket.AF_INET, socket.SOCK_STREAM) if host else []
    except OSError:
        raise InputError(
            f"This computer does not know the name {host}. Give --host a name or IPv4 address of "
            "this computer."
        ) from None
    addresses = [ipaddress.ip_address(entry[4][0]) for entry in found]
    if all(address.is_unspecified for address in addresses):
        raise InputError(
            "--host is the name or address that others will type to reach this computer, such as "
            f"{socket.gethostname()}. The pages answer to that one alone."
        )
    usable = [address for address in addresses if is_local(host) or not address.is_loopback]
    if not usable:
        raise InputError(
            f"On this computer, {host} stands for {addresses[0]}, which no other computer can "
            "reach. Give --host this computer's IPv4 address, from its network settings."
        )
    return str(usable[0])


class _Unwanted(Matcher):
    def __init__(self, names: Collection[str] | None) -> None:
        self._names = names

    def match(self, request: HTTPServerRequest) -> dict[str, object] | None:
        if self._names is not None and request.host_name not in self._names:
            return {"path_args": ["These pages answer only at the address that krigbook printed."]}
        # Whoever made such a link could join its session, and see the files that are dropped there.
        if any(name in request.query_arguments for name in _JOINING):
            return {"path_args": ["A link cannot name a session. Open the page without that part."]}
        return None


class _Refusal(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain")
        self.finish(self.path_args[0])


def answer_only(application: Application, names: Collection[str] | None) -> None:
    """Refuse pages, files and websockets alike under any other name; None allows every name.

    A hostile site can make its own name stand for this computer (DNS rebinding). The browser then
    lets it read the answers, and only the Host header shows whose request it is.
    """
    application.add_handlers(".*", [Rule(_Unwanted(names), _Refusal)])
