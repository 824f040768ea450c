"""A guard runs on a direct route, wherever it is declared."""

import asyncio
from typing import Annotated
from urllib.parse import parse_qsl

import httpx
import pytest
from fastapi import APIRouter, Depends, FastAPI, Header, Query, Response, routing

from app.application.factory import create_app
from app.errors import Forbidden
from app.forecasts import routes as forecasts
from app.http.context import ContextDep
from app.http.direct import DirectRoute, include_router
from app.http.query import _pairs, checked_query
from app.schemas import Parameters
from app.settings import Settings


class Greeting(Parameters):
    word: str = "hello"


def guard(password: Annotated[str, Header()] = ""):
    if password != "open":
        raise Forbidden("Wrong password.")


async def greet(context: ContextDep, name: str, query: Annotated[Greeting, Query()]) -> Response:
    return Response(f"{query.word} {name} of {context.workspace}")


async def guarded_greet(
    context: ContextDep,
    name: str,
    query: Annotated[Greeting, Query()],
    _: Annotated[None, Depends(guard)],
) -> Response:
    return await greet(context, name, query)


def application(guarded):
    def on(place):
        return [Depends(guard)] if place == guarded else []

    app = FastAPI(dependencies=on("application"))
    router = APIRouter(route_class=DirectRoute, dependencies=on("router"))
    endpoint = guarded_greet if guarded == "parameter" else greet
    router.get("/{name}", name="greet", dependencies=on("route"))(endpoint)
    if guarded == "FastAPI's inclusion":
        app.include_router(router, dependencies=[Depends(guard)])
    else:
        include_router(app, router, [Depends(checked_query), *on("inclusion")])
    return app


def get(app, path, **headers):
    state = {"workspace": "sales", "services": None, "query_parameters": {"greet": {"word": False}}}

    async def with_state(scope, receive, send):
        await app(scope | {"state": state}, receive, send)

    async def request():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(with_state)) as client:
            return await client.get(f"http://localhost{path}", headers=headers)

    return asyncio.run(request())


@pytest.mark.parametrize(
    "place", ["parameter", "route", "router", "inclusion", "FastAPI's inclusion", "application"]
)
def test_a_guard_runs(place):
    app = application(guarded=place)
    assert get(app, "/ann").status_code == 403
    assert get(app, "/ann?word=hi", password="open").text == "hi ann of sales"
    assert get(app, "/ann?wrod=hi", password="open").status_code == 422


def test_without_a_guard_nothing_is_injected(monkeypatch):
    monkeypatch.delattr(routing, "solve_dependencies")
    assert get(application(guarded=None), "/ann?word=hi").text == "hi ann of sales"


def test_the_forecast_routes_are_called_directly():
    app = create_app(Settings())
    for route in forecasts.router.routes:
        assert route in app.router.routes
        assert route.can_call_directly()


@pytest.mark.parametrize("query", ["a=1&b=2&a=3", "a", "a=&&=b&", "a=b=c;d", "a=%31+2"])
def test_a_query_is_split_as_the_standard_library_does(query):
    assert _pairs(query) == parse_qsl(query, keep_blank_values=True)
