"""The shapes that several features share."""

from collections.abc import Iterable, Sequence
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from core import Notice

MAX_STEPS = 2**31 - 1


def _percent(level: float) -> float:
    if not level >= 1:
        raise ValueError("a level is in percent, from 1 to below 100, such as 95")
    return level


def _distinct(levels: list[float]) -> list[float]:
    return list(dict.fromkeys(levels))


Steps = Annotated[int, Field(ge=1, le=MAX_STEPS)]
Horizon = Annotated[int, Field(ge=1, le=10_000)]
Level = Annotated[float, Field(lt=100, json_schema_extra={"minimum": 1}), AfterValidator(_percent)]
Levels = Annotated[list[Level], Field(max_length=20), AfterValidator(_distinct)]
Time = str | int
TimeText = Annotated[str, Field(min_length=1, max_length=100, pattern=r"^[^\x00]*$")]
Matrix = list[list[float]]
Matrices = list[list[list[float | None]]]


class Input(BaseModel):
    """A request's body: no unknown field, no text for a number, no infinity."""

    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


class Parameters(BaseModel):
    """A request's query. `app.http.query` refuses unknown parameters."""

    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)


class Output(BaseModel):
    """A reply's body, in which every field is always present."""

    model_config = ConfigDict(
        from_attributes=True,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )


# Generated clients know the schema by this name. Everywhere else the word is "warning".
class Caveat(Output):
    """A warning: something to know before relying on a result."""

    code: str
    """Stays the same from release to release."""
    message: str


def format_warnings(
    warnings: Iterable[Notice], rows: Sequence[str], columns: Sequence[str]
) -> list[dict[str, str]]:
    """The `warnings` of a reply, with labels in place of positions."""
    return [{"code": each.code, "message": each.text(rows, columns)} for each in warnings]


def fingerprint(request: BaseModel) -> str:
    """The same text for the same request, also in a later release that knows more fields."""
    return request.model_dump_json(exclude_defaults=True)
