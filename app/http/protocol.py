"""HTTP as uvicorn speaks it, but with a bound on headers and with its errors as problems."""

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from app.http.problems import problem

_HEAD_BYTES = 2**20


class BoundedProtocol(HttpToolsProtocol):
    # The parser would keep headers and trailers of any length, before a key is even looked at.
    _buffered = 0

    def data_received(self, data: bytes) -> None:
        self._buffered += len(data)
        super().data_received(data)
        if self._buffered > _HEAD_BYTES and not self.transport.is_closing():
            self.send_400_response("")

    def on_headers_complete(self) -> None:
        self._buffered = 0
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._buffered = 0
        super().on_body(body)

    def send_400_response(self, msg: str) -> None:
        reply = problem(
            400,
            "The request is not valid HTTP, or its URL is over 64 KiB or its headers over 1 MiB. "
            "Shorten them, and percent-encode spaces and other special characters in the URL.",
            {"Connection": "close"},
        )
        head = b"".join(b"%b: %b\r\n" % header for header in reply.raw_headers)
        self.transport.write(b"HTTP/1.1 400 Bad Request\r\n" + head + b"\r\n" + reply.body)
        self.transport.close()
