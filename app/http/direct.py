"""Routes that skip FastAPI's dependency injection, which takes longer than a forecast."""

from collections.abc import Sequence
from inspect import iscoroutinefunction
from typing import Any, get_type_hints

from fastapi import APIRouter, FastAPI, Request, Response, params
from fastapi.routing import APIRoute
from pydantic import ValidationError
from starlette.types import ASGIApp, Receive, Scope, Send

from app.errors import Invalid
from app.http.bodies import Handler
from app.http.context import request_context
from app.http.problems import problems
from app.http.query import checked_query
from app.http.validation import explain

# The dependencies that a direct call runs itself.
_BUILT_IN = (request_context, checked_query)
_KEPT_QUERIES = 32


def operation_id(route: APIRoute) -> str:
    """The name of its function, so renaming one breaks generated clients."""
    return route.name


class DirectRoute(APIRoute):
    """Published as any other route, but its endpoint is called directly when that loses nothing.

    The endpoint must then be asynchronous, return a `Response`, and take only `context`, a model
    `query`, the path's parameters as text, and optionally `request`. With any other parameter or
    dependency, FastAPI handles the route in the usual way. Requests may share one `query`, so the
    endpoint must not change it.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # An inclusion, which may add dependencies, makes its own `app` from `get_route_handler`.
        if self.can_call_directly():
            self.app = self._direct_app()

    def get_route_handler(self) -> Handler:
        inject = super().get_route_handler()

        async def handle(request: Request) -> Response:
            await checked_query(request)
            return await inject(request)

        return handle

    def _direct_app(self) -> ASGIApp:
        hints = get_type_hints(self.endpoint)
        # Programs repeat their queries, and checking one takes longer than finding its reply.
        queries: dict[bytes, object] = {}

        async def app(scope: Scope, receive: Receive, send: Send) -> None:
            request, text = Request(scope, receive, send), scope["query_string"]
            if (query := queries.get(text)) is None:
                try:
                    query = hints["query"].model_validate(await checked_query(request))
                except ValidationError as error:
                    raise Invalid(explain(error.errors(), within="query")) from None
                if len(queries) >= _KEPT_QUERIES:
                    queries.clear()
                queries[text] = query
            context = await request_context(request)
            arguments = {"context": context, "query": query, **scope["path_params"]}
            if "request" in hints:
                arguments["request"] = request
            response: Response = await self.endpoint(**arguments)
            await response(scope, receive, send)

        return app

    def can_call_directly(self) -> bool:
        hints, path = get_type_hints(self.endpoint), self.param_convertors.keys()
        return (
            iscoroutinefunction(self.endpoint)
            and all(dependency.call in _BUILT_IN for dependency in self.dependant.dependencies)
            and hints.keys() - {"request", "return"} == {"context", "query", *path}
            and all(hints[name] is str for name in path)
        )


def include_router(app: FastAPI, router: APIRouter, dependencies: Sequence[params.Depends]) -> None:
    """Adds a feature's routes. Direct ones stay direct, unless that would drop a dependency."""
    added = (*app.router.dependencies, *dependencies)
    direct = all(isinstance(route, DirectRoute) for route in router.routes)
    if direct and all(each.dependency in _BUILT_IN for each in added):
        # First, and not included: finding an included route takes as long as making a forecast.
        app.router.routes[:0] = router.routes
    else:
        app.include_router(router, dependencies=dependencies, responses=problems(422, 503))
