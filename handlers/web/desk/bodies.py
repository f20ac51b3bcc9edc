"""A request's body, up to a limit."""

from fastapi import Request
from indexledger.handlers.files.sheets.limits import within
from starlette.types import Message


def bounded(request: Request, most: int, place: str) -> Request:
    """The request, with a body that is refused as soon as it says or proves that it is too long."""
    declared, received = request.headers.get("content-length", ""), 0
    within(int(declared) if declared.isdecimal() else 0, most, "a file", place)

    async def receive() -> Message:
        nonlocal received
        message = await request.receive()
        received += len(message.get("body", b""))
        within(received, most, "a file", place)
        return message

    return Request(request.scope, receive)
