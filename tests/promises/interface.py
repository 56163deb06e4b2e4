"""Describe all that a program may rely on, as {owner: {member: facts}}, and find what a later description breaks.

To record a release, install it and run this, which never replaces an earlier release's file:

    python -m tests.promises.interface tests/promises/interface-COMMIT.json
"""

import dataclasses
import inspect
import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import typer
from fastapi import FastAPI
from fastapi.routing import APIRoute, iter_route_contexts
from prometheus_client.parser import text_string_to_metric_families

import gridahead
from gridahead.cli.main import app
from tests.promises.released_site import unpack, web_client

JSON = "application/json"


def breaks(released, current):
    """Additions are free, unless a caller must now give them. A fact that is a list may grow; any other must stay."""
    found = [f"{owner} is gone" for owner in released if owner not in current]
    for owner in (owner for owner in released if owner in current):
        before, after = released[owner], current[owner]
        found += [f"{owner}: {member} is gone" for member in before if member not in after]
        for member, facts in after.items():
            old = before.get(member, {})
            # The fields of a new, optional object bind only those who send it.
            parent = member.rpartition(".")[0]
            if facts.get("required") and not old.get("required") and (not parent or parent in before):
                found.append(f"{owner}: {member} is now required")
            for name, was in old.items():
                now = facts.get(name)
                kept = set(was) <= set(now or ()) if isinstance(was, list) else was == now
                if not kept and name != "required":
                    found.append(f"{owner}: the {name} of {member} was {was}, and is {now}")
    return found


def describe(folder):
    client = web_client(unpack(folder))
    names = {f"gridahead.{name}": describe_object(getattr(gridahead, name)) for name in gridahead.__all__}
    return names | describe_commands(app) | describe_routes(client.app) | {"metrics": _metrics(client)}


def describe_object(public):
    if not inspect.isclass(public):
        parameters = inspect.signature(public).parameters.values()
        return {each.name: _parameter(position, each) for position, each in enumerate(parameters)}
    if issubclass(public, Exception):
        return {"caught as": {"classes": [base.__name__ for base in public.__mro__[:-2]]}}
    # Programs read results and never build them, so a field may become a property, and a new one needs no default.
    names = [field.name for field in dataclasses.fields(public)]
    names += [name for name, _ in inspect.getmembers(public, inspect.isdatadescriptor) if not name.startswith("_")]
    return {name: {} for name in names}


def _parameter(position, parameter):
    if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
        return {"kind": [parameter.kind.description]}
    facts = {"kind": parameter.kind.description.removesuffix("-only").split(" or ")}
    if "positional" in facts["kind"]:
        facts["position"] = position
    if parameter.default is parameter.empty:
        return facts | {"required": True}
    default = parameter.default
    return facts | {"default": "a function" if inspect.isfunction(default) else repr(default)}


def describe_commands(commands):
    group = typer.main.get_command(commands)
    named = {"gridahead": group} | {f"gridahead {name}": command for name, command in group.commands.items()}
    return {name: dict(_words(command)) for name, command in named.items()}


def _words(command):
    def facts(word):
        takes = "nothing" if getattr(word, "is_flag", False) else "many" if word.multiple or word.nargs < 0 else "one"
        return {"takes": takes} | ({"required": True} if word.required else {"default": repr(word.default)})

    arguments = [word for word in command.params if word.param_type_name == "argument"]
    for position, argument in enumerate(arguments):
        # The name that --help shows tells when two arguments have changed places.
        yield f"argument {position}", {"name": argument.metavar or argument.name} | facts(argument)
    for option in (word for word in command.params if word not in arguments):
        for flag in (*option.opts, *option.secondary_opts):
            yield flag, facts(option)


def describe_routes(web):
    # The pages are left out of the application's own schema, so every route is put in a new one.
    whole, described = FastAPI(), {}
    for route in iter_route_contexts(web.routes):
        if isinstance(route.original_route, APIRoute):
            kept = ("methods", "dependencies", "status_code", "response_model", "response_class", "responses")
            whole.add_api_route(route.path, route.endpoint, **{name: getattr(route, name) for name in kept})
        elif "GET" in (route.methods or ()):
            described[f"GET {route.path}"] = {}
    schema = whole.openapi()
    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            described[f"{method.upper()} {path}"] = dict(_operation(operation, schema["components"]["schemas"]))
    return described


def _operation(operation, models):
    for each in operation.get("parameters", ()):
        yield from _sent(f"{each['in']} {each['name']}", each["schema"], each["required"], models)
    if body := operation.get("requestBody"):
        yield from _sent("body", body["content"][JSON]["schema"], body.get("required"), models)
    for status, response in operation["responses"].items():
        if status.startswith("2"):
            yield f"status {status}", {"media": list(response.get("content", ()))}
            if JSON in response.get("content", ()):
                yield from _answered("answer", response["content"][JSON]["schema"], models)


def _sent(name, schema, required, models):
    """A request may come to take more types, so they are a list."""
    choices = _choices(schema, models)
    need = {"required": True} if required else {"default": repr(schema.get("default"))}
    yield name, {"types": _types(choices)} | need
    for choice in choices:
        for field, inner in choice.get("properties", {}).items():
            yield from _sent(f"{name}.{field}", inner, field in choice.get("required", ()), models)


def _answered(name, schema, models):
    """An answer of a new type, or a new null, would break its reader, so the types are one text."""
    choices = _choices(schema, models)
    yield name, {"type": " or ".join(_types(choices))}
    for choice in choices:
        if "items" in choice:
            yield from _answered(f"{name}[]", choice["items"], models)
        for field, inner in choice.get("properties", {}).items():
            yield from _answered(f"{name}.{field}", inner, models)


def _choices(schema, models):
    return [models[each["$ref"].split("/")[-1]] if "$ref" in each else each for each in schema.get("anyOf", [schema])]


def _types(choices):
    named = [each.get("format") or each.get("type", "any") for each in choices]
    return sorted({name for each in named for name in (each if isinstance(each, list) else [each])})


def _metrics(client):
    client.get("/api/health")  # so that the count of requests has a sample
    return {
        sample.name: {"type": family.type, "labels": sorted(sample.labels)}
        for family in text_string_to_metric_families(client.get("/metrics").text)
        for sample in family.samples
    }


def _as_text(interface):
    """JSON with a line for each member."""

    def block(members):
        lines = ",\n".join(f"  {json.dumps(member)}: {json.dumps(facts)}" for member, facts in members.items())
        return f"{{\n{lines}\n }}" if any(members.values()) else json.dumps(members)

    return "{\n" + ",\n".join(f" {json.dumps(owner)}: {block(each)}" for owner, each in interface.items()) + "\n}\n"


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        text = _as_text(describe(Path(scratch)))
    with Path(sys.argv[1]).open("x", encoding="utf-8") as file:
        file.write(text)
