"""Direct calls go straight to their routes. The router would take a tenth of a light one's time."""

from collections.abc import Iterable

from starlette.requests import Request
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from fractile_service.http.problems import REFUSALS, refuse


class Shortcut:
    """Middleware for a POST to the exact path of one of its routes. All else goes on to `app`."""

    def __init__(self, app: ASGIApp, routes: Iterable[Route]) -> None:
        self._app = app
        self._routes = {("POST", route.path): route for route in routes}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if (route := self._routes.get((scope.get("method", ""), scope.get("path", "")))) is None:
            await self._app(scope, receive, send)
            return
        scope["route"], request = route, Request(scope, receive, send)
        try:
            response = await route.endpoint(request)
        except REFUSALS as error:
            response = await refuse(request, error)
        await response(scope, receive, send)
