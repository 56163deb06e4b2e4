"""A program written against a release keeps working. If this fails, mend the code and leave the record as it is."""

import json
import re
from pathlib import Path

import pytest

import gridahead
from tests.promises.interface import breaks, describe, describe_object

HERE = Path(__file__).parent


def test_all_that_a_release_offered_is_still_offered(tmp_path):
    current = describe(tmp_path)
    found = {path.name: breaks(json.loads(path.read_text()), current) for path in HERE.glob("interface-*.json")}
    assert "interface-06ef464.json" in found
    assert [f"{name}: {each}" for name, broken in found.items() for each in broken] == []


def test_the_manual_lists_the_public_names_and_no_others():
    page = (HERE.parents[1] / "docs" / "commands.md").read_text(encoding="utf-8")
    listed = set()
    for table in re.findall(r"(?:^\|.*\n)+", page, re.M):
        headings, _, *rows = ([cell.strip() for cell in re.split(r"(?<!\\)\|", row)] for row in table.splitlines())
        for column in (headings.index(heading) for heading in ("in Python", "name") if heading in headings):
            listed |= {name for row in rows for name in re.findall(r"`(\w+)`", row[column])}
    # A function that has no command, such as battery_kw, is named in the text.
    section = page.partition("\n## Python\n")[2].partition("\n## ")[0]
    in_text = set(re.findall(r"`(\w+)`", re.sub(r"^\|.*", "", section, flags=re.M)))
    assert listed | (in_text & set(gridahead.__all__)) == set(gridahead.__all__)


def signature_breaks(later):
    return breaks({"f": describe_object(lambda site, out, *, seed=0: None)}, {"f": describe_object(later)})


@pytest.mark.parametrize(
    ("later", "complaint"),
    [
        (lambda site, out: None, "seed is gone"),
        (lambda site, folder, *, seed=0: None, "out is gone"),
        (lambda out, site, *, seed=0: None, "the position of site was 0, and is 1"),
        (lambda site, *, out, seed=0: None, "the kind of out"),
        (lambda site, /, out, *, seed=0: None, "the kind of site"),
        (lambda site, out, *, seed=1: None, "the default of seed was 0, and is 1"),
        (lambda site, out, *, seed: None, "seed is now required"),
        (lambda site, out, *, seed=0, solver: None, "solver is now required"),
    ],
)
def test_a_change_that_breaks_a_caller_is_named(later, complaint):
    assert complaint in "\n".join(signature_breaks(later))


@pytest.mark.parametrize(
    "later",
    [
        lambda site, out, bound=False, *, solver="ga", seed=0: None,
        lambda site, out="plans", *, seed=0: None,
        lambda site, out, seed=0: None,
    ],
)
def test_an_addition_or_a_loosening_is_allowed(later):
    assert signature_breaks(later) == []
