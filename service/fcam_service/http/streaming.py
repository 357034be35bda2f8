"""Taking in a request's body a block at a time."""

from collections.abc import AsyncIterator, Callable

from fastapi import Request

BLOCK_BYTES = 2**20


async def blocks_of(request: Request, check_size: Callable[[int], None]) -> AsyncIterator[bytes]:
    """Only the last block is short. `check_size` can refuse the body as soon as it is too long."""
    declared = request.headers.get("content-length", "")
    check_size(int(declared) if declared.isdecimal() else 0)
    chunks: list[bytes] = []
    received = given = 0
    async for chunk in request.stream():
        received += len(chunk)
        check_size(received)
        chunks.append(chunk)
        if received - given >= BLOCK_BYTES:
            yield b"".join(chunks)
            chunks, given = [], received
    yield b"".join(chunks)
