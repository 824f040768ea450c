"""Routes that must be fast."""

from typing import get_type_hints

from fastapi import Request, Response
from fastapi.routing import APIRoute
from pydantic import ValidationError

from app.errors import Invalid
from app.http.bodies import Handler
from app.http.context import request_context
from app.http.query import checked_query
from app.http.validation import explain


def operation_id(route: APIRoute) -> str:
    """The name of its function, so renaming one breaks generated clients."""
    return route.name


class DirectRoute(APIRoute):
    """Published as any other route, but called without FastAPI's dependency injection.

    That alone takes several times as long as a forecast. The endpoint is asynchronous, returns a
    `Response`, and takes `context`, the path's parameters, a model `query` and maybe `request`.
    """

    def get_route_handler(self) -> Handler:
        hints = get_type_hints(self.endpoint)

        async def handle(request: Request) -> Response:
            try:
                query = hints["query"].model_validate(await checked_query(request))
            except ValidationError as error:
                raise Invalid(explain(error.errors(), within="query")) from None
            arguments = {
                "context": await request_context(request),
                "query": query,
                **request.path_params,
            }
            if "request" in hints:
                arguments["request"] = request
            response: Response = await self.endpoint(**arguments)
            return response

        return handle
