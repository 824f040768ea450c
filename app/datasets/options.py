"""How to read further observations. A reader's own process imports this, so it stays light."""

from typing import ClassVar

from pydantic import Field

from app.reading import ReadOptions
from app.reading.options import Texts


class AppendOptions(ReadOptions):
    # Not a field here, and so refused: appending does not rename.
    name: ClassVar[None] = None  # type: ignore[misc]
    overwrite: bool = Field(False, description="Lets the upload replace stored values.")
    new_labels: bool = Field(
        False, description="Adds unknown rows and columns, whose other steps are then missing."
    )


class CovariateOptions(ReadOptions):
    # A file of covariates has no name and no values.
    name: ClassVar[None] = None  # type: ignore[misc]
    value: ClassVar[None] = None  # type: ignore[misc]
    variable: ClassVar[None] = None  # type: ignore[misc]
    new_labels: ClassVar[bool] = False
    covariates: Texts = Field(
        None, description="The columns or variables to read. Default: all but times and labels."
    )
    overwrite: bool = Field(
        False, description="Lets the upload replace values of steps that have been observed."
    )
