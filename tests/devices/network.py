"""The one layer that the device tests replace: an HTTP request is answered in this process.

It lies below urllib3's retries, so every client repeats and gives up as it does in earnest.
"""

import io
import json
import socket
from dataclasses import dataclass
from urllib.parse import parse_qs, unquote, urlsplit

TOKEN = "k3Jx9QpL2mZv8TnB4rWc7YdH1sFg6AeU5oIi0XbNqMtR"  # made up


class Kill(BaseException):
    """Stands for the death of the process: no handler of errors may stop it."""


class BlockedSocket(BaseException):
    """A test tried to use a real connection. No client may catch this and carry on."""


@dataclass
class Call:
    method: str
    path: str
    query: dict
    headers: dict
    body: bytes | str | None

    @property
    def json(self):
        return json.loads(self.body)

    def is_(self, method, ending):
        return self.method == method and self.path.endswith(ending)


def block_sockets(monkeypatch):
    def refuse(*arguments, **options):
        raise BlockedSocket

    for name in ("connect", "connect_ex", "sendto"):
        monkeypatch.setattr(socket.socket, name, refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)


class Server:
    """Subclasses define ``answer(call)``, which returns a content, or a status and a content.

    ``fault(call, answer)`` stands between the client and the server. It may pass the call on, drop
    it or its answer, or raise.
    """

    def __init__(self, monkeypatch):
        from urllib3 import HTTPConnectionPool, HTTPResponse, Retry

        self.mend()

        def request(pool, connection, method, url, body=None, headers=None, **options):
            status, content = self.exchange(pool.host, method, url, headers or {}, body)
            return HTTPResponse(
                io.BytesIO(content),
                {"Content-Type": "application/json", "Content-Length": str(len(content))},
                status,
                preload_content=options.get("preload_content", True),
                request_method=method,
                retries=options.get("retries"),
            )

        monkeypatch.setattr(HTTPConnectionPool, "_make_request", request)
        monkeypatch.setattr(Retry, "sleep", lambda self, response=None: None)

    def mend(self):
        self.fault = lambda call, answer: answer(call)

    def exchange(self, host, method, url, headers, body):
        if not host.endswith(".invalid"):
            raise BlockedSocket(host)
        parts = urlsplit(url)
        call = Call(method, unquote(parts.path), parse_qs(parts.query), dict(headers), body)
        reply = self.fault(call, self.answer)
        status, content = reply if isinstance(reply, tuple) else (200, reply)
        return status, (content if isinstance(content, str) else json.dumps(content)).encode()


def outage(method, ending):
    """Return a fault under which such calls fail, quoting a credential."""

    def fault(call, answer):
        if call.is_(method, ending):
            return 403, f"Refused. Authorization: Bearer {TOKEN}"
        return answer(call)

    return fault


def once(method, ending, *, arrives, then):
    """Return a fault for the first such call: ``then`` is a status, or an exception to raise."""
    pending = [then]

    def fault(call, answer):
        if not (pending and call.is_(method, ending)):
            return answer(call)
        pending.pop()
        if arrives:
            answer(call)
        if isinstance(then, int):
            return then, "Bad gateway"
        raise then

    return fault
