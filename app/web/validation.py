"""Puts what is wrong with a request's fields into plain words."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

_MOST_SHOWN = 5
_PLACES = {"body": "field", "query": "query parameter", "path": "path parameter"}


def explain(errors: Sequence[Mapping[str, Any]]) -> str:
    sentences = [_sentence(error) for error in errors[:_MOST_SHOWN]]
    if len(errors) > _MOST_SHOWN:
        sentences.append(f"There are {len(errors) - _MOST_SHOWN:,} more errors.")
    return " ".join(sentences)


def _sentence(error: Mapping[str, Any]) -> str:
    kind, given = error["type"], error.get("input")
    part, *path = error["loc"]
    if kind == "json_invalid":
        return f"The body is not valid JSON: {error['ctx']['error']} at character {path[0]}."
    if not path:
        return "The body must be a JSON object, sent with `Content-Type: application/json`."
    name = "".join(f"[{step}]" if isinstance(step, int) else f".{step[:60]}" for step in path)
    subject = f"The {_PLACES.get(part, part)} `{name.removeprefix('.')}`"
    if kind == "missing":
        return f"{subject} is required."
    if kind == "extra_forbidden":
        return f"{subject} is unknown: check its spelling against /docs."
    reason = error["msg"].removeprefix("Value error, ")
    return f"{subject} cannot be {reprlib.repr(given)}: {reason[0].lower()}{reason[1:]}."
