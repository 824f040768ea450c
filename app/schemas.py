"""The shapes that several features share."""

from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, GetPydanticSchema
from pydantic_core import core_schema

from core import Notice

MAX_STEPS = 2**31 - 1

_TEXT_OR_NUMBER = core_schema.union_schema(
    [core_schema.str_schema(), core_schema.int_schema(), core_schema.float_schema()],
    custom_error_type="text_or_number",
    custom_error_message="A time should be a text or a number",
)


def _percent(level: float) -> float:
    if not level >= 1:
        raise ValueError("a level is in percent, from 1 to below 100, such as 95")
    return level


def _probability(quantile: float) -> float:
    if not 0 < quantile < 1:
        raise ValueError("a quantile is a probability above 0 and below 1, such as 0.9")
    return quantile


def _distinct(levels: list[float]) -> list[float]:
    return list(dict.fromkeys(levels))


Steps = Annotated[int, Field(ge=1, le=MAX_STEPS)]
Horizon = Annotated[int, Field(ge=1, le=10_000)]
Level = Annotated[float, Field(lt=100, json_schema_extra={"minimum": 1}), AfterValidator(_percent)]
Levels = Annotated[list[Level], Field(max_length=20), AfterValidator(_distinct)]
Probability = Annotated[
    float,
    Field(json_schema_extra={"exclusiveMinimum": 0, "exclusiveMaximum": 1}),
    AfterValidator(_probability),
]
Quantiles = Annotated[list[Probability], Field(max_length=100), AfterValidator(_distinct)]
SumOver = Annotated[list[Literal["rows", "columns", "time"]], Field(max_length=3)]
Time = str | int
CURSOR_PATTERN = r"^[0-9]{1,12}\.[0-9]{1,12}$"
"""A place in a list of anomalies."""

TimeText = Annotated[str, Field(min_length=1, max_length=100, pattern=r"^[^\x00]*$")]
GivenTime = Annotated[str | int | float, GetPydanticSchema(lambda *_: _TEXT_OR_NUMBER)]
Matrix = list[list[float]]
Matrices = list[list[list[float | None]]]
_Known = float | bool | str | None
CovariateArrays = dict[str, list[_Known] | list[list[list[_Known]]]]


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
    warnings: Iterable[Notice],
    rows: Sequence[str],
    columns: Sequence[str],
    time: Callable[[int], str] | None = None,
) -> list[dict[str, str]]:
    """The `warnings` of a reply, with labels and times in place of positions."""
    return [{"code": each.code, "message": each.text(rows, columns, time)} for each in warnings]


def fingerprint(request: BaseModel) -> str:
    """The same text for the same request, also in a later release that knows more fields."""
    return request.model_dump_json(exclude_defaults=True)
