"""Chromium, driven through its debugging pipe, and a web server on loopback for it to visit."""

import json
import os
import select
import shutil
import socket
import subprocess
import threading
import time
from contextlib import contextmanager

import uvicorn

from tests.service.shed import wait_for

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--no-proxy-server"]
PATIENCE_SECONDS = 90  # it only ends a test that has failed


@contextmanager
def served(app):
    server = uvicorn.Server(uvicorn.Config(app, log_level="error"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        (thread := threading.Thread(target=server.run, args=[[listener]], daemon=True)).start()
        wait_for(lambda: server.started)
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


@contextmanager
def browser(profile):
    command = [CHROMIUM, *FLAGS, "--remote-debugging-pipe", f"--user-data-dir={profile}"]
    on_its_pipes = ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh", *command]
    with subprocess.Popen(on_its_pipes, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        try:
            yield Tab(process)
        finally:
            process.terminate()


class Tab:
    def __init__(self, process):
        self._process, self._unread, self._asked, self._session = process, b"", 0, {}
        self.errors, self.requests = [], []
        target = self.ask("Target.createTarget", url="about:blank")
        self._session = self.ask("Target.attachToTarget", **target, flatten=True)
        for domain in ("Runtime", "Log", "Network"):
            self.ask(f"{domain}.enable")
        self.ask("Emulation.setTimezoneOverride", timezoneId="Pacific/Auckland")  # far from any site's clock

    def ask(self, method, **params):
        self._asked += 1
        message = {"id": self._asked, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        while (heard := self._next()).get("id") != self._asked:
            event, told = heard.get("method"), heard.get("params", {})
            if event == "Network.requestWillBeSent" and not told["request"]["url"].startswith("data:"):
                self.requests.append(told["request"])
            elif event == "Runtime.exceptionThrown" or "error" in (
                told.get("type"),
                told.get("entry", {}).get("level"),
            ):
                self.errors.append(json.dumps(told))
        return heard.get("result", {})

    def _next(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], PATIENCE_SECONDS)[0], "Chromium does not answer"
            chunk = os.read(self._process.stdout.fileno(), 1 << 20)
            assert chunk, "Chromium has ended"
            self._unread += chunk
        message, _, self._unread = self._unread.partition(b"\0")
        return json.loads(message)

    def open(self, address, width=375):
        self.ask("Emulation.setDeviceMetricsOverride", width=width, height=800, deviceScaleFactor=1, mobile=False)
        self.ask("Page.navigate", url=address)
        self.until("location.protocol === 'http:' && document.readyState === 'complete'")

    def value(self, script):
        answer = self.ask("Runtime.evaluate", expression=script, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in answer, answer
        return answer.get("result", {}).get("value")

    def until(self, script):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not self.value(script):
            assert time.monotonic() < deadline, (script, self.errors, self.text())
            time.sleep(0.1)

    def text(self, selector="body"):
        return self.value(f"{_one(selector)}.innerText")

    def shows(self, words, selector="body"):
        self.until(f"{_one(selector)}.innerText.includes({json.dumps(words)})")

    def fill(self, selector, value):
        self.value(f"{_one(selector)}.value = {json.dumps(value)}")

    def click(self, selector):
        self.value(f"{_one(selector)}.click()")


def _one(selector):
    return f"document.querySelector({json.dumps(selector)})"
