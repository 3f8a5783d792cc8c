"""What a release offers to programs. Run under the first release beside a service, it wrote `first.json`."""

import inspect
import json
import os
import re
import runpy
from pathlib import Path
from unittest import mock

import httpx
import typer

import gsoccp
import gsoccp_api.client
from gsoccp.schema.options import LIMITS
from gsoccp_api.cli import app
from gsoccp_api.settings import HttpSettings
from gsoccp_worker.settings import Settings


def signatures():
    """For each public function, class and method: its parameters in order, or a model's fields."""
    found = {}
    for module in (gsoccp, gsoccp_api.client):
        for name in module.__all__:
            thing = getattr(module, name)
            found[name] = list(thing.model_fields) if hasattr(thing, "model_fields") else _parameters(thing)
    methods = inspect.getmembers(gsoccp_api.client.Client, inspect.isfunction)
    return found | {f"Client.{name}": _parameters(method) for name, method in methods if name[0] != "_"}


def _parameters(function):
    return [[p.name, p.kind.name, p.default is p.empty] for p in inspect.signature(function).parameters.values()]


def names(schema):
    """Every flag, setting, route, parameter, field and enumeration value."""
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"gsoccp {name} {flag}" for parameter in command.params for flag in parameter.opts)
    for settings in (type(LIMITS), HttpSettings, Settings):
        yield from (f"GSOCCP_{name.upper()}" for name in settings.model_fields)
    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            parts = [operation["operationId"], *operation["responses"]]
            parts += [parameter["name"] for parameter in operation.get("parameters", ())]
            yield from (f"{method} {path} {part}" for part in parts)
    for model, described in schema["components"]["schemas"].items():
        for field, form in described.get("properties", {}).items():
            yield f"{model}.{field}"
            values = (value for option in form.get("anyOf", [form]) for value in option.get("enum", ()))
            yield from (f"{model}.{field} = {value}" for value in values)


def _exchanges():
    """What the client sends while `program.py` runs, and the status that it gets. `{id}` is the latest job."""
    sent, send = [], httpx.Client.send

    def recording(self, request, **arguments):
        response = send(self, request, **arguments)
        target = re.sub("[0-9a-f]{32}", "{id}", request.url.raw_path.decode())
        sent.append([request.method, target, request.content.decode(), response.status_code])
        return response

    with mock.patch.object(httpx.Client, "send", recording):
        runpy.run_path(str(Path(__file__).with_name("program.py")), run_name="__main__")
    return sent


def _required():
    """The schemas by which the client reads answers."""
    from pydantic.json_schema import models_json_schema

    from gsoccp.schema.validation import Validation
    from gsoccp_api.answers import ProblemDetails
    from gsoccp_worker.records import ItemPage, RunPage

    models = [gsoccp_api.client.Job, gsoccp.Verdict, Validation, ProblemDetails, ItemPage, RunPage]
    schemas = models_json_schema([(model, "validation") for model in models])[1]
    schemas["$defs"]["Options"].pop("additionalProperties")  # the client drops the options that it does not know
    return _without_prose(schemas)


def _without_prose(node):
    if isinstance(node, dict):
        is_prose = lambda key: key in ("description", "title") and isinstance(node[key], str)  # noqa: E731
        return {key: _without_prose(value) for key, value in node.items() if not is_prose(key)}
    return [_without_prose(item) for item in node] if isinstance(node, list) else node


if __name__ == "__main__":
    offered = list(names(httpx.get(f"{os.environ['GSOCCP_URL']}/openapi.json", trust_env=False).json()))
    parts = {"signatures": signatures(), "names": offered, "sent": _exchanges(), "required": _required()}
    print("{\n" + ",\n".join(f'"{name}": {json.dumps(part)}' for name, part in parts.items()) + "\n}")
