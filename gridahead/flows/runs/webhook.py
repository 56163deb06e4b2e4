"""Word of each plan and each failure, to each address in order. Addresses are secrets, so no message shows one."""

import hashlib
import os
import re
import time
import uuid
from datetime import date
from functools import cache
from urllib.parse import quote

from gridahead.common.logs import log
from gridahead.flows.results import PlanResult, Run
from gridahead.flows.runs.senders import Fault, Message, send

FORMAT = 1
PAUSES_SECONDS = (0.0, 1.0, 4.0)
EVERY_SITE_VARIABLE = "GRIDAHEAD_WEBHOOK_URL"
SETTLED = "settled_for"
"""In a message that is still unsent: the marks of the addresses that have taken it, or refused it for good."""


def webhook_address(in_site_yaml: str | None) -> str | None:
    """The site's addresses with each ${GRIDAHEAD_NAME} filled in, or else those for every site. Spaces part them."""
    if in_site_yaml is None:
        return os.environ.get(EVERY_SITE_VARIABLE, "").strip() or None
    return re.sub(r"\$\{(GRIDAHEAD_\w+)\}", _filled, in_site_yaml)


def _filled(variable: re.Match[str]) -> str:
    if (value := os.environ.get(variable[1])) is None:
        return variable[0]
    is_password = variable.string.endswith(":", 0, variable.start()) and variable.string.startswith("@", variable.end())
    return quote(value.strip(), safe="") if is_password else value.strip()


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


def deliver(addresses: str, messages: list[Message]) -> list[Message]:
    """Send each address its messages in order, and return those that some address has yet to get."""
    marks = {address: _mark(address) for address in addresses.split()}
    settled = [set(message.get(SETTLED, ())) for message in messages]
    for number, (address, mark) in enumerate(marks.items(), 1):
        name = f"Address {number} of the webhook" if len(marks) > 1 else "The webhook"
        for message, settled_for in zip(messages, settled, strict=True):
            if mark in settled_for:
                continue
            fault = _send_with_retries(address, {key: value for key, value in message.items() if key != SETTLED})
            if fault and not fault.for_good:
                log.warning(f"{name} {fault.words}. The next run sends the message again.")
                break
            if fault:
                run = f"the {message.get('command')} that started at {message.get('started_at')}"
                log.warning(f"{name} {fault.words}, so the message about {run} is dropped.")
            settled_for.add(mark)
    return [
        message | {SETTLED: sorted(settled_for)} if settled_for else message
        for message, settled_for in zip(messages, settled, strict=True)
        if not settled_for.issuperset(marks.values())
    ]


@cache
def _mark(address: str) -> str:
    """Stands for an address in the store. The hash is slow, since the address may hold a password."""
    return hashlib.pbkdf2_hmac("sha256", address.encode(errors="replace"), b"gridahead", 100_000)[:4].hex()


def _send_with_retries(address: str, message: Message) -> Fault | None:
    for pause_seconds in PAUSES_SECONDS:
        time.sleep(pause_seconds)
        fault = send(address, message)
        if fault is None or not fault.passing:
            break
    return fault
