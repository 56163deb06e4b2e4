"""The public functions and classes, from their signatures and docstrings."""

import ast
import dataclasses
import inspect
import textwrap
from typing import Any

import gridahead
from gridahead.site.schema import field_docstrings
from tools.reference.markdown import link, paragraphs, table

LINE_LENGTH = 80


def public_names() -> list[str]:
    public = {name: getattr(gridahead, name) for name in sorted(vars(gridahead)["__all__"])}
    groups = {
        "Functions": [name for name, each in public.items() if inspect.isfunction(each)],
        "Results": [name for name, each in public.items() if dataclasses.is_dataclass(each)],
    }
    groups["Errors"] = [name for name in public if not any(name in names for names in groups.values())]
    parts = []
    for title, names in groups.items():
        parts += [f"## {title}", ", ".join(link(name, f"`{name}`") for name in names)]
        for name in names:
            parts += [f"### `{name}`", *_described(public[name])]
    return parts


def _described(public: Any) -> list[str]:
    if inspect.isfunction(public):
        return [f"```python\n{_signature(public)}\n```", *paragraphs(public.__doc__)]
    if dataclasses.is_dataclass(public):
        return [*paragraphs(public.__doc__), table(["Field", "Type", "Meaning"], fields_of(public))]
    return paragraphs(public.__doc__)


def _definition(public: Any) -> Any:
    """The source has the types as they were written, which are shorter than those of `inspect.signature`."""
    return ast.parse(textwrap.dedent(inspect.getsource(public))).body[0]


def _signature(function: Any) -> str:
    definition, words = _definition(function), []
    types = {each.arg: ast.unparse(each.annotation) for each in (*definition.args.args, *definition.args.kwonlyargs)}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        default = "..." if callable(parameter.default) else repr(parameter.default)
        words.append(f"{name}: {types[name]}" + ("" if parameter.default is parameter.empty else f" = {default}"))
    start, end = f"{function.__name__}(", f") -> {ast.unparse(definition.returns)}"
    if len(line := start + ", ".join(words) + end) <= LINE_LENGTH:
        return line
    return "\n".join([start, *(f"    {word}," for word in words), end])


def fields_of(result: Any) -> list[tuple[str, str, str]]:
    """The name, type and meaning of each field and property."""
    meanings, rows = field_docstrings(result), []
    for node in _definition(result).body:
        match node:
            case ast.AnnAssign(ast.Name(name), annotation):
                rows.append((f"`{name}`", f"`{ast.unparse(annotation)}`", meanings.get(name, "")))
            case ast.FunctionDef(name, returns=ast.expr() as returns) if not name.startswith("_"):
                rows.append((f"`{name}`", f"`{ast.unparse(returns)}`", " ".join(paragraphs(ast.get_docstring(node)))))
    return rows
