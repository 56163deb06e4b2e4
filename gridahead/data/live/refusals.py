"""What a server's refusal means: its reason, and whether and when to ask again."""

import re
import time

from gridahead.common.errors import GridaheadError
from gridahead.data.reader.request import quoted
from gridahead.data.readings import HOUR_S

MINUTE_LIMIT_SECONDS = 61
LONGEST_ERROR_BYTES = 5000
_REASON = re.compile(rb'"reason"\s*:\s*"([^"]{1,2000})"')
_ERROR_BODY = re.compile(rb'\s*\{[^{\[]*"error"\s*:\s*true')
_BROKEN_STREAM = re.compile(rb"(Unexpected error while streaming data.*)")
_LIMIT = re.compile(r"(Minutely|Hourly|Daily) API request limit exceeded")


class DownloadError(GridaheadError):
    def __init__(self, message: str, wait_seconds: float | None = None) -> None:
        super().__init__(message)
        self.wait_seconds = wait_seconds
        """None if another try would not help."""


class LimitError(DownloadError):
    """Open-Meteo's calls of this minute, hour or day are used up."""


class PlanError(DownloadError):
    """The key's plan does not include this one of Open-Meteo's services."""


def now_s() -> int:
    return int(time.time())


def refusal(status: int, retry_after: str, content: bytes, hidden: list[str]) -> DownloadError | None:
    """None if the answer is the file. Open-Meteo sends its status first, so an error may follow a 200."""
    start, succeeded = content[:LONGEST_ERROR_BYTES], 200 <= status < 300
    found = _BROKEN_STREAM.search(content[-LONGEST_ERROR_BYTES:])
    if not found and (not succeeded or _ERROR_BODY.match(start)):
        found = _REASON.search(start)
    if succeeded and not found:
        return None
    reason = found[1].decode(errors="replace") if found else ""
    asked_seconds = int(retry_after) if retry_after.isdecimal() else None
    if limit := _LIMIT.search(reason):
        return _limit(limit[1], asked_seconds)
    is_beyond_plan = "API Professional" in reason
    for secret in hidden:
        reason = reason.replace(secret, "…")
    message = (
        f"answered with {'an error' if succeeded else f'status {status}'}{f': {quoted(reason)}' if reason else ''}."
    )
    if is_beyond_plan:
        return PlanError(message)
    if succeeded or status in (408, 429) or status >= 500:
        return DownloadError(message, asked_seconds or 0)
    return DownloadError(f"{message} Check the key." if status in (401, 403) else message)


def _limit(period: str, asked_seconds: int | None) -> LimitError:
    if period == "Daily":
        return LimitError("has reached its daily limit of calls, which starts afresh at 00:00 UTC.")
    if period == "Hourly":  # the count is cleared in the first minute of each hour
        return LimitError("has reached its hourly limit of calls.", asked_seconds or HOUR_S - now_s() % HOUR_S + 60)
    return LimitError("has reached its limit of calls a minute.", asked_seconds or MINUTE_LIMIT_SECONDS)
