"""The tutorial, followed from its first command to its last, as it is printed."""

import json
import os
import re
import shlex
import socket
import subprocess
import sys
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from datetime import datetime
from io import StringIO
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from gridahead.cli.main import main
from gridahead.common.processes import LOOPBACK, free_port
from tests.service.shed import wait_for

TUTORIAL = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text(encoding="utf-8")
GRIDAHEAD = [sys.executable, "-c", "import sys; from gridahead.cli.main import main; sys.exit(main())"]
# What rests on a trained model may differ between machines and versions of LightGBM.
FIGURE = re.compile(r"\d[\d,.]*(?= LKR|% of what)")
TOLERANCE = 0.05


def test_the_tutorial_prints_what_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", LOOPBACK)
    monkeypatch.delenv("GRIDAHEAD_TOKEN", raising=False)
    port, first_day = free_port(LOOPBACK, 0), today_at_the_campus()
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", TUTORIAL.replace(":8000", f":{port}"), re.M | re.S)
    assert [language for language, _ in blocks].count("sh") >= 8

    with ExitStack() as services:
        for language, text in blocks:
            if language == "sh":
                printed = "".join(run(line, port, services) for line in text.replace("\\\n", "").splitlines())
            elif language == "yaml":
                with Path("my-site/site.yaml").open("a") as settings:
                    settings.write(text)
            elif language == "text":
                check_output(text, printed)
            elif today_at_the_campus() == first_day:  # after midnight there is no plan for now
                check_answer(json.loads(text), json.loads(printed))


def today_at_the_campus():
    return datetime.now(ZoneInfo("Asia/Colombo")).date()


def run(line, port, services):
    """gridahead runs in this process where it can, which spares each command the import of its libraries."""
    program, *words = shlex.split(line)
    if program != "gridahead":
        return subprocess.run(line, shell=True, check=True, capture_output=True, text=True).stdout
    if words[0] == "serve":
        return start_service([*words, "--port", str(port)], services)
    words = [str(each) for word in words for each in (sorted(Path().glob(word)) if "*" in word else [word])]
    with redirect_stdout(StringIO()) as printed, redirect_stderr(printed):
        assert main(words) == 0, printed.getvalue()
    return printed.getvalue()


def start_service(words, services):
    """Its Prefect never answers. A real one is tested in service/test_serve.py, and the two would race for a port."""
    log, silent = Path("serve.log"), services.enter_context(socket.socket())
    silent.bind((LOOPBACK, 0))
    environment = os.environ | {"PREFECT_API_URL": f"http://{LOOPBACK}:{silent.getsockname()[1]}/api"}
    with log.open("wb") as out:
        process = subprocess.Popen([*GRIDAHEAD, *words], env=environment, stdout=out, stderr=out)
    services.callback(process.wait)
    services.callback(process.terminate)
    wait_for(lambda: "The page is at" in log.read_text() or process.poll() is not None)
    return log.read_text()


def check_output(shown, printed):
    """Each line that is shown was printed, in the same order."""
    lines = iter(printed.splitlines())
    for expected in (line for line in shown.splitlines() if line != "…"):
        pattern = ".*".join(re.escape(part) for part in FIGURE.sub("N", expected).split("…"))
        found = next((line for line in lines if re.fullmatch(pattern, FIGURE.sub("N", line))), None)
        assert found is not None, f"{expected}\nis not in:\n{printed}"
        assert figures(found) == pytest.approx(figures(expected), rel=TOLERANCE), found


def figures(line):
    return [float(figure.replace(",", "")) for figure in FIGURE.findall(line)]


def check_answer(shown, answered):
    """The setpoint itself depends on the time of day."""
    assert answered["problems"] == shown["problems"]
    assert answered["setpoint"].keys() >= shown["setpoint"].keys()
    assert answered["setpoint"]["loads_kw"].keys() == shown["setpoint"]["loads_kw"].keys()
    assert -300 <= answered["setpoint"]["battery_kw"] <= 300
