"""One try at sending one message: as JSON to a web address, or through Apprise to a chat service or by mail."""

import html
import json
import logging
import re
import threading
from contextvars import ContextVar
from dataclasses import dataclass
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.request import HTTPRedirectHandler, Request, build_opener

SILENCE_SECONDS = 10
LONGEST_SECONDS = 30.0
# These speak of the address or the moment. Any other 4xx would meet the same message every time.
_NOT_THE_MESSAGES_FAULT = (401, 404, 405, 407, 408, 425, 429)
_SMTP_LOGIN_CODES = ("530", "534", "535", "538")
# Services whose own addresses refuse our JSON. Slack's takes it.
_CHAT_ADDRESS = re.compile(
    r"https://(discord(app)?\.com/api/webhooks/\d+/[\w-]+/?(\?|$)"
    r"|chat\.googleapis\.com/v1/spaces/"
    r"|[\w.-]+\.(logic\.azure|api\.powerplatform)\.com[:/]\S*/triggers/manual/)",
    re.IGNORECASE,
)
_TEXT_IS_MARKDOWN = ("Discord", "Mattermost")  # for the other services, Apprise escapes the text
_ZERO_WIDTH_SPACE = "\u200b"

Message = dict[str, Any]


@dataclass(frozen=True)
class Fault:
    words: str
    """They follow "The webhook", and never show the address."""
    passing: bool = False
    """Whether another try in a moment may help."""
    for_good: bool = False
    """Whether this message will never be taken, though others may."""


def send(address: str, message: Message) -> Fault | None:
    """None if it was taken. A time-out of the socket alone would not stop a service that answers drop by drop."""
    if unset := re.search(r"\$\{(\w+)\}", address):
        return Fault(f"needs the environment variable {unset[1]}")
    is_chat = _CHAT_ADDRESS.match(address) and not address.endswith("#json")
    sender = _post if address.lower().startswith(("http://", "https://")) and not is_chat else _notify
    outcome: list[Fault | None] = []

    def work() -> None:
        try:
            outcome.append(sender(address, message))
        except Exception as error:  # its text may quote the address
            outcome.append(Fault(f"could not be used ({type(error).__name__})"))

    thread = threading.Thread(target=work, daemon=True)  # one that hangs must not keep the process alive
    thread.start()
    thread.join(LONGEST_SECONDS)
    return outcome[0] if outcome else Fault(f"took more than {LONGEST_SECONDS:g} s")


def _http_fault(status: int) -> Fault:
    for_good = 400 <= status < 500 and status not in _NOT_THE_MESSAGES_FAULT
    return Fault(f"answered with status {status}", passing=status >= 500 or status in (408, 429), for_good=for_good)


class _NoRedirects(HTTPRedirectHandler):
    """A redirected POST would arrive as a GET, without its message."""

    def redirect_request(self, *details: Any, **more: Any) -> None:
        return None


def _post(address: str, message: Message) -> Fault | None:
    headers = {"Content-Type": "application/json", "User-Agent": "gridahead"}
    try:
        request = Request(address, json.dumps(message).encode(), headers)
        build_opener(_NoRedirects).open(request, timeout=SILENCE_SECONDS).close()
    except HTTPError as refusal:
        refusal.close()
        return _http_fault(refusal.code)
    except (OSError, HTTPException) as error:
        return Fault(f"could not be reached ({type(getattr(error, 'reason', error)).__name__})", passing=True)
    return None


_apprise_said = ContextVar[list[str] | None]("apprise_said", default=None)


def _keep_from_the_log(record: logging.LogRecord) -> bool:
    """These libraries log addresses. Apprise's log is also the only place where it tells why a message failed."""
    if (said := _apprise_said.get()) is not None and record.name == "apprise":
        said.append(record.getMessage())
    return said is None


for _name in ("apprise", "urllib3.connectionpool", "urllib3.connection"):
    logging.getLogger(_name).addFilter(_keep_from_the_log)


def _notify(address: str, message: Message) -> Fault | None:
    import apprise

    _apprise_said.set(said := list[str]())  # for this thread only
    # Without its own time limit Apprise stays on this thread, and uses no pool that the process would wait for.
    asset = apprise.AppriseAsset(app_id="gridahead", async_mode=False, service_timeout=0, interpret_emojis=False)
    service = apprise.Apprise.instantiate(address, asset)
    if service is None:
        return Fault("has an address that Apprise does not understand")
    service.socket_read_timeout = max(service.socket_read_timeout, SILENCE_SECONDS)
    service.overflow_mode = apprise.OverflowMode.TRUNCATE  # a message that is too long would be refused
    title = f"{message['site']}: {'the plan is ready' if message['event'] == 'plan' else 'a run failed'}"
    text, plain = html.unescape(message["text"]), apprise.NotifyFormat.TEXT
    if service.service_name == "E-Mail":
        service.notify_format = plain
    else:
        # With an unseen space inside, a mention, a tag or a link looks the same and does nothing.
        title, text = "", re.sub(r"[@<\]]", rf"\g<0>{_ZERO_WIDTH_SPACE}", text)
    if service.service_name in _TEXT_IS_MARKDOWN and service.resolve_format(plain) == plain:
        text = re.sub(r"[\\*_~`|#>]", r"\\\g<0>", text)
    logger = logging.getLogger("apprise")
    level = logger.level
    logger.setLevel(logging.DEBUG)  # a mail server's reply is told only at this level
    try:
        with apprise.Apprise(service).notify(text, title, body_format=plain) as result:
            return None if result else _apprise_fault(said)
    finally:
        logger.setLevel(level)


def _apprise_fault(said: list[str]) -> Fault:
    for line in reversed(said):
        if status := re.search(r"error=(\d{3})\b", line):
            return _http_fault(int(status[1]))
        if code := re.search(r"(?:^Socket Exception: .*?\(|was refused: )([45]\d\d)[, ]", line):
            for_good = code[1].startswith("5") and code[1] not in _SMTP_LOGIN_CODES
            return Fault(f"answered with SMTP code {code[1]}", passing=code[1].startswith("4"), for_good=for_good)
    return Fault("could not be reached, or did not take the message", passing=True)
