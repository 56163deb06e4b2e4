"""What every request passes first: its rate, its token and its size."""

import base64
import hmac
import math
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gridahead.service.served import is_loopback

MAX_BODY_BYTES = 4096
MAX_ADDRESS_BYTES = 2048
MAX_CLIENTS = 10_000
_HEADERS = [
    (b"x-content-type-options", b"nosniff"),
    (b"x-frame-options", b"SAMEORIGIN"),
    (b"referrer-policy", b"no-referrer"),
    (b"cache-control", b"no-store"),
]


@dataclass
class Allowance:
    """A token bucket for each client address."""

    per_second: float
    at_once: int
    clock: Callable[[], float] = time.monotonic
    _left: dict[str, tuple[float, float]] = field(default_factory=dict)

    def seconds_to_wait(self, client: str) -> float:
        now = self.clock()
        left, since = self._left.pop(client, (self.at_once, now))
        left = min(self.at_once, left + (now - since) * self.per_second)
        self._left[client] = (left - 1 if left >= 1 else left), now
        if len(self._left) > MAX_CLIENTS:
            del self._left[next(iter(self._left))]
        return max(0.0, 1 - left) / self.per_second


class Guard:
    def __init__(self, app: ASGIApp, *, token: str, open_to_read: bool, answered: Counter[int]) -> None:
        self._app, self._token, self._open_to_read, self._answered = app, token.encode(), open_to_read, answered
        self._requests = Allowance(per_second=500, at_once=1000)
        self._writes = Allowance(per_second=5, at_once=50)
        self._wrong_tokens = Allowance(per_second=1 / 6, at_once=10)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def answer(message: Message) -> None:
            if message["type"] == "http.response.start":
                self._answered[message["status"]] += 1
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        if refusal := self._refusal(scope):
            return await refusal(scope, receive, answer)
        body, more = b"", True
        while more:  # counted as it comes, since a body in chunks states no length
            message = await receive()
            body, more = body + message.get("body", b""), message.get("more_body", False)
            if len(body) > MAX_BODY_BYTES:
                too_large = _refuse(413, f"The body is over {MAX_BODY_BYTES} bytes.", {"Connection": "close"})
                return await too_large(scope, receive, answer)
        unread = [{**message, "body": body}]

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        return await self._app(scope, replay, answer)

    def _refusal(self, scope: Scope) -> JSONResponse | None:
        client, headers = (scope.get("client") or [""])[0], Headers(scope=scope)
        writes = scope["method"] not in ("GET", "HEAD")
        given = _token_in(headers.get("authorization", ""), writes=writes)
        has_token = given is not None and hmac.compare_digest(given, self._token)
        # Behind a proxy all share an address, so nothing that others send may count against the token's holder.
        # What defeats guessing is therefore the token's length, and not a limit.
        if wait := self._requests.seconds_to_wait(f"{client} with the token" if has_token else client):
            return _too_many(wait)
        if len(scope["path"]) + len(scope["query_string"]) > MAX_ADDRESS_BYTES:
            return _refuse(414, f"The address is over {MAX_ADDRESS_BYTES} bytes.")
        if not writes and self._open_to_read and _is_local(headers):
            return None
        if not has_token:
            if given is not None and (wait := self._wrong_tokens.seconds_to_wait(client)):
                return _too_many(wait)
            asks = {"WWW-Authenticate": "Bearer" if writes else 'Basic realm="gridahead"'}
            return _refuse(401, "This needs the token. Send the header `Authorization: Bearer TOKEN`.", asks)
        if writes and (wait := self._writes.seconds_to_wait(client)):
            return _too_many(wait)
        return None


def _is_local(headers: Headers) -> bool:
    """Not by way of a proxy, and not under a name of its own that some web page has pointed at 127.0.0.1."""
    host, proxied = headers.get("host", ""), "x-forwarded-for" in headers or "forwarded" in headers
    return not proxied and is_loopback(host if host.endswith("]") else host.rsplit(":", 1)[0])


def _token_in(authorization: str, *, writes: bool) -> bytes | None:
    """A browser repeats a password unasked, whichever page made the request. So a password never permits a write."""
    scheme, _, value = authorization.strip().partition(" ")
    if scheme.lower() == "bearer":
        return value.strip().encode()
    if scheme.lower() != "basic" or writes:
        return None
    try:
        return base64.b64decode(value).partition(b":")[2]
    except ValueError:
        return b""


def _too_many(wait_seconds: float) -> JSONResponse:
    return _refuse(429, "Too many requests. Wait, and try again.", {"Retry-After": str(math.ceil(wait_seconds))})


def _refuse(status: int, detail: str, headers: dict[str, str] | None = None) -> JSONResponse:
    return JSONResponse({"detail": detail}, status, headers)
