"""Replies that carry arrays."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import orjson
from fastapi import Response
from fastapi.responses import StreamingResponse

JSON = "application/json"
CSV = "text/csv"
BINARY = "application/octet-stream"


class ArrayResponse(Response):
    """JSON straight from numpy arrays, with NaN as null. It skips the route's response model."""

    media_type = JSON

    def render(self, content: Any) -> bytes:
        return _to_json(content)


def streamed_json(parts: Mapping[str, Iterable[Any]]) -> Response:
    """An object of lists, each given in one or more parts, between which other requests run."""

    def text() -> Iterator[bytes]:
        for place, (name, lists) in enumerate(parts.items()):
            opening = (b"]," if place else b"{") + _to_json(name) + b":["
            for part in lists:
                yield opening + _to_json(part)[1:-1]
                opening = b","
        yield b"]}"

    return StreamingResponse(text(), media_type=JSON)


def _to_json(content: Any) -> bytes:
    return orjson.dumps(content, default=_contiguous, option=orjson.OPT_SERIALIZE_NUMPY)


def _contiguous(value: object) -> object:
    if isinstance(value, np.ndarray):
        return np.ascontiguousarray(value)
    raise TypeError


def csv_file(chunks: Iterable[bytes], stem: str) -> Response:
    return StreamingResponse(chunks, media_type=CSV, headers=_attachment(f"{stem}.csv"))


def binary_file(data: bytes, name: str) -> Response:
    return Response(data, media_type=BINARY, headers=_attachment(name))


def _attachment(name: str) -> dict[str, str]:
    """`name` is made of ids, never of users' text."""
    return {"Content-Disposition": f'attachment; filename="{name}"'}


def also_as(*media_types: str) -> dict[int | str, dict[str, Any]]:
    """Publishes the forms of a reply other than JSON."""
    schemas = {CSV: {"type": "string"}, BINARY: {"type": "string", "format": "binary"}}
    return {200: {"content": {media: {"schema": schemas[media]} for media in media_types}}}
