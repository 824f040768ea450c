import warnings

import pytest


@pytest.fixture(autouse=True)
def in_process(request, monkeypatch):
    """Starting a child takes a second, so only the tests of isolation do."""

    def directly(read, *arguments):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return read(*arguments)

    if not request.module.__name__.endswith("test_isolation"):
        monkeypatch.setattr("app.reading.reader.isolated", directly)
