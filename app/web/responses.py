"""Replies that carry arrays."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import orjson
from fastapi import Response
from fastapi.responses import StreamingResponse

CSV = "text/csv"
BINARY = "application/octet-stream"


class ArrayResponse(Response):
    """JSON straight from numpy arrays, with NaN as null. It skips the route's response model."""

    media_type = "application/json"

    def render(self, content: Any) -> bytes:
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
