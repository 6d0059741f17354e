"""The zip archive of an .xlsx or .ods workbook, unpacked within the limits."""

import copy
import io
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, fromstring

from app.schemas.limits import Limits

CELL_BYTES = 32
"""The memory that python-calamine takes for each cell, filled or not."""
_PIECE, _LONGEST_ROW = 2**20, 2**24


class Archive:
    """Counts the bytes that it really unpacks against the limit, since declared sizes may lie."""

    def __init__(self, data: bytes, limits: Limits) -> None:
        self._zip, self.limits, self._unpacked = zipfile.ZipFile(io.BytesIO(data)), limits, 0
        self.names = {info.filename.replace("\\", "/").lower(): info for info in self._zip.infolist()}
        self._unread = dict.fromkeys(self._zip.infolist())
        limits.check_unpacked(sum(info.file_size for info in self._unread))

    def _pieces(self, info: zipfile.ZipInfo) -> Iterator[bytes]:
        self._unread.pop(info, None)
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile
        endless = copy.copy(info)
        endless.file_size = 2**62
        with self._zip.open(endless) as part:
            while piece := part.read(_PIECE):
                self.count(len(piece))
                yield piece

    def count(self, size: int) -> None:
        self._unpacked += size
        self.limits.check_unpacked(self._unpacked)

    def pieces(self, name: str) -> Iterator[bytes]:
        return self._pieces(self.names[name.lower()])

    def tree(self, name: str) -> Element:
        if self.names[name].file_size > _LONGEST_ROW:
            raise zipfile.BadZipFile
        return fromstring(b"".join(self.pieces(name)))

    def whole_elements(self, name: str, closing: bytes) -> Iterator[bytes]:
        """A part's XML in pieces, each of which ends with `closing`, so that no element is cut in two."""
        rest = b""
        for piece in self.pieces(name):
            head, found, rest = (rest + piece).rpartition(closing)
            if len(rest) > _LONGEST_ROW:
                raise zipfile.BadZipFile
            yield head + found
        yield rest

    def check_rest(self) -> None:
        for info in list(self._unread):
            for _ in self._pieces(info):
                pass


def local_name(name: str) -> str:
    return name.rpartition("}")[2]


def attributes_of(element: Element) -> dict[str, str]:
    """Without their namespaces."""
    return {local_name(name): value for name, value in element.items()}


def attributes_of_all(tree: Element, tag: str) -> list[dict[str, str]]:
    return list(map(attributes_of, tree.iterfind(f".//{{*}}{tag}")))
