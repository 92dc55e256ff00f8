"""From a written answer to what is sent: pictures are drawn, and large bodies go to disk."""

from dataclasses import dataclass

from starlette.requests import Request
from starlette.responses import Response

from fractile import costs
from fractile_service.http.negotiation import Wanted
from fractile_service.http.service import service_of
from fractile_service.http.spools import Outgoing, accepts_gzip, sendable
from fractile_service.http.watch import run_watched


@dataclass(frozen=True)
class Delivery:
    request: Request
    wanted: Wanted
    owner: str

    def packed(self, written: Response) -> Response | Outgoing:
        """Call this in the thread that wrote the answer."""
        return written if self.wanted.is_picture else self._sendable(written)

    async def response(self, packed: Response | Outgoing) -> Response:
        """Call this without a place in a lane: a picture waits in its own."""
        if self.wanted.is_picture and isinstance(written := packed, Response):
            lane = service_of(self.request).drawing
            with lane.room_for(costs.picture(len(written.body), self.wanted.format)):
                packed = await run_watched(
                    self.request, lane, lambda: self._sendable(self.wanted.drawn(written))
                )
        return packed.response() if isinstance(packed, Outgoing) else packed

    def _sendable(self, response: Response) -> Response | Outgoing:
        budget = service_of(self.request).leaving
        return sendable(response, accepts_gzip(self.request), budget, self.owner)
