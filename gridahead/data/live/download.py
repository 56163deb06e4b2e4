"""A file over HTTP, with time-outs and backoff. Its address and headers may hold secrets, so no message shows them."""

import base64
import hashlib
import logging
import os
import re
import time
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TYPE_CHECKING
from urllib.parse import quote

from gridahead.common.logs import log
from gridahead.data.live.refusals import DownloadError, LimitError, refusal
from gridahead.data.reader.limits import MAX_FILE_MB

if TYPE_CHECKING:
    import httpx

SILENCE_SECONDS = 20.0
LONGEST_SECONDS = 120.0
PAUSES_SECONDS = (2.0, 8.0)
LONGEST_PAUSE_SECONDS = 65.0  # Open-Meteo counts calls by the minute
ALL_LIMITS_SECONDS = 200.0  # a plan may be waiting, and matters more than a backfill
MOST_REDIRECTS = 5
_VARIABLE = re.compile(r"\$\{(GRIDAHEAD_\w+)\}")

_downloading = ContextVar("downloading", default=False)
for _name in ("httpx", "httpcore.http11"):  # they log whole addresses
    logging.getLogger(_name).addFilter(lambda record: not _downloading.get())


@dataclass
class Downloads:
    """What one ingest has fetched. Series that share an address share its answer, or its failure."""

    answers: dict[str, bytes | DownloadError] = field(default_factory=dict)
    waited_for_limits_seconds: float = 0.0

    @property
    def failures(self) -> list[DownloadError]:
        return [answer for answer in self.answers.values() if isinstance(answer, DownloadError)]

    def get(self, address: str, headers: Mapping[str, str]) -> bytes:
        if (name := file_name(address, headers)) not in self.answers:
            try:
                self.answers[name] = _download(address, headers, self._pause)
            except DownloadError as error:
                self.answers[name] = type(error)(f"{_shown(address)} {error}", error.wait_seconds)
        if isinstance(answer := self.answers[name], DownloadError):
            raise answer
        return answer

    def _pause(self, error: DownloadError, least_seconds: float) -> bool:
        """Wait before another try, or else return False."""
        if error.wait_seconds is None or error.wait_seconds > LONGEST_PAUSE_SECONDS:
            return False
        seconds = max(least_seconds, error.wait_seconds)
        if isinstance(error, LimitError):
            if self.waited_for_limits_seconds + seconds > ALL_LIMITS_SECONDS:
                return False
            self.waited_for_limits_seconds += seconds
            log.info(f"Open-Meteo {error} Waiting {seconds:.0f} s.")
        time.sleep(seconds)
        return True


def file_name(address: str, headers: Mapping[str, str]) -> str:
    """For messages and the store. A mark stands for the query and the headers, since they choose the file too."""
    mark = hashlib.sha256(repr((address, sorted(headers.items()))).encode()).hexdigest()[:8]
    return f"{_shown(address)}#{mark}" if headers or "?" in address else _shown(address)


def _shown(address: str) -> str:
    return re.split(r"[?#]", re.sub(r"(?<=://)[^/]*@", "", address))[0]


def _download(address: str, headers: Mapping[str, str], pause: Callable[[DownloadError, float], bool]) -> bytes:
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
                if not pause(error, pause_seconds):
                    raise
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
    body = bytes(content)
    if error := refusal(response.status_code, response.headers.get("Retry-After", ""), body, hidden):
        raise error
    return body
