"""The manual's examples, run or parsed as they are printed."""

import re
import shlex
from pathlib import Path

import pytest
import typer

from gridahead.cli.main import app
from gridahead.site.loading import load_site
from tests.flows.workshop import FIRST_DAY

ROOT = Path(__file__).parents[1]
PAGES = {page: page.read_text(encoding="utf-8") for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def blocks(page, language):
    return [
        code for marked, code in re.findall(r"^```(\w*)\n(.*?)^```", PAGES[page], re.M | re.S) if marked in language
    ]


def test_the_python_examples_run(workshop, monkeypatch):
    monkeypatch.chdir(workshop.folder.rename(workshop.folder.with_name("my-site")).parent)
    names = {}
    for page in ("commands.md", "rule.md"):
        (code,) = blocks(ROOT / "docs" / page, ["python"])
        exec(code.replace("2024-02-21", str(FIRST_DAY)), names)
    assert len(names["result"].schedule) == 24
    assert names["power_kw"] == -10  # 38 kW is far above the workshop's cap


def test_the_first_site_yaml_is_valid(tmp_path):
    (text,) = blocks(ROOT / "docs" / "your-site.md", ["yaml"])
    (tmp_path / "site.yaml").write_text(text)
    assert load_site(tmp_path).battery.capacity_kwh == 40


def test_every_command_line_is_understood():
    commands = typer.main.get_command(app).commands
    lines = [line for page in PAGES for code in blocks(page, ["", "sh"]) for line in code.splitlines()]
    examples = [shlex.split(line, comments=True) for line in lines if re.match(r"gridahead [a-z]+ [^[]*$", line)]
    assert len(examples) > 10
    for _, name, *words in examples:
        commands[name].make_context(name, words)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        linked = (page.parent / target).resolve() if target else page
        assert linked.exists(), target
        headings = re.findall(r"^#+ (.*)", PAGES.get(linked, ""), re.M)
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
