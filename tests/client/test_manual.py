"""The examples run as written."""

import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("page", ["docs/sdk.md", "client/README.md"])
def test_examples(page, service, monkeypatch, tmp_path):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    assert examples
    monkeypatch.setenv("KRONCAST_URL", service.url)
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples:
        # With an address of its own, an example would not reach this test's service.
        assert not re.search(r"Client\([^)]", example)
        exec(compile(example, page, "exec"), names)
    plt.close("all")
    assert names["forecast"].mean.shape == (4, 4, 5)


def test_the_wheel_has_the_projects_licence():
    assert (ROOT / "client/LICENSE").read_bytes() == (ROOT / "LICENSE").read_bytes()
