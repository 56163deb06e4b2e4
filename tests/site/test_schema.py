import json
import re
from importlib.resources import files
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator

from gridahead.site.schema import SCHEMA_FILE, site_schema
from tools.reference.site_yaml import keys_of, schema_blocks

ROOT = Path(__file__).parents[2]
MANUAL = "".join(page.read_text(encoding="utf-8") for page in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]))
EXAMPLES = re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)
CAMPUS = (files("gridahead.studies.demo") / "site.yaml").read_text().replace("${day}", "2025-09-24")
FLAT_RATE = {
    "energyratestructure": [[{"rate": 0.1}]],
    "energyweekdayschedule": [[0] * 24] * 12,
    "energyweekendschedule": [[0] * 24] * 12,
}
SHIPPED = json.loads(SCHEMA_FILE.read_text())


def faults(text):
    as_an_editor_reads_it = json.loads(json.dumps(yaml.safe_load(text), default=str))  # it takes a date for text
    return list(Draft202012Validator(SHIPPED).iter_errors({"timezone": "UTC"} | as_an_editor_reads_it))


def test_the_shipped_schema_is_that_of_the_code():
    Draft202012Validator.check_schema(SHIPPED)
    assert site_schema() == SHIPPED, "run `make schema`"


@pytest.mark.parametrize("text", [CAMPUS, *EXAMPLES], ids=lambda text: text.split()[0])
def test_the_examples_pass_both_the_schema_and_the_code(read, tmp_path, text):
    for name in re.findall(r"urdb: ([\w.-]+)", text):
        (tmp_path / name).write_text(json.dumps(FLAT_RATE))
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


def test_every_block_is_described_and_every_key_has_a_meaning_and_a_unit():
    for name, block in schema_blocks().items():
        assert block.get("description"), name
        for key in keys_of(block):
            assert key.meaning.endswith("."), f"give {name}.{key.name} a docstring"
            assert key.value[:1] not in ("", ","), f'end the docstring of {name}.{key.name} with "Unit: …."'
