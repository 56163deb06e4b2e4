"""Messages go through the journal to mock web and mail servers on loopback."""

import email
import email.policy
import json
import logging
import re
import socketserver
import threading
from datetime import date
from http.server import BaseHTTPRequestHandler
from types import SimpleNamespace

import pytest
import requests

import gridahead
from gridahead.flows.runs import webhook
from gridahead.flows.runs.journal import read_journal, recorded
from gridahead.site.loading import load_site

HOSTILE = "@everyone <!channel> <@1> <users/all> <at>Al</at> <b>x</b> **y** `v_w` [z](https://example.org) & co"


class Web(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if (status := self.server.answer(body)) == 200:
            self.server.got.append(body)
        self.send_response(status)
        self.send_header("Content-Length", "2")
        self.end_headers()
        self.wfile.write(b"ok")

    def log_message(self, *_):
        pass


class Mail(socketserver.StreamRequestHandler):
    def handle(self):
        self.wfile.write(b"220 ready\r\n")
        for line in self.rfile:
            reply = {b"EHLO": "250-hello\r\n250 AUTH PLAIN", b"AUTH": "235 ok", b"QUIT": "221 bye"}.get(
                line[:4].upper()
            )
            self.server.heard.append(line)
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 go on\r\n")
                content = b"".join(iter(self.rfile.readline, b".\r\n"))
                mail = email.message_from_bytes(content, policy=email.policy.default)
                if (status := self.server.answer(mail.get_body().get_content())) == 200:
                    self.server.got.append(mail.get_body().get_content())
                    self.server.mails.append(mail)
                else:
                    reply = {400: "554 spam", 503: "451 later"}[status]
            self.wfile.write(f"{reply or '250 ok'}\r\n".encode())


@pytest.fixture
def service(monkeypatch):
    """Starts a server for a kind of address. It keeps in `got` each message for which `answer` gives 200."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(webhook, "PAUSES_SECONDS", (0.0, 0.0))
    servers = []

    def start(scheme="http"):
        servers.append(server := socketserver.ThreadingTCPServer(("127.0.0.1", 0), Mail if scheme == "mailto" else Web))
        server.daemon_threads, server.handle_error = True, lambda *_: None
        server.got, server.heard, server.mails, server.answer = [], [], [], lambda message: 200
        server.host = f"127.0.0.1:{server.server_address[1]}"
        server.address = f"{scheme}://{server.host}/s3cret"
        if scheme == "mailto":
            server.address = f"mailto://me:s3cret@{server.host}?from=me@example.org&to=you@example.org&mode=insecure"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        return server

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture
def run(tmp_path):
    """A run that ends well for that day of May."""

    def run(addresses, day, warnings=(), name="shed"):
        (tmp_path / "site.yaml").write_text(json.dumps({"timezone": "UTC", "name": name, "webhook": addresses}))
        made = {"currency": "EUR", "saving": {"net_after_wear": 1.0}, "report": "report.html"}
        result = SimpleNamespace(day=date(2025, 5, day), warnings=list(warnings), **made)
        recorded(load_site(tmp_path), "plan", result.day, lambda: result)

    return run


def days(server):
    return [int(re.search(r"plan for 2025-05-(\d+)", str(message))[1]) for message in server.got]


@pytest.mark.parametrize("scheme", ["http", "json", "mailto"])
def test_a_message_refused_for_good_is_dropped_and_later_ones_are_sent(service, run, caplog, tmp_path, scheme):
    server = service(scheme)
    server.answer = lambda message: 400 if "for 2025-05-01" in str(message) else 200
    for day in (1, 2):
        run(server.address, day)
    assert (days(server), caplog.text.count("dropped"), read_journal(tmp_path).unsent) == ([2], 1, [])


@pytest.mark.parametrize(("scheme", "status"), [("http", 503), ("http", 401), ("json", 429), ("mailto", 503)])
def test_an_address_that_is_down_keeps_its_order_and_troubles_no_other(
    service, run, monkeypatch, tmp_path, caplog, scheme, status
):
    caplog.set_level(logging.DEBUG)
    down, up = service(scheme), service()
    monkeypatch.setenv("GRIDAHEAD_WEBHOOK_URL", f"{down.address} {up.address}")
    down.answer = lambda message: status
    for day in (1, 2):
        run(None, day)
    assert (days(down), days(up)) == ([], [1, 2])
    assert "s3cret" not in (tmp_path / "store" / "status.json").read_text()
    down.answer = up.answer
    run(None, 3)
    assert (days(down), days(up), read_journal(tmp_path).unsent) == ([1, 2, 3], [1, 2, 3], [])
    assert ("Address 1 of" in caplog.text, "s3cret" in caplog.text) == (True, False)


def test_what_the_release_left_unsent_reaches_every_address_as_it_was(service, run, tmp_path):
    unsent = {
        "format": 1,
        "id": "a1",
        "event": "plan",
        "site": "shed",
        "text": "shed: the plan for 2025-05-01 is ready",
    }
    (tmp_path / "store").mkdir()
    journal = {"format": 1, "last_run": None, "failure": None, "webhook": "https://example.org", "unsent": [unsent]}
    (tmp_path / "store" / "status.json").write_text(json.dumps(journal))
    mail, web = service("mailto"), service()
    run([mail.address, web.address], 2)
    assert (days(mail), days(web), web.got[0]) == ([1, 2], [1, 2], unsent)


@pytest.mark.parametrize("scheme", ["http", "json", "mailto"])
def test_a_hung_service_has_a_time_limit(service, run, monkeypatch, caplog, tmp_path, scheme):
    hung, released = service(scheme), threading.Event()
    hung.answer = lambda message: released.wait() and 503
    monkeypatch.setattr("gridahead.flows.runs.senders.LONGEST_SECONDS", 0.3)
    try:
        run(hung.address, 1)
    finally:
        released.set()
    assert ("took more than 0.3 s" in caplog.text, len(read_journal(tmp_path).unsent)) == (True, 1)


@pytest.mark.parametrize(
    ("address", "field"),
    [
        (f"https://discord.com/api/webhooks/{'1' * 18}/{'t' * 64}", "content"),
        (f"discord://{'1' * 18}/{'t' * 64}?format=markdown", "embeds"),
        ("https://chat.googleapis.com/v1/spaces/AAA/messages?key=kkk&token=ttt", "text"),
        (
            "https://a.01.environment.api.powerplatform.com:443/powerautomate/automations/direct/workflows/abc"
            "/triggers/manual/paths/invoke?api-version=1&sp=x&sv=1.0&sig=sss",
            "attachments",
        ),
        ("slack://TAAAAAAAA/BBBBBBBBB/cccccccccccccccccccccccc", "attachments"),
    ],
    ids=["Discord", "Discord's cards", "Google Chat", "Teams", "Slack"],
)
def test_a_chat_service_gets_its_own_body_in_which_users_text_stays_text(service, run, monkeypatch, address, field):
    chat, send = service(), requests.Session.send

    def to_the_mock(session, request, **options):
        request.url = chat.address
        return send(session, request, **options | {"proxies": {}})

    monkeypatch.setattr(requests.Session, "send", to_the_mock)
    monkeypatch.setattr("gridahead.flows.runs.senders.build_opener", None)  # nothing may leave for the real host
    run(address, 1, [HOSTILE, "long " * 2000], name="shed @here")
    [body] = chat.got
    sent = json.dumps(body, ensure_ascii=False)
    assert (field in body, "everyone" in sent, len(body.get("content", "")) <= 2000) == (True, True, True)
    assert not re.search(r"@everyone|@here|<[!@\w]|\]\(|mention", sent)
    assert not re.search(r"\*\*y|`v_w`", sent) or body["mrkdwn"] is False


def test_a_mail_has_a_subject_and_no_markup_and_its_password_may_hold_any_character(service, run, monkeypatch):
    server = service("mailto")
    monkeypatch.setenv("GRIDAHEAD_PASSWORD", "a b/@?")
    run(server.address.replace("s3cret", "${GRIDAHEAD_PASSWORD}"), 1, [HOSTILE])
    [mail] = server.mails
    assert (mail["Subject"], mail.get_content_type()) == ("shed: the plan is ready", "text/plain")
    assert HOSTILE in server.got[0]
    assert b"AUTH PLAIN AG1lAGEgYi9APw==\r\n" in server.heard  # "\0me\0a b/@?"


def test_an_address_of_an_unknown_kind_is_refused_without_being_shown(run):
    with pytest.raises(gridahead.InputError, match="webhook: address 2") as refusal:
        run(["https://example.org", "slak://s3cret"], 1)
    assert "s3cret" not in str(refusal.value)
