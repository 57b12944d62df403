"""Serve made-up replies over HTTP on loopback."""

import contextlib
import json
import threading
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit


class Query(NamedTuple):
    path: str
    options: list[tuple[str, str]]
    headers: Message


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address = urlsplit(self.path)
        query = Query(address.path, parse_qsl(address.query), self.headers)
        self.server.queries.append(query)
        status, reply, *headers = self.server.answer(query)
        self.send_response(status)
        for header in headers:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(json.dumps(reply).encode())

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def serving(answer):
    """Yield a server with a `url` and the list of its `queries`.

    `answer` takes a Query, and returns the status, the JSON and any headers as pairs.
    """
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.answer, server.queries = answer, []
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
