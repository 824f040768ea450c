"""How to read appended steps. A reader's own process imports this, so it stays light."""

from typing import ClassVar

from app.reading import ReadOptions


class AppendOptions(ReadOptions):
    # Not a field here, and so refused: appending does not rename.
    name: ClassVar[None] = None  # type: ignore[misc]
