"""Word of each plan and each failure, posted as JSON. The address is a secret, so no message shows it."""

import json
import os
import re
import time
import uuid
from datetime import date
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.request import HTTPRedirectHandler, Request, build_opener

from gridahead.common.logs import log
from gridahead.flows.results import PlanResult, Run

FORMAT = 1
TIMEOUT_SECONDS = 10
PAUSES_SECONDS = (0.0, 1.0, 4.0)
EVERY_SITE_VARIABLE = "GRIDAHEAD_WEBHOOK_URL"

Message = dict[str, Any]


def webhook_address(in_site_yaml: str | None) -> str | None:
    """The site's address with each ${GRIDAHEAD_NAME} filled in from the environment, or else the one for every site."""
    if in_site_yaml is None:
        return os.environ.get(EVERY_SITE_VARIABLE, "").strip() or None
    return re.sub(r"\$\{(GRIDAHEAD_\w+)\}", lambda name: os.environ.get(name[1], name[0]).strip(), in_site_yaml)


def plan_message(site_name: str, run: Run, result: PlanResult) -> Message:
    saving = f"{result.saving['net_after_wear']:,.2f} {result.currency}".strip()
    lines = [f"{site_name}: the plan for {result.day} is ready, and saves {saving} after wear."]
    lines += [f"Warning: {warning}" for warning in result.warnings]
    details = {"currency": result.currency, "saving": result.saving, "report": str(result.report)}
    return _message("plan", site_name, run, "\n".join(lines)) | details


def failure_message(site_name: str, run: Run, newest_plan: date | None) -> Message:
    left = f"The newest plan, for {newest_plan}, is from before this failure." if newest_plan else "There is no plan."
    text = f"{site_name}: {run.command}{f' for {run.day}' if run.day else ''} failed. {run.error} {left}"
    return _message("failure", site_name, run, text) | {"newest_plan": newest_plan and newest_plan.isoformat()}


def _message(event: str, site_name: str, run: Run, text: str) -> Message:
    return {
        "format": FORMAT,
        "id": uuid.uuid4().hex,
        "event": event,
        "site": site_name,
        "command": run.command,
        "day": run.day and run.day.isoformat(),
        "started_at": run.started_at.isoformat(),
        # Chat services show `text`, and would act on a name like <!channel>.
        "text": text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;"),
        "warnings": run.warnings,
        "error": run.error,
    }


def deliver(address: str, messages: list[Message]) -> list[Message]:
    """Post the messages in order, and return those that are still to be sent."""
    for position, message in enumerate(messages):
        if fault := _post(address, message):
            log.warning(f"The webhook {fault}. The next run sends the message again.")
            return messages[position:]
    return []


class _NoRedirects(HTTPRedirectHandler):
    """A redirected POST would arrive as a GET, without its message."""

    def redirect_request(self, *details: Any, **more: Any) -> None:
        return None


def _post(address: str, message: Message) -> str | None:
    if unset := re.search(r"\$\{(\w+)\}", address):
        return f"needs the environment variable {unset[1]}"
    if not address.lower().startswith(("http://", "https://")):
        return "has an address that does not start with http:// or https://"
    headers, fault = {"Content-Type": "application/json", "User-Agent": "gridahead"}, None
    for pause_seconds in PAUSES_SECONDS:
        time.sleep(pause_seconds)
        try:
            request = Request(address, json.dumps(message).encode(), headers)
            build_opener(_NoRedirects).open(request, timeout=TIMEOUT_SECONDS).close()
            return None
        except HTTPError as refusal:
            refusal.close()
            fault = f"answered with status {refusal.code}"
            if refusal.code < 500 and refusal.code != 429:
                break
        except (OSError, HTTPException, ValueError) as error:
            fault = f"could not be reached ({type(getattr(error, 'reason', error)).__name__})"
    return fault
