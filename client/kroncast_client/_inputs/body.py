"""A request's body, streamed from a file so that it can be sent again."""

import asyncio
import io
from collections.abc import AsyncIterator, Iterator
from typing import IO, Self

_CHUNK = 2**20


class Body:
    """What lies between a seekable file's position and its end, as they are now."""

    def __init__(self, file: IO[bytes], media_type: str = "application/octet-stream") -> None:
        self._file = file
        self._start = file.tell()
        self._size = file.seek(0, io.SEEK_END) - self._start
        self.headers = {"Content-Type": media_type, "Content-Length": str(self._size)}

    @classmethod
    def of(cls, content: bytes, media_type: str) -> Self:
        return cls(io.BytesIO(content), media_type)

    def chunks(self) -> Iterator[bytes]:
        self._file.seek(self._start)
        left = self._size
        while left:
            chunk = self._file.read(min(left, _CHUNK))
            if not chunk:
                raise OSError("The file became shorter while it was being sent. Send it again.")
            left -= len(chunk)
            yield chunk

    def chunks_async(self) -> AsyncIterator[bytes]:
        return _InThread(self.chunks())


class _InThread(AsyncIterator[bytes]):
    """Not an async generator, which would have to be closed when a connection breaks."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks

    async def __anext__(self) -> bytes:
        if chunk := await asyncio.to_thread(next, self._chunks, b""):
            return chunk
        raise StopAsyncIteration
