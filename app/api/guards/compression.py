"""gzip, both ways."""

import re
import zlib
from functools import cached_property
from typing import Any

from isal import isal_zlib
from starlette.datastructures import MutableHeaders
from starlette.middleware.gzip import GZipResponder
from starlette.types import ASGIApp, Message, Send

from app.api.guards.errors import ApiError
from app.core.errors import InputError

GZIP_START = b"\x1f"
"""Neither JSON nor a form starts with it. It is surer than Content-Encoding, which proxies get wrong."""

_PIECE_BYTES = 2**18
_LEAST_BYTES_TO_PACK = 2**14
_OTHER_CODING = re.compile(rb"\b(br|zstd|deflate|compress)\b", re.IGNORECASE)
_ASKS_FOR_GZIP = re.compile(rb"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))", re.IGNORECASE)


def refuse_other_codings(coding: bytes) -> None:
    if _OTHER_CODING.search(coding):
        message = "This Content-Encoding cannot be read. Send the body plain, or in gzip."
        raise ApiError(415, "unsupported_encoding", message, {"Accept-Encoding": "gzip"})


class Unpacker:
    """Gives a body a piece at a time, so that a limit can stop one that unpacks to gigabytes."""

    def __init__(self) -> None:
        self._member = zlib.decompressobj(16 + zlib.MAX_WBITS)
        self._packed, self._more_to_come, self.has_piece = b"", True, False

    def feed(self, message: Message) -> None:
        self._packed, self._more_to_come = message.get("body", b""), message.get("more_body", False)
        self.has_piece = True

    def piece(self) -> Message:
        if self._member.eof and self._packed:  # files that were joined
            self._member = zlib.decompressobj(16 + zlib.MAX_WBITS)
        try:
            piece = self._member.decompress(self._packed, _PIECE_BYTES)
        except zlib.error:
            raise InputError("", "The body's gzip is damaged. Pack it again.", "invalid_gzip") from None
        self._packed = self._member.unused_data if self._member.eof else self._member.unconsumed_tail
        self.has_piece = bool(self._packed) or len(piece) == _PIECE_BYTES
        more = self.has_piece or self._more_to_come
        if not more and not self._member.eof:
            raise InputError("", "The body's gzip is cut short. Send all of it.", "invalid_gzip")
        return {"type": "http.request", "body": piece, "more_body": more}


class _Packer(GZipResponder):
    """Packs with ISA-L, which is four times as fast as zlib's fastest level and packs a book as tightly."""

    @cached_property
    def compressor(self) -> Any:
        return isal_zlib.compressobj(level=1, wbits=16 + zlib.MAX_WBITS)


def packing_if_large(app: ASGIApp, send: Send, start: Message, accepted: bytes) -> Send:
    """Starlette's middleware would add a tenth to the time of a single price, which it leaves as it is."""
    for name, value in start["headers"]:
        if name == b"content-length" and int(value) < _LEAST_BYTES_TO_PACK:
            return send
    if start["status"] != 200 or not _ASKS_FOR_GZIP.search(accepted):
        return send
    if "accept-ranges" in (headers := MutableHeaders(scope=start)):
        headers["accept-ranges"] = "none"  # a download that resumed would join plain bytes to packed ones
    responder = _Packer(app, _LEAST_BYTES_TO_PACK)
    responder.send = send
    return responder.send_with_compression
