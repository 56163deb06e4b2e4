"""A file over HTTP, with time-outs and backoff. Its address and headers may hold secrets, so no message shows them."""

import base64
import hashlib
import logging
import os
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TYPE_CHECKING
from urllib.parse import quote

from gridahead.common.errors import GridaheadError
from gridahead.data.reader.limits import MAX_FILE_MB
from gridahead.data.reader.request import quoted

if TYPE_CHECKING:
    import httpx

SILENCE_SECONDS = 20.0
LONGEST_SECONDS = 120.0
PAUSES_SECONDS = (2.0, 8.0)
LONGEST_PAUSE_SECONDS = 65.0  # Open-Meteo counts calls by the minute
MOST_REDIRECTS = 5
_VARIABLE = re.compile(r"\$\{(GRIDAHEAD_\w+)\}")

_downloading = ContextVar("downloading", default=False)
for _name in ("httpx", "httpcore.http11"):  # they log whole addresses
    logging.getLogger(_name).addFilter(lambda record: not _downloading.get())


class DownloadError(GridaheadError):
    def __init__(self, message: str, wait_seconds: float | None = None) -> None:
        super().__init__(message)
        self.wait_seconds = wait_seconds
        """None if another try would not help."""


@dataclass
class Downloads:
    """What one ingest has fetched. Series that share an address share its answer, or its failure."""

    answers: dict[str, bytes | DownloadError] = field(default_factory=dict)

    def get(self, address: str, headers: Mapping[str, str]) -> bytes:
        if (name := file_name(address, headers)) not in self.answers:
            try:
                self.answers[name] = _download(address, headers)
            except DownloadError as error:
                self.answers[name] = DownloadError(f"{_shown(address)} {error}")
        if isinstance(answer := self.answers[name], DownloadError):
            raise answer
        return answer


def file_name(address: str, headers: Mapping[str, str]) -> str:
    """For messages and the store. A mark stands for the query and the headers, since they choose the file too."""
    mark = hashlib.sha256(repr((address, sorted(headers.items()))).encode()).hexdigest()[:8]
    return f"{_shown(address)}#{mark}" if headers or "?" in address else _shown(address)


def _shown(address: str) -> str:
    return re.split(r"[?#]", re.sub(r"(?<=://)[^/]*@", "", address))[0]


def _download(address: str, headers: Mapping[str, str]) -> bytes:
    """`${GRIDAHEAD_NAME}` is filled in from the environment."""
    names = _VARIABLE.findall(" ".join([address, *headers.values()]))
    secrets = {name: os.environ.get(name, "").strip() for name in names}
    if unset := [name for name, value in secrets.items() if not value]:
        raise DownloadError(f"needs the environment variable {unset[0]}.")
    # A variable that opens the address is the server; any other is one value, whatever characters it has.
    filled = _VARIABLE.sub(lambda at: quote(secrets[at[1]], safe="") if at.start() else secrets[at[1]], address)
    sent = {name: _VARIABLE.sub(lambda at: secrets[at[1]], value) for name, value in headers.items()}
    hidden = [*secrets.values(), *(quote(value, safe="") for value in secrets.values())]
    before = _downloading.set(True)
    try:
        for pause_seconds in PAUSES_SECONDS:
            try:
                return _try(filled, sent, hidden)
            except DownloadError as error:
                if error.wait_seconds is None or error.wait_seconds > LONGEST_PAUSE_SECONDS:
                    raise
                time.sleep(max(pause_seconds, error.wait_seconds))
        return _try(filled, sent, hidden)
    finally:
        _downloading.reset(before)


def _try(address: str, headers: dict[str, str], hidden: list[str]) -> bytes:
    import httpx

    deadline = time.monotonic() + LONGEST_SECONDS
    try:
        with httpx.Client(timeout=SILENCE_SECONDS, headers={"User-Agent": "gridahead"}) as client:
            first = url = httpx.URL(address)
            if first.userinfo:
                password = base64.b64encode(f"{first.username}:{first.password}".encode()).decode()
                headers = {"Authorization": f"Basic {password}", **headers}
            for _ in range(MOST_REDIRECTS + 1):
                trusted = (url.scheme, url.netloc) == (first.scheme, first.netloc)  # a token stays with its server
                with client.stream("GET", url, headers=headers if trusted else None) as response:
                    if response.next_request is None:
                        return _content(response, deadline, hidden)
                    url = response.next_request.url
        failure = DownloadError(f"redirects more than {MOST_REDIRECTS} times. Give the file's own address.")
    except httpx.TimeoutException:
        failure = DownloadError(f"was silent for {SILENCE_SECONDS:g} s.", 0)
    except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.LocalProtocolError, ValueError):
        failure = DownloadError("cannot be asked. Check that the address is http or https, and the headers plain text.")
    except (httpx.HTTPError, OSError) as error:
        cause = "its certificate is not trusted" if "CERTIFICATE_VERIFY" in str(error) else type(error).__name__
        failure = DownloadError(f"could not be reached ({cause}).", 0)
    raise failure  # out here, so that no traceback holds the library's error, which may quote the address


def _content(response: "httpx.Response", deadline: float, hidden: list[str]) -> bytes:
    content, most_bytes = bytearray(), MAX_FILE_MB * 10**6
    too_large = DownloadError(f"sends more than the limit of {MAX_FILE_MB} MB. Ask it for less.")
    if int(response.headers.get("Content-Length", 0)) > most_bytes:
        raise too_large
    for chunk in response.iter_bytes():
        content += chunk
        if len(content) > most_bytes:
            raise too_large
        if time.monotonic() > deadline:
            raise DownloadError(f"took more than {LONGEST_SECONDS:g} s to send the file. Ask it for less.")
    if response.is_success:
        return bytes(content)
    status, wait_seconds, reason = response.status_code, None, ""
    if status in (408, 429) or status >= 500:
        wait_seconds = 0.0
        with suppress(ValueError):
            wait_seconds = int(response.headers.get("Retry-After", 0))
    if found := re.search(rb'"reason"\s*:\s*"([^"]{1,2000})"', content[:5000]):
        reason = found[1].decode(errors="replace")
        for secret in hidden:
            reason = reason.replace(secret, "…")
    advice = " Check the key." if status in (401, 403) else ""
    raise DownloadError(
        f"answered with status {status}{f': {quoted(reason)}' if reason else ''}.{advice}", wait_seconds
    )
