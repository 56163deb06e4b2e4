import json
import re
from importlib.resources import files
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator

from gridahead.site.schema import SCHEMA_FILE, site_schema

ROOT = Path(__file__).parents[2]
PAGES = ("site-yaml", "tariffs", "equipment", "batteries", "vehicles", "heat-stores", "events", "live")
MANUAL = "".join((ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8") for page in PAGES)
EXAMPLES = re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)
CAMPUS = (files("gridahead.studies.demo") / "site.yaml").read_text().replace("${day}", "2025-09-24")
SHIPPED = json.loads(SCHEMA_FILE.read_text())


def faults(text):
    return list(Draft202012Validator(SHIPPED).iter_errors({"timezone": "UTC"} | yaml.safe_load(text)))


def test_the_shipped_schema_is_that_of_the_code():
    Draft202012Validator.check_schema(SHIPPED)
    assert site_schema() == SHIPPED, "run `make schema`"


@pytest.mark.parametrize("text", [CAMPUS, *EXAMPLES], ids=lambda text: text.split()[0])
def test_the_examples_pass_both_the_schema_and_the_code(read, text):
    assert faults(text) == []
    assert read(text).model_fields_set >= set(yaml.safe_load(text))


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("battery:", "batery:"),
        ("soc_max: 90%", "soc_max: 90"),
        ("duration: 3h", "duration: 3"),
        ("price: 47", "cost: 4"),
    ],
)
def test_the_schema_catches_a_slip(right, wrong):
    assert faults(CAMPUS.replace(right, wrong))


def test_the_manual_names_every_key():
    schema = site_schema()
    keys = {key for block in (schema, *schema["$defs"].values()) for key in block.get("properties", ())}
    assert {key for key in keys if f"`{key}`" not in MANUAL} == set()
