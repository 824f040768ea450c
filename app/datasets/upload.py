"""The body of an upload: a multipart `file`, or JSON or a file as it stands."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Request
from pydantic import BaseModel
from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException
from starlette.types import Message

from app.datasets.schemas import SeriesIn
from app.errors import Invalid, Refusal
from app.http.bodies import load, read_body, spool, spooling
from app.http.responses import BINARY, CSV, JSON
from app.reading.options import LONGEST_NAME

# None is allowed, but a few are read, so that the refusal can name one.
_MOST_FIELDS = 32
_PIECE_BYTES = 2**20
_FORM_HINT = "With curl, send one as -F file=@series.csv and set no Content-Type."


@dataclass(frozen=True)
class Body:
    data: bytes
    file_name: str | None = None


async def _body(request: Request) -> Body:
    encoding = request.headers.get("content-encoding", "identity").lower()
    if encoding not in ("identity", "gzip", "x-gzip"):
        raise Invalid(f"The `Content-Encoding` {encoding[:60]!r} is not supported. Use gzip.")
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        return Body(await read_body(request))
    body = await spool(request)

    async def receive() -> Message:
        piece = await body.read(_PIECE_BYTES)
        return {"type": "http.request", "body": piece, "more_body": bool(piece)}

    try:
        with spooling():
            spooled = Request(request.scope, receive)
            async with spooled.form(max_files=1, max_fields=_MOST_FIELDS) as form:
                return await _from_form(form)
    except HTTPException as error:
        if not isinstance(error, Refusal):
            error.detail = f"The form cannot be read: {error.detail} {_FORM_HINT}"
        raise


async def _from_form(form: FormData) -> Body:
    file = form.get("file")
    if not isinstance(file, UploadFile):
        raise Invalid(f"The form has no complete file called `file`. {_FORM_HINT}")
    if others := sorted(form.keys() - {"file"}):
        raise Invalid(
            f"The form field {others[0][:60]!r} is unknown. The form takes only `file`; "
            "give reading options as query parameters."
        )
    stem = (file.filename or "").removesuffix(".gz").rsplit(".", 1)[0]
    return Body(await load(file), stem[:LONGEST_NAME] or None)


UploadBody = Annotated[Body, Depends(_body)]


def published_body(example: dict[str, Any], model: type[BaseModel] = SeriesIn) -> dict[str, Any]:
    """The OpenAPI form of an upload, which FastAPI cannot derive from `UploadBody`."""
    file = {"type": "string", "format": "binary"}
    form = {
        "type": "object",
        "properties": {"file": file},
        "required": ["file"],
        "additionalProperties": False,
    }
    content = {
        # First, so that Swagger UI shows its file picker at once.
        "multipart/form-data": {"schema": form},
        JSON: {"schema": model.model_json_schema(), "example": example},
        CSV: {"schema": file},
        BINARY: {"schema": file},
    }
    return {"requestBody": {"required": True, "content": content}}
