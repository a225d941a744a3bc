"""The sandbox's web server, for one user on this machine.

`GET /` gives the page. `POST /ACTION` takes a JSON object and answers with one. The swarms move
only when the page asks, so nothing runs while no page is open.
"""

import json
import re
import socketserver
import sys
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler

from stigmergy_baselines.experiments.viewing import pages
from stigmergy_baselines.experiments.viewing.sandbox import Sandbox

MOST_BYTES = 16_384  # of a request's body

_LOOPBACK = "127.0.0.1"
# Any port will do, since ssh and editors may forward ours to another.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?", re.IGNORECASE)
_CONTENT_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:; "
    "connect-src 'self'; frame-ancestors 'none'"
)


class Server(socketserver.ThreadingTCPServer):
    """Serves one sandbox on loopback. Port 0 takes a free one."""

    daemon_threads = True  # a browser keeps idle connections open
    allow_reuse_address = sys.platform != "win32"  # there it would share a port that is in use

    def __init__(self, sandbox: Sandbox, port: int) -> None:
        self.sandbox, self.lock, self.is_closed = sandbox, threading.Lock(), False
        super().__init__((_LOOPBACK, port), _Handler)
        self.url = f"http://{_LOOPBACK}:{self.server_address[1]}/"

    def server_close(self) -> None:
        """Stop listening, and wait for the request at work, so that no kernel runs at exit."""
        super().server_close()
        with self.lock:
            self.is_closed = True

    def handle_error(self, request: object, client_address: object) -> None:
        """Print the traceback, unless a tab was merely closed in the middle of a request."""
        if not isinstance(sys.exception(), ConnectionError):
            super().handle_error(request, client_address)  # type: ignore[arg-type]


class _Handler(BaseHTTPRequestHandler):
    server: Server
    protocol_version = "HTTP/1.1"  # one connection serves every frame
    disable_nagle_algorithm = True  # which would hold each answer back for 40 ms
    timeout = 60

    def do_GET(self) -> None:
        if self._is_foreign():
            self._refuse(HTTPStatus.FORBIDDEN, f"open the sandbox at {self.server.url}")
        elif self.path.partition("?")[0] != "/":
            self._refuse(HTTPStatus.NOT_FOUND, f"the only page is {self.server.url}")
        else:
            page = pages.page("sandbox", self.server.sandbox.choices())
            self._send(HTTPStatus.OK, "text/html", page)

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        if self._is_foreign():
            self._refuse(HTTPStatus.FORBIDDEN, f"open the sandbox at {self.server.url}")
        elif not re.fullmatch("[0-9]{1,20}", length):
            self._refuse(HTTPStatus.LENGTH_REQUIRED, "give the request's Content-Length")
        elif int(length) > MOST_BYTES:
            self._refuse(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"send at most {MOST_BYTES:,} bytes")
        else:
            self._act(self.path.removeprefix("/"), self.rfile.read(int(length)))

    def log_message(self, format: str, *args: object) -> None:
        """Thirty lines a second would bury the address."""

    def _is_foreign(self) -> bool:
        """Whether another site's page sent it, or a name that a site has pointed at loopback."""
        host = self.headers.get("Host", "")
        own_origin = f"http://{host}"
        return not _OWN_HOST.fullmatch(host) or self.headers.get("Origin", own_origin) != own_origin

    def _act(self, action: str, body: bytes) -> None:
        try:
            request = json.loads(body)
            with self.server.lock:
                if self.server.is_closed:
                    self.close_connection = True
                    return
                answer = self.server.sandbox.act(action, request)
        except (ValueError, RecursionError) as error:  # the second from deeply nested JSON
            self._refuse(HTTPStatus.BAD_REQUEST, str(error))
        else:
            self._send(HTTPStatus.OK, "application/json", json.dumps(answer))

    def _refuse(self, status: HTTPStatus, reason: str) -> None:
        self.close_connection = True  # the body may be unread
        self._send(status, "application/json", json.dumps({"error": reason}))

    def _send(self, status: HTTPStatus, kind: str, text: str) -> None:
        body = text.encode()
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("Content-Security-Policy", _CONTENT_POLICY)
        self.send_header("X-Content-Type-Options", "nosniff")
        if self.close_connection:
            self.send_header("Connection", "close")
        self.end_headers()
        self.wfile.write(body)
