"""The page in the browser: it sends what the visitor does, and is sent the HTML to show.

Files travel both ways in pieces, over the visitor's own connection. They have no address that
another could ask for, and no piece is large enough to hold up the server or a proxy.
"""

from __future__ import annotations

import asyncio
import base64
import json
import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import panel as pn
import param

from dashboard_parts.own_site.controls import Job, Step
from dashboard_parts.own_site.markup import TEMPLATES, render
from dashboard_parts.own_site.visit import Visit
from krigbook.core.errors import InputError

PIECE = 1_000_000
_OF_A_FILE = ("offer", "piece", "unreadable")


class Steps(pn.custom.JSComponent):
    """Each request is answered by its number, and the browser draws only the latest."""

    opening = param.String()
    piece = param.Integer(PIECE)

    _esm = (TEMPLATES / "page.js").read_text(encoding="utf-8")
    _stylesheets = [(TEMPLATES / "page.css").read_text(encoding="utf-8")]  # noqa: RUF012

    def __init__(self) -> None:
        self._visit = Visit(self._post, self._tell)
        super().__init__(opening=render(self._visit), sizing_mode="stretch_both", margin=0)
        self._loop: asyncio.AbstractEventLoop | None = None
        self._number, self._arriving, self._markup = 0, bytearray(), self.opening
        self._edition = 0
        if pn.state.curdoc is not None and pn.state.curdoc.session_context is not None:
            pn.state.on_session_destroyed(lambda _: self._visit.clear())

    def _post(self, action: Callable[[], None]) -> None:
        assert self._loop is not None
        with suppress(RuntimeError):  # The server has stopped.
            self._loop.call_soon_threadsafe(action)

    def _tell(self, **reply: Any) -> None:
        if (markup := render(self._visit)) != self._markup:
            self._markup, self._edition = markup, self._edition + 1
            reply |= {"markup": markup, "edition": self._edition}
        self._send_msg(json.dumps(reply | {"number": self._number}))

    def _handle_msg(self, data: Any) -> None:
        self._loop, request = asyncio.get_running_loop(), json.loads(data)
        self._number, reply = request["number"], {}
        try:
            reply = self._act(request) or {}
        except InputError as error:
            reply = self._refuse(request, str(error))
        except Exception:
            logging.getLogger("krigbook").exception("A step of “Your site” failed.")
            reply = self._refuse(request, "That failed. The server's terminal has the details.")
        self._tell(answers=self._number, **reply)

    def _refuse(self, request: dict[str, Any], reason: str) -> dict[str, Any]:
        if request["do"] in _OF_A_FILE:
            self._visit.refuse(str(request["name"]), reason)
        else:
            self._visit.notices.append(reason)
        return {"refused": True}

    def _act(self, request: dict[str, Any]) -> dict[str, Any] | None:
        visit, key = self._visit, request.get("key", "")
        if request["do"] not in (*_OF_A_FILE, "place"):
            visit.notices = []
        match request:
            case {"do": "go", "to": step}:
                visit.step = Step(int(step))
            case {"do": "choose", "to": job}:
                visit.choose(Job(job))
            case {"do": "enter", "boxes": list(boxes)}:
                visit.enter(key, boxes)
            case {"do": "use", "file": str(file), "to": str(role)}:
                visit.use(file, role)
            case {"do": "show", "to": str(analyte)}:
                visit.show(analyte)
            case {"do": "remove", "file": str(file)}:
                visit.remove(file)
            case {"do": "example"}:
                visit.try_example()
            case {"do": "start" | "cancel" | "clear" | "dismiss" as action}:
                getattr(visit, action)()
            case {"do": "offer", "name": str(name), "size": int(size)}:
                self._arriving = bytearray()
                visit.folder.require_room(name, size)
            case {"do": "piece", "name": str(name), "data": str(piece), "last": last}:
                self._receive(name, base64.b64decode(piece), key, last)
            case {"do": "unreadable", "name": str(name)}:
                self._arriving = bytearray()
                raise InputError(
                    f"Your browser could not read {name}. If it is a folder, drop the files in it. "
                    "If another program has it open, close it there and drop it again."
                )
            case {"do": "place", "names": list(names)}:
                visit.place(names, key)
            case {"do": "fetch", "file": str(file), "at": int(at)}:
                return self._piece_of(file, at)
        return None

    def _receive(self, name: str, piece: bytes, key: str, is_last: bool) -> None:
        content, self._arriving = self._arriving, bytearray()
        content += piece
        self._visit.folder.require_room(name, len(content))
        if is_last:
            self._visit.add(name, bytes(content), key)
        else:
            self._arriving = content

    def _piece_of(self, name: str, at: int) -> dict[str, Any]:
        if (path := self._visit.downloads().get(name)) is None:
            raise InputError("That report is no longer current. Make it again.")
        with path.open("rb") as file:
            file.seek(at)
            return {
                "data": base64.b64encode(file.read(PIECE)).decode(),
                "size": path.stat().st_size,
            }
