"""A response's head is held back for its body, but never for long and never out of order."""

import asyncio

import pytest

from fractile_service.http.protocol import _HeadWithBody


class Wire(list):
    write = list.append

    def close(self):
        self.append(None)

    def is_closing(self):
        return None in self


async def sent(steps):
    wire = Wire()
    response = _HeadWithBody(wire, asyncio.get_running_loop())
    for step in [*steps, "wait"]:
        if step == "wait":
            await asyncio.sleep(0)
        elif isinstance(step, bytes):
            response.write(step)
        else:
            {"close": response, "lose": wire}[step].close()
    return wire


LONG = b"x" * 100_000


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([b"head", b"body", b"more"], [b"headbody", b"more"]),
        ([b"head"], [b"head"]),
        ([b"head", "wait", b"event"], [b"head", b"event"]),
        ([b"head", LONG], [b"head", LONG]),
        ([b"head", "close"], [b"head", None]),
        ([b"head", "lose"], [None]),
    ],
    ids=["light", "no body", "stream", "long", "closed", "client gone"],
)
def test_what_reaches_the_socket(steps, expected):
    assert asyncio.run(sent(steps)) == expected
