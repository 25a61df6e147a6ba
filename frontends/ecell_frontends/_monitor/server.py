"""Serves the page, uploads and downloads on loopback, to those who hold the token."""

from __future__ import annotations

import asyncio
import re
import secrets
import threading
from typing import Any

from bokeh.application.handlers.function import FunctionHandler
from bokeh.server.tornado import BokehTornado
from panel.io.application import Application
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.web import OutputTransform, RequestHandler, stream_request_body
from tornado.websocket import WebSocketClosedError

import ecell
from ecell._errors import plain_error
from ecell_frontends._monitor import opening, saving
from ecell_frontends._monitor.page import Page
from ecell_frontends._monitor.session import Session

LARGEST_UPLOAD = 64_000_000
_ADDRESS = "127.0.0.1"
# Any port, since a tunnel may bring the page to another.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")
_HEADERS = {
    # BokehJS needs inline scripts and eval. Nothing may come from or go to another address.
    "Content-Security-Policy": "default-src 'self' 'unsafe-inline' 'unsafe-eval' blob: data:; "
    "form-action 'none'; base-uri 'self'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Server:
    """Listens from when it is made until `close`, on a thread of its own."""

    def __init__(self, session: Session, port: int) -> None:
        try:
            sockets = bind_sockets(port, _ADDRESS)
        except OSError as error:
            problem = f"port {port} cannot be used: {error.strerror}"
            raise plain_error(problem, "give another, or 0 for a free one") from error
        token = secrets.token_urlsafe(32)
        self.url = f"http://{_ADDRESS}:{sockets[0].getsockname()[1]}/?token={token}"
        self._loop = IOLoop(make_current=False)
        self._thread = threading.Thread(target=self._loop.start, name="ecell-server", daemon=True)
        self._thread.start()

        async def start() -> None:
            asyncio.get_running_loop().set_exception_handler(self._report)
            self._application = _Application(session, token)
            HTTPServer(self._application, max_body_size=1 << 16).add_sockets(sockets)

        self._is_closing = False
        loop: Any = self._loop
        asyncio.run_coroutine_threadsafe(start(), loop.asyncio_loop).result()

    def close(self) -> None:
        self._is_closing = True
        self._loop.add_callback(self._application.stop)
        self._loop.add_callback(self._loop.stop)
        self._thread.join()
        self._loop.close(all_fds=True)

    def _report(self, loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        """A page may close, as may the server, while a frame is on its way."""
        if not (self._is_closing or isinstance(context.get("exception"), WebSocketClosedError)):
            loop.default_exception_handler(context)


class _Application(BokehTornado):
    """Bokeh's application, behind one check of every request."""

    def __init__(self, session: Session, token: str) -> None:
        page = Application(FunctionHandler(lambda document: Page(session, document)))
        super().__init__(
            {"/": page},
            extra_patterns=[
                ("/upload", _Upload, {"session": session}),
                (r"/download/([\w.]+)", _Download, {"session": session}),
            ],
            extra_websocket_origins=["127.0.0.1:*", "localhost:*"],
            include_cookies=[],
            include_headers=[],
            transforms=[_AddHeaders],
            log_function=lambda handler: None,  # The access log would hold the token
        )
        self._token = token.encode()
        self.initialize(IOLoop.current())
        self.start()

    def find_handler(self, request: HTTPServerRequest, **arguments: Any) -> Any:
        if self._admits(request):
            return super().find_handler(request, **arguments)
        return self.get_handler_delegate(request, _Refusal)

    def _admits(self, request: HTTPServerRequest) -> bool:
        own = f"http://{request.host}"
        if not _OWN_HOST.fullmatch(request.host) or request.headers.get("Origin", own) != own:
            return False
        if request.path.startswith("/static/"):
            return True  # The libraries' own scripts and styles
        return secrets.compare_digest(request.query_arguments.get("token", [b""])[0], self._token)


class _AddHeaders(OutputTransform):
    def transform_first_chunk(
        self, status_code: int, headers: Any, chunk: bytes, finishing: bool
    ) -> tuple[int, Any, bytes]:
        headers.update(_HEADERS)
        return status_code, headers, chunk


class _Handler(RequestHandler):
    def initialize(self, session: Session) -> None:
        self.session = session

    def refuse(self, status: int, text: str) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(text + "\n")


@stream_request_body
class _Refusal(_Handler):
    def initialize(self, *_: object) -> None:
        pass

    def prepare(self) -> None:
        self.refuse(403, "Open the whole address that the monitor printed, with its token.")

    def data_received(self, chunk: bytes) -> None:
        pass


@stream_request_body
class _Upload(_Handler):
    def prepare(self) -> None:
        self._name = self.get_query_argument("name", "model")[:100]
        self._data = bytearray()
        length = self.request.headers.get("Content-Length", "0")
        if not length.isdecimal() or int(length) > LARGEST_UPLOAD:
            problem = (
                f"{self._name} is larger than the {LARGEST_UPLOAD // 10**6} MB that an upload may "
                "be; compress it with gzip, or give it to ecell-session-monitor as an argument"
            )
            self.session.say("error", problem)
            self.refuse(413, problem)
        else:
            connection: Any = self.request.connection
            connection.set_max_body_size(LARGEST_UPLOAD)

    def data_received(self, chunk: bytes) -> None:
        self._data += chunk

    async def post(self) -> None:
        name, data = self._name, bytes(self._data)
        self.session.say("note", f"Reading {name}…")
        try:
            await asyncio.wrap_future(self.session.open(lambda: opening.open_upload(name, data)))
        except ecell.Error as error:
            self.refuse(422, str(error))


class _Download(_Handler):
    async def get(self, kind: str) -> None:
        download = saving.DOWNLOADS.get(kind)
        if download is None:
            return self.refuse(404, f"The downloads are {', '.join(saving.DOWNLOADS)}.")
        made = self.session.read(lambda x: (saving.file_name(x, download), download.make(x)))
        try:
            name, data = await asyncio.wrap_future(made)
        except ecell.Error as error:
            return self.refuse(422, str(error))
        self.set_header("Content-Type", "application/octet-stream")
        self.set_header("Content-Disposition", f'attachment; filename="{name}"')
        self.set_header("Cache-Control", "no-store")
        self.finish(data)
