"""What programs can rely on, as sets of plain statements that a later release must still make."""

import inspect
import re

import typer

import core
import kroncast_client
from app.cli import main
from app.settings import Settings

_OURS = ("core", "kroncast_client")
# Private members, and those that pydantic and scikit-learn add.
_NOT_OURS = re.compile(r"_|model_config|model_post_init|set_\w+_request")


def http_promises(document):
    """Every operation, parameter, status, field, type and enumerated value."""
    return {place for place, required in _http(document) if not required}


def http_demands(document):
    """What a request must hold, each beside the part of the request that it belongs to."""
    return {(place, required) for place, required in _http(document) if required}


def _http(document):
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            yield route, None
            yield f"{route} is {operation['operationId']}", None
            for parameter in operation.get("parameters", ()):
                name = f"{parameter['in']} {parameter['name']}"
                yield from _schema(document, parameter["schema"], f"{route} {name}", True)
                if parameter.get("required"):
                    yield route, name
            bodies = {"request": operation.get("requestBody", {}), **operation["responses"]}
            for status, body in bodies.items():
                yield f"{route} {status}", None
                for media, content in body.get("content", {}).items():
                    place = f"{route} {status} {media}"
                    yield from _schema(
                        document, content.get("schema", {}), place, status == "request"
                    )


def _schema(document, schema, place, sent):
    if "$ref" in schema:
        schema = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    yield place, None
    if "type" in schema:
        yield f"{place} may be {schema['type']}", None
    for value in schema.get("enum", ()):
        yield f"{place} may be {value!r}", None
    for name in schema.get("required", ()):
        yield (place, name) if sent else (f"{place} always has {name}", None)
    for name, field in schema.get("properties", {}).items():
        yield from _schema(document, field, f"{place}.{name}", sent)
    if "items" in schema:
        yield from _schema(document, schema["items"], f"{place}[]", sent)
    for option in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("allOf", ())):
        yield from _schema(document, option, place, sent)


def names():
    """The public Python names with their members and parameters, commands, flags and settings."""
    found = {f"KRONCAST_{name.upper()}" for name in Settings.model_fields}
    for name, command in typer.main.get_command(main).commands.items():
        found |= {f"kroncast {name}", *(f"kroncast {name} {p.opts[0]}" for p in command.params)}
    for package in (core, kroncast_client):
        for name in package.__all__:
            found |= set(_members(f"{package.__name__}.{name}", getattr(package, name)))
    return found


def _members(name, thing):
    yield name
    if inspect.isfunction(thing):
        for position, parameter in enumerate(inspect.signature(thing).parameters.values()):
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                yield f"{name}({parameter.name} at {position})"
            elif parameter.kind is parameter.KEYWORD_ONLY:
                yield f"{name}({parameter.name})"
    elif inspect.isclass(thing):
        for owner in thing.__mro__:
            if owner.__module__.partition(".")[0] in _OURS:
                for member in {*vars(owner), *inspect.get_annotations(owner)}:
                    if member == "__init__" or not _NOT_OURS.match(member):
                        value = inspect.getattr_static(thing, member, None)
                        yield from _members(f"{name}.{member}", value)
