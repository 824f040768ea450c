"""Puts what is wrong with a request's fields into plain words."""

import reprlib
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from app.schemas import CURSOR_PATTERN, Input
from app.series.calendars import REGION_PATTERN
from app.storage.base import ID_PATTERN

_MOST_SHOWN = 5
_PLACES = {"body": "field", "query": "query parameter", "path": "path parameter"}
# pydantic's own words for these speak of Python.
_REASONS = {
    "model_type": "it should be an object",
    "model_attributes_type": "it should be an object",
    "finite_number": "it should be a finite number; a missing value is null",
    "list_type": "it should be a list",
    "string_pattern_mismatch": "it must not hold control characters",
}
_COPIED = "it should be copied whole from an earlier reply"
_PATTERNS = {
    ID_PATTERN: _COPIED,
    CURSOR_PATTERN: _COPIED,
    REGION_PATTERN: "it should be a country's ISO 3166 code, such as US, or a region's, like DE-BY",
}


def explain(errors: Sequence[Mapping[str, Any]], within: str | None = None) -> str:
    """`within` is the part of the request, for errors whose places do not start with it."""
    start = (within,) if within else ()
    sentences = [_sentence(error, *start, *error["loc"]) for error in errors[:_MOST_SHOWN]]
    if len(errors) > _MOST_SHOWN:
        sentences.append(f"There are {len(errors) - _MOST_SHOWN:,} more errors.")
    return " ".join(sentences)


def not_json(cause: str) -> str:
    return f"The body cannot be read as JSON: {cause.rstrip('.')}."


def _sentence(error: Mapping[str, Any], part: str, *path: str | int) -> str:
    kind, given = error["type"], error.get("input")
    if kind == "json_invalid":
        return not_json(error["ctx"]["error"])
    if not path:
        return "The body must be a JSON object with the fields that /docs lists."
    name = "".join(
        f"[{step}]" if isinstance(step, int) else f".{repr(step[:60])[1:-1]}" for step in path
    )
    subject = f"The {_PLACES.get(part, part)} `{name.removeprefix('.')}`"
    if kind == "missing":
        return f"{subject} is required."
    if kind == "extra_forbidden":
        return f"{subject} is unknown. {_hint(str(path[-1]))}"
    reason = _REASONS.get(kind) or error["msg"].removeprefix("Value error, ")
    if (pattern := error.get("ctx", {}).get("pattern")) in _PATTERNS:
        reason = _PATTERNS[pattern]
    elif kind == "float_parsing" and isinstance(path[-1], int) and "," in str(given):
        reason = "repeat the parameter to give several"
    shown = str(given).lower() if isinstance(given, bool) else reprlib.repr(given)
    reason = reason[0].lower() + reason[1:].replace(" after validation", "")
    return f"{subject} cannot be {'null' if given is None else shown}: {reason}."


def suggest(name: str, known: Iterable[str]) -> str | None:
    close = get_close_matches(name[:60], list(known), n=1, cutoff=0.75)
    return f"Did you mean `{close[0]}`?" if close and close[0] != name else None


def _hint(name: str) -> str:
    # The error does not say which model refused the name.
    return suggest(name, _fields(Input)) or "/docs lists the fields that belong there."


def _fields(model: type[Input]) -> set[str]:
    return set(model.model_fields).union(*map(_fields, model.__subclasses__()))
