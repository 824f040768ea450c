"""The README's examples run as written, and the manual's links lead somewhere."""

import csv
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from app.settings import Settings
from tests.needs import need

ROOT = Path(__file__).parents[1]
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/*.md")])


def example(page, language, containing):
    blocks = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    (block,) = (block for block in blocks if containing in block)
    return block


def run(command, service):
    environment = {**os.environ, "KRONCAST_URL": service.url, "NO_PROXY": "*", "PYTHONUTF8": "1"}
    return subprocess.check_output(command, cwd=ROOT, env=environment, encoding="utf-8")


def test_curl_and_python_give_the_same_forecast(service):
    need(None if shutil.which("curl") else "curl is not installed")
    table = run(["sh", "-ec", example("README.md", "sh", "curl")], service).splitlines()
    rows = list(csv.DictReader(table))
    assert len(rows) == 3 * 3 * 4
    assert rows[0]["time"].startswith("2026-01-01")
    assert float(rows[0]["lower_95"]) < float(rows[0]["mean"]) < float(rows[0]["upper_95"])

    printed = run([sys.executable, "-c", example("README.md", "python", "Client")], service)
    assert re.findall(r"\d+", printed) == [f"{float(row['mean']):.0f}" for row in rows[:12]]


@pytest.mark.slow
def test_from_the_first_upload_to_a_monthly_update(service, monkeypatch, tmp_path):
    need(None if shutil.which("curl") else "curl is not installed")
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    parts = [
        example("docs/updating.md", "sh", word) for word in ("refit_every", "update()", "undo")
    ]
    run(["sh", "-ec", "".join(parts)], service)
    rows = list(csv.DictReader((tmp_path / "forecast.csv").read_text().splitlines()))
    assert (len(rows), rows[0]["time"][:7]) == (3 * 3 * 4, "2026-01")
    models = service.api.get("/v1/models?alias=sales&limit=4").json()["items"][::-1]
    assert [(each["status"], each["automatic"], each["shape"][0]) for each in models] == [
        ("succeeded", False, 59), ("succeeded", True, 60),
        ("succeeded", True, 59), ("succeeded", False, 59),
    ]  # fmt: skip


@pytest.mark.slow
def test_from_prices_to_a_scenario(service):
    need(None if shutil.which("curl") else "curl is not installed")
    printed = run(
        [sys.executable, "-c", example("docs/covariates.md", "python", "Client")], service
    )
    assert printed == "price -2.0\n1.2\n"
    table = run(["sh", "-ec", example("docs/covariates.md", "sh", "curl")], service).splitlines()
    promoted = [float(row["effect_promo"]) > 0 for row in csv.DictReader(table)]
    assert promoted == [True] * 9 + [False] * 9


def test_core_works_without_the_service(capsys):
    exec(example("docs/methods.md", "python", "import core"), {})
    assert capsys.readouterr().out == "(2, 1) (3, 6, 4)\n"


def test_the_example_of_inference_runs(capsys):
    exec(example("docs/inference.md", "python", "import core"), {})
    assert capsys.readouterr().out == "(6, 6) (6, 6, 4)\n"


def test_every_warning_setting_and_route_is_in_the_manual(service):
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    files = [*ROOT.glob("app/**/*.py"), *ROOT.glob("core/**/*.py")]
    source = "".join(file.read_text("utf-8") for file in files)
    codes = re.findall(r'(?:Notice|warn)\(\s*"([a-z_]+)"', source)
    assert "explosive" in codes
    names = [f"`{code}`" for code in codes]
    names += [f"KRONCAST_{name.upper()}" for name in Settings.model_fields]
    for path, methods in service.api.get("/openapi.json").json()["paths"].items():
        names += [method.upper() + " " + re.sub(r"{\w+}", "{id}", path) for method in methods]
    assert [name for name in names if name not in manual] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert page.name == "README.md" or f"docs/{page.name}" in (ROOT / "README.md").read_text(
        "utf-8"
    )
