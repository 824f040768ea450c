"""`/v1/datasets`."""

from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Query, Response

from app.datasets import examples, schemas, service
from app.datasets.options import AppendOptions, CovariateOptions
from app.datasets.tables import Dataset
from app.datasets.upload import UploadBody, published_body
from app.http.context import ContextDep, IdempotencyKey
from app.http.paging import PageQuery, page
from app.http.problems import problems
from app.http.responses import (
    BINARY,
    CSV,
    ArrayResponse,
    also_as,
    binary_file,
    csv_file,
    streamed_json,
)
from app.reading import ReadOptions
from app.schemas import Steps, TimeText
from app.series import long_csv
from app.storage.arrays import to_npy

router = APIRouter(prefix="/v1/datasets", tags=["Datasets"])

_VALUES_AT_ONCE = 100_000

DatasetId = Annotated[str, Path(description="The `id` that the upload returned.")]
Revision = Annotated[
    Steps | None, Query(description="An earlier revision, while it is kept. Default: the latest.")
]


@router.post(
    "",
    summary="Upload a series",
    status_code=201,
    response_model=schemas.Dataset,
    responses=problems(404, 413) | {200: {"model": schemas.DatasetPreview}},
    openapi_extra=published_body(examples.SERIES),
)
def create_dataset(
    context: ContextDep,
    body: UploadBody,
    options: Annotated[ReadOptions, Query()],
    response: Response,
    key: IdempotencyKey = None,
) -> Dataset | Response:
    """Scroll past the parameters, which are all optional, and pick a file. To try a small
    example instead, choose `application/json` there. A file can also be the raw body.

    The format and layout are recognised from the content, and `reading` in the reply says how
    they were understood. The query parameters are needed only to overrule that. With
    `dry_run=true`, the reply is 200 and shows what would be stored.
    """
    dataset = service.create(context, body.data, body.file_name, options, key)
    if isinstance(dataset, schemas.DatasetPreview):
        return Response(dataset.model_dump_json(), media_type="application/json")
    response.headers["Location"] = f"{router.prefix}/{dataset.id}"
    return dataset


@router.get("", summary="List datasets", response_model=schemas.DatasetPage)
def list_datasets(context: ContextDep, query: Annotated[PageQuery, Query()]) -> dict[str, Any]:
    """Newest first."""
    return page(context, Dataset, query)


@router.get(
    "/{dataset_id}",
    summary="Get a dataset",
    response_model=schemas.Dataset,
    responses=problems(404),
)
def get_dataset(context: ContextDep, dataset_id: DatasetId) -> Dataset:
    """Its shape, labels and times, without the values."""
    return service.get(context, dataset_id)


@router.get(
    "/{dataset_id}/values",
    summary="Download a dataset's values",
    response_model=schemas.Values,
    responses=problems(404) | also_as(CSV, BINARY),
)
def get_dataset_values(
    context: ContextDep,
    dataset_id: DatasetId,
    format: Annotated[
        Literal["json", "csv", "npy"], Query(description="The reply's format.")
    ] = "json",
    revision: Revision = None,
) -> Response:
    """As JSON, a long CSV table or a NumPy array. Each can be uploaded again."""
    series = service.get_series(context, dataset_id, revision)
    if format == "npy":
        return binary_file(to_npy(series.values), f"{dataset_id}.npy")
    if format == "csv":
        table = long_csv(series.timeline, series.rows, series.columns, {"value": series.values})
        return csv_file(table, dataset_id)
    steps = max(1, _VALUES_AT_ONCE // series.values[0].size)
    parts = [slice(start, start + steps) for start in range(0, len(series.values), steps)]
    return streamed_json(
        {
            "times": (series.timeline[part].labels() for part in parts),
            "rows": [series.rows],
            "columns": [series.columns],
            "values": (series.values[part] for part in parts),
        }
    )


@router.post(
    "/{dataset_id}/observations",
    summary="Add or correct observations",
    response_model=schemas.ChangedDataset,
    responses=problems(404, 413),
    openapi_extra=published_body(examples.OBSERVATIONS),
)
def append_observations(
    context: ContextDep,
    dataset_id: DatasetId,
    body: UploadBody,
    options: Annotated[AppendOptions, Query()],
    key: IdempotencyKey = None,
) -> schemas.ChangedDataset | Response:
    """Takes new steps and stored ones, in any upload format, matched by time and label. Either
    all of the upload is stored or none of it.

    A value that equals the stored one, or is missing, changes nothing. One that was missing is
    filled in. Any other needs `overwrite`, and an unknown label needs `new_labels`. The dataset's
    models then forecast from the new data, without a refit.

    With `dry_run=true`, the reply has `first` and `last` in place of `id`, `revision` and
    `created_at`, and nothing is stored.
    """
    return _reply(service.add_observations(context, dataset_id, body.data, options, key))


@router.post(
    "/{dataset_id}/covariates",
    summary="Add or extend covariates",
    response_model=schemas.ChangedDataset,
    responses=problems(404, 413),
    openapi_extra=published_body(examples.COVARIATES, schemas.CovariatesIn),
)
def add_covariates(
    context: ContextDep,
    dataset_id: DatasetId,
    body: UploadBody,
    options: Annotated[CovariateOptions, Query()],
    key: IdempotencyKey = None,
) -> schemas.ChangedDataset | Response:
    """Values that are known in advance, such as prices, promotions or a weather forecast, from a
    file of their own. They are matched by time, and by whichever labels the file has: one without
    labels holds for the whole grid. Times before the dataset's first are left out.

    Values for steps that have not been observed yet may be replaced freely. Earlier ones need
    `overwrite`.
    """
    return _reply(service.add_observations(context, dataset_id, body.data, options, key))


def _reply(
    changed: schemas.ChangedDataset | schemas.ChangePreview,
) -> schemas.ChangedDataset | Response:
    if isinstance(changed, schemas.ChangePreview):
        return Response(changed.model_dump_json(), media_type="application/json")
    return changed


@router.get(
    "/{dataset_id}/covariates",
    summary="Download a dataset's covariates",
    response_model=schemas.CovariateValues,
    responses=problems(404),
)
def get_covariates(
    context: ContextDep, dataset_id: DatasetId, revision: Revision = None
) -> Response:
    """As they are stored, with null in their gaps. The reply can be uploaded again."""
    return ArrayResponse(service.get_covariates(context, dataset_id, revision))


@router.delete(
    "/{dataset_id}/observations", summary="Remove the latest steps", responses=problems(404)
)
def remove_observations(
    context: ContextDep,
    dataset_id: DatasetId,
    start: Annotated[
        TimeText,
        Query(description="The first time to remove.", json_schema_extra={"example": "2025-01"}),
    ],
) -> schemas.ChangedDataset:
    """Removes the steps from `start` on, and the wholly missing steps that this leaves at the end.
    It undoes an upload with a mistyped year.
    """
    return service.remove_observations(context, dataset_id, start)


@router.delete(
    "/{dataset_id}", summary="Delete a dataset", status_code=204, responses=problems(404, 409)
)
def delete_dataset(
    context: ContextDep,
    dataset_id: DatasetId,
    cascade: Annotated[bool, Query(description="Delete its models and backtests too.")] = False,
) -> None:
    """Refused while models or backtests use it, unless `cascade` is set."""
    service.remove(context, dataset_id, cascade=cascade)
