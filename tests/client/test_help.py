"""What `help()` says of the SDK is true of a real service."""

import ast
import builtins
import doctest
import inspect
import subprocess
import sys
from pathlib import Path
from typing import Literal, get_args, get_origin

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpydoc.docscrape import NumpyDocString

import kroncast_client
from kroncast_client import AsyncClient, Client, ModelOptions, ReadOptions
from kroncast_client._options import Method, Preprocess
from tests.client.support import VALUES, connect
from tests.test_docstrings import entries, public_objects

PUBLIC = public_objects("kroncast_client")
# The two clients' methods share their docstrings.
WITH_EXAMPLES = [
    name
    for name, each in PUBLIC.items()
    if ">>>" in (each.__doc__ or "") and name != "Client" and not name.startswith("AsyncClient.")
]


def run_examples(name, names):
    """Returns the names that the examples leave defined."""
    test = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    output = []
    failed, attempted = doctest.DocTestRunner(verbose=False).run(
        test, out=output.append, clear_globs=False
    )
    assert attempted
    assert not failed, "".join(output)
    return test.globs


@pytest.fixture(scope="module")
def introduction(service):
    """What the example of `Client` defines, from which the others continue."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("KRONCAST_URL", service.url)
        names = run_examples("Client", {})
        with names["client"]:
            yield names


@pytest.mark.parametrize("kind", ["sync", "async"])
@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_examples(name, kind, introduction, service, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    with connect(kind, service.url) as client:
        run_examples(name, introduction | {"client": client})
    plt.close("all")


def test_the_main_methods_have_examples():
    main = ("upload", "append", "fit", "forecast", "fit_forecast", "backtest", "wait")
    assert {f"Client.{name}" for name in main} <= set(WITH_EXAMPLES)


def test_every_request_documents_errors_that_exist():
    for name in vars(Client).keys() & vars(AsyncClient).keys() - {"is_alive", "is_ready"}:
        if not name.startswith("_"):
            docstring = getattr(Client, name).__doc__
            assert docstring == getattr(AsyncClient, name).__doc__
            raised = ", ".join(each.type for each in NumpyDocString(docstring)["Raises"])
            assert "TransportError" in raised, name
            for error in raised.split(", "):
                assert error in kroncast_client.__all__ or hasattr(builtins, error), name


@pytest.fixture(scope="module")
def published(api):
    """The service's schema of each option."""
    document = api.get("/openapi.json").json()
    schemas = document["components"]["schemas"]
    query = document["paths"]["/v1/datasets"]["post"]["parameters"]
    options = {each["name"]: each["schema"] for each in query}
    for name in ("NewModel", "Preprocess"):
        options |= (schemas.get(name) or schemas[f"{name}-Input"])["properties"]
    return options


def typed_choices(annotation):
    if get_origin(annotation) is Literal:
        return set(get_args(annotation))
    return {choice for each in get_args(annotation) for choice in typed_choices(each)}


@pytest.mark.parametrize("options", [ModelOptions, ReadOptions, Preprocess])
def test_options_have_the_services_choices_and_defaults(options, published):
    documented = entries(options.__doc__, ["Attributes"])
    for name, annotation in options.__annotations__.items():
        schema = published[name]
        choices = {c for each in schema.get("anyOf", [schema]) for c in each.get("enum", ())}
        assert typed_choices(annotation) == choices, name
        default = documented[name].type.partition("default=")[2] or "None"
        expected = schema.get("default")
        assert ast.literal_eval(default) == (None if expected == [] else expected), name


def test_the_estimators_are_listed_once_and_match_the_services(published):
    methods = get_args(Method)
    assert set(methods) == set(published["method"]["enum"])
    listed = entries(Client.fit.__doc__, ["Other Parameters"])["method"].type
    assert all(f'"{method}"' in listed for method in methods)
    sources = Path(kroncast_client.__file__).parent.rglob("*.py")
    assert sum(path.read_text("utf-8").count("projection") for path in sources) == 1


def test_rmsse_is_scaled_as_documented(client):
    # With a trend, the variance of the differences is far from the last value's squared error.
    trending = VALUES + 5.0 * np.arange(len(VALUES))[:, None, None]
    model = {"method": "als", "preprocess": {"difference": True, "center": True}}
    backtest = client.backtest(client.upload(trending), [model], train_size=40)
    naive = next(score for score in backtest.result.scores if score.name == "naive")
    differences = np.diff(trending, axis=0)
    scaled = np.mean(differences[39:] ** 2, axis=0) / np.var(differences[:39], axis=0)
    assert naive.rmsse == pytest.approx(np.sqrt(scaled.mean()))
    assert naive.rmsse > 2
    for described in (type(naive), backtest.to_pandas):
        text = " ".join(inspect.getdoc(described).split())
        assert "divided by the variance of the cell's first differences in training" in text


def test_the_sdk_imports_when_docstrings_are_stripped():
    code = "from kroncast_client import Client; raise SystemExit(Client.fit.__doc__)"
    subprocess.run([sys.executable, "-OO", "-c", code], check=True, timeout=120)
