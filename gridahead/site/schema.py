"""The JSON Schema of site.yaml, for editors. `make schema` writes the copy that is shipped."""

import ast
import inspect
import json
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from gridahead.common.files import write_text
from gridahead.site.settings import Site
from gridahead.site.values import show_clock_time, show_duration

SCHEMA_FILE = Path(__file__).with_name("site.schema.json")


def field_docstrings(owner: type) -> dict[str, str]:
    """The docstring under each field of a class and of its bases, on one line.

    Pydantic can read these itself, but would do so at every start of every command.
    """
    found = {}
    for each in reversed(owner.__mro__):
        if each.__module__.startswith("gridahead."):
            body = next(node for node in ast.walk(ast.parse(inspect.getsource(each))) if isinstance(node, ast.ClassDef))
            for field, below in pairwise(body.body):
                match field, below:
                    case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        found[name] = " ".join(text.split())
    return found


class _AsTyped(GenerateJsonSchema):
    """Describes each key, and leaves out what speaks of the Python classes and not of the file."""

    def model_schema(self, schema: Any) -> dict[str, Any]:
        block, model = super().model_schema(schema), schema["cls"]
        for name, text in field_docstrings(model).items():
            if name in model.model_fields:
                block["properties"][model.model_fields[name].alias or name]["description"] = text
        return block

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def default_schema(self, schema: Any) -> dict[str, Any]:
        inner = self.generate_inner(schema["schema"])
        default = schema.get("default")
        if isinstance(default, timedelta):
            is_time_of_day = ":" in inner["examples"][0]
            return inner | {"default": show_clock_time(default) if is_time_of_day else show_duration(default)}
        is_plain = isinstance(default, bool | int | float) or default in inner.get("enum", ())
        return inner | {"default": default} if is_plain else inner


def site_schema() -> dict[str, Any]:
    schema = Site.model_json_schema(schema_generator=_AsTyped)
    return {"$schema": _AsTyped.schema_dialect, **schema, "title": "gridahead site.yaml"}


if __name__ == "__main__":
    write_text(SCHEMA_FILE, json.dumps(site_schema(), indent=1) + "\n")
