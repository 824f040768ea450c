import os

import pytest


def need(absence):
    """Skips a test for the reason `absence`, if there is one. CI must have everything."""
    if absence and os.environ.get("CI"):
        pytest.fail(absence)
    if absence:
        pytest.skip(absence)
