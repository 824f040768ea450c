import time

import pytest


def until(condition, seconds=120, what="the condition"):
    """The first true value of `condition()`. The deadline allows for a loaded machine."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            pytest.fail(f"Waited {seconds} s for {what}")
        time.sleep(0.03)
    return value
