"""The manual's examples, run or parsed as they are printed, and its reference, held against the code."""

import dataclasses
import json
import re
import shlex
from pathlib import Path

import pytest
import typer

import gridahead
from gridahead.cli.main import app
from tests.flows.workshop import FIRST_DAY
from tools import reference
from tools.reference.python import fields_of

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = {page: page.read_text(encoding="utf-8") for page in sorted([*ROOT.glob("*.md"), *DOCS.rglob("*.md")])}
COMMANDS = typer.main.get_command(app).commands


def blocks(page, language):
    return [
        code for marked, code in re.findall(r"^```(.*?)\n(.*?)^```", PAGES[page], re.M | re.S) if marked == language
    ]


def without_code(text):
    return re.sub(r"^```.*?^```", "", text, flags=re.M | re.S)


def test_the_python_examples_run_and_the_files_page_names_all_that_their_plan_holds(workshop, monkeypatch):
    monkeypatch.chdir(workshop.folder.rename(workshop.folder.with_name("my-site")).parent)
    names = {}
    for page in ("reference/python.md", "explanation/rule.md"):
        exec(blocks(DOCS / page, "python")[0].replace("2024-02-21", str(FIRST_DAY)), names)
    plan = names["result"]
    assert len(plan.schedule) == 24
    assert names["power_kw"] == -10  # 38 kW is far above the workshop's cap

    named = re.findall(r"`(\w+)`", PAGES[DOCS / "reference" / "files.md"])
    documented = re.compile("|".join(name.replace("NAME", ".+") for name in named))
    written = [*plan.schedule, *plan.cost, *plan.saving, *json.loads((plan.folder / "plan.json").read_text())]
    assert [name for name in written if not documented.fullmatch(name)] == []


def test_every_command_line_is_understood():
    scripts = [code.replace("\\\n", "") for page in PAGES for code in blocks(page, "sh")]
    examples = [line for script in scripts for line in script.splitlines() if re.match("gridahead [a-z]", line)]
    assert len(examples) > 30
    for _, name, *words in (shlex.split(line, comments=True) for line in examples):
        COMMANDS[name].make_context(name, words)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_leads_somewhere_on_github(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", without_code(PAGES[page])):
        linked = (page.parent / target).resolve() if target else page
        assert linked.exists(), target
        headings = re.findall(r"^#+ (.*)", without_code(PAGES.get(linked, "")), re.M)
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_readme_lists_each_page_once():
    table = PAGES[ROOT / "README.md"].partition("## The manual")[2]
    listed = [ROOT / target for target in re.findall(r"\]\(([^)]*\.md)\)", table)]
    assert sorted(listed) == [page for page in PAGES if page.name != "README.md"]


@pytest.mark.parametrize("name", reference.PAGES)
def test_the_generated_reference_is_that_of_the_code(name):
    assert reference.page_text(name) == PAGES[reference.FOLDER / name], "run `make reference`"


def test_every_option_and_public_name_is_explained():
    for name, command in COMMANDS.items():
        assert command.help, name
        assert all(parameter.help for parameter in command.params), name
    for name in gridahead.__all__:
        public = getattr(gridahead, name)
        assert public.__name__ == name
        assert public.__doc__, name
        if dataclasses.is_dataclass(public):
            assert not public.__doc__.startswith(f"{name}("), f"{name} has only the docstring that dataclass makes"
            assert [field for field, _, meaning in fields_of(public) if not meaning] == [], name
