"""A dashboard's visitor that exchanges a browser's messages with the server, and draws nothing."""

import asyncio
import itertools
import json
import re
import time
from collections.abc import Iterator
from urllib.parse import urlsplit

from tornado.websocket import websocket_connect

from tests.dashboards.server import fetch


def _objects(node) -> Iterator[dict]:
    """Every model in a serialised Bokeh document."""
    if isinstance(node, dict):
        if node.get("type") == "object" and "id" in node:
            yield node
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            yield from _objects(child)


class Visitor:
    """It moves sliders, named by their CSS class, and waits for new data in the table `watched`."""

    async def open(self, url: str, watched: str) -> "Visitor":
        page = await asyncio.to_thread(lambda: fetch(url).read())
        token = re.search(rb'"token":\s*"([^"]+)"', page)[1].decode()
        address = urlsplit(url)
        self._socket = await websocket_connect(
            f"ws://{address.netloc}{address.path}/ws", subprotocols=["bokeh", token]
        )
        self._numbers, self._answered = itertools.count(), asyncio.Event()
        await self._receive()
        await self._send("PULL-DOC-REQ", {})
        while "doc" not in (reply := await self._receive()):
            pass
        self._models = [m | m.get("attributes", {}) for m in _objects(reply)]
        self._watched = next(m["id"] for m in self._models if m.get("name") == watched)
        self._listener = asyncio.create_task(self._listen())
        ready = {"type": "event", "name": "document_ready", "values": {"type": "map"}}
        event = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": ready}
        await self._send("PATCH-DOC", {"events": [event]})
        return self

    async def move(self, name: str, steps: int) -> float:
        """The milliseconds until the server's answer has arrived."""
        slider = next(m for m in self._models if name in m.get("css_classes", ()) and "end" in m)
        slider["value"] = slider.get("value", 0) + steps
        change = {"model": {"id": slider["id"]}, "attr": "value", "new": slider["value"]}
        self._answered.clear()
        start = time.perf_counter()
        await self._send("PATCH-DOC", {"events": [{"kind": "ModelChanged", **change}]})
        try:
            await asyncio.wait_for(self._answered.wait(), 60)
        except TimeoutError:
            if self._listener.done():
                self._listener.result()  # Raises what ended it.
            raise
        return 1e3 * (time.perf_counter() - start)

    def close(self) -> None:
        self._listener.cancel()
        self._socket.close()

    async def _send(self, kind: str, content: dict) -> None:
        for part in ({"msgid": str(next(self._numbers)), "msgtype": kind}, {}, content):
            await self._socket.write_message(json.dumps(part))

    async def _receive(self) -> dict:
        header, _, content = [json.loads(await self._socket.read_message()) for _ in range(3)]
        for _ in range(2 * header.get("num_buffers", 0)):
            await self._socket.read_message()
        return content

    async def _listen(self) -> None:
        while True:
            for event in (await self._receive()).get("events", ()):
                if event.get("model", {}).get("id") == self._watched:
                    self._answered.set()
