"""From an answer to what is sent: it is written, pictures are drawn, large bodies go to disk."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from starlette.requests import Request
from starlette.responses import Response

from fractile_service.answer import Answer
from fractile_service.http.negotiation import MEDIA_TYPES
from fractile_service.http.service import service_of
from fractile_service.http.spools import LARGE_BYTES, Outgoing, accepts_gzip
from fractile_service.http.watch import run_watched
from fractile_service.operations import operation
from fractile_service.outputs import Draft, Output

Headers: TypeAlias = dict[str, str]
Packed: TypeAlias = Response | Outgoing | tuple[Draft, Headers]

# A picture or a report that is opened on its own can run nothing and load nothing.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox allow-modals"


class Delivery(NamedTuple):
    request: Request
    output: Output
    owner: str

    def packed(self, answer: Answer, get_request: Callable[[], operation.Request]) -> Packed:
        """Write the answer, but for its pictures. Call this in the thread that computed it."""
        headers = {"Vary": "Accept"}
        if self.output.format != "json":
            warnings = answer.of_station(self.output.station).warnings
            if codes := dict.fromkeys(each["code"] for each in warnings):
                headers["Fractile-Warnings"] = ", ".join(codes)
        if self.output.is_drawn:
            headers["Content-Security-Policy"] = _POLICY
        written = self.output.write(answer, get_request)
        if isinstance(written, Draft) and written.specifications:
            return written, headers
        return self.sendable(written, headers)

    async def response(self, packed: Packed) -> Response:
        """Draw any pictures, and return the response. Hold no place in a lane meanwhile."""
        if isinstance(drafted := packed, tuple):
            with service_of(self.request).drawing.enter(self.owner, drafted[0].seconds) as place:
                packed = await run_watched(self.request, place, lambda: self.sendable(*drafted))
        assert not isinstance(packed, tuple)
        return packed.response() if isinstance(packed, Outgoing) else packed

    def sendable(
        self, written: bytes | Draft, headers: Headers, media_type: str = ""
    ) -> Response | Outgoing:
        body = written.finish() if isinstance(written, Draft) else written
        response = Response(body, 200, headers, media_type or MEDIA_TYPES[self.output.format])
        if len(body) < LARGE_BYTES:
            return response
        budget = service_of(self.request).leaving
        return Outgoing([body], response.headers, accepts_gzip(self.request), budget, self.owner)
