"""The JSON Schema of site.yaml, for editors. `make schema` writes the copy that is shipped."""

import json
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from gridahead.common.files import write_text
from gridahead.site.settings import Site

SCHEMA_FILE = Path(__file__).with_name("site.schema.json")


class _AsTyped(GenerateJsonSchema):
    """Leaves out what speaks of the Python classes and not of the file."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def default_schema(self, schema: Any) -> dict[str, Any]:
        inner = self.generate_inner(schema["schema"])
        default = schema.get("default")
        return inner | {"default": default} if isinstance(default, bool | int | float) else inner


def site_schema() -> dict[str, Any]:
    schema = Site.model_json_schema(schema_generator=_AsTyped)
    return {"$schema": _AsTyped.schema_dialect, **schema, "title": "gridahead site.yaml"}


if __name__ == "__main__":
    write_text(SCHEMA_FILE, json.dumps(site_schema(), indent=1) + "\n")
