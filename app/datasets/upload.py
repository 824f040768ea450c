"""The body of an upload: a multipart `file`, or JSON or a file as it stands."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Request
from starlette.datastructures import UploadFile

from app.datasets.schemas import SeriesIn
from app.errors import Invalid
from app.reading.options import LONGEST_NAME
from app.web.bodies import read_body
from app.web.responses import BINARY, CSV, JSON

# None is allowed, but a few are read, so that the refusal can name one.
_MOST_FIELDS = 32


@dataclass(frozen=True)
class Body:
    data: bytes
    file_name: str | None = None


async def _body(request: Request) -> Body:
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        return Body(await read_body(request))
    async with request.form(max_files=1, max_fields=_MOST_FIELDS) as form:
        file = form.get("file")
        if not isinstance(file, UploadFile):
            raise Invalid("The form has no file called `file`. With curl: -F file=@series.csv")
        if others := sorted(form.keys() - {"file"}):
            raise Invalid(
                f"The form field {others[0][:60]!r} is unknown. The form takes only `file`; "
                "give reading options as query parameters."
            )
        stem = (file.filename or "").removesuffix(".gz").rsplit(".", 1)[0]
        return Body(await file.read(), stem[:LONGEST_NAME] or None)


UploadBody = Annotated[Body, Depends(_body)]


def published_body(example: dict[str, Any]) -> dict[str, Any]:
    """The OpenAPI form of an upload, which FastAPI cannot derive from `UploadBody`."""
    file = {"type": "string", "format": "binary"}
    form = {
        "type": "object",
        "properties": {"file": file},
        "required": ["file"],
        "additionalProperties": False,
    }
    content = {
        JSON: {"schema": SeriesIn.model_json_schema(), "example": example},
        "multipart/form-data": {"schema": form},
        CSV: {"schema": file},
        BINARY: {"schema": file},
    }
    return {"requestBody": {"required": True, "content": content}}
