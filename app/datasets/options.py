"""How to read further observations. A reader's own process imports this, so it stays light."""

from typing import ClassVar

from pydantic import Field

from app.reading import ReadOptions


class AppendOptions(ReadOptions):
    # Not a field here, and so refused: appending does not rename.
    name: ClassVar[None] = None  # type: ignore[misc]
    overwrite: bool = Field(False, description="Lets the upload replace stored values.")
    new_labels: bool = Field(
        False, description="Adds unknown rows and columns, whose other steps are then missing."
    )
